// The boxes of a fast multipole method: an octree, or its like in fewer dimensions.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "base/matrix.hpp"
#include "kernels/traits.hpp"

namespace sixlr::detail {

inline constexpr int kMostLatticeAxes = 3;
/// Axes past the dimension hold zeros.
using Lengths = std::array<double, kMostLatticeAxes>;
/// In whole cells.
using Offset = std::array<int, kMostLatticeAxes>;

/// How dofs differ from the kernel's values at their locations. Only a build needs it.
struct Functionals {
  /// How far a sum, or its support, reaches from its location along each axis.
  Lengths overhang{};
  /// For a side with derivatives: the root mean square of each coordinate of its directions.
  Both<std::vector<double>> directions = {};
};

/// The root cell, which starts at the lowest corner of the points' bounding box.
struct RootCell {
  int dim = 0;
  Lengths origin{};
  Lengths extents{};  ///< Of the bounding box.
  Lengths sides{};
  Functionals functionals = {};

  /// No cell lies deeper.
  [[nodiscard]] int depth() const { return dim == kMostLatticeAxes ? 20 : 30; }
};

struct Cell {
  Offset place{};
  Index parent = 0;     ///< In the level above.
  Index child = 0;      ///< The first, in the level below.
  Index children = 0;   ///< Empty cells are left out.
  Both<Index> first{};  ///< Its rows and its columns, as positions.
  Both<Index> size{};

  [[nodiscard]] std::vector<Index> positions(int side) const {
    return sequence(size[side], first[side]);
  }
};

struct Lattice {
  RootCell root;
  std::vector<std::vector<Cell>> levels;  ///< From the root down, each in Z-order.

  [[nodiscard]] Index bytes() const;
  /// The steps between neighbouring cells.
  [[nodiscard]] Lengths spacing(Index level) const;
  /// Whether all points lie within one cell of the finest level, along this axis.
  [[nodiscard]] bool is_flat(int axis) const;
  /// Of the box that a cell's basis serves: the cell, but along a flat axis the points' extent.
  [[nodiscard]] Lengths widths(Index level) const;
  /// Of that box, from the origin.
  [[nodiscard]] Lengths centre(Index level, const Cell& cell) const;
  /// From a cell's parent to the cell, in half steps of the cell's level.
  [[nodiscard]] Offset corner_of(const Cell& cell) const;
};

/// A cell with rows and a cell with columns, of one level.
using CellPair = Both<std::int32_t>;
using PairsByLevel = std::vector<std::vector<CellPair>>;

/// From the first cell to the second.
inline Offset offset_between(const Cell& a, const Cell& b) {
  return {b.place[0] - a.place[0], b.place[1] - a.place[1], b.place[2] - a.place[2]};
}

/// Along the axis with the most.
inline int steps_in(const Offset& offset) {
  return std::max({std::abs(offset[0]), std::abs(offset[1]), std::abs(offset[2])});
}

inline bool are_neighbours(const Offset& offset) {
  return offset[0] * offset[0] + offset[1] * offset[1] + offset[2] * offset[2] <= 3;
}

}  // namespace sixlr::detail
