#include "probe/rough_blocks.hpp"

#include <map>
#include <set>

#include "dense/algebra.hpp"
#include "dense/strong_rrqr.hpp"
#include "probe/kinks.hpp"
#include "probe/leaf_scans.hpp"
#include "probe/tuning.hpp"
#include "skeleton/tuning.hpp"

namespace sixlr::detail {
namespace {

/// The lowest and the highest dofs along an axis: in a plane, a rim about half a leaf deep.
std::vector<Index> extremes(const PointSet& places, int axis) {
  const auto count =
      static_cast<Index>(tuning::kRimDepth * std::sqrt(static_cast<double>(places.size())));
  std::vector<Index> order = sequence(places.size());
  if (2 * count >= places.size()) return order;
  auto is_lower = [&](Index a, Index b) { return places(a, axis) < places(b, axis); };
  std::nth_element(order.begin(), order.begin() + count, order.end(), is_lower);
  std::nth_element(order.begin() + count, order.end() - count, order.end(), is_lower);
  order.erase(order.begin() + count, order.end() - count);
  return order;
}

template <class T>
class RoughFinder {
 public:
  RoughFinder(const RoughSearch<T>& search, Roughness roughness, Run& run)
      : search_(search),
        steep_(std::holds_alternative<Steep>(roughness) ? std::optional(std::get<Steep>(roughness))
                                                        : std::nullopt),
        high_rank_(steep_ ? HighRank{} : std::get<HighRank>(roughness)),
        run_(run),
        geometries_{&search.sides[0]->geometry(), &search.sides[1]->geometry()},
        near_(near_lists(search.pairs, 0, geometries_[0]->size())) {}

  std::vector<ClusterPair> find(const std::vector<Index>& suspect_rows) && {
    const Both<const Tree*> trees{&search_.sides[0]->tree(), &search_.sides[1]->tree()};
    if ((*trees[0])[0].size == 0 || (*trees[1])[0].size == 0) return {};
    if (steep_) {
      probe_far_blocks();
      scan(by_leaf(*trees[0], suspect_rows), all_leaves(*trees[1]));
    } else {
      raise_least_rank();
      if (!suspect_whole_leaves(suspect_rows)) return {};
    }
    for (int axis = 0; axis < std::min(search_.sides[0]->dofs().dim(), tuning::kMostAxes); ++axis) {
      scan(by_leaf(*trees[0], extremes(search_.sides[0]->dofs().locations(), axis)),
           by_leaf(*trees[1], extremes(search_.sides[1]->dofs().locations(), axis)));
    }
    follow_suspects();
    return std::move(rough_);
  }

 private:
  [[nodiscard]] bool matters(EntryRange entries) const {
    return entries.top > search_.survey.negligible;
  }
  [[nodiscard]] bool is_steep(EntryRange entries) const {
    return steep_ && entries.bottom <= steep_->fall * entries.top;
  }

  /// At a tenth of the tolerance, as bases are. It overwrites the block.
  [[nodiscard]] Index rank_of(MatrixRef<T> block) const {
    const double typical =
        high_rank_.typical_entry * std::sqrt(static_cast<double>(block.rows * block.cols));
    const double threshold = std::max(search_.tol * tuning::kLeafShare, 16 * kEpsilon) *
                             std::max(safe_norm(block), typical);
    const double factor = normalize(block);
    return StrongRrqr<T>(block, threshold * factor, block.rows).pivoted_rank(threshold * factor);
  }

  [[nodiscard]] bool is_rough(MatrixRef<T> block) const {
    const EntryRange entries = entry_range(block);
    return matters(entries) &&
           (steep_ ? is_steep(entries) : rank_of(block) > high_rank_.least_rank);
  }

