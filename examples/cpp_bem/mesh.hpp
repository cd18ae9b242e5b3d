#pragma once

#include <array>
#include <vector>

#include "vec3.hpp"

namespace bem {

struct Triangle {
  std::array<Vec3, 3> corners;

  [[nodiscard]] Vec3 centroid() const { return (corners[0] + corners[1] + corners[2]) / 3; }
  /// Normal to the triangle, by the right-hand rule, and as long as its area.
  [[nodiscard]] Vec3 area_vector() const {
    return cross(corners[1] - corners[0], corners[2] - corners[0]) / 2;
  }
  [[nodiscard]] double area() const { return norm(area_vector()); }
};

using Mesh = std::vector<Triangle>;

/// The unit cube in 12 cells^2 triangles, finer toward the edges, where the charge is singular.
Mesh unit_cube(int cells);

}  // namespace bem
