#include "geometry/cluster_tree.hpp"

namespace sixlr::detail {

ClusterTree::ClusterTree(const PointSet& points) : given_(&points) {
  add_cluster(0, points.size());
}

void ClusterTree::add_cluster(Index first, Index size) {
  Bounds bounds(points().range(first, size));
  const double diameter = size > 0 ? bounds.diameter() : 0;
  clusters_.push_back({first, size, std::move(bounds), diameter, 0});
}

Index ClusterTree::split(Index cluster) {
  Cluster& parent = clusters_[cluster];
  if (parent.child != 0) return parent.child;
  if (order_.empty()) {
    sorted_ = given_->clone();
    order_ = sequence(sorted_.size());
    misplaced_.resize(sorted_.size() + 1);
  }
  const int axis = parent.bounds.longest_axis();
  const double middle = (parent.bounds.lo[axis] + parent.bounds.hi[axis]) / 2;
  const double* keys = sorted_.coordinate(axis) + parent.first;
  Index below = std::count_if(keys, keys + parent.size, [&](double key) { return key < middle; });
  if (below == 0) {
    below = parent.size / 2;
  } else {
    // Listing the points on the wrong side first keeps unpredictable branches out of the loops.
    Index count = 0;
    for (Index i = 0; i < parent.size; ++i) {
      misplaced_[count] = parent.first + i;
      count += static_cast<Index>((keys[i] < middle) != (i < below));
    }
    auto exchange = [&](auto* values) {
      for (Index i = 0; i < count / 2; ++i) {
        std::swap(values[misplaced_[i]], values[misplaced_[count / 2 + i]]);
      }
    };
    exchange(order_.data());
    for (int k = 0; k < sorted_.dim(); ++k) exchange(sorted_.coordinate(k));
  }
  parent.child = size();
  add_cluster(parent.first, below);
  add_cluster(parent.first + below, parent.size - below);
  return parent.child;
}

}  // namespace sixlr::detail
