#pragma once

#include "geometry/point_set.hpp"

namespace sixlr::detail {

/// Numbers a side's distinct points, so that the answers of a function of points can be kept.
class PointNumbers {
 public:
  /// O(n log n)
  explicit PointNumbers(const PointSet& given);

  /// By their numbers.
  [[nodiscard]] const PointSet& points() const { return points_; }
  [[nodiscard]] Index size() const { return points_.size(); }
  /// Empty if any of them is not among the side's. O(log n) for each.
  [[nodiscard]] std::vector<Index> of(PointRange some) const;

 private:
  PointSet points_;  // In lexicographic order.
};

}  // namespace sixlr::detail
