// The bounding boxes of one side's clusters, and the admissibility condition.
#pragma once

#include <memory>
#include <vector>

#include "dofs/dofs.hpp"
#include "kernels/traits.hpp"
#include "tree/modes.hpp"
#include "tree/tree.hpp"
#include "tree/tuning.hpp"

namespace sixlr::detail {

/// One side of a hierarchical matrix: its dofs in the order of its tree. Two sides may share
/// either.
struct ClusteredDofs {
  std::shared_ptr<const Tree> tree;
  std::shared_ptr<const Dofs> dofs;
  /// All boxes and distances are in its coordinates.
  Metric metric = {};

  /// The locations of consecutive dofs, in those coordinates.
  [[nodiscard]] PointSet places(Index first, Index count) const {
    return transformed(PointSet(dofs->locations().range(first, count)), metric);
  }
};

/// What the two sides share counts once.
inline Index bytes_of(const Both<ClusteredDofs>& sides) {
  const auto& [rows, cols] = sides;
  return rows.tree->bytes() + (cols.tree != rows.tree ? cols.tree->bytes() : 0) +
         rows.dofs->bytes() + (cols.dofs != rows.dofs ? cols.dofs->bytes() : 0);
}

bool same_points(const PointSet& a, const PointSet& b);
bool same_dofs(const Dofs& a, const Dofs& b);

/// Sorts both sides. Where row i lies with column i they share a tree, which a factorization needs.
/// `same` is what same_dofs says. With `need_radii`, elements of unknown extent get one from the
/// spacing of their neighbours.
Both<ClusteredDofs> order_sides(const Dofs& rows, const Dofs& cols, bool same, Index leaf_size,
                                bool need_radii, const Metric& metric, Run& run);

/// Whether a skeleton for so many modes would keep about all of these dofs.
inline bool exceeds_dofs(double modes, Index dofs) {
  return tuning::kRankPerMode * modes >= static_cast<double>(dofs);
}

struct ClusterGeometry {
  double separation = 0;  ///< The admissible gap, in diameters, unless that was widened.
  std::vector<Tree::Cluster> clusters;
  std::vector<Bounds> bounds;  ///< Of each cluster's quadrature points.
  std::vector<double> diameters;
  std::vector<Bounds> support;          ///< Of its whole elements; empty if they have no extent.
  std::vector<double> admissible_gaps;  ///< From this distance on, a cluster is admissible.
  /// Both are empty until `measure_waves`. Moments are in the given coordinates, not the metric's.
  std::vector<Moments> moments;
  std::vector<char> wide;
  double damping = 0;

  ClusterGeometry() = default;
  explicit ClusterGeometry(const ClusteredDofs& side, double least_gap = tuning::kSeparation);

  [[nodiscard]] Index size() const { return size_of(clusters); }
  [[nodiscard]] const Bounds& reach(Index cluster) const {
    return (support.empty() ? bounds : support)[cluster];
  }
  /// Whether it exchanges too many waves with all directions for one skeleton. So do its ancestors.
  [[nodiscard]] bool is_wide(Index cluster) const { return !wide.empty() && wide[cluster] != 0; }
  [[nodiscard]] WaveViewer wave_viewer(Index cluster) const {
    return {moments.empty() ? nullptr : &moments[cluster], is_wide(cluster), damping};
  }
  /// Finds the wide clusters, for dofs in up to three dimensions.
  void measure_waves(const Dofs& dofs, const KernelTraits& wave, double most_modes);
  /// Whether it is a leaf with too few dofs for the waves from all directions.
  [[nodiscard]] bool is_unresolved(Index cluster) const {
    return !moments.empty() && clusters[cluster].is_leaf() &&
           exceeds_dofs(modes_between(moments[cluster], Moments::of_all_directions()),
                        clusters[cluster].size);
  }
  /// The share of its dofs that lie in those.
  [[nodiscard]] double share_of_unresolved() const;

  /// Widens every cluster to hold that of another side on the same tree.
  void include(const ClusterGeometry& other);
  /// Raises the admissible gap to `range` for the clusters that have a leaf wider than `width`.
  /// Returns whether any changed.
  bool widen_admissible_gaps(double range, double width);
  /// Makes all that lies within its radius near to each dof. Returns whether any support grew.
  bool widen_support(const ClusteredDofs& side, const std::vector<double>& radii);
  void admit_nothing() { admissible_gaps.assign(size(), kInfinity); }
  [[nodiscard]] bool touches(Index cluster, const ClusterGeometry& other, Index partner) const {
    return reach(cluster).gap(other.reach(partner)) == 0;
  }
  /// Whether the cluster may take part by its skeleton in a block with the partner. If so,
  /// `partition` does not split it for any part of that block.
  [[nodiscard]] bool is_admissible(Index cluster, const ClusterGeometry& other,
                                   Index partner) const;
};

}  // namespace sixlr::detail
