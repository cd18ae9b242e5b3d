#pragma once

#include "base/arena.hpp"
#include "factor/cluster_blocks.hpp"
#include "factor/elimination_plan.hpp"
#include "probe/scaling.hpp"
#include "skeleton/cluster_skeleton.hpp"
#include "system/system.hpp"

namespace sixlr::detail {

/// The equilibrated matrix on the unknowns that are not yet eliminated. They are split among the
/// clusters of a cut through the tree: the leaves at first, and then ever higher ones. A block is
/// stored once a step has changed it, or if the correction has entries there; all other blocks are
/// still plain kernel entries.
template <class T>
class SchurComplement {
 public:
  /// The cut starts at the leaves. A near block is stored if it is rough or the host's, since
  /// samples could miss what it holds; with `links_all`, always. With `may_round`, large blocks are
  /// kept in single precision. The scales must outlive this.
  SchurComplement(const System<T>& system, const Scales& scales, bool links_all, bool may_round,
                  const Assembler<T>& kernel, Run& run);

  /// A side's dofs, times their scales.
  [[nodiscard]] const Dofs& dofs(int side) const { return dofs_[is_symmetric() ? 0 : side]; }

  [[nodiscard]] bool is_symmetric() const { return blocks_.is_symmetric(); }
  [[nodiscard]] bool is_on_cut(Index cluster) const { return on_cut_[cluster]; }
  [[nodiscard]] const ActiveDofs& active(Index cluster) const { return active_[cluster]; }
  [[nodiscard]] const ClusterBlocks<T>& blocks() const { return blocks_; }
  [[nodiscard]] EliminationPlan::Cut cut() const;

  /// A linked block may be stored, by any thread that has it to itself.
  void link(Index a, Index b) { blocks_.link(a, b); }
  /// Changes a block that is held and linked. It is stored from now on.
  void update(Index a, Index b, const std::function<void(MatrixRef<T>)>& change);
  /// Writes block (a, b) of the matrix, or of its transpose.
  void read(Index a, Index b, bool transpose, MatrixRef<T> out) const;
  /// Appends the blocks between a cluster and some others, with their weights. Those that are not
  /// stored as they are wanted are written to `room`.
  void append_columns(Index cluster, const std::vector<Index>& others, bool transpose,
                      Matrix<T>& room, std::vector<WeightedColumns<T>>& columns) const;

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

  /// Keeps only the cluster's skeleton. Clusters that are not linked may do so at the same time.
  void keep_skeleton(Index cluster, const InterpolativeDecomposition<T>& basis);

  /// Raises the cut to these clusters. Returns the one that now holds each cluster of the old cut.
  /// To save memory, their blocks are assembled only by one of the next two.
  std::vector<Index> merge(const std::vector<Index>& parents);
  /// All blocks of the group's first cluster, and those among its others. It is for the thread that
  /// has them to itself.
  void assemble_around(const std::vector<Index>& group);
  void assemble_all();
  /// Once every unknown is eliminated. The links stay.
  void drop_values() { blocks_.drop_values(); }

 private:
  /// One that is not narrowed.
  [[nodiscard]] MatrixRef<T> block(Index a, Index b);
  [[nodiscard]] bool is_narrowed(Index rows, Index cols) const;
  void set_active(Index cluster, ActiveDofs active);
  void store(const std::vector<Both<Index>>& pairs);
  [[nodiscard]] T scaled_diagonal(Index position) const;
  void add_diagonal(Index cluster, MatrixRef<T> out) const;
  void add_correction();
  void load_near_blocks(bool links_all);
  void list_members(Index cluster, std::vector<Index>& members) const;
  void assemble(Index a, Index b);

  const System<T>& system_;
  const Scales& scales_;
  Both<Dofs> dofs_;
  const Tree& tree_;
  const Assembler<T>& kernel_;
  Run& run_;
  bool may_round_;
  std::vector<bool> on_cut_;
  std::vector<ActiveDofs> active_;
  std::vector<std::unique_ptr<Both<Dofs>>> selected_;  // The active dofs, on each side.
  std::vector<char> is_compressed_;
  Arena arena_;  // For the blocks between those, which last until the next round.
  ClusterBlocks<T> blocks_;
  std::vector<Index> parents_;               // The latest, while any of their blocks are pending.
  std::vector<std::vector<Index>> members_;  // By cluster; empty but for those.
};

}  // namespace sixlr::detail
