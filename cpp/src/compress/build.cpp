// The build on one machine.
#include "base/access.hpp"
#include "base/require.hpp"
#include "compress/refinement.hpp"

namespace sixlr {

template <class T>
Hierarchical<T> hierarchical(const Kernel<T>& kernel, const Side& x, const Side& y, double tol,
                             const HierarchicalOptions<T>& options) {
  using namespace detail;
  Run run(options);
  require_options(tol, options);
  EvaluatorPtr<T> evaluator = Access::impl(kernel);
  Dofs rows = make_dofs(evaluator->traits(), 0, x, "X");
  Dofs cols = make_dofs(evaluator->traits(), 1, y, "Y");
  require_same_dimension(rows.dim(), cols.dim(), "X", "Y");
  require_diagonal(options.diagonal, rows.size(), cols.size());
  std::shared_ptr<const Sparse<T>> correction =
      checked_correction(options.correction, rows.size(), cols.size());

  const double excess = distance_excess(rows.dim(), static_cast<double>(rows.size() * cols.size()));
  evaluator = fit_kernel(evaluator, {{&rows.points, &cols.points}, {}, nullptr, excess}, tol);
  run.begin("sorting the points");
  const bool same = same_dofs(rows, cols);
  Plan plan = make_plan(*evaluator, rows.dim(), rows.points_per_dof() * cols.points_per_dof(), same,
                        tol, options);
  if (!options.leaf_size && !options.near_field)
    plan.leaf_size = leaf_size_with_shared_points(plan.leaf_size, rows, cols);
  const Collective alone;
  Builder<T> builder(evaluator, {std::move(rows), std::move(cols)}, same, plan, options,
                     options.seed, alone, run);
  Built<T> built = build_checked(builder);
  const auto map = std::make_shared<HierarchicalMap<T>>(std::move(built.compressed),
                                                        options.diagonal, std::move(correction));
  map->report = std::move(built.report);
  map->threads = options.threads;
  return Access::wrap<Hierarchical<T>>(map);
}

template Hierarchical<double> hierarchical(const Kernel<double>&, const Side&, const Side&, double,
                                           const HierarchicalOptions<double>&);
template Hierarchical<Complex> hierarchical(const Kernel<Complex>&, const Side&, const Side&,
                                            double, const HierarchicalOptions<Complex>&);

}  // namespace sixlr
