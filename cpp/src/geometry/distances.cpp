#include "geometry/distances.hpp"

#include <queue>

#include "base/random.hpp"
#include "base/run.hpp"
#include "base/tuning.hpp"
#include "geometry/cluster_tree.hpp"
#include "simd/tuning.hpp"

namespace sixlr::detail {
namespace {

using PointSets = std::array<const PointSet*, 2>;

/// The least positive distances between two sets, by a dual-tree search. It takes nearer
/// clusters first, and stops early after `most_leaves` pairs of leaves.
class ClosestPairs {
 public:
  ClosestPairs(PointSets sets, std::size_t count, double most_leaves)
      : count_(count), rows_(*sets[0]) {
    const PointSet& x = *sets[0];
    const PointSet& y = *sets[1];
    if (x.size() != y.size() ||
        !std::equal(x.coordinate(0), x.coordinate(x.dim()), y.coordinate(0)))
      cols_.emplace(y);
    for (pending_.push_back({0, 0}); !pending_.empty() && leaves_ < most_leaves;) {
      const auto [a, b] = pending_.back();
      pending_.pop_back();
      visit(a, b);
    }
  }

  [[nodiscard]] bool is_complete() const { return pending_.empty(); }
  [[nodiscard]] bool has_zero() const { return has_zero_; }

  /// Rising, and padded with infinity.
  [[nodiscard]] std::vector<double> take() && {
    std::vector<double> rising(count_, kInfinity);
    for (; !least_.empty(); least_.pop()) rising[least_.size() - 1] = least_.top();
    return rising;
  }

 private:
  [[nodiscard]] ClusterTree& cols() { return cols_ ? *cols_ : rows_; }
  [[nodiscard]] double bound() const { return least_.size() < count_ ? kInfinity : least_.top(); }
  /// Repeats of one point count once.
  static Index distinct(const ClusterTree::Cluster& cluster) {
    return cluster.diameter > 0 ? cluster.size : 1;
  }

  void visit(Index a, Index b) {
    const ClusterTree::Cluster& x = rows_[a];
    const ClusterTree::Cluster& y = cols()[b];
    if (!(abs2(x.bounds.gap(y.bounds)) < bound())) return;
    const bool x_is_leaf = distinct(x) <= tuning::kNeighbourLeaf;
    const bool y_is_leaf = distinct(y) <= tuning::kNeighbourLeaf;
    if (x_is_leaf && y_is_leaf) return compare(x, y);
    poll_progress();
    std::array<Index, 2> farther{a, b};
    std::array<Index, 2> nearer{a, b};
    if (&x == &y) {
      const Index child = rows_.split(a);
      pending_.insert(pending_.end(), {{child, child + 1}, {child, child}, {child + 1, child + 1}});
      return;
    }
    const int side = !x_is_leaf && (y_is_leaf || x.diameter >= y.diameter) ? 0 : 1;
    farther[side] = (side == 0 ? rows_ : cols()).split(farther[side]);
    nearer[side] = farther[side] + 1;
    auto gap = [&](std::array<Index, 2> pair) {
      return rows_[pair[0]].bounds.gap(cols()[pair[1]].bounds);
    };
    if (gap(farther) < gap(nearer)) std::swap(farther, nearer);
    pending_.insert(pending_.end(), {farther, nearer});
  }

  void compare(const ClusterTree::Cluster& x, const ClusterTree::Cluster& y) {
    const PointSet& rows = rows_.points();
    const PointSet& columns = cols().points();
    double most = bound();
    ++leaves_;
    for (Index i = x.first; i < x.first + distinct(x); ++i) {
      for (Index j = &x == &y ? i : y.first; j < y.first + distinct(y); ++j) {
        const double length2 = distance2(rows, i, columns, j);
        if (!(length2 < most)) continue;
        has_zero_ = has_zero_ || length2 == 0;
        if (length2 == 0) continue;
        if (least_.size() == count_) least_.pop();
        least_.push(length2);
        most = bound();
      }
    }
  }

