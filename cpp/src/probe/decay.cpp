#include "probe/decay.hpp"

#include <queue>

#include "probe/survey.hpp"
#include "probe/tuning.hpp"
#include "tree/partition.hpp"

namespace sixlr::detail {
namespace {

/// How much farther than `start` the kernel has fallen by `factor`, to within a few percent.
double length_of_fall(const Falloff& falloff, double start, double factor) {
  const double wanted = falloff(start) - std::log(factor);
  Both<double> ends{1e-80, 1e80};
  while (ends[1] > 1.02 * ends[0]) {
    const double middle = std::sqrt(ends[0] * ends[1]);
    ends[falloff(start + middle) < wanted ? 0 : 1] = middle;
  }
  return ends[1];
}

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

}  // namespace sixlr::detail
