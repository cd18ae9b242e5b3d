// Equilibration: scales for the rows and columns of a matrix that bring the largest entry of each
// near 1 (Ruiz, "A scaling algorithm to equilibrate both rows and columns norms in matrices").
// Here they come from the blocks on the diagonal and from a few whole rows and columns, in O(n).
#pragma once

#include <functional>

#include "base/collective.hpp"
#include "base/quantiles.hpp"
#include "dofs/dofs.hpp"
#include "tree/tree.hpp"

namespace sixlr::detail {

/// To within a factor of 1.5. A row or column of zeros gets the scale 0. Of all the ways to share
/// a factor between rows and columns, it takes the one that makes their medians equal.
template <class T>
Scales equilibrate(ConstMatrixRef<T> block);

/// The factor by which equilibration raises a relative error that is spread evenly; at least 1.
double imbalance(const Scales& scales, const Collective& processes = {});

/// A few positions at even steps through `count`.
std::vector<Index> even_lines(Index count);

/// Raises `rows` and `cols` to the largest scaled entries of a block's rows and columns.
template <class T>
void raise_to_largest(ConstMatrixRef<T> block, const double* row_scales, const double* col_scales,
                      double* rows, double* cols);

/// The parts of a matrix that its scales are fitted to.
template <class T>
struct ScalingInput {
  /// The entries of some of one side's lines, one line to a column.
  std::function<Matrix<T>(int side, const std::vector<Index>& lines)> entries_on;
  /// Calls raise_to_largest, with these scales, for some blocks that include the diagonal ones.
  std::function<void(const Scales& scales, Scales& largest)> sweep_blocks;
  const Tree* tree;  ///< Null unless row i lies with column i.
  bool is_symmetric;
  /// The lines of a side that are largest with these scales. May be null.
  std::function<std::vector<Index>(const Scales& scales, int side)> largest_lines = nullptr;
};

/// Collective: starts from the scales of the blocks on the diagonal, or from `fallback` where those
/// are 0. If they are uneven, it refines them, since a kernel may be larger away from the diagonal
/// than on it, and returns true.
template <class T>
bool equilibrate_matrix(Scales& scales, const Scales& fallback, const ScalingInput<T>& input,
                        const Collective& processes = {});

}  // namespace sixlr::detail
