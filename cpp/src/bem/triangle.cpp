#include "bem/triangle.hpp"

#include "base/tuning.hpp"

namespace sixlr::detail::bem {

Triangle Triangle::of(const PointSet& vertices, MatrixView<const Index> faces, Index face) {
  std::array<std::pair<Vector3, Index>, 3> given;
  for (int c = 0; c < 3; ++c) given[c] = {corner_of(vertices, faces, face, c), faces(face, c)};
  const Vector3 doubled = cross(given[1].first - given[0].first, given[2].first - given[0].first);
  std::sort(given.begin(), given.end());
  Triangle result;
  for (int c = 0; c < 3; ++c) std::tie(result.corners[c], result.vertices[c]) = given[c];
  result.centre = result.at({1.0 / 3, 1.0 / 3, 1.0 / 3});
  for (const Vector3& corner : result.corners)
    result.radius = std::max(result.radius, length(corner - result.centre));
  result.area = length(doubled) / 2;
  require(result.area > tuning::kNegligible * abs2(result.radius), "face ", face,
          " has no area: its vertices ", faces(face, 0), ", ", faces(face, 1), " and ",
          faces(face, 2), " lie on one line. Remove it, or merge the vertices that coincide");
  result.normal = 0.5 / result.area * doubled;
  for (int e = 0; e < 3; ++e) {
    const Vector3 edge = result.corners[(e + 2) % 3] - result.corners[(e + 1) % 3];
    result.lengths[e] = length(edge);
    result.tangents[e] = 1 / result.lengths[e] * edge;
    const Vector3 across = cross(result.tangents[e], result.normal);
    const bool points_in = dot(across, result.corners[e] - result.corners[(e + 1) % 3]) > 0;
    result.outward[e] = (points_in ? -1.0 : 1.0) * across;
    result.slopes[e] = -result.lengths[e] / (2 * result.area) * result.outward[e];
  }
  return result;
}

double Triangle::distance_to_edges(Vector3 x) const {
  double least2 = kInfinity;
  for (int e = 0; e < 3; ++e) {
    const Vector3 from_start = x - corners[(e + 1) % 3];
    const double along = std::clamp(dot(from_start, tangents[e]), 0.0, lengths[e]);
    const Vector3 gap = from_start - along * tangents[e];
    least2 = std::min(least2, dot(gap, gap));
  }
  return std::sqrt(least2);
}

}  // namespace sixlr::detail::bem
