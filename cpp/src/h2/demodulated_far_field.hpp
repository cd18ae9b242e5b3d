#pragma once

#include "h2/cluster_basis.hpp"
#include "h2/far_field.hpp"
#include "skeleton/carrier.hpp"

namespace sixlr::detail {

/// The far blocks between sparse targets and the sources of a wave. Only the targets have
/// skeletons, and those serve the kernel without its Carrier. A product evaluates each group's
/// field at a few hundred targets, divides by the group's wave, interpolates, and multiplies by
/// that wave again. So a target costs a few values for each group, and a source a few hundred in
/// all.
class DemodulatedFarField final : public FarField<Complex> {
 public:
  /// The targets are the rows for side 0, and the columns for side 1. For each group, `clusters`
  /// lists those of the targets that it has a block with.
  DemodulatedFarField(int target_side, std::shared_ptr<const ClusterBasis<Complex>> of_targets,
                      ClusteredDofs sources, std::shared_ptr<const Carrier> waves,
                      std::vector<std::vector<Index>> clusters)
      : side(target_side),
        basis(std::move(of_targets)),
        carrier(std::move(waves)),
        partners(std::move(clusters)),
        sources_(std::move(sources)) {}

  int side;
  std::shared_ptr<const ClusterBasis<Complex>> basis;
  std::shared_ptr<const Carrier> carrier;
  std::vector<std::vector<Index>> partners;

  void couple(ConstMatrixRef<Complex> inputs, MatrixRef<Complex> outputs, bool transpose,
              const Assembler<Complex>& kernel, Run& run, BlockKind kind) const override;
  [[nodiscard]] Index bytes() const override;
  [[nodiscard]] double entries(BlockKind kind) const override;
  void append_blocks(std::vector<BlockInfo>& blocks) const override;
  /// It gives the kernel's own entries, which are far quicker to come by.
  [[nodiscard]] EntryReader<Complex> reader(const Assembler<Complex>& kernel) const override;
  [[nodiscard]] bool needs_kernel() const override { return true; }

 private:
  [[nodiscard]] DofRange dofs_of(Index group) const;
  /// The field of a few consecutive groups on all targets. Empty if their inputs are zeros.
  [[nodiscard]] Matrix<Complex> radiate(Index first, Index count, ConstMatrixRef<Complex> inputs,
                                        const Assembler<Complex>& kernel, Run& run) const;
  /// The transpose of that, which it adds to those groups' outputs.
  void receive(Index first, Index count, ConstMatrixRef<Complex> inputs, MatrixRef<Complex> outputs,
               const Assembler<Complex>& kernel, Run& run) const;

  ClusteredDofs sources_;
};

}  // namespace sixlr::detail
