#include "probe/kinks.hpp"

namespace sixlr::detail {
namespace {

/// A side's quadrature points and its clusters' boxes, in the coordinates of one kink.
struct StretchedSide {
  const Tree& tree;
  const Dofs& dofs;
  PointSet points;
  std::vector<Bounds> boxes;

  StretchedSide(const FarFieldSampler& side, const std::vector<double>& stretch)
      : tree(side.tree()),
        dofs(side.dofs()),
        points(transformed(dofs.points.clone(), diagonal_metric(stretch))),
        boxes(tree.size()) {
    for (Index c = tree.size() - 1; c >= 0; --c) {
      boxes[c] = tree[c].is_leaf() ? Bounds(points.range(first(c), end(c) - first(c)))
                                   : boxes[tree[c].child];
      if (!tree[c].is_leaf()) boxes[c].include(boxes[tree[c].child + 1]);
    }
  }

  [[nodiscard]] Index first(Index c) const { return dofs.first_point(tree[c].first); }
  [[nodiscard]] Index end(Index c) const { return dofs.first_point(tree[c].first + tree[c].size); }
};

bool may_straddle(const Kink& kink, const Bounds& a, const Bounds& b) {
  double longest2 = 0;
  for (int k = 0; k < a.dim(); ++k)
    longest2 += abs2(std::max(a.hi[k] - b.lo[k], b.hi[k] - a.lo[k]));
  return abs2(a.gap(b)) <= kink.distances2[1] && longest2 >= kink.distances2[0];
}

bool straddles(const Kink& kink, const StretchedSide& x, const StretchedSide& y,
               ClusterPair leaves) {
  bool has_shorter = false;
  bool has_longer = false;
  for (Index i = x.first(leaves[0]); i < x.end(leaves[0]); ++i) {
    for (Index j = y.first(leaves[1]); j < y.end(leaves[1]); ++j) {
      const double length2 = distance2(x.points, i, y.points, j);
      has_shorter = has_shorter || length2 <= kink.distances2[1];
      has_longer = has_longer || length2 >= kink.distances2[0];
    }
    if (has_shorter && has_longer) return true;
  }
  return false;
}

}  // namespace

std::vector<ClusterPair> kinked_blocks(const std::vector<Kink>& kinks,
                                       const Both<const FarFieldSampler*>& sides,
                                       const std::vector<Pair>& pairs) {
  std::vector<ClusterPair> found;
  for (const Kink& kink : kinks) {
    const StretchedSide x(*sides[0], kink.stretch);
    const StretchedSide y(*sides[1], kink.stretch);
    std::vector<ClusterPair> pending;
    for (const Pair& pair : pairs) {
      if (!is_near(pair)) pending.push_back(clusters_of(pair));
    }
    while (!pending.empty()) {
      const ClusterPair block = pending.back();
      pending.pop_back();
      if (!may_straddle(kink, x.boxes[block[0]], y.boxes[block[1]])) continue;
      poll_progress();
      if (!x.tree[block[0]].is_leaf() || !y.tree[block[1]].is_leaf()) {
        extend(pending, halves({&sides[0]->geometry(), &sides[1]->geometry()}, block));
      } else if (straddles(kink, x, y, block)) {
        found.push_back(block);
      }
    }
  }
  std::sort(found.begin(), found.end());
  found.erase(std::unique(found.begin(), found.end()), found.end());
  return found;
}

}  // namespace sixlr::detail
