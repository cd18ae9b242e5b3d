#pragma once

#include "factor/step.hpp"
#include "probe/scaling.hpp"
#include "sixlr/factorization.hpp"
#include "skeleton/cluster_skeleton.hpp"
#include "system/system.hpp"

namespace sixlr::detail {

/// Steps that touch distinct unknowns, and so can run at the same time.
template <class T>
using Batch = std::vector<Step<T>>;

/// Calls visit(step, the run if the step is alone and otherwise null).
template <class T, class Visit>
void for_each_step(const Batch<T>& batch, Run& run, Visit visit) {
  if (batch.size() == 1) {
    poll_progress();
    return visit(batch[0], &run);
  }
  run.for_each(size_of(batch), [&](Index k) { visit(batch[k], nullptr); });
}

/// What Factorization holds: the solve, as a linear map.
template <class T>
class InverseMap final : public LinearMap<T> {
 public:
  InverseMap(std::vector<Index> positions, Scales factors, std::vector<Batch<T>> steps)
      : order(std::move(positions)), scales(std::move(factors)), batches(std::move(steps)) {}

  [[nodiscard]] Index rows() const override { return size_of(order); }
  [[nodiscard]] Index cols() const override { return size_of(order); }
  [[nodiscard]] Index bytes() const override;
  void apply(ConstMatrixRef<T> in, MatrixRef<T> out, bool transpose, Run& run) const override;

  std::vector<Index> order;  ///< The caller's number for each position.
  Scales scales;             ///< By position. The steps factor the matrix with these applied.
  std::vector<Batch<T>> batches;
  /// They are Cholesky's factors of the true entries. Files do not keep this.
  bool is_exact = false;
};

/// The LU of the matrix as it stands, in one step. O(n^3).
template <class T>
std::shared_ptr<InverseMap<T>> dense_inverse(const LinearMap<T>& matrix, Run& run);

/// How hard a factorization tries.
struct Effort {
  SkeletonGoal goal;  ///< Its tolerance is for the whole.
  double most_growth;
  bool is_dense = false;  ///< All unknowns wait for the last step.

  explicit Effort(double tol);
  /// After a backward error of this many times the tolerance.
  void raise(double miss);
};

/// Recursive skeletonization with strong admissibility (Minden, Ho, Damle and Ying, 2017) of the
/// equilibrated matrix, unchecked. Throws SingularError.
template <class T>
std::shared_ptr<InverseMap<T>> skeletonize_recursively(const System<T>& system,
                                                       const Effort& effort, Run& run);

/// The same, made again until solves meet `tol`. The last attempt is one dense step.
template <class T>
std::shared_ptr<InverseMap<T>> factorize_checked(const System<T>& system, double tol, Run& run);

}  // namespace sixlr::detail
