#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "sixlr/config.hpp"
#include "sixlr/factorization.hpp"
#include "sixlr/kernels.hpp"
#include "sixlr/operator.hpp"

namespace sixlr {

template <class T>
struct HierarchicalOptions : RunOptions {
  /// Added to the diagonal of a square matrix: nothing, one number for all rows, or one per row.
  std::vector<T> diagonal;
  /// Supplies the blocks that are not compressed, as Entries does: the host's singular integrals.
  /// Elements that touch are always in such a block, and the kernel is never evaluated on one.
  typename kernels::Entries<T>::Fill near_field;
  kernels::CallbackOptions near_options;
  /// Whether kernel entries are held, or evaluated during each product. If unset, only costly ones
  /// are held. Where the tolerance allows, far ones are held in single precision.
  std::optional<bool> store;
  /// The most unknowns in a leaf of the cluster tree, from 1 to 4096. If unset, it is chosen from
  /// the rank that the tolerance suggests.
  std::optional<Index> leaf_size = std::nullopt;
  /// The admissibility parameter: a cluster takes part in a block by its skeleton if its diameter
  /// is at most eta times its distance to the other. If unset, about 1.8. With either of these
  /// two, the cells of a level never share one skeleton.
  std::optional<double> eta = std::nullopt;
  /// Added to the matrix, wherever its entries lie: the host's singular integrals, less what the
  /// quadrature gives for them. It is copied. Over MPI it has the rank's rows, and all columns.
  SparseView<T> correction = {};
};

/// One block of a hierarchical matrix. Positions are in its own order, which keeps clusters
/// together.
struct BlockInfo {
  Index first_row = 0;
  Index rows = 0;
  Index first_col = 0;
  Index cols = 0;
  Index rank = 0;  ///< -1 if the block is not compressed.
};

/// A whole kernel matrix in O(n) memory: an H^2 matrix whose nested bases are skeletons, and whose
/// coupling blocks are kernel entries between them. Where points fill an area or a volume, each
/// level may share one skeleton, as in a fast multipole method.
template <class T>
class Hierarchical : public Operator<T> {
 public:
  /// The same compressed kernel and correction, shared, with this diagonal in place of the present
  /// one.
  [[nodiscard]] Hierarchical with_diagonal(std::vector<T> diagonal) const;

  /// The x that minimises |A x - b|^2 + damp^2 |x|^2, for one or many columns and a matrix of any
  /// shape. `damp` counts as no less than the error of the compression. It solves the augmented
  /// system to a relative residual of `tol`, and later calls with that `damp` reuse its
  /// preconditioner. Throws as `solve` does.
  SolveReport lstsq(MatrixView<const T> b, MatrixView<T> x, double damp = 0, double tol = 1e-8,
                    const Progress& progress = {}) const;

  /// The blocks, but for those of rank 0.
  [[nodiscard]] std::vector<BlockInfo> blocks() const;

 private:
  friend struct detail::Access;
  explicit Hierarchical(std::shared_ptr<const detail::LinearMap<T>> impl)
      : Operator<T>(std::move(impl)) {}
};

/// Compresses all of K(x, y). Its Frobenius error, checked against exact rows, is at most `tol`
/// times the norm of the far field, and so of the matrix; a square one meets `tol` when
/// equilibrated too. Blocks that would not repay their skeletons stay exact, so that a build and a
/// product take at most about four direct sums. Throws ToleranceError where those must be held
/// and are too many, and std::bad_alloc, beforehand, if the result would not fit in memory.
template <class T>
Hierarchical<T> hierarchical(const Kernel<T>& kernel, const Side& x, const Side& y,
                             double tol = 1e-6, const HierarchicalOptions<T>& options = {});

/// K(x, x)
template <class T>
Hierarchical<T> hierarchical(const Kernel<T>& kernel, const Side& x, double tol = 1e-6,
                             const HierarchicalOptions<T>& options = {}) {
  return hierarchical(kernel, x, x, tol, options);
}

}  // namespace sixlr