  /// To a little above that of the nearest far blocks of a few leaves.
  void raise_least_rank() {
    const Tree& tree = search_.sides[0]->tree();
    const Members leaves = all_leaves(search_.sides[1]->tree());
    std::vector<ClusterPair> nearest;
    for (const auto& entry : by_leaf(tree, even_lines(tree[0].size))) {
      const Index a = entry.first;
      const Members far = without(leaves, near_[a]);
      const auto found = std::min_element(
          far.begin(), far.end(),
          [&](const auto& x, const auto& y) { return gap({a, x.first}) < gap({a, y.first}); });
      if (found != far.end()) nearest.push_back({a, found->first});
    }
    std::vector<Index> ranks =
        measure_leaves(nearest, [&](MatrixRef<T> block) { return rank_of(block); });
    std::sort(ranks.begin(), ranks.end());
    if (!ranks.empty())
      high_rank_.least_rank =
          std::max(high_rank_.least_rank, ranks[ranks.size() / 2] + tuning::kRoughRankExcess);
  }

  /// Tries all blocks of the first few rows' leaves. Returns false if most are rough.
  bool suspect_whole_leaves(std::vector<Index> rows) {
    rows.resize(std::min(size_of(rows), tuning::kProbes));
    const Members leaves = all_leaves(search_.sides[1]->tree());
    for (const auto& row : by_leaf(search_.sides[0]->tree(), rows)) {
      for (const auto& column : leaves) suspect({row.first, column.first});
    }
    const Index tried = size_of(suspects_);
    return 2 * try_suspects() <= tried;
  }

  [[nodiscard]] double gap(ClusterPair block) const {
    return geometries_[0]->bounds[block[0]].gap(geometries_[1]->bounds[block[1]]);
  }

  void suspect(ClusterPair leaves) {
    if (search_.is_symmetric && leaves[0] > leaves[1]) std::swap(leaves[0], leaves[1]);
    const std::vector<Index>& near = near_[leaves[0]];
    if (!std::binary_search(near.begin(), near.end(), leaves[1]) && seen_.insert(leaves).second)
      suspects_.push_back(leaves);
  }

  /// Sorts the blocks and measures each, with one call of the kernel per row cluster.
  template <class MembersOf, class Measure>
  auto measure_blocks(std::vector<ClusterPair>& blocks, MembersOf members_of,
                      Measure measure) const {
    std::sort(blocks.begin(), blocks.end());
    std::vector<Index> starts;
    for (Index k = 0; k < size_of(blocks); ++k) {
      if (k == 0 || blocks[k][0] != blocks[k - 1][0]) starts.push_back(k);
    }
    starts.push_back(size_of(blocks));
    std::vector<decltype(measure(MatrixRef<T>()))> results(blocks.size());
    auto evaluate_row = [&](Index row) {
      Members columns;
      for (Index k = starts[row]; k < starts[row + 1]; ++k)
        columns[blocks[k][1]] = members_of(1, blocks[k][1]);
      const auto found =
          measure_on(search_, members_of(0, blocks[starts[row]][0]), columns, measure);
      std::copy(found.begin(), found.end(), results.begin() + starts[row]);
    };
    run_.for_each(size_of(starts) - 1, evaluate_row, search_.kernel.traits().concurrent);
    return results;
  }

  template <class Measure>
  auto measure_leaves(std::vector<ClusterPair>& blocks, Measure measure) const {
    auto whole = [&](int side, Index c) {
      return sequence(geometries_[side]->clusters[c].size, geometries_[side]->clusters[c].first);
    };
    return measure_blocks(blocks, whole, measure);
  }

