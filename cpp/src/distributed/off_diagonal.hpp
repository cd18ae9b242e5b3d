#pragma once

#include "distributed/essential_tree.hpp"
#include "distributed/scatter_plan.hpp"
#include "h2/h2_blocks.hpp"

namespace sixlr::detail {

/// The other processes' column nodes that this process's rows have blocks with: skeletons, and
/// whole leaves where they are near. Each is a leaf here, and is its own skeleton.
template <class T>
struct Ghosts {
  std::shared_ptr<const ClusterBasis<T>> bases;
  std::vector<Index> numbers;  ///< Each dof's in the whole matrix.
  std::vector<Pair> pairs;     ///< Those blocks, with these leaves as columns.
  ScatterPlan scatter;         ///< From the slots of each process's column bases.
};

/// Collective. `pairs` are the blocks with the essential tree. `numbers` has one for each position
/// of `cols`.
template <class T>
Ghosts<T> fetch_ghosts(const LocallyEssentialTree& remote, const std::vector<Pair>& pairs,
                       const ClusterBasis<T>& cols, const std::vector<Index>& numbers,
                       const Communicator& comm);

/// The blocks of a process's rows with the other processes' columns, as in the off-diagonal part of
/// a PETSc matrix.
template <class T>
struct RemoteFarField final : FarField<T> {
  H2Blocks<T> blocks;
  ScatterPlan scatter;
  Communicator comm;

  RemoteFarField(H2Blocks<T> with_ghosts, ScatterPlan plan, Communicator all)
      : blocks(std::move(with_ghosts)), scatter(std::move(plan)), comm(std::move(all)) {}

  /// Collective. It takes one exchange, with neighbours.
  void couple(ConstMatrixRef<T> inputs, MatrixRef<T> outputs, bool transpose,
              const Assembler<T>& kernel, Run& run, BlockKind kind) const override;
  [[nodiscard]] Index bytes() const override;
  [[nodiscard]] double entries(BlockKind kind) const override { return blocks.entries(kind); }
};

}  // namespace sixlr::detail
