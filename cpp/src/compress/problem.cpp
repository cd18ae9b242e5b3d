#include "compress/problem.hpp"

#include "assembly/assembler.hpp"
#include "base/access.hpp"

namespace sixlr::detail {

Region Region::whole(Both<Dofs> dofs, std::uint64_t seed) {
  const auto& [rows, cols] = dofs;
  const int dim = rows.dim();
  const bool is_same = same_dofs(rows, cols);
  const double points = rows.points_per_dof() * cols.points_per_dof();
  return {std::move(dofs), {}, dim, is_same, points, seed};
}

template <class T>
Problem<T>::Problem(const Region& region, const EvaluatorPtr<T>& evaluator, double tol,
                    const HierarchicalOptions<T>& options, const Collective& processes)
    : is_alone(processes.sum(1.0) == 1) {
  const auto& [rows, cols] = region.dofs;
  size = {processes.sum(static_cast<double>(rows.size())),
          processes.sum(static_cast<double>(cols.size()))};
  Reach reach = reach_of(rows, cols);
  reach.has_derivatives = processes.any(reach.has_derivatives);
  reach.processes = is_alone ? nullptr : &processes;
  reach.excess = distance_excess(region.dim,
                                 processes.maximum(static_cast<double>(rows.size() * cols.size())));
  kernel = fit_kernel(evaluator, reach, tol);
  if (options.near_field)
    near_field = Access::impl(kernels::Entries<T>(options.near_field, options.near_options));
  plan =
      make_plan(*kernel, region.dim, region.points_per_entry, region.has_same_sides, tol, options);
  const double siblings = is_alone && !plan.store ? Assembler<T>(*kernel).siblings(rows, cols) : 1;
  if (region.is_single_use) plan.suit_single_use(siblings);
  // The near field is cheaper for each entry where derivatives share their values, or is used once.
  if (!options.leaf_size && !options.near_field) {
    plan.leaf_size = scaled(
        plan.leaf_size, std::max(std::sqrt(siblings) / kernel->traits().fewest_components(), 1.0) *
                            (region.is_single_use ? tuning::kSlack : 1));
  }
  // Along all axes, a block and its transpose would be rounded differently.
  const bool is_plain =
      !rows.has_directions() && !cols.has_directions() && !rows.is_complex() && !cols.is_complex();
  plan.may_round = plan.may_round && is_alone && (is_plain || plan.is_single_use);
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