  /// Descends into the blocks whose probes are steep. Those that show nothing are believed only
  /// beyond the kernel's range.
  void probe_far_blocks() {
    std::vector<ClusterPair> blocks;
    for (const Pair& pair : search_.pairs) {
      if (!is_near(pair) && (!search_.is_symmetric || pair[0].cluster() <= pair[1].cluster()))
        blocks.push_back(clusters_of(pair));
    }
    while (!blocks.empty()) {
      const std::vector<EntryRange> extents = measure_blocks(
          blocks, [&](int side, Index c) { return search_.sides[side]->representatives(c); },
          entry_range<T>);
      std::vector<ClusterPair> next;
      for (std::size_t k = 0; k < blocks.size(); ++k) {
        const auto [a, b] = blocks[k];
        if (!is_steep(extents[k])) continue;
        const std::vector<double>& ranges = search_.survey.ranges;
        const double range = std::max(ranges[a], search_.is_symmetric ? ranges[b] : 0);
        if (!matters(extents[k]) && gap(blocks[k]) > range) continue;
        if (geometries_[0]->clusters[a].is_leaf() && geometries_[1]->clusters[b].is_leaf()) {
          suspect(blocks[k]);
        } else {
          extend(next, halves(geometries_, blocks[k]));
        }
      }
      blocks = std::move(next);
    }
  }

  /// A part of a block may be too small to look rough, so each leaf's strongest is a suspect too.
  void scan(const Members& rows, const Members& columns) {
    for (const auto& [a, positions] : rows) {
      const Members far = without(columns, near_[a]);
      const std::vector<EntryRange> extents = measure_on(search_, positions, far, entry_range<T>);
      const auto strongest = std::max_element(
          extents.begin(), extents.end(), [](EntryRange x, EntryRange y) { return x.top < y.top; });
      auto entries = extents.begin();
      for (auto leaf = far.begin(); leaf != far.end(); ++leaf, ++entries) {
        if (matters(*entries) && (entries == strongest || is_steep(*entries)))
          suspect({a, leaf->first});
      }
    }
  }

  /// The leaves of a side that `is_close` accepts, with all the clusters above them.
  template <class IsClose>
  [[nodiscard]] std::vector<Index> leaves_where(int side, IsClose is_close) const {
    const std::vector<Tree::Cluster>& clusters = geometries_[side]->clusters;
    std::vector<Index> leaves;
    for (std::vector<Index> pending{0}; !pending.empty();) {
      const Index c = pending.back();
      pending.pop_back();
      if (!is_close(c)) continue;
      if (clusters[c].is_leaf()) {
        leaves.push_back(c);
      } else {
        pending.insert(pending.end(), {clusters[c].child, clusters[c].child + 1});
      }
    }
    return leaves;
  }

  /// The leaves of a side that adjoin this one.
  const std::vector<Index>& neighbours(int side, Index leaf) {
    const auto [entry, is_new] = neighbours_[side].try_emplace(leaf);
    const ClusterGeometry& geometry = *geometries_[side];
    auto adjoins = [&](Index c) {
      const double width = std::min(geometry.diameters[c], geometry.diameters[leaf]);
      return geometry.bounds[c].gap(geometry.bounds[leaf]) <= tuning::kAdjoining * width;
    };
    if (is_new) entry->second = leaves_where(side, adjoins);
    return entry->second;
  }

  /// A steep block beyond its rows' range shows that the survey missed their longest direction, as
  /// of a tilted, narrow support. They then take the longest range of any rows. A block beyond even
  /// that lies across a seam, and tells nothing.
  void doubt_range(ClusterPair block) {
    const std::vector<double>& ranges = search_.survey.ranges;
    const Index a = block[0];
    if (gap(block) <= ranges[a] || gap(block) > ranges[0] || !doubted_.insert(a).second) return;
    for (const Index b : leaves_where(1, [&](Index c) { return gap({a, c}) <= ranges[0]; }))
      suspect({a, b});
  }

