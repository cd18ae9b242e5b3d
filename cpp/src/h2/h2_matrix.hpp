// What Hierarchical holds.
#pragma once

#include <memory>
#include <mutex>

#include "base/linear_map.hpp"
#include "base/sparse.hpp"
#include "h2/h2_blocks.hpp"
#include "probe/scaling.hpp"

namespace sixlr::detail {

/// The compressed kernel, without a diagonal or a correction. A symmetric one has the same bases on
/// both sides.
template <class T>
struct H2Matrix {
  EvaluatorPtr<T> kernel;
  H2Blocks<T> blocks;
  double tol = 0;
  std::uint64_t seed = 0;
  bool near_is_hosts = false;  ///< The near blocks are held, and differ from the kernel's.
  bool is_symmetric = false;   ///< The near blocks too.
  /// The kernel vanishes at a distance, and samples cannot stand for any near block.
  bool is_local = false;
  /// The check's estimate of the Frobenius error, not relative to anything. Negative if unknown.
  double error = -1;

  [[nodiscard]] const ClusteredDofs& side(int which) const { return blocks.bases()[which]->side(); }
  /// Whether any cluster has several cones.
  [[nodiscard]] bool is_directional() const {
    return blocks.bases()[0]->is_directional() || blocks.bases()[1]->is_directional();
  }
  /// Whether a point's repeats all have the same entries.
  [[nodiscard]] bool repeats_are_alike() const {
    return !near_is_hosts && !kernel->traits().by_index;
  }
  /// The near blocks, mirror images included.
  [[nodiscard]] std::vector<Pair> near_pairs() const;
  [[nodiscard]] Index bytes() const;
};

/// An approximate inverse, and the tolerance that it was made for: 1 for the near field's.
template <class T>
struct Preconditioner {
  std::shared_ptr<const LinearMap<T>> inverse;
  double tol = 1;
};

template <class T>
class HierarchicalMap final : public LinearMap<T> {
 public:
  /// The diagonal is as in HierarchicalOptions. The correction may be null.
  HierarchicalMap(std::shared_ptr<const H2Matrix<T>> shared, std::vector<T> added,
                  std::shared_ptr<const Sparse<T>> sparse = nullptr);

  [[nodiscard]] Index rows() const override { return compressed->side(0).dofs->size(); }
  [[nodiscard]] Index cols() const override { return compressed->side(1).dofs->size(); }
  [[nodiscard]] Index bytes() const override;
  void apply(ConstMatrixRef<T> in, MatrixRef<T> out, bool transpose, Run& run) const override;
  bool apply_to_views(MatrixView<const T> in, MatrixView<T> out, bool transpose,
                      Run& run) const override;
  [[nodiscard]] std::vector<T> diagonal_entries(Run& run) const override;

  [[nodiscard]] T diagonal_at(Index row) const {
    return diagonal.empty() ? T{} : diagonal[diagonal.size() == 1 ? 0 : row];
  }

  /// The correction, plus the diagonal if asked, by position in the tree that both sides must
  /// share.
  [[nodiscard]] Sparse<T> added_entries(bool with_diagonal) const;

  std::shared_ptr<const H2Matrix<T>> compressed;
  std::vector<T> diagonal;
  std::shared_ptr<const Sparse<T>> correction;  ///< In the caller's order.
  bool is_symmetric;                            ///< With the correction.

  /// What solves have left for later ones. Any thread may get it, or offer a tighter one.
  [[nodiscard]] Preconditioner<T> preconditioner() const;
  void offer(Preconditioner<T> made) const;
  /// The same for the scales that equilibrate it; null until a solver has needed them.
  [[nodiscard]] std::shared_ptr<const Scales> scales() const;
  void keep(std::shared_ptr<const Scales> made) const;

 private:
  void apply_without_correction(MatrixView<const T> in, MatrixView<T> out, bool transpose,
                                Run& run) const;

  mutable std::mutex mutex_;
  mutable Preconditioner<T> preconditioner_;
  mutable std::shared_ptr<const Scales> scales_;
};

template <class T>
void require_diagonal(const std::vector<T>& diagonal, Index rows, Index cols);

/// A copy of the caller's, or null if there is none. Throws std::invalid_argument.
template <class T>
std::shared_ptr<const Sparse<T>> checked_correction(SparseView<T> given, Index rows, Index cols);

}  // namespace sixlr::detail
