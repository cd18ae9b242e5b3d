#include "near_field.hpp"

#include <cmath>

namespace bem {

// The divergence theorem in the triangle's plane leaves one term per edge.
double potential(const Triangle& triangle, Vec3 x) {
  const Vec3 normal = triangle.area_vector() / triangle.area();
  const double height = std::abs(dot(x - triangle.corners[0], normal));
  double sum = 0;
  for (int edge = 0; edge < 3; ++edge) {
    const Vec3 start = triangle.corners[edge] - x;
    const Vec3 end = triangle.corners[(edge + 1) % 3] - x;
    const double length = norm(end - start);
    const Vec3 tangent = (end - start) / length;
    // From the foot of x to the edge's line, positive on the triangle's side of it.
    const double offset = dot(start, cross(tangent, normal));
    if (std::abs(offset) < 1e-14 * length) continue;
    const double reach2 = offset * offset + height * height;
    auto primitive = [&](Vec3 corner) {
      const double along = dot(corner, tangent);
      return offset * std::asinh(along / std::sqrt(reach2)) -
             height * std::atan(offset * along / (reach2 + height * norm(corner)));
    };
    sum += primitive(end) - primitive(start);
  }
  return sum / (4 * kPi);
}

}  // namespace bem
