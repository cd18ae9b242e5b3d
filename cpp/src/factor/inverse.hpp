#pragma once

#include "factor/elimination_plan.hpp"
#include "factor/step.hpp"
#include "probe/scaling.hpp"
#include "sixlr/factorization.hpp"
#include "sixlr/kernels.hpp"
#include "skeleton/cluster_skeleton.hpp"
#include "system/system.hpp"
#include "verify/random_product.hpp"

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
  bool apply_to_views(MatrixView<const T> in, MatrixView<T> out, bool transpose,
                      Run& run) const override;
  /// By selected inversion, if there is a plan and a sample of solves agrees.
  [[nodiscard]] std::vector<T> diagonal_entries(Run& run) const override;

  std::vector<Index> order;  ///< The caller's number for each position.
  Scales scales;             ///< By position. The steps factor the matrix with these applied.
  std::vector<Batch<T>> batches;
  /// They are Cholesky's factors of the true entries. Files do not keep this.
  bool is_exact = false;
  std::shared_ptr<const EliminationPlan> plan;
};

/// The LU of the matrix as it stands, in one step. O(n^3).
template <class T>
std::shared_ptr<InverseMap<T>> dense_inverse(const LinearMap<T>& matrix, Run& run);

/// What a factorization may do in single precision, where its error allows.
enum class Rounding : unsigned char {
  /// Rounding changes the inverse's diagonal far more than a far field's error of the same norm.
  none,
  /// The stored steps. The determinant is then still that of a replay.
  steps,
  /// The Schur complement and its updates too.
  all
};

/// How hard a factorization tries.
struct Effort {
  SkeletonGoal goal;  ///< Its tolerance is for the whole.
  double most_growth;
  Rounding rounding = Rounding::all;
  bool is_first = true;   ///< No attempt has missed, so it may take shortcuts.
  bool is_dense = false;  ///< All unknowns wait for the last step.
  double unit = 1;        ///< About the largest entry in each row of the scaled matrix.

  explicit Effort(double tol);
  /// Whether tol is so loose that single precision serves for any entries, with this many times
  /// the error of rounding them.
  [[nodiscard]] bool rounds_all(double roundings = 1) const;
  /// After a backward error of this many times the tolerance.
  void raise(double miss);
};

/// Recursive skeletonization with strong admissibility (Minden, Ho, Damle and Ying, 2017) of the
/// equilibrated matrix, unchecked. If it needs that matrix's norm, it leaves a product with kProbes
/// random columns in any `probes`. Throws SingularError.
template <class T>
std::shared_ptr<InverseMap<T>> skeletonize_recursively(
    const System<T>& system, Effort effort, Run& run,
    std::optional<RandomProduct<T>>* probes = nullptr);

/// Factors of another matrix on the same dofs, with the skeletons, the interpolation and the scales
/// of these. They take about half the time, and are smooth in the entries, but are not checked.
/// Throws SingularError if the pivots do not suit.
template <class T>
std::shared_ptr<InverseMap<T>> replay(const InverseMap<T>& factors, System<T> system, Run& run);

/// The same for the hierarchical matrix that was factorized, with another kernel and diagonal.
template <class T>
Factorization<T> refactorize(const Factorization<T>& factors, const Operator<T>& matrix,
                             const Kernel<T>& kernel, const std::vector<T>& diagonal,
                             const RunOptions& options);

/// The diagonal of the equilibrated inverse, by position. It follows the plan backward, and keeps
/// the inverse's blocks between the clusters that were linked (Takahashi's equations). The others
/// count as zero, which is close where the inverse is nearly local. About twice the work of the
/// factorization.
template <class T>
std::vector<T> selected_inversion(const InverseMap<T>& factors, Run& run);

/// As Operator::factorize: `skeletonize_recursively`, made again until solves meet `tol`. The last
/// attempt is one dense step.
template <class T>
Factorization<T> factorize(const Operator<T>& matrix, std::optional<double> tol, Rounding rounding,
                           const Progress& progress);

}  // namespace sixlr::detail
