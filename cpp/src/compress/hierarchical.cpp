// The build on one machine.
#include "base/access.hpp"
#include "compress/driver.hpp"

namespace sixlr {

template <class T>
Hierarchical<T> hierarchical(const Kernel<T>& kernel, const Side& x, const Side& y, double tol,
                             const HierarchicalOptions<T>& options) {
  using namespace detail;
  Run run(options);
  require_options(tol, options);
  const EvaluatorPtr<T>& evaluator = Access::impl(kernel);
  Both<Dofs> dofs{make_dofs(evaluator->traits(), 0, x, "X"),
                  make_dofs(evaluator->traits(), 1, y, "Y")};
  const auto& [rows, cols] = dofs;
  require_same_dimension(rows.dim(), cols.dim(), "X", "Y");
  require_diagonal(options.diagonal, rows.size(), cols.size());
  auto correction = checked_correction(options.correction, rows.size(), cols.size());

  const Collective alone;
  OtherProcesses<T> none;
  Built<T> built = build_matrix(evaluator, Region::whole(std::move(dofs), options.seed), tol,
                                options, none, alone, run);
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
