#include "lowrank/attempt.hpp"

#include "base/require.hpp"
#include "lowrank/lines/line_search.hpp"
#include "lowrank/tuning.hpp"

namespace sixlr::detail {
namespace {

/// A small block may take any rank and time. For a large one, limits keep a failure quick and
/// small.
void set_limits(Goal& goal, Both<Index> shape, const Strategy& strategy, bool on_points) {
  const Index full = std::min(shape[0], shape[1]);
  if (goal.rank) goal.rank = std::min(*goal.rank, full);
  goal.unlimited = static_cast<double>(shape[0]) * static_cast<double>(shape[1]) <=
                   abs2(4.0 * tuning::kHighRank);
  Index& limit = goal.rank_limit = full;
  if (!goal.unlimited)
    limit = std::min({full, std::max(full, tuning::kHighRank) / 2, 2 * tuning::kHighRank});
  if (strategy.has_grid()) {
    // A grid interpolates its whole box, so its rank does not depend on how few points there are.
    limit = tuning::kHighRank;
  } else if (on_points) {
    // Between near elements, whole dofs need a lower rank than their points, and are tried next.
    limit = std::min({limit, std::max(limit / 2, tuning::kFewSums), tuning::kHighRank / 2});
  }
  goal.unlimited = goal.unlimited && !strategy.has_grid() && !on_points;
  // Trimming may take a few more pivots off again.
  if (goal.max_rank && *goal.max_rank < limit)
    limit = std::min(limit, *goal.max_rank + 3 + *goal.max_rank / tuning::kRankPerSpare);
}

Sample points_of(const Dofs& dofs, const Sample& sample) {
  Sample points;
  for (Index k = 0; k < sample.size(); ++k) {
    const Index dof = sample.members[k];
    for (Index q = dofs.first_point(dof); q < dofs.first_point(dof + 1); ++q)
      points.add(q, sample.mass[k]);
  }
  return points;
}

/// Points fill a box a little short of its edges, so the domain is a little larger.
}  // namespace

template <class T>
Attempt<T>::Attempt(Job<T>& job, BlockDofs block, const Strategy& strategy, bool is_last)
    : job_(job),
      block_(std::move(block)),
      strategy_(strategy),
      goal_(job.goal),
      on_points_(strategy.sums != Sums::whole &&
                 (block_.dofs[0]->is_summed() || block_.dofs[1]->is_summed())),
      may_shorten_(goal_.is_enforced() && !on_points_ && !strategy.has_grid()) {
  miss_.shape = {block_.dofs[0]->size(), block_.dofs[1]->size()};
  set_limits(goal_, miss_.shape, strategy, on_points_);
  miss_.rank_limit = goal_.rank_limit;
  goal_.may_leave_grids = !is_last;
  if (block_.dofs[0]->points.size() == 0 || block_.dofs[1]->points.size() == 0) return;
  if (!on_points_ || !strategy.by_lines || is_lumped()) clouds_ = clouds_of(block_, job.run);
  if (on_points_) take_points();
  if (!strategy.by_lines) start_search();
}

template <class T>
void Attempt<T>::take_points() {
  auto cloud = [&](int side) {
    const Dofs& dofs = *block_.dofs[side];
    if (!dofs.is_summed()) return Cloud(dofs);
    const Dofs lumps = is_lumped() ? dofs.lumped() : Dofs();
    const Dofs& sums = is_lumped() ? lumps : dofs;
    points_[side] = sums.clone_points();
    goal_.atol /= point_mass_unit(sums);
    return Cloud(points_[side], point_masses(sums));
  };
  if (is_lumped()) {
    goal_.tol *= tuning::kCautiousAim;
    goal_.atol *= tuning::kCautiousAim;
  }
  point_clouds_ = {cloud(0), cloud(1)};
  measure_closeness(*point_clouds_, job_.run);
}

template <class T>
void Attempt<T>::start_search() {
  Both<std::optional<AdaptiveTensorGrid>> grids;
  for (const int side : {0, 1}) {
    const std::optional<OrientedBox>& box = strategy_.boxes[side];
    if (!box) continue;
    const std::optional<OrientedBox>& given = strategy_.boxes[1 - side];
    const OrientedBox other = given ? *given : tight_box(block_.dofs[1 - side]->points);
    const GridPlan& plan = strategy_.plans[side];
    const double nodes =
        grids[side].emplace(*box, other, *block_.dofs[side], plan, job_.kernel, side == 1).size();
    is_over_ = nodes > AdaptiveTensorGrid::kMostNodes && !plan.fixed;
    if (is_over_) return;
    require(nodes <= 4 * AdaptiveTensorGrid::kMostNodes, "the grid would have ", nodes,
            " nodes, and the limit is ", 4 * AdaptiveTensorGrid::kMostNodes,
            "; lower the orders or raise delta");
  }
  search_.emplace(on_points_ ? *point_clouds_ : *clouds_, std::move(grids), goal_, job_.kernel,
                  job_.random.fork(), job_.run);
}

template <class T>
std::shared_ptr<SkeletonData<T>> Attempt<T>::skeleton_of(Found<T>& found) const {
  auto skeleton = std::make_shared<SkeletonData<T>>();
  SkeletonData<T>& data = *skeleton;
  data.kernel = job_.evaluator;
  data.tol = job_.goal.tol;
  data.is_enforced = goal_.is_enforced();
  data.threads = job_.threads;
  data.seed = job_.seed;
  if (found.cross) data.cross = std::move(*found.cross);
  data.candidates = std::move(found.candidates);
  data.report.nodes = "points";
  for (const int side : {0, 1}) {
    const Dofs& dofs = *block_.dofs[side];
    const std::optional<OrientedBox>& box = strategy_.boxes[side];
    if (!found.cross) {
      data.cross.dofs[side] = dofs.select_points({});
      data.candidates[side] = PointSet(0, dofs.dim());
    }
    data.domains[side] = box ? box->widened(kDomainMargin) : domain_around(dofs.points);
    data.has_normals[side] = dofs.has_derivatives();
    data.report.candidates[side] = data.candidates[side].size();
    if (box)
      data.report.nodes = strategy_.plans[side].rule == Rule::chebyshev ? "chebyshev" : "legendre";
  }
  return skeleton;
}

template <class T>
Found<T> Attempt<T>::search() {
  if (search_) {
    Found<T> found = search_->propose();
    found.is_checked = found.is_checked && !on_points_;
    return found;
  }
  const Both<Cloud>& clouds = on_points_ ? *point_clouds_ : *clouds_;
  auto summed = [&](int side) { return is_lumped() ? clouds[side].dofs : block_.dofs[side].get(); };
  Found<T> found = search_lines(clouds, {summed(0), summed(1)}, goal_, job_.kernel,
                                job_.random.fork(), job_.run);
  found.is_checked = !is_lumped();
  return found;
}

template <class T>
Compressed<T> Attempt<T>::step() {
  Found<T> found;
  if (clouds_ || point_clouds_) {
    found = search();
    const bool is_too_long = found.cross && found.rank > goal_.max_rank.value_or(found.rank);
    is_over_ = !search_ || search_->is_exhausted() || is_too_long;
    miss_.rank = found.rank;
    if (checks_ == 0 || is_too_long) miss_.error = found.error;
    if (!found.cross || is_too_long) return {};
  } else {
    found.is_checked = true;
    found.error = 0;  // The block has no entries, or only empty sums.
  }
  Compressed<T> result{nullptr, skeleton_of(found)};
  if (found.is_checked) {
    result.map =
        assemble_checked<T>(job_, block_, result.skeleton, found.error, std::move(found.factors));
  } else {
    const CheckLimits limits{job_.goal.tol, job_.goal.atol,
                             is_lumped() ? tuning::kLumpedMargin : tuning::kSampledMargin};
    const Assembled<T> assembled = assemble<T>(job_, block_, *clouds_, result.skeleton, limits);
    if (!assembled.map || is_surprise(assembled.checked)) {
      learn(assembled.checked);
      return {};
    }
    result.map = assembled.map;
  }
  result.skeleton->report = result.map->report;
  return result;
}

// A few strong rows that the search did not see make the tolerance looser than it thought.
template <class T>
bool Attempt<T>::is_surprise(const CheckResult& checked) const {
  return may_shorten_ && checks_ + 1 < tuning::kMostSweeps &&
         checked.norm > tuning::kSurprise * search_->norm() &&
         checked.error * tuning::kSurprise < goal_.tol;
}

template <class T>
void Attempt<T>::learn(const CheckResult& checked) {
  ++checks_;
  miss_.error = checked.error;
  if (!search_) return;
  Both<Sample> hard = checked.hard;
  for (int side = 0; side < 2 && on_points_; ++side)
    hard[side] = points_of(*block_.dofs[side], hard[side]);
  search_->pin(hard);
  if (checked.passed) {
    may_shorten_ = false;
    return;
  }
  const bool is_costly = !goal_.unlimited && miss_.rank > tuning::kHighRank;
  is_over_ = checks_ >= (is_costly ? 3 : tuning::kMostSweeps);
  if (!is_over_) search_->tighten();
}

template <class T>
bool Attempt<T>::holds_on(const BlockDofs& other, const Compressed<T>& result) {
  const Assembled<T> assembled =
      assemble<T>(job_, other, clouds_of(other, job_.run), result.skeleton, {goal_.domain_tol});
  miss_.error = result.skeleton->report.error = assembled.checked.error;
  miss_.is_between_points = is_over_ = true;
  return assembled.map != nullptr;
}

template class Attempt<double>;
template class Attempt<Complex>;

}  // namespace sixlr::detail
