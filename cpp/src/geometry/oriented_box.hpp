#pragma once

#include <vector>

#include "geometry/point_set.hpp"

namespace sixlr::detail {

/// The points centre + sum of t_k axis_k with |t_k| <= half[k]. A flat direction has half[k] == 0.
struct OrientedBox {
  std::vector<double> centre;
  std::vector<double> axes;  ///< Orthonormal, one after the other. Empty for the coordinate axes.
  std::vector<double> half;

  [[nodiscard]] int dim() const { return static_cast<int>(half.size()); }
  [[nodiscard]] double diameter() const;
  /// The t_k of a point.
  [[nodiscard]] std::vector<double> local(const std::vector<double>& point) const;
  /// The point with these t_k.
  [[nodiscard]] std::vector<double> global(const std::vector<double>& offsets) const;
  /// The point of the box that is nearest to `point`.
  [[nodiscard]] std::vector<double> nearest(const std::vector<double>& point) const;
  /// The first point that lies outside by more than rounding, or -1.
  [[nodiscard]] Index first_outside(const PointSet& points) const;
  /// Longer on every side by this fraction of that direction's length.
  [[nodiscard]] OrientedBox widened(double fraction) const;
};

/// As widened by `fraction`.
OrientedBox aligned_box(Bounds bounds, double fraction = 0);

/// A small box around the points: rotated if that is clearly smaller than the aligned one, and
/// flat in the directions in which the points differ only by rounding. O(n d^2).
OrientedBox tight_box(const PointSet& points);

}  // namespace sixlr::detail
