#include <list>

#include "base/quantiles.hpp"
#include "base/recycling.hpp"
#include "factor/cholesky.hpp"
#include "factor/elimination.hpp"
#include "factor/elimination_order.hpp"
#include "factor/tuning.hpp"
#include "skeleton/error_budget.hpp"
#include "system/equilibration.hpp"

namespace sixlr::detail {
namespace {

/// Takes the clusters from the smallest to the largest. Each is compressed against all but its
/// front, and its redundant unknowns are eliminated, which changes only the blocks of that front.
template <class T>
class Planner {
 public:
  using Neighbours = typename EliminationOrder<T>::Neighbours;

  Planner(const System<T>& system, Elimination<T>& elimination, const Effort& effort, Run& run,
          std::optional<RandomProduct<T>>* probes)
      : system_(system),
        tree_(system.tree()),
        effort_(effort),
        run_(run),
        probes_(probes),
        order_(system),
        elimination_(elimination),
        schur_(elimination.schur()),
        may_be_definite_(!kIsComplex<T> && system.is_symmetric) {
    const Scales& scales = elimination.scales();
    for (const int side : {0, 1}) {
      if (side == 1 && schur_.is_symmetric()) break;
      samplers_[side].emplace(system.sides[1 - side], order_.geometry(),
                              system.kernel->traits().by_index, system_.seed + side, run,
                              is_uniform(scales) ? std::vector<double>() : scales[1 - side]);
      views_.push_back(
          {&schur_.dofs(side), &schur_.dofs(1 - side), &*samplers_[side], {}, side == 1});
    }
  }

  void run() {
    const std::vector<std::vector<Index>> last_only{{0}};
    double rank = 0;  // Of the latest clusters.
    for (std::vector<Index> round : effort_.is_dense ? last_only : order_.rounds()) {
      if (finishes(effort_.is_dense ? kInfinity : tuning::kLevelGrowth * rank)) return;
      std::vector<Index> parents;
      std::copy_if(round.begin(), round.end(), std::back_inserter(parents),
                   [&](Index c) { return !tree_[c].is_leaf(); });
      elimination_.begin_round(parents);
      Index too_small = 0;
      const Neighbours typical = order_.neighbours_of(typical_of(round), schur_);
      double front = 0;
      for (const std::vector<Index>& some : {typical.group, typical.corners}) {
        for (const Index member : some) front += static_cast<double>(schur_.active(member).size());
      }
      if (front > tuning::kWholeFront * unknowns_left() && finishes(kInfinity)) return;
      // Until the steps have got far, their ranks say little, and most clusters may be too small.
      if (round[0] != 0 &&
          tuning::kMargin * unknowns_left() > static_cast<double>(system_.size())) {
        measure_typical_row();
        schur_.assemble_around({typical.group[0]});
        const InterpolativeDecomposition<T> basis = compress(typical);
        rank = static_cast<double>(basis.rank());
        if (finishes(rank)) return;
        if (!is_worth_its_fill(basis)) too_small = basis.size();
      }
      auto is_skipped = [&](Index c) { return schur_.active(c).size() <= too_small; };
      round.erase(std::remove_if(round.begin(), round.end(), is_skipped), round.end());
      measure_typical_row();
      if (const double found = eliminate_round(round); found > 0) rank = found;
    }
  }

 private:
  /// For each cluster. Unlike nested bases, large clusters are expensive here, so they are held no
  /// tighter than leaves. The error then grows sooner with the size.
  [[nodiscard]] double tolerance() const {
    const double share = tree_share(tuning::kSlack * static_cast<double>(system_.size()));
    return cluster_tolerance(effort_.goal.tol * share, 1);
  }

  /// The root mean square norm of the equilibrated matrix's rows.
  void measure_typical_row() {
    if (typical_row_ != kInfinity) return;
    Random random(system_.seed);
    const ScaledMap<T> scaled(system_.matrix, system_.size(),
                              in_callers_order(elimination_.scales(), tree_.order()));
    typical_row_ = probes_ != nullptr
                       ? probes_->emplace(scaled, tuning::kProbes, random, run_).gain()
                       : RandomProduct<T>(scaled, 1, random, run_).gain();
    if (effort_.rounding != Rounding::none)
      elimination_.allow_rounding(tolerance() * typical_row_ / tuning::kSlack);
  }

