#pragma once

#include <deque>
#include <vector>

#include "geometry/point_set.hpp"

namespace sixlr::detail {

/// A binary tree over points, which grows on demand: each split halves a cluster's bounding box
/// across its longest side. Clusters are contiguous in the tree's order. The points must outlive
/// it.
class ClusterTree {
 public:
  struct Cluster {
    Index first = 0;
    Index size = 0;
    Bounds bounds;
    double diameter = 0;
    Index child = 0;  ///< The first of two adjacent clusters; 0 until it is split.
  };

  explicit ClusterTree(const PointSet& points);

  [[nodiscard]] Index size() const { return static_cast<Index>(clusters_.size()); }
  /// Cluster 0 is the root, and children come after their parents. References stay valid.
  const Cluster& operator[](Index cluster) const { return clusters_[cluster]; }

  /// Gives the cluster children if it has none, in O(size), and returns the first. It must hold at
  /// least two points. Coincident points are split by count.
  Index split(Index cluster);

  /// In the tree's order.
  [[nodiscard]] const PointSet& points() const { return order_.empty() ? *given_ : sorted_; }
  /// The caller's number for a position in the tree's order.
  [[nodiscard]] Index original(Index position) const {
    return order_.empty() ? position : order_[position];
  }

 private:
  void add_cluster(Index first, Index size);

  const PointSet* given_;
  PointSet sorted_;
  std::vector<Index> order_;
  std::vector<Index> misplaced_;
  std::deque<Cluster> clusters_;
};

}  // namespace sixlr::detail
