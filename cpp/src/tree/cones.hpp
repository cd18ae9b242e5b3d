// The far field of each skeleton. Under a wave, a cluster that is several wavelengths wide has a
// skeleton for each cone of directions, whose rank does not grow with the wavenumber: Engquist and
// Ying, Fast Directional Multilevel Algorithms for Oscillatory Kernels (2007); Boerm, Directional
// H^2-Matrix Compression for High-Frequency Problems (2017). Here cones are no fixed grid, but
// groups of the far clusters that there are.
#pragma once

#include "tree/partition.hpp"

namespace sixlr::detail {

/// The most modes, as in modes.hpp.
struct ModeLimits {
  double cone = 0;
  double block = 0;           ///< Between two wide clusters.
  double lopsided_block = 0;  ///< Between a wide cluster and any other.
};

/// A side's blocks with a part of the other side. Both must outlive the Cones.
struct OppositeBlocks {
  const ClusterGeometry* geometry;
  const std::vector<Pair>* pairs;
};

/// The far blocks, whose wide clusters are halved until each block is within its limit: the
/// parabolic admissibility condition. Exchanging the sides mirrors the result.
std::vector<Pair> directional_blocks(const Both<const ClusterGeometry*>& geometries,
                                     const std::vector<Pair>& pairs, ModeLimits limits);

/// Any cluster that is not wide has one cone, with all of its far field. Each cone of a cluster
/// lies within one cone of either child, so bases are nested.
class Cones {
 public:
  Cones(const Tree& tree, const ClusterGeometry& geometry, int side,
        const std::vector<OppositeBlocks>& opposites, ModeLimits limits, Run& run);

  [[nodiscard]] Index opposites() const { return size_of(lists_); }
  /// As for ClusterBasis: where each cluster's cones start, and their end.
  [[nodiscard]] const std::vector<Index>& starts() const { return starts_; }
  [[nodiscard]] Index count(Index cluster) const { return starts_[cluster + 1] - starts_[cluster]; }
  /// The cone of the skeleton's first child, and of its second, that holds its own.
  [[nodiscard]] Both<std::int32_t> inputs(Node skeleton) const;
  /// The clusters of one opposite part that the skeleton serves, itself or through its ancestors.
  [[nodiscard]] std::vector<Index> far_clusters(Node skeleton, Index opposite) const;
  /// Whether it has any block of its own with that part.
  [[nodiscard]] bool has_blocks(Node skeleton, Index opposite) const;

  /// The directional blocks with one part, once the waves have been measured. Their nodes have no
  /// cones yet.
  [[nodiscard]] const std::vector<Pair>& blocks(Index opposite) const { return blocks_[opposite]; }
  /// The node by which a cluster takes part in one of those.
  [[nodiscard]] Node node_for(Node own, Index opposite, Index partner) const;

 private:
  struct Partner {
    std::int32_t opposite;
    std::int32_t cone;
    Index cluster;

    bool operator<(const Partner& other) const {
      return opposite != other.opposite ? opposite < other.opposite : cluster < other.cluster;
    }
  };
  struct Wide {
    std::vector<Partner> partners;        // Rising.
    std::vector<std::int32_t> inherited;  // For each cone of the parent, the one that holds it.
    std::vector<Moments> directions;      // Of each cone.
  };

  [[nodiscard]] bool is_wide(Index cluster) const { return geometry_.is_wide(cluster); }
  void group(Index cluster, const std::vector<OppositeBlocks>& opposites, double most_modes);

  const Tree& tree_;
  const ClusterGeometry& geometry_;
  std::vector<InteractionList> lists_;
  std::vector<std::vector<Pair>> blocks_;
  std::vector<Wide> wide_;  // By cluster.
  std::vector<Index> starts_;
};

}  // namespace sixlr::detail
