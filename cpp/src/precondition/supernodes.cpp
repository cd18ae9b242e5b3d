#include "precondition/supernodes.hpp"

#include <queue>

#include "dense/algebra.hpp"
#include "precondition/tuning.hpp"
#include "tree/tree.hpp"

namespace sixlr::detail {
namespace {

/// A bounding box in memory that something else owns: its lowest corner, and then its highest.
struct FlatBox {
  double* ends;
  Index dim;

  void clear() const {
    std::fill_n(ends, dim, kInfinity);
    std::fill_n(ends + dim, dim, -kInfinity);
  }
  void include(const double* point) const {
    for (Index k = 0; k < dim; ++k) {
      ends[k] = std::min(ends[k], point[k]);
      ends[dim + k] = std::max(ends[dim + k], point[k]);
    }
  }
  [[nodiscard]] double side(Index axis) const { return ends[dim + axis] - ends[axis]; }
  /// To the box between these two corners.
  [[nodiscard]] double gap2(const double* lo, const double* hi) const {
    double sum = 0;
    for (Index k = 0; k < dim; ++k)
      sum += abs2(std::max({ends[k] - hi[k], lo[k] - ends[dim + k], 0.0}));
    return sum;
  }
  [[nodiscard]] double from_centre2(const double* point) const {
    double sum = 0;
    for (Index k = 0; k < dim; ++k) sum += abs2(point[k] - (ends[k] + ends[dim + k]) / 2);
    return sum;
  }
};

/// A cluster tree with its points and boxes laid out for searches. Points go by position.
class PointTree {
 public:
  PointTree(const PointSet& given, Index leaf_size, Run& run)
      : tree(given, leaf_size, run),
        points_(transposed(tree.sorted(given.matrix(), run))),
        boxes_(2 * points_.rows, tree.size()) {
    auto bound = [&](Index c) {
      const Tree::Cluster& cluster = tree[c];
      box(c).clear();
      for (Index i = 0; cluster.is_leaf() && i < cluster.size; ++i)
        box(c).include(point(cluster.first + i));
      for (Index k = 0; !cluster.is_leaf() && k < 4; ++k)
        box(c).include(box(cluster.child + k / 2).ends + k % 2 * dim());
    };
    tree.upward(bound, run);
  }

  [[nodiscard]] Index dim() const { return points_.rows; }
  [[nodiscard]] const double* point(Index position) const { return points_.column(position); }
  [[nodiscard]] FlatBox box(Index cluster) const { return {boxes_.column(cluster), dim()}; }
  /// `room` holds the result.
  [[nodiscard]] FlatBox box_of(const Index* first, const Index* end,
                               std::vector<double>& room) const {
    room.resize(2 * dim());
    const FlatBox around{room.data(), dim()};
    around.clear();
    for (; first != end; ++first) around.include(point(*first));
    return around;
  }
  [[nodiscard]] bool comes_before(Index a, Index b) const {
    return std::lexicographical_compare(point(a), point(a) + dim(), point(b), point(b) + dim());
  }

  Tree tree;

 private:
  Matrix<double> points_;
  mutable Matrix<double> boxes_;
};

/// Halves distinct places until each part has a few, and appends the most central of each.
void pick_spread(const PointTree& cloud, Index* first, Index* end, std::vector<Index>& picked) {
  std::vector<double> room;
  const FlatBox box = cloud.box_of(first, end, room);
  const Index parts = ceil_div(end - first, tuning::kCoarsening);
  if (parts == 1) {
    picked.push_back(*std::min_element(first, end, [&](Index a, Index b) {
      return box.from_centre2(cloud.point(a)) < box.from_centre2(cloud.point(b));
    }));
    return;
  }
  Index axis = 0;
  for (Index k = 1; k < cloud.dim(); ++k) axis = box.side(k) > box.side(axis) ? k : axis;
  std::stable_sort(first, end,
                   [&](Index a, Index b) { return cloud.point(a)[axis] < cloud.point(b)[axis]; });
  Index* const middle = first + (end - first) * (parts / 2) / parts;
  pick_spread(cloud, first, middle, picked);
  pick_spread(cloud, middle, end, picked);
}

/// Moves the points at a few well-spread places from `all` to the result: at most half of them.
std::vector<Index> take_coarse(const PointTree& cloud, std::vector<Index>& all) {
  auto comes_before = [&](Index a, Index b) { return cloud.comes_before(a, b); };
  std::stable_sort(all.begin(), all.end(), comes_before);
  std::vector<Index> places;
  std::unique_copy(all.begin(), all.end(), std::back_inserter(places), std::not_fn(comes_before));
  std::vector<Index> picked;
  pick_spread(cloud, places.data(), places.data() + places.size(), picked);
  std::sort(picked.begin(), picked.end(), comes_before);
  const auto first = std::stable_partition(all.begin(), all.end(), [&](Index i) {
    return !std::binary_search(picked.begin(), picked.end(), i, comes_before);
  });
  std::vector<Index> coarse(std::max(first, all.end() - size_of(all) / 2), all.end());
  all.resize(all.size() - coarse.size());
  return coarse;
}

/// The points, with their turns by position, and the least turn in each cluster.
struct OrderedCloud : PointTree {
  using PointTree::PointTree;

  std::vector<Index> turns;
  std::vector<Index> least;