  std::size_t count_;
  ClusterTree rows_;
  std::optional<ClusterTree> cols_;  // Unless they are the rows.
  std::vector<std::array<Index, 2>> pending_;
  std::priority_queue<double> least_;
  double leaves_ = 0;
  bool has_zero_ = false;
};

std::vector<double> minima(std::vector<double> values, const Collective& processes) {
  for (double& value : values) value = -value;
  values = processes.maxima(std::move(values));
  for (double& value : values) value = -value;
  return values;
}

/// Up to `count` random points, to which the processes that have any contribute in turn.
PointSet drawn_points(const PointSet& points, Index count, Random& random,
                      const Collective& processes) {
  std::vector<double> has_points(static_cast<std::size_t>(processes.sum(1.0)));
  has_points[processes.rank()] = points.size() > 0 ? 1 : 0;
  has_points = processes.maxima(std::move(has_points));
  const Index turn = std::count(has_points.begin(), has_points.begin() + processes.rank(), 1.0);
  const Index turns = std::count(has_points.begin(), has_points.end(), 1.0);
  std::vector<double> coordinates(count * points.dim(), -kInfinity);
  for (Index i = turn; i < count && points.size() > 0; i += turns) {
    const Index drawn = random.below(points.size());
    for (int k = 0; k < points.dim(); ++k) coordinates[i + k * count] = points(drawn, k);
  }
  coordinates = processes.maxima(std::move(coordinates));
  return PointSet(PointRange{coordinates.data(), nullptr, count, count, points.dim()});
}

/// Nearly the largest: it goes back and forth between the sets, each time to the farthest point.
double farthest_distance2(PointSets sets) {
  std::vector<double> lengths2(std::max(sets[0]->size(), sets[1]->size()) + kOverread);
  std::vector<double> from = sets[0]->point(0);
  auto found = lengths2.begin();
  for (const int side : {1, 0, 1}) {
    instruction_set().geometry->distances2(sets[side]->range(), from.data(), from.data(),
                                           lengths2.data());
    found = std::max_element(lengths2.begin(), lengths2.begin() + sets[side]->size());
    from = sets[side]->point(found - lengths2.begin());
  }
  return *found;
}

/// No two coordinates differ by less, if they differ.
double least_difference(const PointSet& points) {
  double least = kInfinity;
  for (const double* value = points.coordinate(0); value < points.coordinate(points.dim()); ++value)
    least = *value == 0 ? least : std::min(least, std::abs(*value));
  return least * kEpsilon / 4;
}

Bounds bounds_of(const OrientedBox& box) {
  Bounds bounds;
  bounds.lo = bounds.hi = box.centre;
  for (int l = 0; l < box.dim(); ++l) {
    for (int k = 0; k < box.dim(); ++k) {
      const double along = box.axes.empty() ? (k == l ? 1 : 0) : box.axes[k + l * box.dim()];
      bounds.lo[k] -= std::abs(along) * box.half[l];
      bounds.hi[k] += std::abs(along) * box.half[l];
    }
  }
  return bounds;
}

/// Between the boxes of the points, or of their domains.
DistanceRange between_boxes(const Reach& reach, const std::vector<double>& stretch,
                            const Collective& processes) {
  std::array<Bounds, 2> boxes;
  for (const int side : {0, 1}) {
    boxes[side] = Bounds(reach.points[side]->range());
    if (reach.domains) boxes[side].include(bounds_of((*reach.domains)[side]));
    boxes[side].include_processes(processes);
  }
  DistanceRange result{0, 0};
  for (int k = 0; k < boxes[0].dim(); ++k) {
    const double factor = stretch.empty() ? 1 : stretch[k];
    const double above = boxes[0].lo[k] - boxes[1].hi[k];
    const double below = boxes[1].lo[k] - boxes[0].hi[k];
    result.lo += abs2(factor * std::max({above, below, 0.0}));
    result.hi += abs2(factor * std::min(above, below));
  }
  return result;
}

}  // namespace

double Distances::share_within(double distance2) const {
  auto count = [&](const std::vector<double>& rising) {
    return static_cast<double>(std::upper_bound(rising.begin(), rising.end(), distance2) -
                               rising.begin());
  };
  const double draws = std::max(static_cast<double>(drawn.size()), 1.0);
  const double at_most = std::min((count(drawn) + 3) / draws, 1.0);  // The rule of three.
  if (closest.empty() || distance2 >= closest.back()) return at_most;
  return std::min(std::max((count(closest) + 1) * closest_mass / pairs, count(drawn) / draws),
                  at_most);
}

Distances measure_distances(const Reach& reach, const std::vector<double>& stretch) {
  const Collective alone;
  const Collective& processes = reach.processes != nullptr ? *reach.processes : alone;
  Distances result;
  const double rows = processes.sum(static_cast<double>(reach.points[0]->size()));
  result.pairs = rows * processes.sum(static_cast<double>(reach.points[1]->size()));
  if (result.pairs == 0) return result;
  result.possible = between_boxes(reach, stretch, processes);
  result.may_be_zero = result.possible.lo == 0;

  PointSets sets = reach.points;
  std::array<PointSet, 2> stretched;
  for (int side = 0; side < 2 && !stretch.empty(); ++side) {
    stretched[side] = transformed(sets[side]->clone(), diagonal_metric(stretch));
    sets[side] = &stretched[side];
  }
  Random random(0);
  const Index count =
      std::clamp(static_cast<Index>(std::sqrt(result.pairs) / 16), Index{4}, tuning::kSmallSample);
  const PointSet x = drawn_points(*sets[0], count, random, processes);
  const PointSet y = drawn_points(*sets[1], count, random, processes);
  for (Index k = 0; k < count * count; ++k) {
    const double length2 = distance2(x, k / count, y, k % count);
    if (length2 > 0) result.drawn.push_back(length2);
  }
  std::sort(result.drawn.begin(), result.drawn.end());

  bool is_complete = true;
  result.closest.assign(8 * count, kInfinity);
  if (sets[0]->size() > 0 && sets[1]->size() > 0) {
    result.attained.hi = farthest_distance2(sets);
    // Between separated sides, the boxes bound the least distance.
    ClosestPairs search(sets, result.closest.size(),
                        result.may_be_zero ? kInfinity : tuning::kSmallSample);
    is_complete = search.is_complete();
    result.has_zero = search.has_zero();
    result.closest = std::move(search).take();
  }
  result.has_zero = processes.any(result.has_zero);
  result.closest = minima(std::move(result.closest), processes);
  result.closest.erase(std::find(result.closest.begin(), result.closest.end(), kInfinity),
                       result.closest.end());
  result.closest_mass = processes.any(!is_complete) ? kInfinity : 2 * processes.sum(1.0);
  for (const std::vector<double>* rising : {&result.drawn, &result.closest}) {
    if (rising->empty()) continue;
    result.attained.include(rising->front());
    result.attained.include(rising->back());
  }
  result.attained = {-processes.maximum(-result.attained.lo),
                     processes.maximum(result.attained.hi)};

  if (result.may_be_zero) {
    result.possible.lo = result.attained.lo;
    if (reach.domains)
      result.possible.lo = std::min(result.possible.lo, abs2(0x1p-44) * result.possible.hi);
    // The search has not seen pairs across processes, nor those that stretching has rounded
    // together.
    if (reach.processes != nullptr || !stretch.empty()) {
      const double step =
          std::min(least_difference(*reach.points[0]), least_difference(*reach.points[1])) *
          (stretch.empty() ? 1 : *std::min_element(stretch.begin(), stretch.end()));
      result.possible.lo = std::min(result.possible.lo, abs2(-processes.maximum(-step)));
    }
  }
  constexpr double kRounding = 1 + 1e-9;
  result.possible = {result.possible.lo / kRounding,
                     result.possible.hi * kRounding * abs2(reach.excess)};
  return result;
}

}  // namespace sixlr::detail