  /// The far clusters that a smooth kernel's samples must tell apart are the nearest ones, and
  /// those are about as many as the neighbours: a third as many on a surface as in a volume. Large
  /// clusters lack some, at the boundary, so the most of any round count.
  void size_samples(const std::vector<Neighbours>& round) {
    const KernelTraits& traits = system_.kernel->traits();
    if (!traits.is_analytic || traits.wavenumber != 0 || !effort_.is_first || round.empty()) return;
    std::vector<double> counts(round.size());
    for (std::size_t k = 0; k < round.size(); ++k)
      counts[k] = static_cast<double>(round[k].group.size() + round[k].corners.size());
    const double share =
        order_statistic(counts, size_of(counts) * 3 / 4) / tuning::kVolumeNeighbours;
    far_share_ = std::clamp(share, far_share_.value_or(1.0 / 3), 1.0);
  }

  [[nodiscard]] double unknowns_left() const {
    return static_cast<double>(elimination_.unknowns_left());
  }

  /// By dense Cholesky, if skeletons of this rank would not pay. Once few clusters remain, each has
  /// many of them as neighbours, and a step costs more than it saves of that work.
  bool finishes(double rank) {
    if (!may_be_definite_ || unknowns_left() > tuning::kUnknownsPerRank * rank ||
        !cholesky_fits(unknowns_left()))
      return false;
    return may_be_definite_ = elimination_.finish_by_cholesky();
  }

  /// A cluster that is larger than two thirds of them.
  [[nodiscard]] Index typical_of(std::vector<Index> round) const {
    std::stable_sort(round.begin(), round.end(), [&](Index a, Index b) {
      return schur_.active(a).size() < schur_.active(b).size();
    });
    return round[round.size() * 2 / 3];
  }

  static bool is_worth_its_fill(const InterpolativeDecomposition<T>& basis) {
    return static_cast<double>(basis.rank()) <= static_cast<double>(basis.size()) / tuning::kMargin;
  }

  [[nodiscard]] InterpolativeDecomposition<T> compress(const Neighbours& neighbours) const {
    const Index cluster = neighbours.group[0];
    const ActiveDofs& active = schur_.active(cluster);
    if (active.size() == 0) return InterpolativeDecomposition<T>::identity(0);
    std::vector<Index> special = neighbours.group;
    std::vector<Index> close;  // Too near for samples, or changed by earlier steps.
    auto take_whole = [&](Index other) {
      if (std::find(special.begin(), special.end(), other) != special.end()) return;
      special.push_back(other);
      close.push_back(other);
    };
    std::for_each(neighbours.corners.begin(), neighbours.corners.end(), take_whole);
    for (const Index other : schur_.blocks().links(cluster)) {
      if (schur_.blocks().has_values(cluster, other)) take_whole(other);
    }
    const std::vector<Index> far = order_.cover_all_but(special, schur_);

    Both<Scratch<T>> values;
    std::vector<WeightedColumns<T>> known;
    std::vector<FarView> views = views_;
    for (FarView& view : views) {
      view.clusters = far;
      view.share = far_share_.value_or(1);
      schur_.append_columns(cluster, close, view.transpose,
                            *(values[view.transpose ? 1 : 0] = take_scratch<T>()), known);
    }
    SkeletonGoal goal{tolerance(), 0, effort_.goal.sampling};
    const double share = goal.tol * std::sqrt(static_cast<double>(tree_[cluster].size));
    // Errors need only be small beside the whole matrix, of which the near field may be most.
    goal.floor = share * typical_row_;
    // Blocks that have grown must not loosen the tolerance.
    goal.ceiling = tuning::kMostAboveTypical * share * typical_row_;
    goal.in_float32 = effort_.rounds_all();
    goal.validates = effort_.goal.validates;
    goal.rank_guess = active.size() * 2 / 3;
    return skeletonize_cluster(active, order_.geometry().bounds[cluster], views, known, goal,
                               elimination_.kernel(), Random(system_.seed + cluster).fork());
  }

