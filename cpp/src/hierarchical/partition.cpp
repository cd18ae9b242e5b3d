#include "hierarchical/partition.hpp"

#include "base/require.hpp"

namespace sixlr::detail {
namespace {

/// Of the two clusters, those that `wants` to be halved, can be, and are not the narrower of two
/// such.
Both<bool> choose_halved(const Both<const Layout*>& layouts, ClusterPair block, Both<bool> wants) {
  Both<bool> halved{};
  for (const int side : {0, 1})
    wants[side] = wants[side] && !layouts[side]->clusters[block[side]].is_leaf();
  for (const int side : {0, 1}) {
    halved[side] =
        wants[side] && (!wants[1 - side] || layouts[side]->diameters[block[side]] >=
                                                layouts[1 - side]->diameters[block[1 - side]]);
  }
  return halved;
}

void append_parts(const Both<const Layout*>& layouts, ClusterPair block, Both<bool> halved,
                  std::vector<ClusterPair>& parts) {
  for (Index i = 0; i < (halved[0] ? 2 : 1); ++i) {
    for (Index j = 0; j < (halved[1] ? 2 : 1); ++j) {
      parts.push_back({halved[0] ? layouts[0]->clusters[block[0]].child + i : block[0],
                       halved[1] ? layouts[1]->clusters[block[1]].child + j : block[1]});
    }
  }
}

Index count_leaves(const Layout& layout, Index cluster) {
  Index count = 0;
  for (std::vector<Index> pending{cluster}; !pending.empty();) {
    const Index child = layout.clusters[pending.back()].child;
    pending.pop_back();
    if (child == 0) ++count;
    if (child > 0) pending.insert(pending.end(), {child, child + 1});
  }
  return count;
}

/// The largest cluster whose sites are all at one place, or -1.
Index largest_coincident(const Layout& layout) {
  Index found = -1;
  for (Index c = 0; c < layout.size(); ++c) {
    if (layout.diameters[c] > 0 || layout.bounds[c].dim() == 0) continue;
    if (found < 0 || layout.clusters[c].size > layout.clusters[found].size) found = c;
  }
  return found;
}

/// The leaves of the largest coincident cluster on each side, multiplied; 0 unless they meet.
double coincident_blocks(const Both<const Layout*>& layouts) {
  const ClusterPair found{largest_coincident(*layouts[0]), largest_coincident(*layouts[1])};
  if (found[0] < 0 || found[1] < 0 ||
      layouts[0]->bounds[found[0]].gap(layouts[1]->bounds[found[1]]) > 0)
    return 0;
  return static_cast<double>(count_leaves(*layouts[0], found[0]) *
                             count_leaves(*layouts[1], found[1]));
}

void require_room_for_blocks(double count, const Both<const Layout*>& layouts,
                             bool coincident_is_far) {
  constexpr double kCopies = 8;  // The list grows by doubling, and the strips repeat it.
  const double bytes = kCopies * sizeof(Pair) * count;
  if (fits_in_memory(bytes)) return;
  const std::string cause = cause_of_crowding(layouts, coincident_is_far);
  require_memory(bytes, "the list of blocks", (cause.empty() ? cause : "; " + cause).c_str());
}

/// The rough pairs that may matter to a block, and so to its parts.
using ShortCuts = std::shared_ptr<const std::vector<ClusterPair>>;

/// Drops those that are too long for either cluster to mind, and returns the length of the
/// shortest way through one.
double shortest_cut(const Both<const Layout*>& layouts, ClusterPair block, ShortCuts& cuts) {
  const double longest =
      std::max(layouts[0]->clearances[block[0]], layouts[1]->clearances[block[1]]);
  double shortest = kInfinity;
  std::vector<ClusterPair> kept;
  for (const ClusterPair& cut : *cuts) {
    const double length = layouts[0]->bounds[block[0]].gap(layouts[0]->bounds[cut[0]]) +
                          layouts[1]->bounds[block[1]].gap(layouts[1]->bounds[cut[1]]);
    if (length > longest) continue;
    shortest = std::min(shortest, length);
    kept.push_back(cut);
  }
  cuts = kept.empty() ? nullptr : std::make_shared<const std::vector<ClusterPair>>(std::move(kept));
  return shortest;
}

/// Which of the two clusters can take part by its skeleton.
Both<bool> far_sides(const Both<const Layout*>& layouts, ClusterPair block, ShortCuts& cuts,
                     bool coincident_is_far) {
  const auto [a, b] = block;
  const double gap = layouts[0]->bounds[a].gap(layouts[1]->bounds[b]);
  const bool apart =
      gap > 0 ? !layouts[0]->touches(a, *layouts[1], b)
              : coincident_is_far && layouts[0]->diameters[a] + layouts[1]->diameters[b] == 0;
  Both<bool> far{apart && gap >= layouts[0]->clearances[a],
                 apart && gap >= layouts[1]->clearances[b]};
  if (!cuts || std::isinf(layouts[0]->clearances[a])) return far;
  const Both<bool> are_leaves{layouts[0]->clusters[a].is_leaf(), layouts[1]->clusters[b].is_leaf()};
  // Between leaves, the search has already told the rough blocks from the others.
  if (are_leaves[0] && are_leaves[1])
    return std::binary_search(cuts->begin(), cuts->end(), block) ? Both<bool>{} : far;
  const double shortest = shortest_cut(layouts, block, cuts);
  for (const int side : {0, 1})
    far[side] =
        far[side] && (are_leaves[side] || shortest > layouts[side]->clearances[block[side]]);
  return far;
}

}  // namespace

std::string cause_of_crowding(const Both<const Layout*>& layouts, bool coincident_is_far) {
  constexpr double kManyBlocks = 256;
  const Layout& layout = *layouts[layouts[0]->bounds[0].dim() > 0 ? 0 : 1];
  if (!coincident_is_far && coincident_blocks(layouts) >= kManyBlocks) {
    return text(layouts[0]->clusters[largest_coincident(*layouts[0])].size,
                " points lie at one place, and with Entries or near, nothing between those "
                "compresses: give each unknown its own place");
  }
  const Bounds& box = layout.bounds[0];
  int dim = 0;
  for (int k = 0; k < box.dim(); ++k) dim += box.hi[k] > box.lo[k] ? 1 : 0;
  if (dim > 3) {
    return text("in ", dim,
                " dimensions few points are far from each other: project them onto "
                "fewer");
  }
  Index leaves = 0;
  Index sprawling = 0;
  for (Index c = 0; c < layout.size(); ++c) {
    if (!layout.clusters[c].is_leaf()) continue;
    ++leaves;
    sprawling += 2 * layout.reach(c).diameter() > layout.reach(0).diameter() ? 1 : 0;
  }
  if (static_cast<double>(leaves) > kManyBlocks && 2 * sprawling > leaves)
    return "most elements reach across the whole domain: check their points and offsets";
  return "";
}

void partition(const Both<const Layout*>& layouts, ClusterPair roots,
               std::vector<ClusterPair> rough, bool coincident_is_far, std::vector<Pair>& pairs,
               Run& run) {
  if (!coincident_is_far && roots == ClusterPair{})
    require_room_for_blocks(coincident_blocks(layouts), layouts, false);
  std::sort(rough.begin(), rough.end());
  std::vector<ClusterPair> pending{roots};
  std::vector<ShortCuts> pending_cuts(1);
  if (!rough.empty())
    pending_cuts[0] = std::make_shared<const std::vector<ClusterPair>>(std::move(rough));
  for (Index step = 0; !pending.empty(); ++step) {
    if (step % (1 << 10) == 0) run.poll();
    if (step % (1 << 16) == 0)
      require_room_for_blocks(static_cast<double>(pairs.size()), layouts, coincident_is_far);
    const ClusterPair block = pending.back();
    ShortCuts cuts = std::move(pending_cuts.back());
    pending.pop_back();
    pending_cuts.pop_back();
    const auto [a, b] = block;
    if (layouts[0]->clusters[a].size == 0 || layouts[1]->clusters[b].size == 0) continue;
    const Both<bool> far = far_sides(layouts, block, cuts, coincident_is_far);
    const Both<bool> halved = choose_halved(layouts, block, {!far[0], !far[1]});
    if (halved[0] || halved[1]) {
      append_parts(layouts, block, halved, pending);
      pending_cuts.resize(pending.size(), cuts);
    } else {
      pairs.push_back(
          {far[0] ? Node::skeleton(a) : Node::raw(a), far[1] ? Node::skeleton(b) : Node::raw(b)});
    }
  }
}

std::vector<ClusterPair> halves(const Both<const Layout*>& layouts, ClusterPair block) {
  std::vector<ClusterPair> parts;
  append_parts(layouts, block, choose_halved(layouts, block, {true, true}), parts);
  return parts;
}

std::vector<std::vector<Index>> near_lists(const std::vector<Pair>& pairs, int side,
                                           Index clusters) {
  std::vector<std::vector<Index>> lists(clusters);
  for (const Pair& pair : pairs) {
    if (is_near(pair)) lists[pair[side].cluster()].push_back(pair[1 - side].cluster());
  }
  for (std::vector<Index>& list : lists) std::sort(list.begin(), list.end());
  return lists;
}

Partners::Partners(const Tree& tree, const std::vector<Pair>& pairs, int side)
    : tree_(tree), lists_(tree.size()) {
  for (const Pair& pair : pairs) {
    if (pair[side].is_skeleton()) lists_[pair[side].cluster()].push_back(pair[1 - side].cluster());
  }
}

std::vector<Index> Partners::all(Index cluster) const {
  std::vector<Index> far;
  for (Index above = cluster; above >= 0; above = tree_.parent(above)) extend(far, lists_[above]);
  return far;
}

}  // namespace sixlr::detail
