// One basis for all cells of a level, under a kernel of x - y.
#pragma once

#include <optional>

#include "assembly/assembler.hpp"
#include "lattice/candidates.hpp"
#include "lattice/nodal_map.hpp"
#include "skeleton/work_account.hpp"

namespace sixlr::detail {

/// For x in the cell and y in its far field, K(x, y) is about the sum over j of phi_j(x) psi_j(y).
/// This is Skeletonized Interpolation between the two, recompressed: the phi_j are the leading
/// singular functions, and are orthonormal on the cell. For a cell of columns, K is transposed.
template <class T>
struct CellBasis {
  NodalMap<T> outer;  ///< From K(x, Y^) to phi(x).
  NodalMap<T> inner;  ///< From K(X^, y) to psi(y).
};

/// The Frobenius norm of the view's entries, roughly.
template <class T>
double estimate_far_norm(const CellView& view, const Assembler<T>& kernel, Random random, Run& run);

/// The basis of one side's cells, whose Frobenius error over the view's entries is about `allowed`.
/// It is tried on fresh points, and the candidates grow until it passes. Nothing, if they would
/// have to be too many, as for a kernel that is not smooth, or the account cannot pay. O(rank^3 /
/// G^2), for G reflections.
template <class T>
std::optional<CellBasis<T>> choose_cell_basis(const CellView& view, const Reflections& group,
                                              int side, double allowed, const Assembler<T>& kernel,
                                              WorkAccount& account, Random random, Run& run);

/// The rank that choose_cell_basis would find, from one parity class, in 1 / G of its time or less.
template <class T>
double estimate_cell_rank(const CellView& view, const Reflections& group, double allowed,
                          const Assembler<T>& kernel, Run& run);

/// A fit to the ranks of 1 / r in space and log r in a plane. It sizes the first cells and
/// candidates.
double guess_cell_rank(double accuracy, int dim, int components);

}  // namespace sixlr::detail
