// Where the clusters of one side lie, and which pairs of clusters are far apart.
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
};

/// Sorts both sides. Where row i lies with column i they share a tree, which a factorization needs.
/// With `need_radii`, elements of unknown extent get one from the spacing of their neighbours.
Both<Ordered> order_sides(Sites rows, Sites cols, Index leaf_size, bool need_radii);

struct Layout {
  std::vector<Bounds> bounds;  ///< Of each cluster's atoms.
  std::vector<double> diameters;
  std::vector<Bounds> support;  ///< Of its whole elements; empty if they have no extent.

  explicit Layout(const Ordered& side);

  /// Widens every cluster to hold that of another side on the same tree.
  void include(const Layout& other);
  [[nodiscard]] bool touches(Index cluster, const Layout& other, Index partner) const;
};

/// A cluster's own sites, which only a leaf offers, or its skeleton.
struct Node {
  Index code = 0;

  static Node raw(Index cluster) { return {2 * cluster}; }
  static Node skeleton(Index cluster) { return {2 * cluster + 1}; }
  [[nodiscard]] Index cluster() const { return code / 2; }
  [[nodiscard]] bool is_skeleton() const { return code % 2 == 1; }
};

/// A block of the matrix: a row node and a column node.
using Pair = Both<Node>;

inline bool is_near(const Pair& pair) { return !pair[0].is_skeleton() && !pair[1].is_skeleton(); }

/// Covers the matrix with blocks. A cluster takes part by its skeleton where its partner is far
/// away for its size. With `coincident_is_far`, a point's repeats compress like one point. For
/// equal sides, the result is symmetric.
std::vector<Pair> partition(const Both<Ordered>& sides, const Both<const Layout*>& layouts,
                            bool coincident_is_far, Run& run);

}  // namespace sixlr::detail
