#include "tree/cluster_geometry.hpp"

#include "tree/tuning.hpp"

namespace sixlr::detail {
namespace {

double leaf_widths(const ClusteredDofs& side) {
  double sum = 0;
  for (const Tree::Cluster& cluster : side.tree->clusters()) {
    if (cluster.is_leaf())
      sum += Bounds(side.places(cluster.first, cluster.size).range()).diameter();
  }
  return sum;
}

/// A multiple of the spread of a dof's points, which holds a triangle or a segment for the usual
/// rules. For a lone point, the distance to one of its neighbours in a small cluster around it.
std::vector<double> estimate_radii(const Tree& tree, const Dofs& sorted) {
  const PointSet& places = sorted.locations();
  std::vector<double> radii(sorted.size());
  std::vector<double> distances2;
  for (Index i = 0; i < sorted.size(); ++i) {
    for (Index q = sorted.first_point(i); q < sorted.first_point(i + 1); ++q) {
      radii[i] = std::max(
          radii[i], tuning::kRadiusPerSpread * std::sqrt(distance2(sorted.points, q, places, i)));
    }
    if (radii[i] > 0) continue;
    Index around = tree.leaf_at(i);
    while (around > 0 && tree[around].size < 4 * tuning::kRadiusNeighbour)
      around = tree.parent(around);
    distances2.clear();
    for (Index j = tree[around].first; j < tree[around].first + tree[around].size; ++j) {
      const double length2 = distance2(places, i, places, j);
      if (length2 > 0) distances2.push_back(length2);
    }
    if (distances2.empty()) continue;
    const auto sixth =
        distances2.begin() + std::min(tuning::kRadiusNeighbour, size_of(distances2)) - 1;
    std::nth_element(distances2.begin(), sixth, distances2.end());
    radii[i] = std::sqrt(*sixth);
  }
  return radii;
}

/// The radii are in the given coordinates, or with `in_metric` in those of the side's metric.
Bounds support_of(const ClusteredDofs& side, const Tree::Cluster& leaf, Bounds bounds,
                  const std::vector<double>& radii, bool in_metric) {
  const PointSet places = side.places(leaf.first, leaf.size);
  const int dim = places.dim();
  for (int k = 0; k < dim; ++k) {
    const bool is_plain = in_metric || side.metric.empty();
    double stretch = is_plain ? 1 : 0;
    for (int l = 0; l < dim && !is_plain; ++l)
      stretch = std::hypot(stretch, side.metric[l + k * dim]);
    stretch *= 1 + 1e-9;  // Touching must survive rounding.
    for (Index i = 0; i < leaf.size; ++i) {
      const double reach = radii[leaf.first + i] * stretch;
      bounds.lo[k] = std::min(bounds.lo[k], places(i, k) - reach);
      bounds.hi[k] = std::max(bounds.hi[k], places(i, k) + reach);
    }
  }
  return bounds;
}

Bounds bounds_of(PointRange points, const Metric& metric) {
  return Bounds(metric.empty() ? points : transformed(PointSet(points), metric).range());
}

}  // namespace

bool same_points(const PointSet& a, const PointSet& b) {
  return a.size() == b.size() && a.dim() == b.dim() &&
         (a.dim() == 0 || std::equal(a.coordinate(0), a.coordinate(a.dim()), b.coordinate(0)));
}

bool same_dofs(const Dofs& a, const Dofs& b) {
  return same_points(a.points, b.points) && a.direction == b.direction &&
         same_points(a.directions, b.directions) && a.offsets == b.offsets &&
         a.weights == b.weights && a.imaginary == b.imaginary;
}

Both<ClusteredDofs> order_sides(const Dofs& rows, const Dofs& cols, bool same, Index leaf_size,
                                bool need_radii, const Metric& metric, Run& run) {
  auto tree_on = [&](const PointSet& locations) {
    return metric.empty() ? std::make_shared<const Tree>(locations, leaf_size, run)
                          : std::make_shared<const Tree>(transformed(locations.clone(), metric),
                                                         leaf_size, run);
  };
  auto sort_by = [&](const std::shared_ptr<const Tree>& tree, const Dofs& dofs, bool with_radii) {
    Dofs sorted = dofs.select(tree->order());
    if (with_radii && sorted.radii.empty()) sorted.radii = estimate_radii(*tree, sorted);
    return ClusteredDofs{tree, std::make_shared<Dofs>(std::move(sorted)), metric};
  };
  const auto tree = tree_on(rows.locations());
  // Points opposite elements of known extent are collocation points, and have none of their own.
  const bool are_points = !rows.is_summed() && !cols.radii.empty();
  const ClusteredDofs first = sort_by(tree, rows, need_radii && !are_points);
  if (same) return {first, first};
  if (first.dofs->size() == cols.size() && cols.size() > 0) {
    const ClusteredDofs second = sort_by(tree, cols, need_radii);
    if (leaf_widths(second) <= tuning::kGrowth * leaf_widths(first)) return {first, second};
  }
  return {first, sort_by(tree_on(cols.locations()), cols, need_radii)};
}

ClusterGeometry::ClusterGeometry(const ClusteredDofs& side, double least_gap)
    : separation(least_gap),
      clusters(side.tree->clusters()),
      bounds(size()),
      diameters(size()),
      admissible_gaps(size()) {
  const Dofs& dofs = *side.dofs;
  if (!dofs.radii.empty()) support.resize(bounds.size());
  for (Index c = side.tree->size() - 1; c >= 0; --c) {
    const Tree::Cluster& cluster = (*side.tree)[c];
    if (cluster.is_leaf()) {
      bounds[c] = bounds_of(dofs.locations().range(cluster.first, cluster.size), side.metric);
      if (dofs.is_summed())
        bounds[c].include(
            bounds_of(dofs.point_range(cluster.first, cluster.size).points, side.metric));
      if (!support.empty()) support[c] = support_of(side, cluster, bounds[c], dofs.radii, false);
    } else {
      for (std::vector<Bounds>* boxes : {&bounds, &support}) {
        if (boxes->empty()) continue;
        (*boxes)[c] = (*boxes)[cluster.child];
        (*boxes)[c].include((*boxes)[cluster.child + 1]);
      }
    }
    diameters[c] = bounds[c].diameter();
    admissible_gaps[c] = separation * diameters[c];
  }
}

// Ranks follow a cluster's extent, and not where its dofs crowd. So each child counts by its size.
void ClusterGeometry::measure_waves(const Dofs& dofs, const KernelTraits& wave, double most_modes) {
  const Moments around = Moments::of_all_directions();
  damping = wave.damping;
  moments.resize(size());
  wide.assign(size(), 0);
  for (Index c = size() - 1; c >= 0; --c) {
    const Tree::Cluster& cluster = clusters[c];
    if (cluster.is_leaf()) {
      moments[c] =
          Moments::of(dofs.point_range(cluster.first, cluster.size).points, wave.wavenumber);
    } else {
      moments[c] = moments[cluster.child];
      moments[c].add(moments[cluster.child + 1]);
      wide[c] = static_cast<char>(is_wide(cluster.child) || is_wide(cluster.child + 1) ||
                                  modes_between(moments[c], around) > most_modes);
    }
    moments[c].weight = moments[c].variance();
  }
}

double ClusterGeometry::share_of_unresolved() const {
  Index count = 0;
  for (Index c = 0; c < size(); ++c) count += is_unresolved(c) ? clusters[c].size : 0;
  return static_cast<double>(count) / static_cast<double>(std::max<Index>(clusters[0].size, 1));
}

void ClusterGeometry::include(const ClusterGeometry& other) {
  if (support.empty() && !other.support.empty()) support = bounds;
  for (std::size_t c = 0; c < bounds.size(); ++c) {
    bounds[c].include(other.bounds[c]);
    diameters[c] = bounds[c].diameter();
    admissible_gaps[c] = separation * diameters[c];
    if (!support.empty())
      support[c].include((other.support.empty() ? other.bounds : other.support)[c]);
  }
}

bool ClusterGeometry::widen_admissible_gaps(double range, double width) {
  bool has_changed = false;
  std::vector<bool> has_wide_leaf(clusters.size());
  for (Index c = size() - 1; c >= 0; --c) {
    const Index child = clusters[c].child;
    has_wide_leaf[c] =
        child == 0 ? diameters[c] > width : has_wide_leaf[child] || has_wide_leaf[child + 1];
    if (!has_wide_leaf[c] || admissible_gaps[c] >= range) continue;
    admissible_gaps[c] = range;
    has_changed = true;
  }
  return has_changed;
}

bool ClusterGeometry::widen_support(const ClusteredDofs& side, const std::vector<double>& radii) {
  if (std::all_of(radii.begin(), radii.end(), [](double radius) { return radius == 0; }))
    return false;
  if (support.empty()) support = bounds;
  bool has_changed = false;
  for (Index c = size() - 1; c >= 0; --c) {
    const double before = support[c].diameter();
    if (clusters[c].is_leaf()) support[c] = support_of(side, clusters[c], support[c], radii, true);
    for (Index k = 0; k < 2 && !clusters[c].is_leaf(); ++k)
      support[c].include(support[clusters[c].child + k]);
    has_changed = has_changed || support[c].diameter() > before;
  }
  return has_changed;
}

bool ClusterGeometry::is_admissible(Index cluster, const ClusterGeometry& other,
                                    Index partner) const {
  return !touches(cluster, other, partner) &&
         bounds[cluster].gap(other.bounds[partner]) >= admissible_gaps[cluster];
}

}  // namespace sixlr::detail
