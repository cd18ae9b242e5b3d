#pragma once

#include "dense/algebra.hpp"
#include "h2/block_row.hpp"
#include "h2/far_field.hpp"

namespace sixlr::detail {

/// What a reader writes in far blocks.
enum class FarEntries : unsigned char { compressed, kernels, none };

/// The couplings between nested skeletons, and the near blocks, by block row. Each subtree of the
/// rows is one task. Where blocks are transposed or mirrored, it writes to a private buffer, its
/// halo. Halos are summed in a fixed order as they come, so products need little memory, and give
/// the same bits on any number of threads.
template <class T>
class H2Blocks final : public FarField<T> {
 public:
  /// If set, products evaluate this in place of the kernel. See Evaluator::rounded.
  EvaluatorPtr<T> rounded;

  H2Blocks(std::vector<BlockRow<T>> block_rows, ClusterBases<T> bases,
           EvaluatorPtr<T> quicker = nullptr);

  [[nodiscard]] const ClusterBases<T>& bases() const { return bases_; }
  [[nodiscard]] const std::vector<BlockRow<T>>& block_rows() const { return block_rows_; }
  /// The same, with these block rows before its own.
  [[nodiscard]] H2Blocks with(std::vector<BlockRow<T>> first) &&;

  /// Evaluates and keeps the entries of all its blocks.
  void store(const Assembler<T>& kernel, bool in_float32, Run& run);

  void couple(ConstMatrixRef<T> inputs, MatrixRef<T> outputs, bool transpose,
              const Assembler<T>& kernel, Run& run, BlockKind kind) const override;
  void couple_some(ConstMatrixRef<T> inputs, MatrixRef<T> outputs, bool transpose,
                   const std::vector<Index>& positions, const Assembler<T>& kernel,
                   Run& run) const override;
  [[nodiscard]] Index bytes() const override;
  [[nodiscard]] double entries(BlockKind kind) const override;
  void append_blocks(std::vector<BlockInfo>& blocks) const override;
  [[nodiscard]] EntryReader<T> reader(const Assembler<T>& kernel) const override {
    return reader(kernel, FarEntries::compressed);
  }

  [[nodiscard]] EntryReader<T> reader(const Assembler<T>& kernel, FarEntries far_entries) const;
  [[nodiscard]] bool needs_kernel() const override { return !holds_all_; }

 private:
  struct Owner {
    std::vector<Index> block_rows;
    // Within its halo. For each block row: the target's, if any is mirrored; then each source's.
    std::vector<Index> halo_slots;
    std::vector<Node> halo_nodes;
    Index halo_size = 0;
  };

  [[nodiscard]] bool is_compressed(Node target, Node source) const {
    return !bases_[0]->is_whole_leaf(target) || !bases_[1]->is_whole_leaf(source);
  }
  void apply_owner(const Owner& owner, ConstMatrixRef<T> in, MatrixRef<T> out, MatrixRef<T> halo,
                   bool transpose, const Assembler<T>& kernel, BlockKind kind) const;

  std::vector<BlockRow<T>> block_rows_;
  ClusterBases<T> bases_;
  std::vector<Owner> owners_;
  Index largest_halo_ = 0;
  bool has_mirrored_ = false;
  bool holds_all_ = true;
};

/// out = A in, or A^T in, in the caller's order, where A is the sum of these on the same bases.
/// With `some`, only those positions of the result need to be right.
template <class T>
void apply_sum(const ClusterBases<T>& bases, const FarFields<T>& fields, MatrixView<const T> in,
               MatrixView<T> out, bool transpose, const Assembler<T>& kernel, Run& run,
               BlockKind kind = BlockKind::all, const std::vector<Index>* some = nullptr) {
  const ClusterBasis<T>& to = *bases[transpose ? 1 : 0];
  auto outputs = zeros_on_threads<T>(in.cols, to.slots(), run);
  {
    const Matrix<T> inputs = bases[transpose ? 0 : 1]->upward_pass(in, run);
    for (const FarField<T>* field : fields) {
      some != nullptr ? field->couple_some(inputs, outputs, transpose, *some, kernel, run)
                      : field->couple(inputs, outputs, transpose, kernel, run, kind);
    }
  }
  to.downward_pass(outputs, out, run);
}

template <class T>
double entries_of(const FarFields<T>& fields, BlockKind kind) {
  double sum = 0;
  for (const FarField<T>* field : fields) sum += field->entries(kind);
  return sum;
}

}  // namespace sixlr::detail