  /// Each batch takes those of the next few clusters that are independent. Finishing one region
  /// before the next keeps the fill small, and in cache. Returns the mean rank, or 0.
  double eliminate_round(const std::vector<Index>& round) {
    std::vector<Neighbours> all(round.size());
    run_.for_each(size_of(round),
                  [&](Index k) { all[k] = order_.neighbours_of(round[k], schur_); });
    size_samples(all);
    std::list<Neighbours> pending(std::make_move_iterator(all.begin()),
                                  std::make_move_iterator(all.end()));
    for (const Neighbours& own : pending) {
      for (const Index corner : own.corners) schur_.link(own.group[0], corner);
    }
    std::vector<Index> in_front(tree_.size());  // The number of the latest batch in which it was.
    std::vector<Index> beside_step(tree_.size());
    Both<double> ranks{};
    for (Index number = 1; !pending.empty(); ++number) {
      std::vector<Neighbours> chosen;
      std::vector<std::vector<Index>> groups;
      auto next = pending.begin();
      for (Index looked = 0; looked < tuning::kPanel && next != pending.end(); ++looked) {
        const auto own = next++;
        const std::vector<Index>& group = own->group;
        if (beside_step[group[0]] == number ||
            std::any_of(group.begin(), group.end(), [&](Index c) { return in_front[c] == number; }))
          continue;
        for (const Index member : group) in_front[member] = number;
        for (const Index other : schur_.blocks().links(group[0])) beside_step[other] = number;
        groups.push_back(group);
        chosen.push_back(std::move(*own));
        pending.erase(own);
      }
      const double rank = elimination_.eliminate_batch(std::move(groups), [&](Index k) {
        std::optional basis = compress(chosen[k]);
        return is_worth_its_fill(*basis) ? std::move(basis) : std::nullopt;
      });
      if (rank > 0) ranks = {ranks[0] + rank, ranks[1] + 1};
    }
    return ranks[0] / std::max(ranks[1], 1.0);
  }

  const System<T>& system_;
  const Tree& tree_;
  Effort effort_;
  Run& run_;
  std::optional<RandomProduct<T>>* probes_;
  EliminationOrder<T> order_;
  Elimination<T>& elimination_;
  SchurComplement<T>& schur_;
  bool may_be_definite_;
  double typical_row_ = kInfinity;   // Until a step needs it.
  std::optional<double> far_share_;  // Of the usual samples.
  Both<std::optional<FarFieldSampler>> samplers_;
  std::vector<FarView> views_;
};

}  // namespace

// Rounding in a step is its growth times epsilon.
Effort::Effort(double tol)
    : goal{tol},
      most_growth(std::clamp(tol / kEpsilon / 100, std::sqrt(tuning::kMostGrowthLimit),
                             tuning::kMostGrowthLimit)) {}

bool Effort::rounds_all(double roundings) const {
  return rounding != Rounding::none &&
         2 * goal.tol >= roundings * tuning::kValueRounding * std::numeric_limits<float>::epsilon();
}

void Effort::raise(double miss) {
  goal.tol /= miss < tuning::kMostRetryTightening / tuning::kSlack ? tuning::kSlack * miss
                                                                   : tuning::kMostRetryTightening;
  goal.sampling *= tuning::kGrowth;
  rounding = Rounding::none;
  is_first = false;
  most_growth = std::max(most_growth / abs2(tuning::kGrowth), 2.0);
  goal.validates = goal.validates || !(miss < tuning::kSlack);
}

template <class T>
std::shared_ptr<InverseMap<T>> skeletonize_recursively(const System<T>& system, Effort effort,
                                                       Run& run,
                                                       std::optional<RandomProduct<T>>* probes) {
  Scales scales = equilibrating_scales(system, run);
  // Equal scales only change the unit, and entries are quicker without them.
  if (const double unit = system.size() > 0 ? 1 / (scales[0][0] * scales[1][0]) : 1;
      is_uniform(scales) && std::abs(std::ilogb(unit)) < std::numeric_limits<float>::digits) {
    effort.unit = unit;
    for (std::vector<double>& side : scales) side.assign(side.size(), 1);
  }
  Elimination<T> elimination(system, std::move(scales), system.is_local || effort.goal.validates,
                             effort, run);
  Planner<T>(system, elimination, effort, run, probes).run();
  return std::move(elimination).result();
}

SIXLR_INSTANTIATE(skeletonize_recursively);

}  // namespace sixlr::detail