  /// Of those before `limit`, but for the group's own, which rise. Points that tie for the last
  /// place are left out together.
  [[nodiscard]] std::vector<Index> nearest(const std::vector<Index>& group, std::size_t count,
                                           Index limit) const {
    std::vector<double> room;
    const FlatBox around = box_of(group.data(), group.data() + group.size(), room);
    auto with_gap = [&](Index c) {
      return std::pair(around.gap2(box(c).ends, box(c).ends + dim()), c);
    };
    std::priority_queue<std::pair<double, Index>> found;
    auto is_closer = [&](double value) {
      return found.size() <= count || value < found.top().first;
    };
    for (std::vector<std::pair<double, Index>> pending{{0, 0}}; !pending.empty();) {
      const auto [gap, c] = pending.back();
      pending.pop_back();
      const Tree::Cluster& cluster = tree[c];
      if (least[c] >= limit || !is_closer(gap)) continue;
      if (!cluster.is_leaf()) {
        const auto [nearer, farther] =
            std::minmax({with_gap(cluster.child), with_gap(cluster.child + 1)});
        pending.insert(pending.end(), {farther, nearer});
      }
      for (Index i = cluster.first; cluster.is_leaf() && i < cluster.first + cluster.size; ++i) {
        if (turns[i] >= limit) continue;
        const double value =
            around.gap2(point(i), point(i)) + tuning::kFaint * around.from_centre2(point(i));
        if (!is_closer(value) || std::binary_search(group.begin(), group.end(), i)) continue;
        if (found.size() > count) found.pop();
        found.emplace(value, i);
      }
    }
    std::vector<Index> result;
    for (const double tie = found.size() > count ? found.top().first : kInfinity; !found.empty();
         found.pop()) {
      if (found.top().first < tie) result.push_back(found.top().second);
    }
    return result;
  }
};

}  // namespace

// From the leaves up, a cluster's points wait until they are enough for a supernode.
std::vector<Supernode> group_points(const PointSet& points, Index neighbours, bool is_multiscale,
                                    Run& run) {
  if (points.size() == 0) return {};
  const Index most = neighbours / 2;
  const PointTree cloud(points, most, run);
  std::vector<std::vector<Index>> waiting(cloud.tree.size());
  std::vector<Supernode> supernodes(waiting.size());
  auto gather = [&](Index c) {
    const Tree::Cluster& cluster = cloud.tree[c];
    std::vector<Index> own = sequence(cluster.is_leaf() ? cluster.size : 0, cluster.first);
    for (Index k = 0; !cluster.is_leaf() && k < 2; ++k)
      extend(own, std::exchange(waiting[cluster.child + k], {}));
    if (c > 0 && is_multiscale)
      waiting[c] = 2 * size_of(own) > most ? take_coarse(cloud, own) : std::exchange(own, {});
    own = take(cloud.tree.order(), own);
    supernodes[c] = {{own.begin(), own.end()},
                     size_of(own),
                     2 * std::sqrt(cloud.box(c).from_centre2(cloud.box(c).ends))};
  };
  cloud.tree.upward(gather, run);
  supernodes.erase(std::remove_if(supernodes.begin(), supernodes.end(),
                                  [](const Supernode& one) { return one.own == 0; }),
                   supernodes.end());
  if (is_multiscale) {
    std::stable_sort(supernodes.begin(), supernodes.end(),
                     [](const Supernode& a, const Supernode& b) { return a.width > b.width; });
  }
  return supernodes;
}

std::vector<Index> turns_of(const std::vector<Supernode>& supernodes, Index points) {
  std::vector<Index> turns(points);
  for (Index k = 0; k < size_of(supernodes); ++k) {
    for (const Index i : supernodes[k].members) turns[i] = k;
  }
  return turns;
}

void find_neighbours(std::vector<Supernode>& supernodes, const PointSet& points, Index neighbours,
                     const std::vector<Index>& turns, Run& run) {
  if (supernodes.empty()) return;
  OrderedCloud cloud(points, tuning::kNarrowPanel, run);
  const Tree& tree = cloud.tree;
  cloud.turns = turns.empty() ? std::vector<Index>(points.size()) : take(turns, tree.order());
  cloud.least.resize(tree.size());
  auto find_least = [&](Index c) {
    const auto first = cloud.turns.begin() + tree[c].first;
    cloud.least[c] = tree[c].is_leaf()
                         ? *std::min_element(first, first + tree[c].size)
                         : std::min(cloud.least[tree[c].child], cloud.least[tree[c].child + 1]);
  };
  tree.upward(find_least, run);

  const std::vector<Index> positions = inverse_permutation(tree.order());

  // In the tree's order, one supernode finds the last one's points still in the cache.
  std::sort(supernodes.begin(), supernodes.end(), [&](const Supernode& a, const Supernode& b) {
    return positions[a.members[0]] < positions[b.members[0]];
  });
  run.for_each(size_of(supernodes), [&](Index k) {
    std::vector<Index> own = take(positions, supernodes[k].own_points());
    std::sort(own.begin(), own.end());
    const Index limit = turns.empty() ? 1 : cloud.turns[own[0]];
    std::vector<Index> all = cloud.nearest(own, neighbours, limit);
    std::sort(all.begin(), all.end());
    extend(all, own);
    all = take(tree.order(), all);
    supernodes[k].members = {all.begin(), all.end()};
  });
}

}  // namespace sixlr::detail
