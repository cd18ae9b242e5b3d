#include "tree/partition.hpp"

#include "base/require.hpp"
#include "tree/tuning.hpp"

namespace sixlr::detail {
namespace {

/// Of the two clusters, those that `wants` to be halved, can be, and are not the narrower of two
/// such.
Both<bool> choose_halved(const Both<const ClusterGeometry*>& geometries, ClusterPair block,
                         Both<bool> wants) {
  Both<bool> halved{};
  for (const int side : {0, 1})
    wants[side] = wants[side] && !geometries[side]->clusters[block[side]].is_leaf();
  for (const int side : {0, 1}) {
    halved[side] =
        wants[side] && (!wants[1 - side] || geometries[side]->diameters[block[side]] >=
                                                geometries[1 - side]->diameters[block[1 - side]]);
  }
  return halved;
}

void append_parts(const Both<const ClusterGeometry*>& geometries, ClusterPair block,
                  Both<bool> halved, std::vector<ClusterPair>& parts) {
  for (Index i = 0; i < (halved[0] ? 2 : 1); ++i) {
    for (Index j = 0; j < (halved[1] ? 2 : 1); ++j) {
      parts.push_back({halved[0] ? geometries[0]->clusters[block[0]].child + i : block[0],
                       halved[1] ? geometries[1]->clusters[block[1]].child + j : block[1]});
    }
  }
}

Index count_leaves(const ClusterGeometry& geometry, Index cluster) {
  Index count = 0;
  for (std::vector<Index> pending{cluster}; !pending.empty();) {
    const Index child = geometry.clusters[pending.back()].child;
    pending.pop_back();
    if (child == 0) ++count;
    if (child > 0) pending.insert(pending.end(), {child, child + 1});
  }
  return count;
}

/// The largest cluster whose dofs are all at one place, or -1.
Index largest_coincident(const ClusterGeometry& geometry) {
  Index found = -1;
  for (Index c = 0; c < geometry.size(); ++c) {
    if (geometry.diameters[c] > 0 || geometry.bounds[c].dim() == 0) continue;
    if (found < 0 || geometry.clusters[c].size > geometry.clusters[found].size) found = c;
  }
  return found;
}

/// The leaves of the largest coincident cluster on each side, multiplied; 0 unless they meet.
double coincident_blocks(const Both<const ClusterGeometry*>& geometries) {
  const ClusterPair found{largest_coincident(*geometries[0]), largest_coincident(*geometries[1])};
  if (found[0] < 0 || found[1] < 0 ||
      geometries[0]->bounds[found[0]].gap(geometries[1]->bounds[found[1]]) > 0)
    return 0;
  return static_cast<double>(count_leaves(*geometries[0], found[0]) *
                             count_leaves(*geometries[1], found[1]));
}

void require_room_for_blocks(double count, const Both<const ClusterGeometry*>& geometries,
                             bool coincident_is_admissible) {
  const double bytes = kBytesPerBlock * count;
  if (fits_in_memory(bytes)) return;
  const std::string cause = cause_of_crowding(geometries, coincident_is_admissible);
  require_memory(bytes, "the list of blocks", (cause.empty() ? cause : "; " + cause).c_str());
}

/// The rough pairs that may matter to a block, and so to its parts.
using ShortCuts = std::shared_ptr<const std::vector<ClusterPair>>;

/// Drops those that are too long for either cluster to mind, and returns the length of the
/// shortest way through one.
double shortest_cut(const Both<const ClusterGeometry*>& geometries, ClusterPair block,
                    ShortCuts& cuts) {
  const double longest =
      std::max(geometries[0]->admissible_gaps[block[0]], geometries[1]->admissible_gaps[block[1]]);
  double shortest = kInfinity;
  std::vector<ClusterPair> kept;
  auto gap_to = [&](ClusterPair cut, int side) {
    return geometries[side]->bounds[block[side]].gap(geometries[side]->bounds[cut[side]]);
  };
  Index row = -1;  // The cuts are sorted by it.
  double to_row = 0;
  for (const ClusterPair& cut : *cuts) {
    if (std::exchange(row, cut[0]) != cut[0]) to_row = gap_to(cut, 0);
    const double length = to_row > longest ? to_row : to_row + gap_to(cut, 1);
    if (length > longest) continue;
    shortest = std::min(shortest, length);
    kept.push_back(cut);
  }
  cuts = kept.empty() ? nullptr : std::make_shared<const std::vector<ClusterPair>>(std::move(kept));
  return shortest;
}

/// Which of the two clusters can take part by its skeleton.
Both<bool> admissible_sides(const Both<const ClusterGeometry*>& geometries, ClusterPair block,
                            ShortCuts& cuts, bool coincident_is_admissible) {
  const auto [a, b] = block;
  const double gap = geometries[0]->bounds[a].gap(geometries[1]->bounds[b]);
  const bool apart = gap > 0 ? !geometries[0]->touches(a, *geometries[1], b)
                             : coincident_is_admissible &&
                                   geometries[0]->diameters[a] + geometries[1]->diameters[b] == 0;
  Both<bool> far{apart && gap >= geometries[0]->admissible_gaps[a],
                 apart && gap >= geometries[1]->admissible_gaps[b]};
  if (!cuts || std::isinf(geometries[0]->admissible_gaps[a])) return far;
  const Both<bool> are_leaves{geometries[0]->clusters[a].is_leaf(),
                              geometries[1]->clusters[b].is_leaf()};
  // Between leaves, the search has already told the rough blocks from the others.
  if (are_leaves[0] && are_leaves[1])
    return std::binary_search(cuts->begin(), cuts->end(), block) ? Both<bool>{} : far;
  const double shortest = shortest_cut(geometries, block, cuts);
  for (const int side : {0, 1})
    far[side] = far[side] &&
                (are_leaves[side] || shortest > geometries[side]->admissible_gaps[block[side]]);
  return far;
}

struct Undivided {
  ClusterPair block;
  ShortCuts cuts;
};

Index size_of_block(const Both<const ClusterGeometry*>& geometries, ClusterPair block) {
  return std::max(geometries[0]->clusters[block[0]].size, geometries[1]->clusters[block[1]].size);
}

/// Calls take(part, its admissible sides) for each part that needs no halving, and for each whose
/// sides are at most `largest`, which is not looked at.
template <class Take>
void divide(const Both<const ClusterGeometry*>& geometries, const Undivided& whole,
            bool coincident_is_admissible, Index largest, Take take) {
  std::vector<ClusterPair> pending{whole.block};
  std::vector<ShortCuts> pending_cuts{whole.cuts};
  while (!pending.empty()) {
    const Undivided part{pending.back(), std::move(pending_cuts.back())};
    pending.pop_back();
    pending_cuts.pop_back();
    const auto [a, b] = part.block;
    if (geometries[0]->clusters[a].size == 0 || geometries[1]->clusters[b].size == 0) continue;
    ShortCuts cuts = part.cuts;
    const Both<bool> far =
        size_of_block(geometries, part.block) <= largest
            ? Both<bool>{true, true}
            : admissible_sides(geometries, part.block, cuts, coincident_is_admissible);
    const Both<bool> halved = choose_halved(geometries, part.block, {!far[0], !far[1]});
    if (halved[0] || halved[1]) {
      append_parts(geometries, part.block, halved, pending);
      pending_cuts.resize(pending.size(), cuts);
    } else {
      take(part, far);
    }
  }
}

}  // namespace

std::vector<ClusterPair> admissible_near_blocks(const std::vector<Pair>& pairs,
                                                const Both<const ClusterGeometry*>& geometries) {
  std::vector<ClusterPair> found;
  for (const Pair& pair : pairs) {
    const auto [a, b] = clusters_of(pair);
    if (is_near(pair) && (geometries[0]->is_admissible(a, *geometries[1], b) ||
                          geometries[1]->is_admissible(b, *geometries[0], a)))
      found.push_back({a, b});
  }
  std::sort(found.begin(), found.end());
  return found;
}

std::string cause_of_crowding(const Both<const ClusterGeometry*>& geometries,
                              bool coincident_is_admissible) {
  constexpr double kManyBlocks = 256;
  const ClusterGeometry& geometry = *geometries[0];
  if (!coincident_is_admissible && coincident_blocks(geometries) >= kManyBlocks) {
    return text(geometries[0]->clusters[largest_coincident(*geometries[0])].size,
                " points lie at one place, and with Entries or near, nothing between those "
                "compresses: give each unknown its own place");
  }
  const Bounds& box = geometry.bounds[0];
  int dim = 0;
  for (int k = 0; k < box.dim(); ++k) dim += box.hi[k] > box.lo[k] ? 1 : 0;
  if (dim > 3) {
    return text("in ", dim,
                " dimensions few points are far from each other: project them onto "
                "fewer");
  }
  Index leaves = 0;
  Index sprawling = 0;
  for (Index c = 0; c < geometry.size(); ++c) {
    if (!geometry.clusters[c].is_leaf()) continue;
    ++leaves;
    sprawling += 2 * geometry.reach(c).diameter() > geometry.reach(0).diameter() ? 1 : 0;
  }
  if (static_cast<double>(leaves) > kManyBlocks && 2 * sprawling > leaves)
    return "most elements reach across the whole domain: check their points and offsets";
  return "";
}

// The large blocks are divided first, and then each smaller one as a task.
void partition(const Both<const ClusterGeometry*>& geometries, ClusterPair roots,
               std::vector<ClusterPair> rough, bool coincident_is_admissible,
               std::vector<Pair>& pairs, Run& run) {
  if (!coincident_is_admissible && roots == ClusterPair{})
    require_room_for_blocks(coincident_blocks(geometries), geometries, false);
  std::sort(rough.begin(), rough.end());
  ShortCuts cuts;
  if (!rough.empty()) cuts = std::make_shared<const std::vector<ClusterPair>>(std::move(rough));
  const Index largest =
      std::max(size_of_block(geometries, roots) / tuning::kSortedParts, tuning::kStepsPerTask);
  std::vector<Undivided> parts;
  divide(geometries, {roots, cuts}, coincident_is_admissible, largest,
         [&](const Undivided& part, Both<bool> /*far*/) { parts.push_back(part); });
  std::vector<std::vector<Pair>> found(parts.size());
  std::atomic<Index> count{size_of(pairs)};
  run.for_each(size_of(parts), [&](Index k) {
    constexpr Index kPolled = 1 << 10;
    auto take = [&](const Undivided& part, Both<bool> far) {
      const auto [a, b] = part.block;
      found[k].push_back(
          {far[0] ? Node::skeleton(a) : Node::raw(a), far[1] ? Node::skeleton(b) : Node::raw(b)});
      if (size_of(found[k]) % kPolled > 0) return;
      poll_progress();
      if (const Index all = count += kPolled; all % (64 * kPolled) < kPolled)
        require_room_for_blocks(static_cast<double>(all), geometries, coincident_is_admissible);
    };
    divide(geometries, parts[k], coincident_is_admissible, 0, take);
  });
  std::size_t size = pairs.size();
  for (const std::vector<Pair>& some : found) size += some.size();
  pairs.reserve(size);
  for (std::vector<Pair>& some : found) extend(pairs, std::exchange(some, {}));
}

std::vector<ClusterPair> halves(const Both<const ClusterGeometry*>& geometries, ClusterPair block,
                                Both<bool> sides) {
  std::vector<ClusterPair> parts;
  append_parts(geometries, block, choose_halved(geometries, block, sides), parts);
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

InteractionList::InteractionList(const Tree& tree, const std::vector<Pair>& pairs, int side)
    : tree_(tree), lists_(tree.size()) {
  for (const Pair& pair : pairs) {
    if (pair[side].is_skeleton()) lists_[pair[side].cluster()].push_back(pair[1 - side].cluster());
  }
}

std::vector<Index> InteractionList::all(Index cluster) const {
  std::vector<Index> far;
  for (Index above = cluster; above >= 0; above = tree_.parent(above)) extend(far, lists_[above]);
  return far;
}

}  // namespace sixlr::detail
