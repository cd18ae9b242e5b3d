#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "sixlr/config.hpp"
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
  /// are held.
  std::optional<bool> store;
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
/// coupling blocks are kernel entries between them.
template <class T>
class Hierarchical : public Operator<T> {
 public:
  /// The same compressed kernel, shared, with this diagonal in place of the present one.
  [[nodiscard]] Hierarchical with_diagonal(std::vector<T> diagonal) const;

  /// The blocks, but for those of rank 0.
  [[nodiscard]] std::vector<BlockInfo> blocks() const;

 private:
  friend struct detail::Access;
  explicit Hierarchical(std::shared_ptr<const detail::LinearMap<T>> impl)
      : Operator<T>(std::move(impl)) {}
};

/// Compresses all of K(x, y). Its Frobenius error, checked against exact rows, is at most `tol`
/// times the norm of the far field, and so of the matrix. Throws ToleranceError where that is out
/// of reach, and std::bad_alloc, beforehand, if the result would not fit in memory.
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
