#include "compress/demodulation.hpp"

namespace sixlr::detail {
namespace {

/// The largest clusters that are narrow enough, and are no more than any block's.
std::vector<Index> choose_groups(const ClusterGeometry& sources, const std::vector<Pair>& pairs,
                                 int side) {
  std::vector<char> has_block(sources.size());
  for (const Pair& pair : pairs) has_block[pair[side].cluster()] = 1;
  std::vector<bool> is_divided(sources.size());
  for (Index c = sources.size() - 1; c >= 0; --c) {
    const Index child = sources.clusters[c].child;
    is_divided[c] =
        child > 0 && (sources.moments[c].variance() > tuning::kGroupVariance || is_divided[child] ||
                      is_divided[child + 1] || has_block[child] != 0 || has_block[child + 1] != 0);
  }
  std::vector<Index> groups;
  for (std::vector<Index> pending{0}; !pending.empty();) {
    const Index c = pending.back();
    pending.pop_back();
    const Index child = sources.clusters[c].child;
    is_divided[c] ? extend(pending, {child + 1, child}) : groups.push_back(c);
  }
  return groups;
}

/// The far blocks of each group. Where two children have a block with it, their parent takes both.
std::vector<Pair> blocks_of_groups(const Both<const ClusterGeometry*>& geometries,
                                   const std::vector<Pair>& pairs, int side,
                                   const std::vector<Index>& groups) {
  const std::vector<Tree::Cluster>& targets = geometries[side]->clusters;
  const std::vector<Tree::Cluster>& sources = geometries[1 - side]->clusters;
  auto first_group_from = [&](Index position) {
    return std::partition_point(groups.begin(), groups.end(),
                                [&](Index c) { return sources[c].first < position; });
  };
  std::vector<std::vector<Index>> lists(targets.size());
  for (const Pair& pair : pairs) {
    const Tree::Cluster& cluster = sources[pair[1 - side].cluster()];
    std::vector<Index>& list = lists[pair[side].cluster()];
    if (!is_near(pair))
      list.insert(list.end(), first_group_from(cluster.first),
                  first_group_from(cluster.first + cluster.size));
  }
  std::vector<Pair> far;
  auto add_blocks = [&](Index c, const std::vector<Index>& lifted) {
    for (const Index group : lists[c]) {
      if (std::binary_search(lifted.begin(), lifted.end(), group)) continue;
      Pair& pair = far.emplace_back();
      pair[side] = Node::skeleton(c);
      pair[1 - side] = Node::skeleton(group);
    }
    lists[c] = {};
  };
  for (Index c = size_of(targets) - 1; c >= 0; --c) {
    if (const Index child = targets[c].child; child > 0) {
      std::vector<Index> lifted;
      std::set_intersection(lists[child].begin(), lists[child].end(), lists[child + 1].begin(),
                            lists[child + 1].end(), std::back_inserter(lifted));
      for (const Index k : {child, child + 1}) add_blocks(k, lifted);
      extend(lists[c], lifted);
    }
    std::sort(lists[c].begin(), lists[c].end());
  }
  add_blocks(0, {});
  return far;
}

}  // namespace

std::shared_ptr<const Demodulation> plan_demodulation(
    const Both<ClusteredDofs>& sides, const Both<const ClusterGeometry*>& geometries,
    const std::vector<Pair>& pairs, double carrier) {
  const Both<bool> is_sparse{geometries[0]->share_of_unresolved() > 0.5,
                             geometries[1]->share_of_unresolved() > 0.5};
  const int side = is_sparse[0] ? 0 : 1;
  if (is_sparse[0] == is_sparse[1] || !geometries[1 - side]->is_wide(0)) return nullptr;
  std::vector<Index> groups = choose_groups(*geometries[1 - side], pairs, 1 - side);
  // Small groups, as along a curve, save too little. Cones are quick there.
  if (tuning::kValuesPerCarrier * tuning::kValuesPerCarrier * size_of(groups) >
      sides[1 - side].dofs->points.size())
    return nullptr;
  std::vector<Pair> far = blocks_of_groups(geometries, pairs, side, groups);
  return std::make_shared<const Demodulation>(Demodulation{
      side, std::make_shared<const Carrier>(carrier, sides[1 - side], std::move(groups)),
      std::move(far)});
}

}  // namespace sixlr::detail
