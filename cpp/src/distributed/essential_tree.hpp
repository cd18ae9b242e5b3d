#pragma once

#include "distributed/communicator.hpp"
#include "tree/partition.hpp"

namespace sixlr::detail {

/// The parts of the other processes' trees that one side of this process needs, and its blocks with
/// them. Each tree is pruned at the clusters that are admissible with all of this process's region,
/// and are not wide. It holds boxes, and no dofs.
struct LocallyEssentialTree {
  int side = 0;  ///< This process's.
  /// The other processes' trees in order, under a few clusters that only join them. A cluster's
  /// positions are those on its own process.
  ClusterGeometry geometry;
  std::vector<int> owners;
  std::vector<Index> remote_ids;  ///< Each cluster's number on its own process.
  std::vector<Pair> pairs;
  std::vector<ClusterPair> rough;  ///< Pairs of leaves, as for `partition`.

  /// Collective. `own` is this process's geometry of side `which`, and `offered` of the other. With
  /// `is_whole`, no tree is pruned.
  LocallyEssentialTree(int which, const ClusterGeometry& own, const ClusterGeometry& offered,
                       bool coincident_is_admissible, bool is_whole, const Communicator& comm,
                       Run& run);

  /// Makes the pairs anew, after `rough` has grown.
  void repartition(const ClusterGeometry& own, bool coincident_is_admissible, Run& run);

 private:
  void graft(Index root, int owner, MessageBuffer& pruned);

  std::vector<Index> roots_;  // Of the other processes' trees.
};

/// The shape of a balanced tree with this many leaves.
std::vector<Tree::Cluster> balanced_clusters(Index leaves);

/// From left to right.
std::vector<Index> leaves_of(const std::vector<Tree::Cluster>& clusters);

/// A side whose dofs are already in order, on a tree of this shape. `sizes` has a positive number
/// for each leaf, from left to right.
ClusteredDofs arrange(std::vector<Tree::Cluster> clusters, const std::vector<Index>& sizes,
                      Dofs dofs, Metric metric = {});

}  // namespace sixlr::detail
