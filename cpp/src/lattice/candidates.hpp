// The weighted points that a level's skeletons are picked from, measured from a cell's centre. They
// cover only the part of space that the reflections do not repeat.
#pragma once

#include "geometry/rules.hpp"
#include "lattice/reflections.hpp"

namespace sixlr::detail {

/// The points whose distance from a cell, in cells and along the axis where it is longest, lies in
/// a range; and the far entries that they stand for.
struct Shell {
  double inner = 0;
  double outer = 0;
  double entries = 0;
};

/// A level's cells, and what they see.
struct CellView {
  int dim = 0;
  Lengths widths{};
  Lengths spacing{};
  Lengths reach{};            ///< No point is farther from a centre.
  std::vector<Shell> shells;  ///< The nearest first.
  Functionals functionals;    ///< The widths and the reach include their overhang.

  /// Between the cell's box and points that lie this many cells away.
  [[nodiscard]] double gap(int axis, double cells) const {
    return cells * spacing[axis] - 2 * functionals.overhang[axis];
  }
};

/// A Chebyshev grid that resolves a far field to `accuracy`, with `extra` more nodes along each
/// axis. Its weights are equal, and add up to 1: that favours the faces, where points may crowd.
Grid cell_grid(const CellView& view, const Reflections& group, double accuracy, Index extra);

/// Even over the cell, with weights that add up to 1.
Grid random_cell_points(const CellView& view, const Reflections& group, Index count,
                        Random& random);

/// Quasi-random points of the far field, `count` in the first shell and fewer in each other, denser
/// toward the cell. Each shell's weights add up to its entries.
Grid far_points(const CellView& view, const Reflections& group, Index count, Random& random);

}  // namespace sixlr::detail
