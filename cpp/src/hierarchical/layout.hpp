// Where the clusters of one side lie, and how far from each its far field begins.
#pragma once

#include <memory>
#include <vector>

#include "hierarchical/tree.hpp"
#include "kernels/sites.hpp"

namespace sixlr::detail {

/// One side of a hierarchical matrix: its sites in the order of its tree. Two sides may share
/// either.
struct Ordered {
  std::shared_ptr<const Tree> tree;
  std::shared_ptr<const Sites> sites;
  /// All boxes and distances are in its coordinates.
  Metric metric = {};

  /// The locations of consecutive sites, in those coordinates.
  [[nodiscard]] PointSet places(Index first, Index count) const {
    return transformed(PointSet(sites->locations().range(first, count)), metric);
  }
};

bool same_sites(const Sites& a, const Sites& b);

/// Sorts both sides. Where row i lies with column i they share a tree, which a factorization needs.
/// `same` is what same_sites says. With `need_radii`, elements of unknown extent get one from the
/// spacing of their neighbours.
Both<Ordered> order_sides(Sites rows, Sites cols, bool same, Index leaf_size, bool need_radii,
                          const Metric& metric);

struct Layout {
  std::vector<Tree::Cluster> clusters;
  std::vector<Bounds> bounds;  ///< Of each cluster's atoms.
  std::vector<double> diameters;
  std::vector<Bounds> support;     ///< Of its whole elements; empty if they have no extent.
  std::vector<double> clearances;  ///< The gap from which on a cluster is seen by its skeleton.

  Layout() = default;
  explicit Layout(const Ordered& side);

  [[nodiscard]] Index size() const { return size_of(clusters); }
  [[nodiscard]] const Bounds& reach(Index cluster) const {
    return (support.empty() ? bounds : support)[cluster];
  }
  /// Widens every cluster to hold that of another side on the same tree.
  void include(const Layout& other);
  /// Raises the clearance to `range` for the clusters that have a leaf wider than `width`. Returns
  /// whether any changed.
  bool widen_clearances(double range, double width);
  [[nodiscard]] bool touches(Index cluster, const Layout& other, Index partner) const {
    return reach(cluster).gap(other.reach(partner)) == 0;
  }
  /// If so, `partition` never splits the cluster to face any part of the partner.
  [[nodiscard]] bool is_far(Index cluster, const Layout& other, Index partner) const;
};

}  // namespace sixlr::detail
