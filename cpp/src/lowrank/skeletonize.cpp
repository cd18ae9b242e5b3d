#include "base/access.hpp"
#include "base/require.hpp"
#include "lowrank/compress.hpp"
#include "lowrank/domain.hpp"
#include "lowrank/tuning.hpp"

namespace sixlr {
namespace detail {
namespace {

GridPlan plan_for(const CheckedDomain& region, const std::vector<Index>& orders, double tol,
                  const SkeletonOptions& options) {
  const OrientedBox& box = region.extent();
  require(orders.empty() || region.is_box(),
          "orders apply to a Box, and Nodes are their own candidates");
  require(orders.empty() || size_of(orders) == box.dim(),
          "orders must give one number for each of the box's ", box.dim(), " directions, not ",
          orders.size());
  GridPlan plan{options.rule, options.probe,
                options.delta.value_or(std::pow(tol, tuning::kDeltaExponent)), orders,
                !orders.empty() || options.delta || !options.refine};
  for (std::size_t k = 0; k < orders.size(); ++k) {
    require(orders[k] >= 1, "orders must be at least 1, not ", orders[k]);
    if (box.half[k] == 0) plan.orders[k] = 1;
  }
  return plan;
}

/// Grids on the boxes. Where they fail and the caller asked nothing of them, points from the boxes.
std::vector<Strategy> strategies_on(const Both<CheckedDomain>& regions, double tol,
                                    const SkeletonOptions& options) {
  const double delta = options.delta.value_or(0.5);
  require(delta > 0 && delta < 1, "delta must be between 0 and 1, not ", delta);
  require(!options.delta || options.x_orders.empty() || options.y_orders.empty(),
          "give orders or delta, not both");
  Strategy grids;
  bool is_free = options.rule == Rule::chebyshev;
  for (const int side : {0, 1}) {
    if (regions[side].is_box()) grids.boxes[side] = regions[side].extent();
    grids.plans[side] =
        plan_for(regions[side], side == 0 ? options.x_orders : options.y_orders, tol, options);
    is_free = is_free && !grids.plans[side].fixed;
  }
  std::vector<Strategy> strategies{grids};
  for (const Index factor : {1, 4, 16}) {
    if (grids.has_grid() && is_free)
      strategies.emplace_back().random_points = factor * tuning::kFirstBoxPoints;
  }
  return strategies;
}

}  // namespace
}  // namespace detail

template <class T>
Skeleton<T> skeletonize(const Kernel<T>& kernel, const Domain& x_domain, const Domain& y_domain,
                        double tol, const SkeletonOptions& options) {
  using namespace detail;
  Run run(options);
  Goal goal{tol, options.rank, !options.refine, tol};
  require_goal(goal);
  const EvaluatorPtr<T>& evaluator = Access::impl(kernel);
  const KernelTraits& traits = evaluator->traits();
  require(!traits.by_index,
          "skeletonize needs a kernel that can be evaluated anywhere, and Entries cannot");
  const Both<CheckedDomain> regions{CheckedDomain(x_domain, "x_domain"),
                                    CheckedDomain(y_domain, "y_domain")};
  require_same_dimension(regions[0].extent().dim(), regions[1].extent().dim(), "x_domain",
                         "y_domain");
  const std::vector<Strategy> strategies = strategies_on(regions, tol, options);
  if (strategies.front().has_grid() && goal.is_enforced())
    goal.tol = std::max(tol * tuning::kBoxStrictness, std::min(tol, 1e-13));

  Random random(options.seed);
  auto random_block = [&](Index count) {
    return BlockDofs{
        {regions[0].dofs(traits, 0, count, random), regions[1].dofs(traits, 1, count, random)},
        {regions[0].masses(traits.components[0]), regions[1].masses(traits.components[1])}};
  };
  const BlockDofs block = random_block(tuning::kFirstBoxPoints);
  Reach reach = reach_of(*block.dofs[0], *block.dofs[1]);
  reach.domains = {regions[0].extent(), regions[1].extent()};
  Job<T> job(fit_kernel(evaluator, reach, goal.tol), goal, /*stores=*/false, options, run);
  const std::shared_ptr<SkeletonData<T>> skeleton =
      compress(job, block, strategies, random_block).skeleton;
  skeleton->tol = tol;
  skeleton->domains = {regions[0].extent(), regions[1].extent()};
  skeleton->report.evaluations = job.kernel.evaluations();
  skeleton->report.seconds = run.seconds();
  return Access::wrap<Skeleton<T>>(skeleton);
}

SIXLR_INSTANTIATE(skeletonize);

}  // namespace sixlr
