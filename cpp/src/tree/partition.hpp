// The blocks of a hierarchical matrix: which pairs of clusters are compressed, and which are
// stored.
#pragma once

#include <string>

#include "tree/cluster_geometry.hpp"

namespace sixlr::detail {

/// A cluster's own dofs, which only a leaf offers, or its skeleton for one cone.
struct Node {
  static constexpr Index kConeUnit = Index{1} << 40;

  Index code = 0;

  static Node raw(Index cluster) { return {2 * cluster}; }
  static Node skeleton(Index cluster, Index cone = 0) {
    return {2 * cluster + 1 + cone * kConeUnit};
  }
  [[nodiscard]] Index cluster() const { return code % kConeUnit / 2; }
  [[nodiscard]] Index cone() const { return code / kConeUnit; }
  [[nodiscard]] bool is_skeleton() const { return code % 2 == 1; }
  /// The same kind of node, and the same cone, of another cluster.
  [[nodiscard]] Node in(Index other) const { return {code + 2 * (other - cluster())}; }
};

/// A block of the matrix: a row node and a column node.
using Pair = Both<Node>;

/// What a block takes while a matrix is built: its list grows by doubling, and block rows repeat
/// it.
inline constexpr double kBytesPerBlock = 8 * sizeof(Pair);

/// A row cluster and a column cluster.
using ClusterPair = Both<Index>;

inline bool is_near(const Pair& pair) { return !pair[0].is_skeleton() && !pair[1].is_skeleton(); }
inline ClusterPair clusters_of(const Pair& pair) { return {pair[0].cluster(), pair[1].cluster()}; }

/// The block cluster tree's leaves: covers the block between two `roots` with smaller ones, which
/// it appends to `pairs`. A cluster that is admissible takes part by its skeleton. With
/// `coincident_is_admissible`, a point's repeats compress like one point. The `rough` pairs of
/// leaves are near whatever their places; distance may also be measured through one, as through a
/// short cut, which splits the larger clusters around it. Exchanging the sides mirrors the result.
void partition(const Both<const ClusterGeometry*>& geometries, ClusterPair roots,
               std::vector<ClusterPair> rough, bool coincident_is_admissible,
               std::vector<Pair>& pairs, Run& run);

/// The near blocks that distance alone would have let compress, in ascending order.
std::vector<ClusterPair> admissible_near_blocks(const std::vector<Pair>& pairs,
                                                const Both<const ClusterGeometry*>& geometries);

/// Why these sides have few far blocks, as a phrase; empty if their places do not explain it.
std::string cause_of_crowding(const Both<const ClusterGeometry*>& geometries,
                              bool coincident_is_admissible);

/// The two or four parts of a block that is not between leaves: its wider cluster is halved, among
/// the `sides` that may be.
std::vector<ClusterPair> halves(const Both<const ClusterGeometry*>& geometries, ClusterPair block,
                                Both<bool> sides = {true, true});

/// For each cluster of one side, the leaves of the other that it has near blocks with, rising.
std::vector<std::vector<Index>> near_lists(const std::vector<Pair>& pairs, int side,
                                           Index clusters);

/// For each cluster of one side, the clusters of the other with which its skeleton has a block.
class InteractionList {
 public:
  InteractionList(const Tree& tree, const std::vector<Pair>& pairs, int side);

  [[nodiscard]] const std::vector<Index>& direct(Index cluster) const { return lists_[cluster]; }
  /// With those of its ancestors: its whole far field.
  [[nodiscard]] std::vector<Index> all(Index cluster) const;

 private:
  const Tree& tree_;
  std::vector<std::vector<Index>> lists_;
};

}  // namespace sixlr::detail
