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

/// Entry (i, j) is multiplied by scales[0][i] scales[1][j].
using Scales = Both<std::vector<double>>;

/// To within a factor of 1.5. A row or column of zeros gets the scale 0. Of all the ways to share
/// a factor between rows and columns, it takes the one that makes their medians equal.
template <class T>
Scales equilibrate(ConstMatrixRef<T> block);

/// The factor by which equilibration raises a relative error that is spread evenly; at least 1.
double imbalance(const Scales& scales, const Collective& ranks = {});

/// A few positions at even steps through `count`.
std::vector<Index> even_lines(Index count);

/// The rows or the columns to take whole: the even lines, and then a few whose scales are 0 or far
/// above the others. Those may be lone points, whose largest entries lie in the far field.
std::vector<Index> reference_lines(const std::vector<double>& scales);

template <class T>
struct References {
  Both<std::vector<Index>> lines;
  /// For each side, the entries of its reference lines, one line to a column.
  Both<Matrix<T>> entries;
};

/// A block on the diagonal cannot tell large rows from large columns. This moves a factor between
/// each leaf's rows and its columns, until both weigh the same on the even lines (Osborne's
/// balancing).
template <class T>
void balance_leaves(Scales& scales, const Tree& tree, const References<T>& references);

/// Raises `rows` and `cols` to the largest scaled entries of a block's rows and columns.
template <class T>
void raise_to_largest(ConstMatrixRef<T> block, const double* row_scales, const double* col_scales,
                      double* rows, double* cols);

/// Does that for some blocks of the matrix: from the scales, into the largest entries so far.
using BlockSweep = std::function<void(const Scales&, Scales&)>;

/// Goes on from these scales, on the reference lines and on blocks that include the diagonal ones:
/// a kernel may be larger away from the diagonal than on it.
template <class T>
void refine_scales(Scales& scales, const References<T>& references, const BlockSweep& blocks);

}  // namespace sixlr::detail
