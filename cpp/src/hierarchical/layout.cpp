#include "hierarchical/layout.hpp"

namespace sixlr::detail {
namespace {

constexpr double kSeparation = 0.55;

bool same_points(const PointSet& a, const PointSet& b) {
  return a.size() == b.size() && a.dim() == b.dim() &&
         (a.dim() == 0 || std::equal(a.coordinate(0), a.coordinate(a.dim()), b.coordinate(0)));
}

double distance2(const PointSet& a, Index i, const PointSet& b, Index j) {
  double sum = 0;
  for (int k = 0; k < a.dim(); ++k) sum += abs2(a(i, k) - b(j, k));
  return sum;
}

double leaf_widths(const Tree& tree, const Sites& sorted) {
  double sum = 0;
  for (const Tree::Cluster& cluster : tree.clusters()) {
    if (cluster.is_leaf())
      sum += Bounds(sorted.locations().range(cluster.first, cluster.size)).diameter();
  }
  return sum;
}

/// Three times the spread of a site's atoms, which holds a triangle or a segment for the usual
/// rules. For a lone atom, the distance to its sixth neighbour in a small cluster around it.
std::vector<double> estimate_radii(const Tree& tree, const Sites& sorted) {
  constexpr Index kNeighbour = 6;
  const PointSet& places = sorted.locations();
  std::vector<double> radii(sorted.size());
  std::vector<double> distances2;
  for (Index i = 0; i < sorted.size(); ++i) {
    for (Index q = sorted.first_atom(i); q < sorted.first_atom(i + 1); ++q) {
      radii[i] = std::max(radii[i], 3 * std::sqrt(distance2(sorted.atoms, q, places, i)));
    }
    if (radii[i] > 0) continue;
    Index around = tree.leaf_at(i);
    while (around > 0 && tree[around].size < 4 * kNeighbour) around = tree.parent(around);
    distances2.clear();
    for (Index j = tree[around].first; j < tree[around].first + tree[around].size; ++j) {
      const double length2 = distance2(places, i, places, j);
      if (length2 > 0) distances2.push_back(length2);
    }
    if (distances2.empty()) continue;
    const auto sixth = distances2.begin() + std::min(kNeighbour, size_of(distances2)) - 1;
    std::nth_element(distances2.begin(), sixth, distances2.end());
    radii[i] = std::sqrt(*sixth);
  }
  return radii;
}

Ordered finish(std::shared_ptr<const Tree> tree, Sites sorted, bool need_radii) {
  if (need_radii && sorted.radii.empty()) sorted.radii = estimate_radii(*tree, sorted);
  return {std::move(tree), std::make_shared<Sites>(std::move(sorted))};
}

Bounds support_of(const Sites& sites, const Tree::Cluster& leaf, Bounds bounds) {
  for (int k = 0; k < sites.dim(); ++k) {
    for (Index i = leaf.first; i < leaf.first + leaf.size; ++i) {
      const double reach = sites.radii[i] * (1 + 1e-9);  // Touching must survive rounding.
      bounds.lo[k] = std::min(bounds.lo[k], sites.locations()(i, k) - reach);
      bounds.hi[k] = std::max(bounds.hi[k], sites.locations()(i, k) + reach);
    }
  }
  return bounds;
}

}  // namespace

bool same_sites(const Sites& a, const Sites& b) {
  return same_points(a.atoms, b.atoms) && same_points(a.directions, b.directions) &&
         a.offsets == b.offsets && a.weights == b.weights;
}

Both<Ordered> order_sides(Sites rows, Sites cols, bool same, Index leaf_size, bool need_radii) {
  constexpr double kMostWidening = 1.5;

  auto tree = std::make_shared<const Tree>(rows.locations(), leaf_size);
  // Points opposite elements of known extent are collocation points, and have none of their own.
  const bool are_points = !rows.is_summed() && !cols.radii.empty();
  const Ordered first =
      finish(tree, std::exchange(rows, {}).select(tree->order()), need_radii && !are_points);
  if (same) return {first, first};
  if (first.sites->size() == cols.size() && cols.size() > 0) {
    Sites sorted = cols.select(tree->order());
    if (leaf_widths(*tree, sorted) <= kMostWidening * leaf_widths(*tree, *first.sites)) {
      return {first, finish(tree, std::move(sorted), need_radii)};
    }
  }
  tree = std::make_shared<const Tree>(cols.locations(), leaf_size);
  return {first, finish(tree, cols.select(tree->order()), need_radii)};
}

Layout::Layout(const Ordered& side)
    : clusters(side.tree->clusters()), bounds(size()), diameters(size()) {
  const Sites& sites = *side.sites;
  if (!sites.radii.empty()) support.resize(bounds.size());
  for (Index c = side.tree->size() - 1; c >= 0; --c) {
    const Tree::Cluster& cluster = (*side.tree)[c];
    if (cluster.is_leaf()) {
      bounds[c] = Bounds(sites.locations().range(cluster.first, cluster.size));
      if (sites.is_summed())
        bounds[c].include(Bounds(sites.atom_range(cluster.first, cluster.size).points));
      if (!support.empty()) support[c] = support_of(sites, cluster, bounds[c]);
    } else {
      for (std::vector<Bounds>* boxes : {&bounds, &support}) {
        if (boxes->empty()) continue;
        (*boxes)[c] = (*boxes)[cluster.child];
        (*boxes)[c].include((*boxes)[cluster.child + 1]);
      }
    }
    diameters[c] = bounds[c].diameter();
  }
}

void Layout::include(const Layout& other) {
  if (support.empty() && !other.support.empty()) support = bounds;
  for (std::size_t c = 0; c < bounds.size(); ++c) {
    bounds[c].include(other.bounds[c]);
    diameters[c] = bounds[c].diameter();
    if (!support.empty())
      support[c].include((other.support.empty() ? other.bounds : other.support)[c]);
  }
}

bool Layout::is_far(Index cluster, const Layout& other, Index partner) const {
  return !touches(cluster, other, partner) &&
         bounds[cluster].gap(other.bounds[partner]) >= kSeparation * diameters[cluster];
}

std::vector<Pair> partition(const Both<const Layout*>& layouts, std::vector<Both<Index>> roots,
                            bool coincident_is_far, Run& run) {
  std::vector<Pair> pairs;
  std::vector<Both<Index>> pending = std::move(roots);
  for (Index step = 0; !pending.empty(); ++step) {
    if (step % (1 << 16) == 0) {
      run.poll();
      require_memory(8 * static_cast<double>(bytes_of(pairs)), "the list of blocks",
                     "; the points have too many dimensions");
    }
    const auto [a, b] = pending.back();
    pending.pop_back();
    const Both<Tree::Cluster> clusters{layouts[0]->clusters[a], layouts[1]->clusters[b]};
    if (clusters[0].size == 0 || clusters[1].size == 0) continue;
    const Both<double> widths{layouts[0]->diameters[a], layouts[1]->diameters[b]};
    const double gap = layouts[0]->bounds[a].gap(layouts[1]->bounds[b]);
    const bool apart = gap > 0 ? !layouts[0]->touches(a, *layouts[1], b)
                               : coincident_is_far && widths[0] + widths[1] == 0;
    Both<bool> far{};
    Both<bool> split{};
    for (const int side : {0, 1}) far[side] = apart && gap >= kSeparation * widths[side];
    for (const int side : {0, 1}) {
      const bool other_waits = far[1 - side] || clusters[1 - side].is_leaf();
      split[side] = !far[side] && !clusters[side].is_leaf() &&
                    (other_waits || widths[side] >= widths[1 - side]);
    }
    if (!split[0] && !split[1]) {
      pairs.push_back(
          {far[0] ? Node::skeleton(a) : Node::raw(a), far[1] ? Node::skeleton(b) : Node::raw(b)});
      continue;
    }
    for (Index i = 0; i < (split[0] ? 2 : 1); ++i) {
      for (Index j = 0; j < (split[1] ? 2 : 1); ++j) {
        pending.push_back(
            {split[0] ? clusters[0].child + i : a, split[1] ? clusters[1].child + j : b});
      }
    }
  }
  return pairs;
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
