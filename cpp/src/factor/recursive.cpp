#include <map>

#include "dense/algebra.hpp"
#include "factor/dense_finish.hpp"
#include "factor/elimination_order.hpp"
#include "factor/inverse.hpp"
#include "factor/schur_complement.hpp"
#include "factor/tuning.hpp"
#include "sixlr/errors.hpp"
#include "skeleton/error_budget.hpp"
#include "system/equilibration.hpp"
#include "verify/random_product.hpp"

namespace sixlr::detail {
namespace {

/// Takes the clusters from the smallest to the largest. Each is compressed against all that is not
/// its neighbour, and its redundant unknowns are eliminated, which changes only blocks among
/// neighbours.
template <class T>
class Eliminator {
 public:
  Eliminator(const System<T>& system, const Scales& scales, const Effort& effort,
             bool may_be_definite, Run& run)
      : system_(system),
        scales_(scales),
        tree_(system.tree()),
        kernel_(*system.kernel),
        effort_(effort),
        run_(run),
        order_(system),
        schur_(system, scales, system.is_local || effort.goal.validates, kernel_, run),
        may_be_definite_(may_be_definite) {
    for (const int side : {0, 1}) {
      if (side == 1 && schur_.is_symmetric()) break;
      samplers_[side].emplace(system.sides[1 - side], order_.geometry(), kernel_.traits().by_index,
                              system_.seed + side, run,
                              is_uniform(scales) ? std::vector<double>() : scales[1 - side]);
      views_.push_back(
          {&schur_.dofs(side), &schur_.dofs(1 - side), &*samplers_[side], {}, side == 1});
    }
    // Errors need only be small beside the whole matrix, of which the diagonal may be most.
    for (Index i = 0; i < system.size(); ++i) {
      const double value = std::abs(system.diagonal_at(i));
      weakest_diagonal_ = std::min(weakest_diagonal_, value * scales[0][i] * scales[1][i]);
    }
  }

  /// Whether no cluster has been compressed.
  [[nodiscard]] bool is_exact() const { return typical_row_ == kInfinity; }
  [[nodiscard]] Index evaluations() const { return kernel_.evaluations(); }

  std::vector<Batch<T>> run() {
    run_.begin("factorizing");
    run_.advance(0);
    using Verdict = DenseFinish::Verdict;
    DenseFinish finish;
    const std::vector<std::vector<Index>> last_only{{0}};
    for (const std::vector<Index>& round : effort_.is_dense ? last_only : order_.rounds()) {
      const bool is_due = effort_.is_dense || finish.is_due(unknowns_left());
      if (may_be_definite_ && is_due && finish_by_cholesky()) return std::move(batches_);
      std::vector<Index> parents;
      std::copy_if(round.begin(), round.end(), std::back_inserter(parents),
                   [&](Index c) { return !tree_[c].is_leaf(); });
      schur_.merge(parents);
      const Verdict verdict =
          may_be_definite_ ? finish.judge(typical_of(round), unknowns_left()) : Verdict::eliminate;
      if (verdict == Verdict::finish && finish_by_cholesky()) return std::move(batches_);
      if (verdict == Verdict::skip && round[0] != 0) continue;
      measure_typical_row();
      for (const std::vector<std::vector<Index>>& batch : order_.independent_batches(round, schur_))
        eliminate_batch(batch);
    }
    if (schur_.active(0).size() > 0)
      throw SingularError(
          "the matrix is singular: its last pivot block cannot be inverted. Look for repeated "
          "points, or add a diagonal.");
    return std::move(batches_);
  }

 private:
  /// The root mean square norm of the equilibrated matrix's rows.
  void measure_typical_row() {
    if (typical_row_ != kInfinity) return;
    Random random(system_.seed);
    const ScaledMap<T> scaled(system_.matrix, system_.size(),
                              in_callers_order(scales_, tree_.order()));
    typical_row_ = RandomProduct<T>(scaled, 1, random, run_).gain();
  }

  [[nodiscard]] double unknowns_left() const {
    return static_cast<double>(tree_[0].size) - eliminated_;
  }

  /// The mean of two clusters of middling size.
  [[nodiscard]] DenseFinish::Typical typical_of(std::vector<Index> round) const {
    auto size_of_cluster = [&](Index c) { return static_cast<double>(schur_.active(c).size()); };
    std::stable_sort(round.begin(), round.end(),
                     [&](Index a, Index b) { return size_of_cluster(a) < size_of_cluster(b); });
    const Both<std::vector<Index>> groups{order_.group_of(round[round.size() / 2], schur_),
                                          order_.group_of(round[round.size() * 2 / 3], schur_)};
    DenseFinish::Typical typical;
    for (const std::vector<Index>& group : groups) {
      typical.size += size_of_cluster(group[0]) / 2;
      for (const Index member : group) typical.front += size_of_cluster(member) / 2;
    }
    if (size_of_cluster(groups[0][0]) == 0) return typical;
    typical.rank = [this, groups] {
      Both<double> ranks{};
      run_.for_each(
          2, [&](Index k) { ranks[k] = static_cast<double>(compress(groups[k]).rank()); },
          kernel_.traits().concurrent);
      return (ranks[0] + ranks[1]) / 2;
    };
    return typical;
  }

