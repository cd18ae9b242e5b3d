#include "geometry/proximity.hpp"

#include "geometry/cluster_tree.hpp"
#include "geometry/tuning.hpp"
#include "simd/tuning.hpp"

namespace sixlr::detail {
namespace {

class NearestSearch {
 public:
  NearestSearch(ClusterTree& from, ClusterTree& to, double coarseness, double unit)
      : from_(from), to_(to), coarseness_(coarseness), unit_(unit) {
    result_.distance.resize(from[0].size);
  }

  Proximity measure() && {
    // Splitting reorders points, so results are stored under the caller's numbers.
    std::vector<std::pair<Index, std::vector<Index>>> pending{{0, {0}}};
    while (!pending.empty()) {
      auto [cluster, candidates] = std::move(pending.back());
      pending.pop_back();
      poll_progress();
      const ClusterTree::Cluster& a = from_[cluster];
      candidates = narrow(a, candidates);
      const ClusterTree::Cluster& nearest = to_[candidates.front()];
      if (std::max(a.diameter, nearest.diameter) < coarseness_ * a.bounds.gap(nearest.bounds)) {
        measure_to_box(a, nearest.bounds);
      } else if (is_leaf(a)) {
        measure_to_points(a, candidates);
      } else {
        const Index child = from_.split(cluster);
        pending.emplace_back(child, candidates);
        pending.emplace_back(child + 1, std::move(candidates));
      }
    }
    return std::move(result_);
  }

 private:
  static bool is_leaf(const ClusterTree::Cluster& c) { return c.size <= tuning::kNeighbourLeaf; }

  /// The clusters that may hold a's nearest points, nearest first, split until they are far, small
  /// or no larger than a.
  std::vector<Index> narrow(const ClusterTree::Cluster& a, const std::vector<Index>& candidates) {
    using Entry = std::pair<double, Index>;
    std::vector<Entry> heap;
    auto push = [&](Index b) {
      heap.emplace_back(a.bounds.gap(to_[b].bounds), b);
      std::push_heap(heap.begin(), heap.end(), std::greater<>());
    };
    for (const Index b : candidates) push(b);
    std::vector<Index> kept;
    double reach = kInfinity;
    while (!heap.empty() && size_of(kept) < tuning::kBeam && heap.front().first <= reach) {
      std::pop_heap(heap.begin(), heap.end(), std::greater<>());
      const auto [gap, b] = heap.back();
      heap.pop_back();
      const double width = to_[b].diameter;
      const bool fine = width < coarseness_ * gap || (!is_leaf(a) && width <= a.diameter);
      if (fine || width == 0 || is_leaf(to_[b])) {
        kept.push_back(b);
        reach = std::min(reach, gap + width + a.diameter);
      } else {
        const Index child = to_.split(b);
        push(child);
        push(child + 1);
      }
    }
    return kept;
  }

  void measure_to_box(const ClusterTree::Cluster& a, const Bounds& box) {
    std::array<double, tuning::kOnePassRows + kOverread> slab;
    for (Index first = a.first; first < a.first + a.size; first += tuning::kOnePassRows) {
      const Index count = std::min(tuning::kOnePassRows, a.first + a.size - first);
      instruction_set().geometry->distances2(from_.points().range(first, count), box.lo.data(),
                                             box.hi.data(), slab.data());
      if (from_.size() > 1) {
        for (Index i = 0; i < count; ++i) record(first + i, slab[i]);
        continue;
      }
      float* unsorted = &result_.distance[first];
      for (Index i = 0; i < count; ++i)
        unsorted[i] = std::sqrt(static_cast<float>(slab[i] * unit_));
    }
  }

  void measure_to_points(const ClusterTree::Cluster& a, const std::vector<Index>& candidates) {
    if (result_.partner.empty()) result_.partner.assign(from_[0].size, -1);
    std::array<double, tuning::kNeighbourLeaf + kOverread> best2;
    std::array<double, tuning::kNeighbourLeaf + kOverread> current2;
    std::array<Index, tuning::kNeighbourLeaf> best{};
    best2.fill(kInfinity);
    const PointRange own = from_.points().range(a.first, a.size);
    std::vector<double> point(own.dim);
    for (const Index candidate : candidates) {
      const ClusterTree::Cluster& b = to_[candidate];
      instruction_set().geometry->distances2(own, b.bounds.lo.data(), b.bounds.hi.data(),
                                             current2.data());
      if (std::equal(best2.begin(), best2.begin() + a.size, current2.begin(),
                     std::less_equal<>())) {
        continue;
      }
      for (Index j = b.first; j < b.first + std::min(b.size, tuning::kNeighbourLeaf); ++j) {
        for (int k = 0; k < own.dim; ++k) point[k] = to_.points()(j, k);
        instruction_set().geometry->distances2(own, point.data(), point.data(), current2.data());
        for (Index i = 0; i < a.size; ++i) {
          best[i] = current2[i] < best2[i] ? j : best[i];
          best2[i] = std::min(best2[i], current2[i]);
        }
      }
    }
    for (Index i = 0; i < a.size; ++i) {
      record(a.first + i, best2[i]);
      result_.partner[from_.original(a.first + i)] = to_.original(best[i]);
    }
  }

  void record(Index position, double distance2) {
    result_.distance[from_.original(position)] = std::sqrt(static_cast<float>(distance2 * unit_));
  }

  ClusterTree& from_;
  ClusterTree& to_;
  double coarseness_;
  double unit_;  // Multiplies squared distances.
  Proximity result_;
};

}  // namespace

std::array<Proximity, 2> measure_proximity(const PointSet& x, const PointSet& y, double coarseness,
                                           Run& run) {
  ClusterTree x_tree(x);
  ClusterTree y_tree(y);
  Bounds joint = x_tree[0].bounds;
  joint.include(y_tree[0].bounds);
  const double unit = joint.diameter() > 0 ? 1 / abs2(joint.diameter()) : 1;
  // Searches that split no cluster change nothing, and so can run together.
  const bool is_coarse = std::max(x_tree[0].diameter, y_tree[0].diameter) <
                         coarseness * x_tree[0].bounds.gap(y_tree[0].bounds);
  std::array<Proximity, 2> found;
  auto search = [&](Index side) {
    found[side] =
        NearestSearch(side == 0 ? x_tree : y_tree, side == 0 ? y_tree : x_tree, coarseness, unit)
            .measure();
  };
  run.for_each(2, search, is_coarse && std::min(x.size(), y.size()) >= 2 * tuning::kStepsPerTask);
  return found;
}

}  // namespace sixlr::detail
