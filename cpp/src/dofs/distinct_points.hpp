#pragma once

#include <optional>

#include "geometry/point_set.hpp"

namespace sixlr::detail {

/// The points of a list, each once, in the order of their first mention. By hashing, in O(n).
class DistinctPoints {
 public:
  PointSet points;
  std::vector<Index> places;  ///< Of each listed point, among those.

  explicit DistinctPoints(PointRange listed);

  [[nodiscard]] Index size() const { return points.size(); }
  /// The places of these points. Empty if any of them is not in the list.
  [[nodiscard]] std::vector<Index> places_of(PointRange some) const;

 private:
  unsigned bits_ = 2;
  std::vector<Index> table_;  // Places, or -1, by linear probing.
};

/// One normal for each distinct point, of which every listed one there is a multiple.
struct CommonNormals {
  PointSet normals;
  std::vector<double> factors;  ///< For each listed point.

  /// Nothing unless those are parallel, but for rounding. They have so many coordinates.
  static std::optional<CommonNormals> of(PointRange listed, int axes,
                                         const DistinctPoints& distinct);
};

}  // namespace sixlr::detail
