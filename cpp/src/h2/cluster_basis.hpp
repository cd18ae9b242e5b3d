#pragma once

#include "dense/transfer.hpp"
#include "tree/partition.hpp"

namespace sixlr::detail {

/// The nested cluster basis of one side. A leaf's skeleton is picked from its dofs, and a parent's
/// from its children's skeletons; or either from their quadrature points. A vector over the side
/// has a slot for each dof, and then one for each dof of each skeleton. Several vectors are the
/// rows of a matrix, so that a node's slots are contiguous and products vectorise across the
/// vectors.
template <class T>
class ClusterBasis {
 public:
  /// Throws std::invalid_argument if the transfers do not fit the tree. A cluster without a
  /// far field has an empty one. Each cluster's start at `starts`, with one for each of its cones;
  /// by default it has a single one.
  ClusterBasis(ClusteredDofs side, std::vector<Transfer<T>> transfers,
               std::vector<Index> starts = {});

  [[nodiscard]] const ClusteredDofs& side() const { return side_; }
  [[nodiscard]] const Tree& tree() const { return *side_.tree; }
  [[nodiscard]] const std::vector<Transfer<T>>& transfers() const { return transfers_; }
  [[nodiscard]] const Transfer<T>& transfer(Node node) const { return transfers_[place(node)]; }
  [[nodiscard]] Index cones(Index cluster) const { return starts_[cluster + 1] - starts_[cluster]; }
  [[nodiscard]] bool is_directional() const { return size_of(transfers_) > tree().size(); }
  /// The nodes of all kinds, and each one's number among them.
  [[nodiscard]] Index nodes() const { return tree().size() + size_of(transfers_); }
  [[nodiscard]] Index number(Node node) const {
    return node.is_skeleton() ? tree().size() + place(node) : node.cluster();
  }
  [[nodiscard]] Index slots() const { return offsets_.back(); }
  /// Without the side, which may be shared.
  [[nodiscard]] Index bytes() const;

  [[nodiscard]] Index first_slot(Node node) const {
    return node.is_skeleton() ? offsets_[place(node)] : tree()[node.cluster()].first;
  }
  [[nodiscard]] Index size(Node node) const {
    return node.is_skeleton() ? transfer(node).rank() : tree()[node.cluster()].size;
  }
  /// Whether the node has as many dofs as its cluster, which is a leaf.
  [[nodiscard]] bool is_whole_leaf(Node node) const {
    return tree()[node.cluster()].is_leaf() && size(node) >= tree()[node.cluster()].size;
  }
  /// The skeleton of a parent's first child, or of its second, that is among its inputs.
  [[nodiscard]] Node input(Node skeleton, int which) const {
    return Node::skeleton(tree()[skeleton.cluster()].child + which,
                          transfer(skeleton).cones[which]);
  }
  [[nodiscard]] DofRange dofs(Node node) const;
  /// The node's dofs, as positions for the side's Dofs::select.
  void append_positions(Node node, std::vector<Index>& out) const;

  /// The node's slots, in a matrix or in either kind of window.
  template <class Vectors>
  [[nodiscard]] auto part(Vectors& vectors, Node node) const {
    return vectors.col_range(first_slot(node), size(node));
  }
  /// From columns in the caller's order to all their slots.
  [[nodiscard]] Matrix<T> upward_pass(MatrixView<const T> in, Run& run) const;
  /// The transpose of that. It overwrites the slots.
  void downward_pass(MatrixRef<T> slots, MatrixView<T> out, Run& run) const;
  /// The same two passes, for vectors that are in the dofs' own slots.
  void compress(MatrixRef<T> slots, Run& run) const {
    tree().upward([&](Index c) { compress_cluster(c, slots); }, run);
  }
  void expand(MatrixRef<T> slots, Run& run) const {
    tree().downward([&](Index c) { expand_cluster(c, slots); }, run);
  }

 private:
  [[nodiscard]] Index place(Node node) const { return starts_[node.cluster()] + node.cone(); }
  [[nodiscard]] InputSlots input_slots(Node skeleton) const;
  void find_positions(Node skeleton);
  void compress_cluster(Index c, MatrixRef<T> slots) const;
  void expand_cluster(Index c, MatrixRef<T> slots) const;

  ClusteredDofs side_;
  std::vector<Transfer<T>> transfers_;
  std::vector<Index> starts_;
  std::vector<Index> offsets_;
  std::vector<Index> positions_;
  Dofs skeletons_;
};

}  // namespace sixlr::detail
