#pragma once

#include <functional>
#include <vector>

#include "base/run.hpp"
#include "geometry/point_set.hpp"

namespace sixlr::detail {

/// A finished cluster tree, cut into subtrees. A subtree owns all the work on its clusters, so that
/// it can be given to a thread or a process; the few clusters above them are taken a level at a
/// time.
class Tree {
 public:
  struct Cluster {
    Index first = 0;
    Index size = 0;
    Index child = 0;  ///< The first of two adjacent clusters, which come later; 0 for a leaf.

    [[nodiscard]] bool is_leaf() const { return child == 0; }
  };

  Tree(const PointSet& points, Index leaf_size, Run& run);
  /// From the parts of another. Throws std::invalid_argument if they do not make a tree.
  Tree(std::vector<Cluster> clusters, std::vector<Index> order);

  [[nodiscard]] Index size() const { return size_of(clusters_); }
  const Cluster& operator[](Index cluster) const { return clusters_[cluster]; }
  [[nodiscard]] const std::vector<Cluster>& clusters() const { return clusters_; }
  /// -1 for the root.
  [[nodiscard]] Index parent(Index cluster) const { return parents_[cluster]; }
  /// The caller's number for each position.
  [[nodiscard]] const std::vector<Index>& order() const { return order_; }
  [[nodiscard]] Index leaf_at(Index position) const;
  [[nodiscard]] Index bytes() const;

  /// Each subtree's clusters, parents first; then each cluster above them, alone.
  [[nodiscard]] const std::vector<std::vector<Index>>& owners() const { return owners_; }

  /// The rows of vectors in the caller's order, by position.
  template <class T>
  [[nodiscard]] Matrix<T> sorted(ConstMatrixRef<T> vectors, Run& run) const {
    Matrix<T> result(vectors.rows, vectors.cols);
    run.for_each(vectors.cols, [&](Index j) {
      for (Index i = 0; i < result.rows; ++i) result(i, j) = vectors(order_[i], j);
    });
    return result;
  }

  /// Visits every cluster after its children, or before them.
  void upward(const std::function<void(Index)>& visit, Run& run, bool concurrent = true) const;
  void downward(const std::function<void(Index)>& visit, Run& run) const;

 private:
  void link();

  std::vector<Cluster> clusters_;
  std::vector<Index> order_;
  std::vector<Index> parents_;
  std::vector<std::vector<Index>> owners_;
  Index subtrees_ = 0;
  std::vector<std::vector<Index>> top_levels_;  // Lowest first.
};

}  // namespace sixlr::detail
