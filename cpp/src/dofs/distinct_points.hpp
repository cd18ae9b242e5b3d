#pragma once

#include "geometry/point_set.hpp"

namespace sixlr::detail {

/// The points of a list, each once, in the order of their first mention. By hashing, in O(n).
struct DistinctPoints {
  PointSet points;
  std::vector<Index> places;  ///< Of each listed point, among those.

  explicit DistinctPoints(PointRange listed);
};

}  // namespace sixlr::detail
