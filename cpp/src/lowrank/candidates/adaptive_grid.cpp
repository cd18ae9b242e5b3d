#include "lowrank/candidates/adaptive_grid.hpp"

#include "dense/algebra.hpp"
#include "geometry/rules.hpp"
#include "lowrank/tuning.hpp"

namespace sixlr::detail {
namespace {

constexpr double kRoundingLevel = 1e-14;

/// Entry n is the relative error of interpolating the columns of `values`, which are given at
/// Chebyshev nodes, from n nodes: the sum of the next two Chebyshev coefficients or of any later
/// two.
template <class T>
std::vector<double> interpolation_errors(MatrixRef<T> values) {
  const Index n = values.rows;
  std::vector<double> cosines(4 * n);
  for (Index i = 0; i < 4 * n; ++i)
    cosines[i] = std::cos(kPi * static_cast<double>(i) / static_cast<double>(2 * n));
  Matrix<T> transform(n, n);
  for (Index k = 0; k < n; ++k) {
    for (Index i = 0; i < n; ++i) transform(k, i) = cosines[k * (2 * i + 1) % (4 * n)];
  }
  normalize(values);
  const double unit = 2 / (static_cast<double>(n) * std::max(largest(values), kRoundingLevel));
  const Matrix<T> coefficients = multiply(Product::ab, transform, values);
  std::vector<double> errors(n);
  for (Index k = n - 2; k >= 0; --k) {
    errors[k] = errors[k + 1];
    for (Index j = 0; j < values.cols; ++j) {
      errors[k] = std::max(
          errors[k], unit * (magnitude(coefficients(k, j)) + magnitude(coefficients(k + 1, j))));
    }
  }
  errors.pop_back();
  return errors;
}

/// A point of each box, as near to the other as alternating projections get.
Both<std::vector<double>> nearest_pair(const OrientedBox& box, const OrientedBox& other) {
  Both<std::vector<double>> pair{box.centre, other.centre};
  for (int step = 0; step < tuning::kMostSweeps; ++step) {
    pair[0] = box.nearest(pair[1]);
    pair[1] = other.nearest(pair[0]);
  }
  return pair;
}

/// One row per node of a line through `anchor`, one column per target and pair of components.
template <class T>
Matrix<T> sample_line(const OrientedBox& box, std::vector<double> anchor, int direction,
                      Index order, const Dofs& targets, const Assembler<T>& kernel,
                      bool transpose) {
  const LineRule rule = chebyshev_rule(order);
  PointSet points(order, box.dim());
  for (Index i = 0; i < order; ++i) {
    anchor[direction] = box.half[direction] * rule.nodes[i];
    points.set_point(i, box.global(anchor));
  }
  const int side = transpose ? 1 : 0;
  const int components = kernel.traits().components[side];
  const Dofs line = with_components(kernel.traits(), side, Dofs(std::move(points)));
  Matrix<T> values(line.size(), targets.size());
  kernel.fill(line, targets, values, transpose);
  Matrix<T> result(order, targets.size() * components);
  for (Index j = 0; j < values.cols; ++j) {
    for (Index i = 0; i < values.rows; ++i)
      result(i / components, j * components + i % components) = values(i, j);
  }
  return result;
}

}  // namespace

template <class T>
AdaptiveTensorGrid::AdaptiveTensorGrid(OrientedBox box, const OrientedBox& other, const Dofs& like,
                                       GridPlan plan, const Assembler<T>& kernel, bool transpose)
    : box_(std::move(box)),
      direction_(like.direction),
      dofs_per_node_(like.axes()),
      plan_(std::move(plan)),
      orders_(plan_.orders),
      errors_(box_.dim()) {
  if (!orders_.empty()) return;
  const bool nearest = plan_.probe == Probe::nearest;
  const Both<std::vector<double>> pair =
      nearest ? nearest_pair(box_, other) : Both<std::vector<double>>{box_.centre, other.centre};
  PointSet target_points(nearest ? 2 : 1, box_.dim());
  target_points.set_point(0, other.centre);
  target_points.set_point(target_points.size() - 1, pair[1]);
  const Dofs targets =
      with_components(kernel.traits(), transpose ? 0 : 1, Dofs(std::move(target_points)));

  orders_.assign(box_.dim(), 1);
  for (int k = 0; k < box_.dim(); ++k) {
    if (box_.half[k] == 0) continue;
    for (Index samples = tuning::kFirstLineSamples; samples <= tuning::kLargeSample; samples *= 4) {
      errors_[k] = interpolation_errors(
          sample_line(box_, box_.local(pair[0]), k, samples, targets, kernel, transpose));
      if (errors_[k].back() <= std::max(plan_.delta, kRoundingLevel) / 10) break;
    }
    while (orders_[k] < size_of(errors_[k]) && error(k, orders_[k]) > plan_.delta) ++orders_[k];
  }
  // Where the boxes touch, no order reaches delta. The largest grid allowed is then worth a try.
  while (!plan_.fixed && size() > kMostNodes) {
    Index& highest = *std::max_element(orders_.begin(), orders_.end());
    if (highest <= 2) break;
    --highest;
  }
}

template AdaptiveTensorGrid::AdaptiveTensorGrid(OrientedBox, const OrientedBox&, const Dofs&,
                                                GridPlan, const Assembler<double>&, bool);
template AdaptiveTensorGrid::AdaptiveTensorGrid(OrientedBox, const OrientedBox&, const Dofs&,
                                                GridPlan, const Assembler<Complex>&, bool);

double AdaptiveTensorGrid::size(const std::vector<Index>& orders) const {
  double count = dofs_per_node_;
  for (const Index order : orders) count *= static_cast<double>(order);
  return count;
}

// Below rounding the samples say nothing, and the lowest order counts as the coarsest. So a
// direction that the sampled lines did not feel is refined in the end too.
double AdaptiveTensorGrid::error(int direction, Index order) const {
  const std::vector<double>& errors = errors_[direction];
  return std::max(errors[std::min(order, size_of(errors) - 1)], kRoundingLevel / 10) *
         (1 + 1e-3 / static_cast<double>(order));
}

int AdaptiveTensorGrid::coarsest_direction() const {
  int coarsest = -1;
  for (int k = 0; k < box_.dim() && !plan_.fixed; ++k) {
    const auto order = static_cast<double>(orders_[k]);
    if (box_.half[k] == 0 || size() / order * (order + 1) > kMostNodes) continue;
    if (coarsest < 0 || error(k, orders_[k]) > error(coarsest, orders_[coarsest])) coarsest = k;
  }
  return coarsest;
}

bool AdaptiveTensorGrid::is_final() const { return coarsest_direction() < 0; }

void AdaptiveTensorGrid::refine(Index wanted) {
  // The lines may have missed the hardest place, so no direction lags far behind for its length.
  const double longest = *std::max_element(box_.half.begin(), box_.half.end());
  const Index highest = *std::max_element(orders_.begin(), orders_.end());
  for (int k = 0; k < box_.dim() && !plan_.fixed; ++k) {
    std::vector<Index> finer = orders_;
    finer[k] = std::max(finer[k], scaled(highest, box_.half[k] / longest / 2));
    if (size(finer) <= kMostNodes) orders_ = finer;
  }
  do {
    const int k = coarsest_direction();
    if (k < 0) return;
    ++orders_[k];
  } while (size() < static_cast<double>(wanted));
}

Weighted AdaptiveTensorGrid::nodes(double mass) const {
  std::vector<LineRule> rules;
  rules.reserve(orders_.size());
  for (const Index order : orders_) {
    rules.push_back(plan_.rule == Rule::chebyshev ? chebyshev_rule(order) : legendre_rule(order));
  }
  Grid grid = tensor_grid(box_, rules);
  Weighted result{Dofs(std::move(grid.points)), {}};
  if (direction_ != Direction::none)
    result.dofs = result.dofs.along_axes(direction_, dofs_per_node_);
  const Index copies = dofs_per_node_;
  const double unit = mass / (total(grid.weights) * static_cast<double>(copies));
  for (const double weight : grid.weights)
    result.weights.insert(result.weights.end(), copies, std::sqrt(weight * unit));
  return result;
}

}  // namespace sixlr::detail
