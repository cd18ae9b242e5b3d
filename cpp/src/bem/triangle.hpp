#pragma once

#include "geometry/vector3.hpp"

namespace sixlr::detail::bem {

/// A number for each corner, or for its hat function.
using PerCorner = std::array<double, 3>;

/// A flat triangle, or with a radius of 0 a point. Edge e lies opposite corner e, and runs from
/// corner e + 1 to corner e + 2.
struct Triangle {
  Vector3 centre{};
  Vector3 normal{};
  double radius = 0;
  double area = 0;
  /// In rising order, so that a rule has the same nodes however a face lists its vertices.
  std::array<Vector3, 3> corners{};
  std::array<Index, 3> vertices{};
  PerCorner lengths{};
  std::array<Vector3, 3> tangents{};
  std::array<Vector3, 3> outward{};  ///< Each edge's normal in the plane.
  std::array<Vector3, 3> slopes{};   ///< Each hat function's gradient.

  /// Throws std::invalid_argument if the face has no area, or a missing vertex.
  static Triangle of(const PointSet& vertices, MatrixView<const Index> faces, Index face);

  [[nodiscard]] bool is_point() const { return radius == 0; }
  /// From barycentric coordinates. A node on an edge has the same bits from either face.
  [[nodiscard]] Vector3 at(const PerCorner& node) const {
    if (node[2] == 1) return corners[2];
    const int first = node[0] == 0 ? 1 : 0;
    const Vector3& origin = corners[first];
    return origin + (node[1] * (corners[1] - origin) + node[2] * (corners[2] - origin));
  }
  /// The RWG function of an edge at x. Its flux density out through that edge is 1.
  [[nodiscard]] Vector3 current(int e, Vector3 x) const {
    return divergence(e) / 2 * (x - corners[e]);
  }
  [[nodiscard]] double divergence(int e) const { return lengths[e] / area; }
  [[nodiscard]] double distance_to_edges(Vector3 x) const;
};

}  // namespace sixlr::detail::bem
