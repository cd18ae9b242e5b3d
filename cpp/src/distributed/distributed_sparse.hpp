#pragma once

#include "base/sparse.hpp"
#include "distributed/distribution.hpp"

namespace sixlr::detail {

/// A sparse matrix, in the caller's split of the rows and the columns. A process holds its rows,
/// and gets the entries of a vector that those need from the processes that have them. All but
/// `bytes` is collective.
template <class T>
class DistributedSparse {
 public:
  /// From this process's rows of the correction, if it gives any. Null if no process does.
  static std::shared_ptr<const DistributedSparse> of(SparseView<T> given,
                                                     const Distribution& processes);

  DistributedSparse(Sparse<T> rows, ScatterPlan plan)
      : rows_(std::move(rows)), plan_(std::move(plan)) {}

  [[nodiscard]] Index bytes() const { return rows_.bytes() + plan_.bytes(); }
  /// out += A in, or A^T in.
  void multiply_add(ConstMatrixRef<T> in, MatrixRef<T> out, bool transpose,
                    const Communicator& comm) const;
  /// The entries in the rows that this process owns, in their order. Columns are counted through
  /// the processes' regions in turn. Both sides must be split alike.
  [[nodiscard]] std::vector<typename Sparse<T>::Entry> rows_of_region(
      const Distribution& processes) const;
  /// Those of them whose columns it owns too.
  [[nodiscard]] std::shared_ptr<const Sparse<T>> block_of_region(
      const Distribution& processes) const;

 private:
  Sparse<T> rows_;  // With only the columns that it needs, as the plan brings them.
  ScatterPlan plan_;
};

}  // namespace sixlr::detail
