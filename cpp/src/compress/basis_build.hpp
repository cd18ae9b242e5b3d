// The choice of a side's skeletons, from the leaves up.
#pragma once

#include "compress/rank_estimates.hpp"
#include "h2/cluster_basis.hpp"
#include "skeleton/cluster_skeleton.hpp"
#include "tree/cones.hpp"

namespace sixlr::detail {

/// No skeleton is picked from more dofs than this.
inline constexpr Index kMostInputs = 2 * kHighestRank;

/// What a side's skeletons must reach, and what they may cost.
template <class T>
struct BasisGoal {
  SkeletonGoal skeletons;  ///< Its floor is for the whole far field.
  /// The work for each of the side's quadrature points. Every subtree keeps within its own sum.
  WorkAccount per_point;
  double most_per_input =
      kInfinity;  ///< What one skeleton may take, for each dof that it is picked from.
  /// If set, those of its skeletons are kept that meet `last_tol` on fresh samples.
  const ClusterBasis<T>* last = nullptr;
  double last_tol = 0;
};

template <class T>
struct ChosenBasis {
  /// Null if a rank would pass the limit, which mostly shows within seconds.
  std::shared_ptr<const ClusterBasis<T>> basis;
  double algebra = 0;                  ///< As in WorkAccount.
  bool is_cut_short = false;           ///< Some skeleton would have cost too much.
  Index kept = 0;                      ///< The skeletons that are the last basis's.
  std::vector<char> is_left_out = {};  ///< For each of its transfers.

  /// The same blocks, but those of a cluster that was left out go to its children's skeletons.
  [[nodiscard]] std::vector<Pair> on_its_skeletons(const std::vector<Pair>& pairs, int side) const;
};

/// Picks the skeletons of `own_side`, which is the rows for side 0 and the columns for side 1.
/// `samplers` has one for each opposite part of the cones, or null if that has no blocks. With
/// `scales`, they serve the equilibrated matrix too. Where a skeleton would cost too much, a leaf
/// keeps all its dofs, and any other cluster gets no skeleton, nor do its ancestors.
template <class T>
ChosenBasis<T> build_cluster_basis(const ClusteredDofs& own_side, int side,
                                   const ClusterGeometry& geometry,
                                   const std::vector<double>& scales, const Cones& cones,
                                   const std::vector<const FarFieldSampler*>& samplers,
                                   const BasisGoal<T>& goal, const Assembler<T>& kernel,
                                   Random random, Run& run);

}  // namespace sixlr::detail
