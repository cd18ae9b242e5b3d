#pragma once

#include "mesh.hpp"

namespace bem {

/// The integral of 1 / (4 pi |x - y|) over y in the triangle, in closed form. The point x may lie
/// anywhere, also on the triangle.
double potential(const Triangle& triangle, Vec3 x);

}  // namespace bem
