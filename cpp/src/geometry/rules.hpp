// Nodes and weights for integration and interpolation.
#pragma once

#include <array>
#include <vector>

#include "geometry/oriented_box.hpp"

namespace sixlr::detail {

/// On [-1, 1], with the nodes falling.
struct LineRule {
  std::vector<double> nodes;
  std::vector<double> weights;
};

/// Chebyshev nodes of the first kind, with the weights (pi / order) sqrt(1 - x^2).
LineRule chebyshev_rule(Index order);
LineRule legendre_rule(Index order);

struct Grid {
  PointSet points;
  std::vector<double> weights;
};

/// The tensor product of one rule per direction of the box.
Grid tensor_grid(const OrientedBox& box, const std::vector<LineRule>& rules);

/// Barycentric nodes, with positive weights that sum to 1.
struct TriangleRule {
  std::vector<std::array<double, 3>> nodes;
  std::vector<double> weights;
};

/// Exact up to this degree, with 1, 3, 6, 6, 7 and 12 nodes for degrees 1 to 6.
TriangleRule triangle_rule(int degree);

}  // namespace sixlr::detail
