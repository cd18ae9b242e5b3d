#include "base/access.hpp"
#include "base/require.hpp"
#include "base/tuning.hpp"
#include "lowrank/compress.hpp"

namespace sixlr {
namespace detail {
namespace {

/// The block's skeleton may later serve any points in its domains.
template <class T>
EvaluatorPtr<T> fitted_on_domains(const EvaluatorPtr<T>& kernel,
                                  const Both<std::shared_ptr<const Dofs>>& dofs,
                                  const Strategy& first, double tol) {
  if (!kernel->traits().needs_fit) return kernel;
  Reach reach = reach_of(*dofs[0], *dofs[1]);
  Both<OrientedBox>& domains = reach.domains.emplace();
  for (const int side : {0, 1}) {
    const std::optional<OrientedBox>& box = first.boxes[side];
    domains[side] = box ? box->widened(kDomainMargin) : domain_around(dofs[side]->points);
  }
  return fit_kernel(kernel, reach, tol);
}

}  // namespace
}  // namespace detail

template <class T>
LowRank<T> low_rank(const Kernel<T>& kernel, const Side& x, const Side& y, double tol,
                    const LowRankOptions& options) {
  using namespace detail;
  Run run(options);
  Goal goal{tol, options.rank};
  goal.atol = options.atol;
  goal.max_rank = options.max_rank;
  require_goal(goal);
  const EvaluatorPtr<T>& evaluator = Access::impl(kernel);
  require(options.nodes != NodeChoice::chebyshev || !evaluator->traits().by_index,
          "nodes='chebyshev' needs a kernel that can be evaluated anywhere, and Entries cannot");
  Both<std::shared_ptr<const Dofs>> dofs;
  auto copy_side = [&](Index side) {
    dofs[side] = std::make_shared<Dofs>(make_dofs(evaluator->traits(), static_cast<int>(side),
                                                  side == 0 ? x : y, side == 0 ? "X" : "Y"));
  };
  run.for_each(
      2, copy_side,
      std::min(Access::points(x).rows, Access::points(y).rows) >= 2 * tuning::kStepsPerTask);
  require_same_dimension(dofs[0]->dim(), dofs[1]->dim(), "X", "Y");

  const std::vector<Strategy> strategies =
      strategies_for(dofs, options.nodes, goal, evaluator->traits());
  Job<T> job(fitted_on_domains(evaluator, dofs, strategies.front(), tol), goal, options.store,
             options, run);
  return Access::wrap<LowRank<T>>(compress(job, {std::move(dofs)}, strategies).map);
}

SIXLR_INSTANTIATE(low_rank);

}  // namespace sixlr
