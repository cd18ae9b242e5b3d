#pragma once

#include "hierarchical/cluster_skeleton.hpp"

namespace sixlr::detail {

/// One side's nested bases. A leaf's skeleton is picked from its sites, and a parent's from its
/// children's skeletons. Vectors over the side have a slot per site, then one per skeleton site.
template <class T>
class Bases {
 public:
  /// Throws std::invalid_argument if the interpolations do not fit the tree. A cluster that nothing
  /// sees from afar has an empty one.
  Bases(Ordered side, std::vector<Interpolation<T>> interpolations);

  [[nodiscard]] const Ordered& side() const { return side_; }
  [[nodiscard]] const Tree& tree() const { return *side_.tree; }
  [[nodiscard]] const std::vector<Interpolation<T>>& interpolations() const {
    return interpolations_;
  }
  [[nodiscard]] Index slots() const { return offsets_.back(); }
  /// Without the side, which may be shared.
  [[nodiscard]] Index bytes() const;

  [[nodiscard]] Index first_slot(Node node) const {
    return node.is_skeleton() ? offsets_[node.cluster()] : tree()[node.cluster()].first;
  }
  [[nodiscard]] Index size(Node node) const {
    return node.is_skeleton() ? interpolations_[node.cluster()].rank()
                              : tree()[node.cluster()].size;
  }
  [[nodiscard]] SiteRange sites(Node node) const;
  /// The node's sites, as positions in the side's order.
  void append_positions(Node node, std::vector<Index>& out) const;

  [[nodiscard]] Block<T> part(Block<T> vectors, Node node) const {
    return vectors.row_range(first_slot(node), size(node));
  }
  /// From vectors in the caller's order to all their slots.
  [[nodiscard]] Matrix<T> ascend(Block<T> in, Run& run) const;
  /// The transpose of that. It overwrites the slots.
  void descend(Block<T> slots, Block<T> out, Run& run) const;

 private:
  [[nodiscard]] Node first_input(Index cluster) const;

  Ordered side_;
  std::vector<Interpolation<T>> interpolations_;
  std::vector<Index> offsets_;
  std::vector<Index> positions_;
  Sites skeletons_;
};

/// A part of the other side, and the blocks that a side has with it.
struct Opposite {
  const FarField* field;
  const std::vector<Pair>* pairs;
};

/// No cluster gets a higher rank.
inline constexpr Index kHighestRank = 2048;

/// Picks the skeletons of `own_side`, which is the rows for side 0 and the columns for side 1. With
/// `scales`, they serve the equilibrated matrix too. The
/// goal's floor is for the whole far field. Returns null if a rank would pass the limit, which
/// mostly shows within seconds.
template <class T>
std::shared_ptr<const Bases<T>> build_bases(const Ordered& own_side, int side, const Layout& layout,
                                            const std::vector<double>& scales,
                                            const std::vector<Opposite>& opposites,
                                            SkeletonGoal goal, const Assembler<T>& kernel,
                                            Random random, Run& run);

}  // namespace sixlr::detail
