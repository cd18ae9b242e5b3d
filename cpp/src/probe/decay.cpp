#include "probe/decay.hpp"

#include <queue>

#include "probe/survey.hpp"
#include "probe/tuning.hpp"
#include "tree/partition.hpp"

namespace sixlr::detail {
namespace {

/// The least distance between the two sides, or a little more: only the nearest leaves are tried.
double closest_distance(const Both<ClusteredDofs>& sides,
                        const Both<const ClusterGeometry*>& geometries) {
  if (sides[0].dofs->size() == 0 || sides[1].dofs->size() == 0) return kInfinity;
  if (sides[0].dofs == sides[1].dofs) return 0;
  // Among blocks at one gap, later clusters come first, which leads straight down to the leaves.
  std::priority_queue<std::pair<double, ClusterPair>> pending;
  pending.push({0, {0, 0}});
  double least2 = kInfinity;
  for (int leaves = 0; leaves < tuning::kSmallSample && !pending.empty();) {
    const auto [nearness, block] = pending.top();
    pending.pop();
    if (abs2(nearness) >= least2) break;
    const Tree::Cluster& a = geometries[0]->clusters[block[0]];
    const Tree::Cluster& b = geometries[1]->clusters[block[1]];
    if (!a.is_leaf() || !b.is_leaf()) {
      for (const ClusterPair& part : halves(geometries, block))
        pending.emplace(-geometries[0]->bounds[part[0]].gap(geometries[1]->bounds[part[1]]), part);
      continue;
    }
    ++leaves;
    const PointSet x = sides[0].places(a.first, a.size);
    const PointSet y = sides[1].places(b.first, b.size);
    for (Index i = 0; i < a.size; ++i) {
      for (Index j = 0; j < b.size; ++j) least2 = std::min(least2, distance2(x, i, y, j));
    }
  }
  return std::sqrt(least2);
}

}  // namespace

std::vector<Decay> decays_of(const KernelTraits& traits, double tol,
                             const Both<ClusteredDofs>& sides,
                             const Both<const ClusterGeometry*>& geometries,
                             const Collective& processes) {
  std::vector<Decay> decays;
  std::optional<double> closest;
  for (const Falloff& falloff : traits.falloffs) {
    if (!processes.any(falloff(1e60) > 0)) continue;
    if (!closest) closest = -processes.maximum(-closest_distance(sides, geometries));
    const double start = std::isfinite(*closest) ? *closest : 0;
    const double range =
        processes.maximum(start + length_of_fall(falloff, start, tuning::kFaint * tol));
    decays.push_back(
        {range, processes.maximum(length_of_fall(falloff, range, tuning::kSteepFall))});
  }
  return decays;
}

std::vector<double> lone_ranges(const Decay& decay, const std::vector<double>& scales,
                                const ClusterGeometry& geometry) {
  const double typical = median_of_positive(scales);
  std::vector<double> ranges(scales.size());
  for (Index parent = 0; parent < geometry.size(); ++parent) {
    const Index child = geometry.clusters[parent].child;
    if (child == 0 || geometry.diameters[parent] <= decay.width) continue;
    for (const Tree::Cluster& leaf : {geometry.clusters[child], geometry.clusters[child + 1]}) {
      for (Index i = leaf.first; leaf.is_leaf() && i < leaf.first + leaf.size; ++i) {
        const double ratio = scales[i] / typical;
        if (ratio > tuning::kLoneScale)
          ranges[i] =
              decay.range - decay.width * 2 * std::log(ratio) / std::log(tuning::kSteepFall);
      }
    }
  }
  return ranges;
}

}  // namespace sixlr::detail
