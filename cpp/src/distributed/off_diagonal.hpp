#pragma once

#include "distributed/essential_tree.hpp"
#include "distributed/scatter_plan.hpp"
#include "h2/h2_blocks.hpp"

namespace sixlr::detail {

/// The other ranks' column nodes that this rank's rows have blocks with: skeletons, and whole
/// leaves where they are near. Each is a leaf here, and is its own skeleton.
template <class T>
struct Ghosts {
  std::shared_ptr<const ClusterBasis<T>> bases;
  std::vector<Index> numbers;  ///< Each dof's in the whole matrix.
  std::vector<Pair> pairs;     ///< Those blocks, with these leaves as columns.
  ScatterPlan scatter;         ///< From the slots of each rank's column bases.
};

/// Collective. `pairs` are the blocks with the essential tree. `numbers` has one for each position
/// of `cols`.
template <class T>
Ghosts<T> fetch_ghosts(const LocallyEssentialTree& remote, const std::vector<Pair>& pairs,
                       const ClusterBasis<T>& cols, const std::vector<Index>& numbers,
                       const Communicator& comm);

/// The blocks of a rank's rows with the other ranks' columns, as in the off-diagonal part of a
/// PETSc matrix.
template <class T>
struct OffDiagonal {
  H2Blocks<T> blocks;
  ScatterPlan scatter;

  [[nodiscard]] Index bytes() const;

  /// Collective: the product with the whole matrix, of which `own` is this rank's diagonal block.
  /// Vectors hold the dofs that the rank owns. One exchange, with neighbours, is all it takes.
  void apply(const H2Blocks<T>& own, ConstMatrixRef<T> in, MatrixRef<T> out, bool transpose,
             const Assembler<T>& kernel, const Communicator& comm, Run& run) const;
};

}  // namespace sixlr::detail