  /// Returns false, having changed nothing, unless the rest is positive definite.
  bool finish_by_cholesky() {
    if (unknowns_left() == 0 || !cholesky_fits(unknowns_left())) return false;
    std::vector<Batch<T>> last = cholesky_batches(schur_, kernel_.traits().concurrent, run_);
    may_be_definite_ = !last.empty();
    std::move(last.begin(), last.end(), std::back_inserter(batches_));
    return may_be_definite_;
  }

  /// The blocks of a cluster's rows on these clusters, side by side, in the matrix or its
  /// transpose.
  [[nodiscard]] Matrix<T> panel(Index cluster, const std::vector<Index>& others,
                                bool transpose) const {
    Index width = 0;
    for (const Index other : others) width += schur_.active(other).size();
    Matrix<T> values(schur_.active(cluster).size(), width);
    Index first = 0;
    for (const Index other : others) {
      const MatrixRef<T> part = values.col_range(first, schur_.active(other).size());
      schur_.read(cluster, other, transpose, part);
      first += part.cols;
    }
    return values;
  }

  [[nodiscard]] InterpolativeDecomposition<T> compress(const std::vector<Index>& group) const {
    const Index cluster = group[0];
    const ActiveDofs& active = schur_.active(cluster);
    std::set<Index> special(group.begin(), group.end());
    std::vector<Index> filled;  // Not neighbours, but changed by earlier steps.
    std::vector<double> weights;
    for (const Index other : schur_.links(cluster)) {
      if (!special.insert(other).second) continue;
      filled.push_back(other);
      extend(weights, schur_.active(other).weights);
    }
    const std::vector<Index> far = order_.cover_all_but(special, schur_);

    Both<Matrix<T>> values;
    std::vector<WeightedColumns<T>> known;
    std::vector<FarView> views = views_;
    for (FarView& view : views) {
      view.clusters = far;
      Matrix<T>& held = values[view.transpose ? 1 : 0] = panel(cluster, filled, view.transpose);
      known.push_back({held, weights});
    }
    // Unlike nested bases, large clusters are expensive here, so they are held no tighter than
    // leaves.
    SkeletonGoal goal{cluster_tolerance(effort_.goal.tol, 1), 0, effort_.goal.sampling};
    const double share = goal.tol * std::sqrt(static_cast<double>(tree_[cluster].size));
    goal.floor = share * weakest_diagonal_;
    // Blocks that have grown must not loosen the tolerance.
    goal.ceiling = tuning::kMostAboveTypical * share * typical_row_;
    goal.validates = effort_.goal.validates;
    goal.rank_guess = active.size() * 2 / 3;
    return skeletonize_cluster(active, order_.geometry().bounds[cluster], views, known, goal,
                               kernel_, Random(system_.seed + cluster).fork());
  }

  void eliminate_batch(const std::vector<std::vector<Index>>& candidates) {
    std::vector<InterpolativeDecomposition<T>> all_bases(candidates.size());
    run_.for_each(
        size_of(candidates), [&](Index k) { all_bases[k] = compress(candidates[k]); },
        kernel_.traits().concurrent);
    std::vector<std::vector<Index>> groups;
    std::vector<InterpolativeDecomposition<T>> bases;
    for (std::size_t k = 0; k < candidates.size(); ++k) {
      if (static_cast<double>(all_bases[k].rank()) >
          static_cast<double>(all_bases[k].size()) / tuning::kMargin)
        continue;  // Not worth its fill.
      groups.push_back(candidates[k]);
      bases.push_back(std::move(all_bases[k]));
    }
    schur_.link_all(groups);

    std::vector<std::optional<Eliminated<T>>> results(groups.size());
    run_.for_each(size_of(groups), [&](Index k) {
      const Index cluster = groups[k][0];
      const Matrix<T> cols = schur_.is_symmetric() ? Matrix<T>() : panel(cluster, groups[k], true);
      results[k] = eliminate(panel(cluster, groups[k], false), cols, bases[k], effort_.most_growth);
      if (results[k])
        results[k]->step.redundant = bases[k].redundant(schur_.active(cluster).positions);
    });

    std::map<Index, const InterpolativeDecomposition<T>*> eliminated;
    std::vector<Both<Index>> updates;  // A group, and one of its members.
    for (Index k = 0; k < size_of(groups); ++k) {
      if (!results[k]) continue;
      eliminated[groups[k][0]] = &bases[k];
      for (Index member = 0; member < size_of(groups[k]); ++member) updates.push_back({k, member});
    }
    schur_.keep_skeletons(eliminated);
    run_.for_each(size_of(updates), [&](Index u) {
      update(groups[updates[u][0]], updates[u][1], *results[updates[u][0]]);
    });

    Batch<T> batch;
    for (std::size_t k = 0; k < groups.size(); ++k) {
      if (!results[k]) continue;
      Step<T>& step = batch.emplace_back(std::move(results[k]->step));
      for (const Index member : groups[k]) extend(step.front, schur_.active(member).positions);
      step.front.shrink_to_fit();
      eliminated_ += static_cast<double>(step.redundant.size());
      run_.advance(eliminated_ / static_cast<double>(tree_[0].size));
      held_ += static_cast<double>(step.bytes());
    }
    if (!batch.empty()) batches_.push_back(std::move(batch));
    if (held_ > tuning::kWorthAskingBytes)
      require_memory(std::exchange(held_, 0) * 2, "the factorization's next steps", "; raise tol");
  }

