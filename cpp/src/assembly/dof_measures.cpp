#include "assembly/dof_measures.hpp"

#include "assembly/tuning.hpp"
#include "base/quantiles.hpp"
#include "dense/algebra.hpp"

namespace sixlr::detail {

PointSet spreading_features(const Dofs& dofs, const std::vector<Index>& members, bool jitter,
                            Random& random, const Metric& metric) {
  PointSet places = transformed(dofs.locations().select(members), metric);
  const bool directed = dofs.has_directions() && dofs.points.size() > 0;
  if (!directed && !jitter) return places;
  const int dim = dofs.dim();
  PointSet features(places.size(), dim + (directed ? dofs.axes() : 0) + (jitter ? 1 : 0));
  copy(places.matrix(), features.matrix().col_range(0, dim));
  const double width = Bounds(places.range()).diameter();
  const double length = width > 0 ? width : 1;
  if (directed) {
    std::vector<Index> points = members;
    for (Index& point : points) point = std::min(dofs.first_point(point), dofs.points.size() - 1);
    const MatrixRef<double> directions = features.matrix().col_range(dim, dofs.axes());
    copy(dofs.directions.select(points).matrix(), directions);
    scale(directions, tuning::kDirectionLength * length * unit_scale(largest(directions)));
  }
  for (Index i = 0; jitter && i < features.size(); ++i) {
    features(i, features.dim() - 1) = tuning::kJitterLength * length * random.uniform();
  }
  return features;
}

bool weights_cancel(const Dofs& dofs) {
  if (dofs.has_one_point_each) return false;
  double sums = 0;
  double sizes = 0;
  for (const Index dof : evenly_spaced(tuning::kFewSamples, dofs.size())) {
    const double size = dofs.total_weight(dof);
    for (int k = 0; k < dofs.axes() && size > 0; ++k) {
      Both<double> parts{};
      double terms = 0;
      for (Index q = dofs.offsets[dof]; q < dofs.offsets[dof + 1]; ++q) {
        const double term =
            dofs.weights[q] / size * (dofs.has_directions() ? dofs.directions(q, k) : 1);
        parts[dofs.is_imaginary(q) ? 1 : 0] += term;
        terms += std::abs(term);
      }
      sums += abs2(parts[0]) + abs2(parts[1]);
      sizes += abs2(terms);
    }
  }
  return sums < tuning::kCancelledShare * sizes;
}

template <class T>
double entry_rounding(const Dofs& a, const Dofs& b, const Assembler<T>& kernel, bool transpose,
                      bool by_weights) {
  double rounding = tuning::kValueRounding * kEpsilon;
  auto probe = [&](const Dofs& dofs) {
    const std::vector<Index> chosen = evenly_spaced(tuning::kProbes, dofs.points.size());
    Dofs few = dofs.select_points(chosen);
    if (const double norm =
            by_weights ? safe_norm(as_column(dofs.weights.data(), size_of(dofs.weights))) : 0;
        norm > 0) {
      std::vector<double> weights = take(dofs.weights, chosen);
      scale(as_column(weights), std::sqrt(static_cast<double>(dofs.points.size())) / norm);
      few = few.times(weights);
    }
    if (!few.has_normals()) return few;
    rounding *= largest(few.directions.matrix());
    return few.along_axes(Direction::normal, few.dim());
  };
  const Dofs rows = probe(a);
  const Dofs cols = probe(b);
  Matrix<T> gradients(rows.size(), cols.size());
  kernel.fill(rows, cols, gradients, transpose);
  std::vector<double> sizes(gradients.rows * gradients.cols);
  if (sizes.empty()) return 0;
  std::transform(gradients.data(), gradients.data() + sizes.size(), sizes.begin(),
                 [](T value) { return magnitude(value); });
  // The upper quartile, since one close pair could rule a mean.
  return rounding * order_statistic(sizes, size_of(sizes) * 3 / 4);
}

SIXLR_INSTANTIATE(entry_rounding);

}  // namespace sixlr::detail
