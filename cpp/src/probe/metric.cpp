#include "probe/metric.hpp"

#include "base/quantiles.hpp"
#include "dense/algebra.hpp"
#include "dense/svd.hpp"
#include "probe/tuning.hpp"

namespace sixlr::detail {
namespace {

/// A row, and the columns of its largest entries, falling.
struct Neighbourhood {
  Index row = 0;
  std::vector<Index> columns;
};

/// It ignores the few neighbours that lie across the seam of a periodic domain.
double upper_quartile(std::vector<double> values) {
  const Index place = (size_of(values) - 1) * 3 / 4;
  return order_statistic(std::move(values), place);
}

template <class T>
std::vector<Neighbourhood> strongest_entries(const Dofs& rows, const Dofs& cols,
                                             const Assembler<T>& kernel, Run& run) {
  const PointSet& x = rows.locations();
  const PointSet& y = cols.locations();
  Random random(0);
  std::vector<Index> drawn(tuning::kFewSamples);
  for (Index& row : drawn) row = random.below(rows.size());
  Matrix<T> values(cols.size(), tuning::kFewSamples);
  kernel.fill(rows.select(drawn), cols, values.view().transposed(), run);
  std::vector<Neighbourhood> found;
  for (Index k = 0; k < tuning::kFewSamples; ++k) {
    std::vector<Index> columns;
    for (Index j = 0; j < cols.size(); ++j) {
      if (values(j, k) != T{} && distance2(x, drawn[k], y, j) > 0) columns.push_back(j);
    }
    const Index count = std::min(tuning::kMostNeighbours, size_of(columns));
    std::partial_sort(
        columns.begin(), columns.begin() + count, columns.end(),
        [&](Index a, Index b) { return magnitude(values(a, k)) > magnitude(values(b, k)); });
    if (count > 0) found.push_back({drawn[k], {columns.begin(), columns.begin() + count}});
  }
  return found;
}

/// From each row to its neighbours.
PointSet steps_of(const std::vector<Neighbourhood>& found, const PointSet& x, const PointSet& y) {
  Both<std::vector<Index>> ends;
  for (const auto& [row, columns] : found) {
    ends[0].insert(ends[0].end(), columns.size(), row);
    extend(ends[1], columns);
  }
  PointSet steps = x.select(ends[0]);
  scale(steps.matrix(), -1);
  add(y.select(ends[1]).matrix(), steps.matrix());
  return steps;
}

/// The first few of each neighbourhood; more if those all share a coordinate that varies, as in
/// time slices that lie well apart.
std::vector<Neighbourhood> nearest(const std::vector<Neighbourhood>& found, const PointSet& x,
                                   const PointSet& y) {
  const Bounds box(y.range());
  for (std::size_t count = tuning::kFewSamples;; count *= 4) {
    std::vector<Neighbourhood> some = found;
    bool is_all = true;
    for (Neighbourhood& one : some) {
      is_all = is_all && one.columns.size() <= count;
      one.columns.resize(std::min(one.columns.size(), count));
    }
    const PointSet steps = steps_of(some, x, y);
    bool shows_all_axes = true;
    for (int k = 0; k < y.dim(); ++k) {
      const auto zeros = std::count(steps.coordinate(k), steps.coordinate(k + 1), 0.0);
      shows_all_axes = shows_all_axes && (box.lo[k] == box.hi[k] || 4 * zeros < 3 * steps.size());
    }
    if (is_all || shows_all_axes) return some;
  }
}

/// How many columns lie in the balls that hold most of each neighbourhood, for each one of it.
double crowding(const std::vector<Neighbourhood>& found, const PointSet& rows, const PointSet& cols,
                const Metric& metric) {
  const PointSet y = transformed(cols.clone(), metric);
  double sum = 0;
  for (const auto& [row, columns] : found) {
    const PointSet x = transformed(rows.select({row}), metric);
    std::vector<double> lengths2(y.size());
    for (Index j = 0; j < y.size(); ++j) lengths2[j] = distance2(x, 0, y, j);
    const double radius2 = upper_quartile(take(lengths2, columns));
    const auto inside = std::count_if(lengths2.begin(), lengths2.end(), [&](double length2) {
      return length2 > 0 && length2 <= radius2;
    });
    sum += static_cast<double>(inside) / static_cast<double>(columns.size());
  }
  return sum / static_cast<double>(found.size());
}

/// A scale per axis, which makes the steps equally long.
Metric fit_axes(const PointSet& steps, const PointSet& cols) {
  const int dim = steps.dim();
  const Bounds box(cols.range());
  Metric metric(static_cast<std::size_t>(dim) * dim);
  for (int k = 0; k < dim; ++k) {
    std::vector<double> lengths(steps.size());
    for (Index i = 0; i < steps.size(); ++i) lengths[i] = std::abs(steps(i, k));
    double length = upper_quartile(lengths);
    // Where most neighbours share a coordinate, as in time slices, the others give its spacing. If
    // all do, the kernel is steep along that axis.
    if (length == 0 && total(lengths) > 0) length = median_of_positive(std::move(lengths)) / 2;
    length = std::max(length, (box.hi[k] - box.lo[k]) / static_cast<double>(cols.size()));
    if (length > 0) metric[k + k * dim] = 1 / length;
  }
  return metric;
}

/// That metric, and then the principal axes of the steps with a scale for each.
Metric fit_rotated_axes(const PointSet& steps, const Metric& axes) {
  const int dim = steps.dim();
  const PointSet scaled = transformed(steps.clone(), axes);
  const std::vector<double> lengths2 = row_norms2(scaled.matrix());
  const double limit2 = tuning::kLongestStep2 * upper_quartile(lengths2);
  std::vector<Index> kept;
  for (Index i = 0; i < scaled.size(); ++i) {
    if (lengths2[i] <= limit2) kept.push_back(i);
  }
  const SingularTriples<double> parts = svd(take_rows(scaled.matrix(), kept));
  if (size_of(parts.values) < dim) return axes;
  Metric metric(axes.size());
  for (int l = 0; l < dim; ++l) {
    const double length = std::max(parts.values[l], tuning::kFaint * parts.values[0]);
    for (int k = 0; k < dim; ++k) metric[k + l * dim] = axes[k + k * dim] * parts.v(k, l) / length;
  }
  return metric;
}

template <class T>
Metric fit_on_rank(const Dofs& rows, const Dofs& cols, const Assembler<T>& kernel, Run& run) {
  const int dim = rows.dim();
  if (dim < 2 || dim > tuning::kMostMetricDimensions ||
      std::min(rows.size(), cols.size()) < tuning::kSmallMatrix)
    return {};
  const PointSet& x = rows.locations();
  const PointSet& y = cols.locations();
  const std::vector<Neighbourhood> found =
      nearest(strongest_entries(rows, cols, kernel, run), x, y);
  if (found.empty()) return {};
  Metric best;
  double least = crowding(found, x, y, best);
  const PointSet steps = steps_of(found, x, y);
  const Metric axes = fit_axes(steps, y);
  for (const Metric& metric : {axes, fit_rotated_axes(steps, axes)}) {
    if (least < tuning::kSlack * 0.75) break;  // No ball can hold fewer than that quartile.
    const double value = crowding(found, x, y, metric);
    if (value > tuning::kMostCrowding || tuning::kSlack * value > least) continue;
    best = metric;
    least = value;
  }
  scale(as_column(best), unit_scale(largest(as_column(best))));
  return best;
}

}  // namespace

template <class T>
Metric fit_metric(const Dofs& rows, const Dofs& cols, const Assembler<T>& kernel,
                  const Collective& processes, Run& run) {
  Metric metric = fit_on_rank(rows, cols, kernel, run);
  if (!processes.any(!metric.empty())) return {};
  // The fit of one rank serves all.
  const double claim = metric.empty() ? -1 : processes.rank();
  if (processes.maximum(claim) != claim)
    metric.assign(static_cast<std::size_t>(rows.dim()) * rows.dim(), -kInfinity);
  return processes.maxima(std::move(metric));
}

SIXLR_INSTANTIATE(fit_metric);

}  // namespace sixlr::detail
