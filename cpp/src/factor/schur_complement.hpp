#pragma once

#include <map>
#include <set>

#include "probe/scaling.hpp"
#include "skeleton/cluster_skeleton.hpp"
#include "system/system.hpp"

namespace sixlr::detail {

/// The equilibrated matrix on the unknowns that are not yet eliminated. They are split among the
/// clusters of a cut through the tree: the leaves at first, and then ever higher ones. Two clusters
/// are linked if their block is stored, as it is once a step has changed it or if the correction
/// has entries there; all other blocks are still plain kernel entries.
template <class T>
class SchurComplement {
 public:
  using Link = Both<Index>;

  /// The cut starts at the leaves. Those with a near block are linked if the block is rough or the
  /// host's, since samples could miss what it holds; with `links_all`, always. The scales must
  /// outlive this.
  SchurComplement(const System<T>& system, const Scales& scales, bool links_all,
                  const Assembler<T>& kernel, Run& run);

  /// A side's dofs, times their scales.
  [[nodiscard]] const Dofs& dofs(int side) const { return dofs_[symmetric_ ? 0 : side]; }

  [[nodiscard]] bool is_symmetric() const { return symmetric_; }
  [[nodiscard]] bool is_on_cut(Index cluster) const { return on_cut_[cluster]; }
  [[nodiscard]] const ActiveDofs& active(Index cluster) const { return active_[cluster]; }
  [[nodiscard]] const std::set<Index>& links(Index cluster) const { return links_[cluster]; }

  /// Links every two members of each group, and each member to itself.
  void link_all(const std::vector<std::vector<Index>>& groups);

  /// Of a symmetric pair, only the block with a <= b is stored.
  [[nodiscard]] bool holds(Index a, Index b) const { return !symmetric_ || a <= b; }
  [[nodiscard]] MatrixRef<T> block(Index a, Index b) { return blocks_[a].at(b); }
  [[nodiscard]] ConstMatrixRef<T> block(Index a, Index b) const { return blocks_[a].at(b); }
  /// Copies block (a, b) of the matrix, or of its transpose.
  void read(Index a, Index b, bool transpose, MatrixRef<T> out) const;

  /// The active unknowns of the whole cut, in the tree's order.
  struct Rest {
    std::vector<Index> clusters;
    std::vector<Index> offsets;  ///< One more than the clusters.
    std::vector<Index> positions;
    Dofs dofs;
  };
  [[nodiscard]] Rest rest() const;
  /// Writes the block of a symmetric matrix on those, from entry (top, left) on.
  void read(const Rest& rest, Index top, Index left, MatrixRef<T> out) const;

  /// Keeps only the skeletons of these clusters.
  void keep_skeletons(const std::map<Index, const InterpolativeDecomposition<T>*>& bases);

  /// Raises the cut to these clusters.
  void merge(const std::vector<Index>& parents);

 private:
  void link(Index a, Index b, std::vector<Link>& fresh);
  void evaluate(Index a, Index b, MatrixRef<T> out) const;
  void evaluate_missing(const std::vector<Link>& links);
  [[nodiscard]] T scaled_diagonal(Index position) const;
  void add_diagonal(Index cluster, MatrixRef<T> out) const;
  void add_correction();
  void load_near_blocks(bool links_all);
  void list_members(Index cluster, std::vector<Index>& members) const;

  const System<T>& system_;
  const Scales& scales_;
  Both<Dofs> dofs_;
  const Tree& tree_;
  const Assembler<T>& kernel_;
  Run& run_;
  bool symmetric_;
  std::vector<bool> on_cut_;
  std::vector<ActiveDofs> active_;
  std::vector<std::set<Index>> links_;
  std::vector<std::map<Index, Matrix<T>>> blocks_;
};

}  // namespace sixlr::detail