  /// One member's rows of the Schur complement; in a symmetric matrix, from its own block on.
  void update(const std::vector<Index>& group, Index member, const Eliminated<T>& result) {
    Index top = 0;
    for (Index k = 0; k < member; ++k) top += schur_.active(group[k]).size();
    const Index a = group[member];
    const Index skipped = schur_.is_symmetric() ? top : 0;
    const ConstMatrixRef<T> right =
        result.step.right.col_range(skipped, result.step.right.cols - skipped);
    const ConstMatrixRef<T> left = result.coupling.col_range(top, schur_.active(a).size());
    Matrix<T> left_t = transposed(left);
    Index first = 0;
    for (Index k = schur_.is_symmetric() ? member : 0; k < size_of(group); ++k) {
      const Index b = group[k];
      const ConstMatrixRef<T> part = right.col_range(first, schur_.active(b).size());
      first += part.cols;
      if (schur_.holds(a, b)) {
        multiply_add(Product::ab, -1, left_t, part, schur_.block(a, b));
      } else {
        multiply_add(Product::at_b, -1, part, left, schur_.block(b, a));
      }
    }
  }

  const System<T>& system_;
  const Scales& scales_;
  const Tree& tree_;
  Assembler<T> kernel_;
  Effort effort_;
  Run& run_;
  EliminationOrder<T> order_;
  SchurComplement<T> schur_;
  bool may_be_definite_;
  double typical_row_ = kInfinity;  // Until a step needs it.
  Both<std::optional<FarFieldSampler>> samplers_;
  std::vector<FarView> views_;
  double weakest_diagonal_ = kInfinity;
  std::vector<Batch<T>> batches_;
  double eliminated_ = 0;
  double held_ = 0;  // Bytes, since free memory was last looked at.
};

}  // namespace

// Rounding in a step is its growth times epsilon.
Effort::Effort(double tol)
    : goal{tol},
      most_growth(std::clamp(tol / kEpsilon / 100, std::sqrt(tuning::kMostGrowthLimit),
                             tuning::kMostGrowthLimit)) {}

void Effort::raise(double miss) {
  goal.tol /= miss < tuning::kMostRetryTightening / tuning::kSlack ? tuning::kSlack * miss
                                                                   : tuning::kMostRetryTightening;
  goal.sampling *= tuning::kGrowth;
  most_growth = std::max(most_growth / abs2(tuning::kGrowth), 2.0);
  goal.validates = goal.validates || !(miss < tuning::kSlack);
}

template <class T>
std::shared_ptr<InverseMap<T>> skeletonize_recursively(const System<T>& system,
                                                       const Effort& effort, Run& run) {
  const Scales scales = equilibrating_scales(system, run);
  auto inverse =
      std::make_shared<InverseMap<T>>(system.tree().order(), scales, std::vector<Batch<T>>());
  inverse->threads = system.matrix->threads;
  bool may_be_definite = !kIsComplex<T> && system.is_symmetric;
  if (may_be_definite && hardly_compresses(system, effort.goal.tol)) {
    run.begin("factorizing");
    const Assembler<T> kernel(*system.kernel);
    const SchurComplement<T> whole(system, scales, kernel.traits().cost == Cost::high, kernel, run);
    inverse->batches = cholesky_batches(whole, kernel.traits().concurrent, run);
    inverse->report.evaluations = kernel.evaluations();
    inverse->is_exact = may_be_definite = !inverse->batches.empty();
    if (inverse->is_exact) return inverse;
  }
  Eliminator<T> eliminator(system, scales, effort, may_be_definite, run);
  inverse->batches = eliminator.run();
  inverse->is_exact = eliminator.is_exact();
  inverse->report.evaluations += eliminator.evaluations();
  return inverse;
}

SIXLR_INSTANTIATE(skeletonize_recursively);

}  // namespace sixlr::detail
