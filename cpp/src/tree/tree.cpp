#include "tree/tree.hpp"

#include "base/require.hpp"
#include "geometry/cluster_tree.hpp"
#include "tree/tuning.hpp"

namespace sixlr::detail {
namespace {

ClusterTree grown(const PointSet& points, Index leaf_size) {
  ClusterTree tree(points);
  for (std::vector<Index> pending{0}; !pending.empty();) {
    const Index cluster = pending.back();
    pending.pop_back();
    if (tree[cluster].size <= leaf_size) continue;
    poll_progress();
    const Index child = tree.split(cluster);
    pending.insert(pending.end(), {child + 1, child});
  }
  return tree;
}

}  // namespace

// The top of the tree is grown first, and then each of its leaves as a task.
Tree::Tree(const PointSet& points, Index leaf_size, Run& run) : order_(points.size()) {
  const ClusterTree top = grown(
      points, std::max({leaf_size, points.size() / tuning::kSortedParts, tuning::kStepsPerTask}));
  std::vector<std::vector<Cluster>> parts(top.size());
  run.for_each(top.size(), [&](Index c) {
    if (top[c].child != 0) return;
    const Index first = top[c].first;
    const PointSet own(top.points().range(first, top[c].size));
    const ClusterTree part = grown(own, leaf_size);
    for (Index k = 0; k < part.size(); ++k)
      parts[c].push_back({first + part[k].first, part[k].size, part[k].child});
    for (Index i = 0; i < own.size(); ++i)
      order_[first + i] = top.original(first + part.original(i));
  });
  for (Index c = 0; c < top.size(); ++c)
    clusters_.push_back({top[c].first, top[c].size, top[c].child});
  for (Index c = 0; c < top.size(); ++c) {
    if (parts[c].empty()) continue;
    for (Cluster& cluster : parts[c]) cluster.child += cluster.is_leaf() ? 0 : size() - 1;
    clusters_[c] = parts[c].front();
    clusters_.insert(clusters_.end(), parts[c].begin() + 1, parts[c].end());
  }
  clusters_.shrink_to_fit();
  link();
}

Tree::Tree(std::vector<Cluster> clusters, std::vector<Index> order)
    : clusters_(std::move(clusters)), order_(std::move(order)) {
  require(is_permutation(order_), "a tree's order is not a permutation");
  require(size() > 0 && clusters_[0].first == 0 && clusters_[0].size == size_of(order_),
          "a tree has no root");
  link();
}

void Tree::link() {
  const Index limit =
      std::clamp(size_of(order_) / tuning::kTasks, tuning::kLargestLeaf, tuning::kStepsPerTask);
  parents_.assign(size(), -1);
  std::vector<Index> owner(size(), -1);
  for (Index c = 0; c < size(); ++c) {
    const Cluster& cluster = clusters_[c];
    require(c == 0 || parents_[c] >= 0, "a cluster has no parent");
    if (owner[c] < 0 && (cluster.is_leaf() || cluster.size <= limit)) {
      owner[c] = subtrees_++;
      owners_.emplace_back();
    }
    if (owner[c] >= 0) owners_[owner[c]].push_back(c);
    if (cluster.is_leaf()) continue;
    require(cluster.child > c && cluster.child < size() - 1,
            "a cluster's children are out of place");
    const Cluster& left = clusters_[cluster.child];
    const Cluster& right = clusters_[cluster.child + 1];
    require(left.size > 0 && left.size < cluster.size && right.size == cluster.size - left.size &&
                left.first == cluster.first && right.first == left.first + left.size,
            "a cluster's children do not divide it");
    for (const Index child : {cluster.child, cluster.child + 1}) {
      require(parents_[child] < 0, "a cluster has two parents");
      parents_[child] = c;
      owner[child] = owner[c];
    }
  }
  std::vector<Index> level(size(), -1);
  for (Index c = size() - 1; c >= 0; --c) {
    if (owner[c] >= 0) continue;
    level[c] = 1 + std::max(level[clusters_[c].child], level[clusters_[c].child + 1]);
    if (level[c] == size_of(top_levels_)) top_levels_.emplace_back();
    top_levels_[level[c]].push_back(c);
    owners_.push_back({c});
  }
}

Index Tree::leaf_at(Index position) const {
  Index c = 0;
  while (!clusters_[c].is_leaf())
    c = clusters_[c].child + (position >= clusters_[clusters_[c].child + 1].first ? 1 : 0);
  return c;
}

Index Tree::bytes() const {
  return bytes_of(clusters_) + bytes_of(order_) + 2 * bytes_of(parents_);
}

void Tree::upward(const std::function<void(Index)>& visit, Run& run, bool concurrent) const {
  auto climb = [&](Index subtree) {
    for (auto c = owners_[subtree].rbegin(); c != owners_[subtree].rend(); ++c) {
      visit(*c);
      poll_progress();
    }
  };
  run.for_each(subtrees_, climb, concurrent);
  for (const std::vector<Index>& level : top_levels_) {
    run.for_each(size_of(level), [&](Index k) { visit(level[k]); }, concurrent);
  }
}

void Tree::downward(const std::function<void(Index)>& visit, Run& run) const {
  for (auto level = top_levels_.rbegin(); level != top_levels_.rend(); ++level) {
    run.for_each(size_of(*level), [&](Index k) { visit((*level)[k]); });
  }
  run.for_each(subtrees_, [&](Index subtree) {
    for (const Index c : owners_[subtree]) visit(c);
  });
}

}  // namespace sixlr::detail
