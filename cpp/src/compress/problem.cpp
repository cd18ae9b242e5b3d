#include "compress/problem.hpp"

#include "base/access.hpp"

namespace sixlr::detail {

template <class T>
Problem<T>::Problem(const Region& region, const EvaluatorPtr<T>& evaluator, double tol,
                    const HierarchicalOptions<T>& options, const Collective& processes)
    : is_alone(processes.sum(1.0) == 1) {
  const auto& [rows, cols] = region.dofs;
  size = {processes.sum(static_cast<double>(rows.size())),
          processes.sum(static_cast<double>(cols.size()))};
  const double excess = distance_excess(
      region.dim, processes.maximum(static_cast<double>(rows.size() * cols.size())));
  kernel = fit_kernel(
      evaluator, {{&rows.points, &cols.points}, {}, is_alone ? nullptr : &processes, excess}, tol);
  if (options.near_field)
    near_field = Access::impl(kernels::Entries<T>(options.near_field, options.near_options));
  plan =
      make_plan(*kernel, region.dim, region.points_per_entry, region.has_same_sides, tol, options);
  if (is_alone && !options.leaf_size && !near_field)
    plan.leaf_size = leaf_size_with_shared_points(plan.leaf_size, rows, cols);
  if (plan.modes.cone == 0 || entries() == 0) return;
  Bounds box(rows.locations().range());
  box.include(Bounds(cols.locations().range()));
  box.include_processes(processes);
  phase = kernel->traits().wavenumber * box.diameter();
  if (phase > 0) plan.suit_wavelengths(phase / (2 * kPi));
}

template struct Problem<double>;
template struct Problem<Complex>;

}  // namespace sixlr::detail