  /// Returns how many were rough. Their neighbours are the new suspects.
  Index try_suspects() {
    std::vector<ClusterPair> blocks = std::exchange(suspects_, {});
    const std::vector<int> verdicts =
        measure_leaves(blocks, [&](MatrixRef<T> block) { return is_rough(block) ? 1 : 0; });
    for (std::size_t k = 0; k < blocks.size(); ++k) {
      const auto [a, b] = blocks[k];
      if (verdicts[k] == 0) continue;
      rough_.push_back({a, b});
      if (search_.is_symmetric) rough_.push_back({b, a});
      entries_ +=
          static_cast<double>(geometries_[0]->clusters[a].size * geometries_[1]->clusters[b].size);
      if (steep_) doubt_range({a, b});
      if (steep_ && search_.is_symmetric) doubt_range({b, a});
      // Steep blocks lie in a thick shell. A kink may pass through the corners of blocks.
      for (const Index row : neighbours(0, a)) {
        for (const Index column : neighbours(1, b)) {
          if (!steep_ || row == a || column == b) suspect({row, column});
        }
      }
    }
    return std::accumulate(verdicts.begin(), verdicts.end(), Index{0});
  }

  void follow_suspects() {
    while (!suspects_.empty()) {
      try_suspects();
      require_memory(sizeof(T) * entries_, "the blocks where the kernel is not smooth",
                     "; raise tol, or use a smoother kernel");
    }
  }

  const RoughSearch<T>& search_;
  std::optional<Steep> steep_;
  HighRank high_rank_;  // Applies otherwise.
  Run& run_;
  Both<const ClusterGeometry*> geometries_;
  std::vector<std::vector<Index>> near_;
  Both<std::map<Index, std::vector<Index>>> neighbours_;
  std::set<ClusterPair> seen_;
  std::set<Index> doubted_;
  std::vector<ClusterPair> suspects_;
  std::vector<ClusterPair> rough_;
  double entries_ = 0;
};

}  // namespace

template <class T>
double share_of_local_rows(const RoughSearch<T>& search) {
  const Tree& tree = search.sides[0]->tree();
  const Tree& other = search.sides[1]->tree();
  if (tree[0].size == 0 || other[0].size == 0) return 0;
  const auto near = near_lists(search.pairs, 0, tree.size());
  const Members leaves = all_leaves(other);
  const std::vector<Index> rows = even_lines(tree[0].size);
  double count = 0;
  double local = 0;
  for (const Index row : rows) {
    const Index own = tree.leaf_at(row);
    const Members far = without(leaves, near[own]);
    if (far.empty()) continue;
    ++count;
    const std::vector<EntryRange> extents = measure_on(search, {row}, far, entry_range<T>);
    std::vector<Both<double>> by_gap;  // And the largest entry there.
    double top = 0;
    for (const auto& leaf : far) {
      const Bounds& box = search.sides[1]->geometry().bounds[leaf.first];
      by_gap.push_back(
          {search.sides[0]->geometry().bounds[own].gap(box), extents[by_gap.size()].top});
      top = std::max(top, by_gap.back()[1]);
    }
    std::sort(by_gap.begin(), by_gap.end());
    auto vanishes_on = [&](Index last, double least) {
      const auto vanishing =
          std::count_if(by_gap.end() - last, by_gap.end(),
                        [&](Both<double> leaf) { return leaf[1] <= tuning::kVanishing * top; });
      return static_cast<double>(vanishing) >= least * static_cast<double>(last);
    };
    // The entries of a double layer vanish on its own plane, which is near and is seldom most.
    if (vanishes_on(size_of(by_gap), tuning::kMajority) ||
        vanishes_on(ceil_div(size_of(by_gap), 4), tuning::kMajority))
      ++local;
  }
  return local / std::max(count, 1.0);
}

template <class T>
std::vector<ClusterPair> find_rough_blocks(const RoughSearch<T>& search, Roughness roughness,
                                           const std::vector<Index>& suspect_rows, Run& run) {
  run.begin("looking for rough blocks");
  if (std::holds_alternative<Kinked>(roughness))
    return kinked_blocks(search.kernel.traits().kinks, search.sides, search.pairs);
  return RoughFinder<T>(search, roughness, run).find(suspect_rows);
}

SIXLR_INSTANTIATE(share_of_local_rows);
SIXLR_INSTANTIATE(find_rough_blocks);

}  // namespace sixlr::detail
