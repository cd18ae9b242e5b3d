// The build and its check on one machine.
#include "base/access.hpp"
#include "base/require.hpp"
#include "dense/algebra.hpp"
#include "hierarchical/builder.hpp"
#include "hierarchical/exact_rows.hpp"

namespace sixlr {
namespace detail {
namespace {

template <class T>
FarError check_side(Builder<T>& builder, const Field<T>& far, int side) {
  const Ordered& own = builder.side(side);
  const Ordered& other = builder.side(1 - side);
  const Layout& layout = builder.layout(1 - side);
  const Matrix<T> vectors = random_signs<T>(other.sites->size(), builder.random());
  const Matrix<T> products(own.sites->size(), vectors.cols);
  far.apply(vectors, products, side == 1, builder.kernel(), builder.run());

  const Sample sample = draw_rows(*own.tree, Probe::kRows, builder.random());
  Probe probe{own.sites->select(sample.members), sample.mass, {}};
  for (const auto& leaves : near_leaves(sample, *own.tree, layout, builder.pairs(), side)) {
    std::vector<Interval>& near = probe.near.emplace_back();
    for (const Index leaf : leaves) near.push_back(interval_of(layout.clusters[leaf]));
  }
  const Matrix<T> difference = take_rows(products, take(own.tree->order(), sample.members));
  const double unit = 1 / unit_scale(largest(difference));
  const double far_norm2 = subtract_exact(probe, other, vectors, difference, unit, builder.kernel(),
                                          side == 1, builder.run());
  scale(difference, 1 / unit, sample.mass.data());
  double rounding = far_rounding(own, other, builder.kernel(), side == 1) / unit;
  if (rounding > 0) rounding *= own.sites->weight_norm() * other.sites->weight_norm();
  return {std::sqrt(norm2(difference) / Probe::kVectors),
          std::max(std::sqrt(far_norm2), rounding / builder.plan().tol), unit};
}

template <class T>
FarError check(Builder<T>& builder, const Field<T>& far) {
  builder.run().begin("checking");
  if (std::all_of(builder.pairs().begin(), builder.pairs().end(), is_near)) return {};
  FarError found = check_side(builder, far, 0);
  if (!builder.plan().symmetric) found.include(check_side(builder, far, 1));
  return found;
}

template <class T>
std::shared_ptr<HierarchicalMap<T>> build(Builder<T>& builder, const std::vector<T>& diagonal) {
  for (;;) {
    Field<T> field =
        builder.far_field(builder.pairs(), builder.choose_bases(), builder.plan().symmetric);
    const FarError checked = check(builder, field);
    if (builder.refine(checked)) continue;
    const double near_norm2 = builder.add_near(
        field, builder.pairs(), builder.plan().symmetric_near,
        {&builder.side(0).tree->order(), &builder.side(1).tree->order()}, checked.unit);
    auto map = std::make_shared<HierarchicalMap<T>>(builder.finish(std::move(field)), diagonal);
    map->report.error = builder.accept(checked, near_norm2);
    map->report.evaluations = builder.kernel().evaluations();
    map->report.seconds = builder.run().seconds();
    return map;
  }
}

}  // namespace
}  // namespace detail

template <class T>
Hierarchical<T> hierarchical(const Kernel<T>& kernel, const Side& x, const Side& y, double tol,
                             const HierarchicalOptions<T>& options) {
  using namespace detail;
  Run run(options);
  require_tolerance(tol);
  const EvaluatorPtr<T>& evaluator = Access::impl(kernel);
  Sites rows = make_sites(evaluator->traits(), x, "X");
  Sites cols = make_sites(evaluator->traits(), y, "Y");
  require_same_dimension(rows.dim(), cols.dim(), "X", "Y");
  require_diagonal(options.diagonal, rows.size(), cols.size());

  run.begin("sorting the points");
  const bool same = same_sites(rows, cols);
  const Plan plan = make_plan(*evaluator, rows.dim(), rows.atoms_per_site() * cols.atoms_per_site(),
                              same, tol, options);
  Builder<T> builder(evaluator,
                     order_sides(std::move(rows), std::move(cols), same, plan.leaf_size,
                                 static_cast<bool>(options.near_field)),
                     plan, options, options.seed, run);
  const auto map = build(builder, options.diagonal);
  map->threads = options.threads;
  return Access::wrap<Hierarchical<T>>(map);
}

template Hierarchical<double> hierarchical(const Kernel<double>&, const Side&, const Side&, double,
                                           const HierarchicalOptions<double>&);
template Hierarchical<Complex> hierarchical(const Kernel<Complex>&, const Side&, const Side&,
                                            double, const HierarchicalOptions<Complex>&);

}  // namespace sixlr
