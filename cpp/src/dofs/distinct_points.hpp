#pragma once

#include "geometry/point_set.hpp"

namespace sixlr::detail {

/// The points of a list, each once, in the order of their first mention. By hashing, in O(n).
class DistinctPoints {
 public:
  PointSet points;
  std::vector<Index> places;  ///< Of each listed point, among those.
  std::vector<Index> firsts;  ///< Where each is first listed.

  DistinctPoints() = default;
  explicit DistinctPoints(PointRange listed) { assign(listed); }
  /// Keeps its memory. With `axes`, points differ by so many coordinates of their directions too.
  void assign(PointRange listed, int axes = 0);

  [[nodiscard]] Index size() const { return points.size(); }
  /// The places of these points. Empty if any of them is not in the list.
  [[nodiscard]] std::vector<Index> places_of(PointRange some) const;

 private:
  template <class IsSame>
  [[nodiscard]] std::size_t slot_of(Index hash, IsSame is_same) const;

  unsigned bits_ = 2;
  std::vector<Index> table_;  // Places, or -1, by linear probing.
};

/// One normal for each distinct point, of which every listed one there is a multiple.
class CommonNormals {
 public:
  PointSet normals;
  std::vector<double> factors;  ///< For each listed point.

  /// Returns whether those are parallel, but for rounding. They have so many coordinates.
  bool assign(PointRange listed, int axes, const DistinctPoints& distinct);

 private:
  std::vector<int> leading_;  // The axis of each normal's largest coordinate.
};

}  // namespace sixlr::detail
