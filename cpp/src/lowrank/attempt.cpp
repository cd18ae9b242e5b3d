#include "lowrank/attempt.hpp"

#include "base/recycling.hpp"
#include "base/require.hpp"
#include "lowrank/lines/line_search.hpp"
#include "lowrank/tuning.hpp"

namespace sixlr::detail {
namespace {

Sample points_of(const Dofs& dofs, const Sample& sample) {
  Sample points;
  for (Index k = 0; k < sample.size(); ++k) {
    const Index dof = sample.members[k];
    for (Index q = dofs.first_point(dof); q < dofs.first_point(dof + 1); ++q)
      points.add(q, sample.mass[k]);
  }
  return points;
}

}  // namespace

template <class T>
Attempt<T>::Attempt(Job<T>& job, BlockDofs block, const Strategy& strategy, bool is_last)
    : job_(job),
      block_(std::move(block)),
      strategy_(strategy),
      goal_(job.goal),
      on_points_(strategy.on_points &&
                 (block_.dofs[0]->is_summed() || block_.dofs[1]->is_summed())),
      may_shorten_(goal_.is_enforced() && !on_points_ && !strategy.has_grid() &&
                   !strategy.by_lines) {
  miss_.shape = {block_.dofs[0]->size(), block_.dofs[1]->size()};
  set_limits(goal_, miss_.shape, strategy.has_grid(), on_points_);
  if (strategy.most_rank > 0) {
    goal_.rank_limit = std::min(goal_.rank_limit, strategy.most_rank);
    goal_.unlimited = false;
  }
  miss_.rank_limit = goal_.rank_limit;
  goal_.may_give_way = !is_last;
  if (is_empty() || (strategy.by_lines && !strategy.proposes)) return;
  clouds_ = clouds_of(block_, job.run);
  if (strategy.by_lines) return;
  if (on_points_) take_points();
  start_search();
}

template <class T>
void Attempt<T>::take_points() {
  auto cloud = [&](int side) {
    const Dofs& dofs = *block_.dofs[side];
    if (!dofs.is_summed()) return Cloud(dofs);
    points_[side] = dofs.clone_points();
    goal_.atol /= point_mass_unit(dofs);
    Cloud points(points_[side]);
    point_masses(dofs, points.mass);
    return points;
  };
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
  job_.run.begin("choosing the skeleton");
  if (!strategy_.proposes) return search_lines(std::numeric_limits<Index>::max());
  // A small sample shows sooner that the rank is past the limit.
  if (checks_ == 0 && miss_.shape[0] + miss_.shape[1] > 4 * tuning::kMostCandidates) {
    if (Found<T> found = search_lines(2 * tuning::kMostCandidates); !found.cross) return found;
  }
  Found<T> found = search_lines(tuning::kLongestLines);
  found.is_checked = false;
  return found;
}

template <class T>
Found<T> Attempt<T>::search_lines(Index most_dofs) {
  Both<const Dofs*> dofs{block_.dofs[0].get(), block_.dofs[1].get()};
  Both<Dofs> samples;
  Goal goal = goal_;
  for (const int side : {0, 1}) {
    const Index size = miss_.shape[side];
    const Index most = most_dofs - std::min(miss_.shape[1 - side], most_dofs / 2);
    if (size <= most) continue;
    std::vector<Index> members = sequence(size);
    job_.random.shuffle(members);
    members.resize(most);
    extend(members, hard_[side]);
    std::sort(members.begin(), members.end());
    members.erase(std::unique(members.begin(), members.end()), members.end());
    samples[side] = dofs[side]->select(members);
    dofs[side] = &samples[side];
    // The dofs that are left out have larger errors.
    goal.tol /= tuning::kGrowth;
    goal.atol *= std::sqrt(static_cast<double>(most) / static_cast<double>(size)) / tuning::kGrowth;
  }
  const auto lines = Recycling<LineSearch<T>>::take();
  if (lines->run(dofs, on_points_, goal, job_.kernel, job_.random.fork(), job_.run))
    return lines->found();
  return {std::nullopt, {}, lines->error(), lines->rank()};
}

template <class T>
Compressed<T> Attempt<T>::step() {
  Found<T> found;
  if (!is_empty()) {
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
    const CheckLimits limits{job_.goal.tol, job_.goal.atol};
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
  if (strategy_.by_lines) {
    for (const int side : {0, 1}) extend(hard_[side], checked.hard[side].members);
    goal_.tol /= tuning::kGrowth;
    goal_.atol /= tuning::kGrowth;
    is_over_ = checks_ >= 3;
    return;
  }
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
