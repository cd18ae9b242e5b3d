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

bool same_sites(const Sites& a, const Sites& b);

/// Sorts both sides. Where row i lies with column i they share a tree, which a factorization needs.
/// `same` is what same_sites says. With `need_radii`, elements of unknown extent get one from the
/// spacing of their neighbours.
Both<Ordered> order_sides(Sites rows, Sites cols, bool same, Index leaf_size, bool need_radii);

struct Layout {
  std::vector<Tree::Cluster> clusters;
  std::vector<Bounds> bounds;  ///< Of each cluster's atoms.
  std::vector<double> diameters;
  std::vector<Bounds> support;  ///< Of its whole elements; empty if they have no extent.

  Layout() = default;
  explicit Layout(const Ordered& side);

  [[nodiscard]] Index size() const { return size_of(clusters); }
  [[nodiscard]] const Bounds& reach(Index cluster) const {
    return (support.empty() ? bounds : support)[cluster];
  }
  /// Widens every cluster to hold that of another side on the same tree.
  void include(const Layout& other);
  [[nodiscard]] bool touches(Index cluster, const Layout& other, Index partner) const {
    return reach(cluster).gap(other.reach(partner)) == 0;
  }
  /// If so, `partition` never splits the cluster to face any part of the partner.
  [[nodiscard]] bool is_far(Index cluster, const Layout& other, Index partner) const;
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

/// Covers the blocks between each two `roots` with smaller ones. A cluster takes part by its
/// skeleton where its partner is far away for its size. With `coincident_is_far`, a point's repeats
/// compress like one point. Exchanging the sides mirrors the result.
std::vector<Pair> partition(const Both<const Layout*>& layouts, std::vector<Both<Index>> roots,
                            bool coincident_is_far, Run& run);

/// The clusters of the other side that each cluster of one side faces with its skeleton.
class Partners {
 public:
  Partners(const Tree& tree, const std::vector<Pair>& pairs, int side);

  [[nodiscard]] const std::vector<Index>& direct(Index cluster) const { return lists_[cluster]; }
  /// With those of its ancestors: its whole far field.
  [[nodiscard]] std::vector<Index> all(Index cluster) const;

 private:
  const Tree& tree_;
  std::vector<std::vector<Index>> lists_;
};

}  // namespace sixlr::detail
