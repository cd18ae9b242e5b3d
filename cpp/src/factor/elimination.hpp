#pragma once

#include "factor/inverse.hpp"
#include "factor/schur_complement.hpp"

namespace sixlr::detail {

/// The arithmetic of recursive skeletonization. Others choose the clusters and their skeletons, and
/// it records those choices as a plan.
template <class T>
class Elimination {
 public:
  /// For a group's number: its cluster's basis, or nothing to leave that as it is.
  using Choose = std::function<std::optional<InterpolativeDecomposition<T>>(Index)>;

  /// The system must outlive it. `links_all` is as for SchurComplement.
  Elimination(const System<T>& system, Scales scales, bool links_all, const Effort& effort,
              Run& run);

  [[nodiscard]] SchurComplement<T>& schur() { return schur_; }
  [[nodiscard]] const Assembler<T>& kernel() const { return kernel_; }
  [[nodiscard]] const Scales& scales() const { return result_->scales; }
  [[nodiscard]] Index unknowns_left() const { return left_; }

  /// Steps may be kept in single precision if that adds less than this error to each of their rows.
  void allow_rounding(double error) { allowed_rounding_ = error; }
  void begin_round(const std::vector<Index>& parents);
  /// Each group is a cluster and its neighbours. No two may meet, nor their clusters be linked.
  /// Returns the mean rank of the steps that were taken, or 0.
  double eliminate_batch(std::vector<std::vector<Index>> groups, const Choose& choose);
  /// Returns false, having changed nothing, unless the rest is real and positive definite.
  bool finish_by_cholesky();
  /// Throws SingularError if unknowns are left.
  std::shared_ptr<InverseMap<T>> result() &&;

 private:
  struct Pivot;

  void decouple(Pivot& pivot, const Choose& choose, Index number);
  void update(const Pivot& pivot, Index member);
  void keep(Step<T>& step, bool may_round);

  std::shared_ptr<InverseMap<T>> result_;
  EliminationPlan plan_;
  Assembler<T> kernel_;
  Effort effort_;
  Run& run_;
  SchurComplement<T> schur_;
  Arena arena_;  // For the steps.
  Index left_;
  double allowed_rounding_ = 0;
  double work_ = 0;  // In updates, since free pages were last released.
  double held_ = 0;  // Bytes, since free memory was last looked at.
};

}  // namespace sixlr::detail
