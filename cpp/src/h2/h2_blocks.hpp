#pragma once

#include "h2/block_row.hpp"
#include "lattice/shared_far_field.hpp"

namespace sixlr::detail {

enum class BlockKind : unsigned char { all, compressed };

/// The coupling and near blocks of an H^2 matrix, by block row, with its two cluster bases. Each
/// subtree of the rows is one task, its owner, which writes only its own rows. Where blocks are
/// transposed or mirrored, all that it gives goes into a buffer instead, the owner's halo. These
/// are added up in the owners' order, as they come: so products need little room, and give
/// the same bits on any number of threads.
template <class T>
class H2Blocks {
 public:
  /// `shared` has further blocks, if it is not null.
  H2Blocks(std::vector<BlockRow<T>> block_rows, ClusterBases<T> bases,
           std::shared_ptr<const SharedFarField<T>> shared = nullptr);

  [[nodiscard]] const ClusterBases<T>& bases() const { return bases_; }
  [[nodiscard]] const std::vector<BlockRow<T>>& block_rows() const { return block_rows_; }
  [[nodiscard]] const std::shared_ptr<const SharedFarField<T>>& shared() const { return shared_; }
  [[nodiscard]] Index bytes() const;
  /// Of all its blocks, mirror images included.
  [[nodiscard]] double entries() const;
  [[nodiscard]] std::vector<BlockRow<T>> release() && { return std::move(block_rows_); }

  /// out = A in, or A^T in, in the caller's order.
  void apply(MatrixView<const T> in, MatrixView<T> out, bool transpose, const Assembler<T>& kernel,
             Run& run, BlockKind kind = BlockKind::all) const;

  /// Its middle step: from the slots of one side's bases, adds to those of the other's.
  void couple(ConstMatrixRef<T> inputs, MatrixRef<T> outputs, bool transpose,
              const Assembler<T>& kernel, Run& run, BlockKind kind = BlockKind::all) const;

 private:
  struct Owner {
    std::vector<Index> block_rows;
    // Within its halo. For each block row: the target's, if any is mirrored; then each source's.
    std::vector<Index> halo_slots;
    std::vector<Node> halo_nodes;
    Index halo_size = 0;
  };

  void apply_owner(const Owner& owner, ConstMatrixRef<T> in, MatrixRef<T> out, MatrixRef<T> halo,
                   bool transpose, const Assembler<T>& kernel, BlockKind kind) const;

  std::vector<BlockRow<T>> block_rows_;
  ClusterBases<T> bases_;
  std::shared_ptr<const SharedFarField<T>> shared_;
  std::vector<Owner> owners_;
  Index largest_halo_ = 0;
  bool has_mirrored_ = false;
  bool holds_all_ = true;
};

}  // namespace sixlr::detail
