#include "lowrank/strategy.hpp"

#include "assembly/dof_measures.hpp"
#include "lowrank/tuning.hpp"

namespace sixlr::detail {
namespace {

/// Whether the points fill a box of one or two dimensions about evenly.
bool fills(const PointSet& points, const Bounds& bounds) {
  std::vector<int> axes;
  for (int k = 0; k < bounds.dim(); ++k) {
    if (bounds.hi[k] > bounds.lo[k]) axes.push_back(k);
  }
  if (axes.empty() || axes.size() > 2) return false;
  std::vector<Index> counts(axes.size() == 1 ? tuning::kCellsPerAxis
                                             : tuning::kCellsPerAxis * tuning::kCellsPerAxis);
  Random random(0);
  for (Index draw = 0; draw < tuning::kLargeSample; ++draw) {
    const Index i = random.below(points.size());
    Index cell = 0;
    for (const int k : axes) {
      const double place = (points(i, k) - bounds.lo[k]) / (bounds.hi[k] - bounds.lo[k]);
      cell = cell * tuning::kCellsPerAxis +
             std::min(static_cast<Index>(place * tuning::kCellsPerAxis), tuning::kCellsPerAxis - 1);
    }
    ++counts[cell];
  }
  return 2 * *std::min_element(counts.begin(), counts.end()) * size_of(counts) >=
         tuning::kLargeSample;
}

/// Grids give as low a rank as the points do, with no sampling, only for large, separated clouds
/// that fill lines or rectangles.
Both<std::optional<OrientedBox>> boxes_if_grids_suit(
    const Both<std::shared_ptr<const Dofs>>& dofs) {
  for (const auto& side : dofs) {
    if (side->size() < tuning::kFewestGridPoints || side->is_summed() || side->has_directions())
      return {};
  }
  const Both<Bounds> bounds{Bounds(dofs[0]->points.range()), Bounds(dofs[1]->points.range())};
  for (const int side : {0, 1}) {
    const bool separated =
        bounds[0].gap(bounds[1]) >= tuning::kGridSeparation * bounds[side].diameter();
    if (!separated || !fills(dofs[side]->points, bounds[side])) return {};
  }
  return {aligned_box(bounds[0]), aligned_box(bounds[1])};
}

}  // namespace

void set_limits(Goal& goal, Both<Index> shape, bool has_grid, bool on_points) {
  const Index full = std::min(shape[0], shape[1]);
  if (goal.rank) goal.rank = std::min(*goal.rank, full);
  goal.unlimited = static_cast<double>(shape[0]) * static_cast<double>(shape[1]) <=
                   abs2(4.0 * tuning::kHighRank);
  Index& limit = goal.rank_limit = full;
  if (!goal.unlimited)
    limit = std::min({full, std::max(full, tuning::kHighRank) / 2, 2 * tuning::kHighRank});
  if (has_grid) {
    // A grid interpolates its whole box, so its rank does not depend on how few points there are.
    limit = tuning::kHighRank;
  } else if (on_points) {
    // Between near elements, whole dofs need a lower rank than their points, and are tried next.
    limit = std::min({limit, std::max(limit / 2, tuning::kFewSums), tuning::kHighRank / 2});
  }
  goal.unlimited = goal.unlimited && !has_grid && !on_points;
  // Trimming may take a few more pivots off again.
  if (goal.max_rank && *goal.max_rank < limit)
    limit = std::min(limit, *goal.max_rank + 3 + *goal.max_rank / tuning::kRankPerSpare);
}

bool suits_points(Both<const Dofs*> dofs) {
  return (dofs[0]->is_summed() || dofs[1]->is_summed()) &&
         std::min(dofs[0]->size(), dofs[1]->size()) > tuning::kFewSums &&
         !weights_cancel(*dofs[0]) && !weights_cancel(*dofs[1]);
}

std::vector<Strategy> strategies_for(const Both<std::shared_ptr<const Dofs>>& dofs,
                                     NodeChoice nodes, const Goal& goal,
                                     const KernelTraits& traits) {
  if (dofs[0]->points.size() == 0 || dofs[1]->points.size() == 0) return {Strategy{}};
  std::vector<Strategy> strategies;
  auto add_grids = [&](Both<std::optional<OrientedBox>> boxes) {
    GridPlan plan;
    plan.delta = std::pow(goal.tol, tuning::kDeltaExponent);
    strategies.push_back({std::move(boxes), {plan, plan}});
  };
  if (nodes == NodeChoice::chebyshev) {
    add_grids({tight_box(dofs[0]->points), tight_box(dofs[1]->points)});
    return strategies;
  }
  // A kernel that may be undefined off its points never gets grids unasked.
  if (nodes == NodeChoice::automatic && traits.translation_invariant) {
    if (auto boxes = boxes_if_grids_suit(dofs); boxes[0]) add_grids(std::move(boxes));
  }
  const bool is_summed = dofs[0]->is_summed() || dofs[1]->is_summed();
  const bool is_costly = goal.is_enforced() && (is_summed || traits.cost == Cost::high);
  auto add = [&](bool on_points, Index length) {
    strategies.push_back({{}, {}, on_points, is_costly && length <= tuning::kLongestLines});
  };
  if (suits_points({dofs[0].get(), dofs[1].get()}))
    add(true, dofs[0]->points.size() + dofs[1]->points.size());
  add(false, dofs[0]->size() + dofs[1]->size());
  const Index full = std::min(dofs[0]->size(), dofs[1]->size());
  const Index length = std::min(dofs[0]->size() + dofs[1]->size(), tuning::kLongestLines);
  const Index most_rank =
      tuning::kMostCandidateRank * (tuning::kLongestLines + length) / tuning::kLongestLines;
  if (!goal.is_enforced() || strategies.back().by_lines ||
      std::min(full, goal.max_rank.value_or(full)) <= most_rank)
    return strategies;
  // Candidates without that limit come last, for a block that needs the lowest rank to fit.
  const Strategy thorough = strategies.back();
  for (Strategy& strategy : strategies)
    strategy.most_rank = strategy.has_grid() || !strategy.on_points ? most_rank : 0;
  Strategy& lines = strategies.emplace_back(thorough);
  lines.by_lines = lines.proposes = true;
  strategies.push_back(thorough);
  return strategies;
}

}  // namespace sixlr::detail
