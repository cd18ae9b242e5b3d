// What stands behind the operators of sixlr::mpi.
#pragma once

#include "distributed/distributed_sparse.hpp"
#include "distributed/off_diagonal.hpp"
#include "h2/h2_matrix.hpp"

namespace sixlr::detail {

template <class T>
class DistributedMap : NonCopyable {
 public:
  DistributedMap(Distribution processes, int thread_count)
      : distribution(std::move(processes)), threads(thread_count) {}
  virtual ~DistributedMap() = default;

  [[nodiscard]] virtual Index bytes() const = 0;
  /// Collective: out = A in, or A^T in, on the dofs that this process owns, without the diagonal
  /// and the correction.
  virtual void apply(ConstMatrixRef<T> in, MatrixRef<T> out, bool transpose, Run& run) const = 0;

  Distribution distribution;
  /// For the rows that the caller gave on this process: none, or one each.
  std::vector<T> diagonal;
  std::shared_ptr<const DistributedSparse<T>> correction;  ///< Null on all processes, or on none.
  int threads;
  Report report;
};

template <class T>
class DistributedMatrix final : public DistributedMap<T> {
 public:
  DistributedMatrix(Distribution processes, int thread_count,
                    std::shared_ptr<const H2Matrix<T>> block,
                    std::shared_ptr<const RemoteFarField<T>> others)
      : DistributedMap<T>(std::move(processes), thread_count),
        own(std::move(block)),
        off_diagonal(std::move(others)) {}

  [[nodiscard]] Index bytes() const override;
  void apply(ConstMatrixRef<T> in, MatrixRef<T> out, bool transpose, Run& run) const override;

  std::shared_ptr<const H2Matrix<T>> own;  ///< The diagonal block of this process's region.
  std::shared_ptr<const RemoteFarField<T>> off_diagonal;
};

/// Collective: checks the caller's diagonal, and returns it as DistributedMap holds it.
template <class T>
std::vector<T> checked_diagonal(std::vector<T> diagonal, const Distribution& distribution);

}  // namespace sixlr::detail
