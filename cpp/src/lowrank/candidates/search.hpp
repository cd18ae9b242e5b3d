#pragma once

#include <optional>

#include "lowrank/candidates/adaptive_grid.hpp"
#include "lowrank/candidates/cross.hpp"
#include "lowrank/candidates/point_sampler.hpp"
#include "lowrank/candidates/residual.hpp"
#include "lowrank/tuning.hpp"

namespace sixlr::detail {

struct Goal {
  double tol = 0;
  std::optional<Index> rank;  ///< Takes the tolerance's place.
  /// Algorithm 1 as the paper has it: one pass over all candidates, with the QRs cut at tol.
  bool as_written = false;
  /// If positive, the skeleton is for skeletonize, and this is the tolerance over its domains.
  double domain_tol = 0;
  double atol = 0;  ///< An absolute error that also suffices.
  std::optional<Index> max_rank = std::nullopt;
  Index rank_limit = 0;
  bool unlimited = false;     ///< The block is small, and gets whatever work it needs.
  bool may_give_way = false;  ///< Another strategy is tried next.

  [[nodiscard]] bool is_enforced() const { return !rank && !as_written; }
};

template <class T>
struct Found {
  std::optional<Cross<T>> cross;
  Both<PointSet> candidates;
  /// The error on the last trial sample. Without a cross, the least that was reached.
  double error = 1;
  Index rank = 0;                ///< The rank that `error` is for.
  bool is_checked = false;       ///< `error` is the block's, and no other check is needed.
  Both<Matrix<T>> factors = {};  ///< K(X, Y^) and K(X^, Y)^T, if the search has evaluated them.
};

/// Looks for the smallest cross that meets a goal. It picks one from the candidates, measures its
/// error on a fresh sample of the clouds, the trial, and either trims it or adds candidates. Its
/// cost depends on the rank, and on the clouds' sizes only through a few cheap passes.
template <class T>
class CrossSearch {
 public:
  /// A side without a grid draws its candidates from its cloud.
  CrossSearch(Both<Cloud>& clouds, Both<std::optional<AdaptiveTensorGrid>> grids, Goal goal,
              const Assembler<T>& kernel, Random random, Run& run);

  /// One pass over the candidates. Without a cross, the next has more of them, or deeper QRs.
  Found<T> propose();
  [[nodiscard]] bool is_exhausted() const { return is_exhausted_; }

  /// Keeps these dofs among the candidates and in the trials.
  void pin(const Both<Sample>& dofs);
  /// Makes the next passes stricter, after a check of the whole block failed.
  void tighten();
  /// The last trial's estimate of |K|_F.
  [[nodiscard]] double norm() const { return norm_; }

 private:
  void start_samplers();
  [[nodiscard]] Index count(int side) const;
  [[nodiscard]] double cost(Index rank) const;
  [[nodiscard]] bool is_large() const {
    return std::min(clouds_[0].size(), clouds_[1].size()) >= tuning::kLargeCloud;
  }
  /// The candidates on a side at first.
  [[nodiscard]] Index first_count() const;
  /// Whether all entries cost less than sampling them does.
  [[nodiscard]] bool is_small() const;
  /// Grids and skeletonize are the paper's method, and go through Eigen's QR at every size.
  [[nodiscard]] bool may_stop_early() const {
    return goal_.domain_tol == 0 && !grids_[0] && !grids_[1];
  }
  [[nodiscard]] bool are_grids_wasteful() const;
  [[nodiscard]] bool is_final(int side) const;
  bool grow(double factor);
  Both<Weighted> draw_candidates();
  Matrix<T> evaluate(Both<Weighted>& candidates);
  Found<T> find_unenforced();
  void pass(Found<T>& found);
  void try_out(const Cross<T>& cross, Index likely_rank, Found<T>& found);

  Both<Cloud>& clouds_;
  Both<std::optional<AdaptiveTensorGrid>> grids_;
  Both<std::optional<PointSampler>> samplers_;
  Both<Index> counts_{};
  Goal goal_;
  const Assembler<T>& kernel_;
  Random random_;
  Run& run_;
  Floors floors_;
  double norm_ = 0;                     // |K|_F, once a trial has estimated it.
  double strictness_ = 1;               // The part of the tolerance that may be spent.
  double depth_ = tuning::kFirstDepth;  // How far below the tolerance the QRs are cut.
  double trial_growth_ = 1;
  double work_ = 0;  // Entries times rank, over all QRs so far.
  bool examined_ = false;
  bool is_exhausted_ = false;
  /// Since the last cross that passed its trial.
  struct Passes {
    Index last_rank = 0;
    int deepenings = 0;  // With no candidates left to add.
    Index best_rank = 0;
    double best_error = 1;
  } passes_;
};

}  // namespace sixlr::detail
