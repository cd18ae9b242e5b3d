#include "tree/cones.hpp"

#include "base/memory.hpp"

namespace sixlr::detail {
namespace {

/// The step within the cluster over which the phases of these directions part the most, by a few
/// steps of power iteration.
Vector3 principal_step(const Moments& cluster, const Moments& directions) {
  Vector3 step{1, 0.7, 0.4};
  for (int round = 0; round < 6; ++round) {
    step = cluster.times(directions.times(step));
    const double length = std::sqrt(dot(step, step));
    for (double& value : step) value /= length > 0 ? length : 1;
  }
  return step;
}

/// Halves the parts by their directions until each group is within the limit, or is one part.
/// Returns the groups' moments, and writes each part's group.
std::vector<Moments> group_directions(const Moments& cluster, const std::vector<Moments>& parts,
                                      double most_modes, std::vector<std::int32_t>& groups) {
  std::vector<Moments> result;
  std::vector<Index> order = sequence(size_of(parts));
  groups.resize(parts.size());
  for (std::vector<Both<Index>> pending{{0, size_of(parts)}}; !pending.empty();) {
    const auto first = order.begin() + pending.back()[0];
    const auto end = order.begin() + pending.back()[1];
    pending.pop_back();
    Moments all;
    for (auto part = first; part != end; ++part) all.add(parts[*part]);
    if (end - first < 2 || !(modes_between(cluster, all) > most_modes)) {
      for (auto part = first; part != end; ++part)
        groups[*part] = static_cast<std::int32_t>(result.size());
      result.push_back(all);
      continue;
    }
    const Vector3 step = principal_step(cluster, all);
    auto is_below = [&](Index part) { return dot(step, parts[part].mean) < dot(step, all.mean); };
    const auto cut = std::clamp(std::stable_partition(first, end, is_below), first + 1, end - 1);
    pending.push_back({cut - order.begin(), end - order.begin()});
    pending.push_back({first - order.begin(), cut - order.begin()});
  }
  return result;
}

}  // namespace

std::vector<Pair> directional_blocks(const Both<const ClusterGeometry*>& geometries,
                                     const std::vector<Pair>& pairs, ModeLimits limits) {
  auto wide_sides = [&](const Pair& block) {
    const auto [a, b] = clusters_of(block);
    const Both<bool> wide{geometries[0]->is_wide(a), geometries[1]->is_wide(b)};
    const double most = wide[0] && wide[1] ? limits.block : limits.lopsided_block;
    return (wide[0] || wide[1]) &&
                   modes_of_block(geometries[0]->moments[a], geometries[1]->moments[b]) > most
               ? wide
               : Both<bool>{};
  };
  std::vector<Pair> blocks;
  std::vector<Pair> pending;
  for (const Pair& pair : pairs) {
    if (is_near(pair)) continue;
    for (pending.push_back(pair); !pending.empty();) {
      const Pair block = pending.back();
      pending.pop_back();
      if (const Both<bool> wide = wide_sides(block); wide[0] || wide[1]) {
        for (const auto& [a, b] : halves(geometries, clusters_of(block), wide))
          pending.push_back({block[0].in(a), block[1].in(b)});
        continue;
      }
      blocks.push_back(block);
      if (blocks.size() % (1U << 16U) > 0) continue;
      poll_progress();
      require_memory(4.0 * static_cast<double>(bytes_of(blocks)), "the list of blocks");
    }
  }
  return blocks;
}

Cones::Cones(const Tree& tree, const ClusterGeometry& geometry, int side,
             const std::vector<OppositeBlocks>& opposites, ModeLimits limits, Run& run)
    : tree_(tree), geometry_(geometry), starts_(sequence(tree.size() + 1)) {
  for (const OppositeBlocks& opposite : opposites) lists_.emplace_back(tree, *opposite.pairs, side);
  if (geometry.moments.empty()) return;
  wide_.resize(tree.size());
  for (const OppositeBlocks& opposite : opposites) {
    Both<const ClusterGeometry*> geometries{&geometry, &geometry};
    geometries[1 - side] = opposite.geometry;
    const auto number = static_cast<std::int32_t>(blocks_.size());
    blocks_.push_back(directional_blocks(geometries, *opposite.pairs, limits));
    for (const Pair& block : blocks_.back()) {
      if (block[side].is_skeleton() && is_wide(block[side].cluster()))
        wide_[block[side].cluster()].partners.push_back({number, 0, block[1 - side].cluster()});
    }
  }
  tree.downward([&](Index cluster) { group(cluster, opposites, limits.cone); }, run);
  for (Index c = 0; c < tree.size(); ++c)
    starts_[c + 1] = starts_[c] + std::max<Index>(size_of(wide_[c].directions), 1);
}

// A parent's cone is taken as the parent sees it. Its blocks are so distant that the parallax is a
// small part of its angle.
void Cones::group(Index cluster, const std::vector<OppositeBlocks>& opposites, double most_modes) {
  if (!is_wide(cluster)) return;
  Wide& own = wide_[cluster];
  std::sort(own.partners.begin(), own.partners.end());
  std::vector<Moments> parts;
  if (cluster > 0) parts = wide_[tree_.parent(cluster)].directions;
  const Index inherited = size_of(parts);
  for (const Partner& partner : own.partners) {
    const std::vector<Moments>& others = opposites[partner.opposite].geometry->moments;
    parts.push_back(directions_between(geometry_.moments[cluster], others[partner.cluster]));
  }
  if (parts.empty()) return;
  own.directions = group_directions(geometry_.moments[cluster], parts, most_modes, own.inherited);
  for (Index k = 0; k < size_of(own.partners); ++k)
    own.partners[k].cone = own.inherited[inherited + k];
  own.inherited.resize(inherited);
}

Both<std::int32_t> Cones::inputs(Node skeleton) const {
  Both<std::int32_t> cones{};
  const Index child = tree_[skeleton.cluster()].child;
  for (Index k = 0; k < 2 && child > 0; ++k) {
    if (is_wide(child + k) && !wide_[child + k].inherited.empty())
      cones[k] = wide_[child + k].inherited[skeleton.cone()];
  }
  return cones;
}

// A narrow cluster takes its blocks as they were before the halving, which are fewer.
std::vector<Index> Cones::far_clusters(Node skeleton, Index opposite) const {
  if (!is_wide(skeleton.cluster())) return lists_[opposite].all(skeleton.cluster());
  std::vector<Index> far;
  std::vector<char> is_served(count(skeleton.cluster()));
  is_served[skeleton.cone()] = 1;
  for (Index c = skeleton.cluster(); !is_served.empty(); c = tree_.parent(c)) {
    for (const Partner& partner : wide_[c].partners) {
      if (partner.opposite == opposite && is_served[partner.cone] != 0)
        far.push_back(partner.cluster);
    }
    is_served = take(is_served, {wide_[c].inherited.begin(), wide_[c].inherited.end()});
  }
  return far;
}

bool Cones::has_blocks(Node skeleton, Index opposite) const {
  if (!is_wide(skeleton.cluster())) return !lists_[opposite].direct(skeleton.cluster()).empty();
  const std::vector<Partner>& partners = wide_[skeleton.cluster()].partners;
  return std::any_of(partners.begin(), partners.end(), [&](const Partner& partner) {
    return partner.opposite == opposite && partner.cone == skeleton.cone();
  });
}

Node Cones::node_for(Node own, Index opposite, Index partner) const {
  if (!own.is_skeleton() || !is_wide(own.cluster())) return own;
  const std::vector<Partner>& partners = wide_[own.cluster()].partners;
  const Partner wanted{static_cast<std::int32_t>(opposite), 0, partner};
  return Node::skeleton(own.cluster(),
                        std::lower_bound(partners.begin(), partners.end(), wanted)->cone);
}

}  // namespace sixlr::detail
