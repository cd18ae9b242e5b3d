// The choice of a side's skeletons, from the leaves up.
#pragma once

#include "h2/cluster_basis.hpp"
#include "skeleton/cluster_skeleton.hpp"
#include "tree/cones.hpp"

namespace sixlr::detail {

/// No skeleton gets a higher rank.
inline constexpr Index kHighestRank = 2048;
/// Nor is it picked from more dofs than this.
inline constexpr Index kMostInputs = 2 * kHighestRank;

/// Picks the skeletons of `own_side`, which is the rows for side 0 and the columns for side 1.
/// `samplers` has one for each opposite part of the cones, or null if that has no blocks. With
/// `scales`, they serve the equilibrated matrix too. The goal's floor is for the whole far field.
/// Returns null if a rank would pass the limit, which mostly shows within seconds.
template <class T>
std::shared_ptr<const ClusterBasis<T>> build_cluster_basis(
    const ClusteredDofs& own_side, int side, const ClusterGeometry& geometry,
    const std::vector<double>& scales, const Cones& cones,
    const std::vector<const FarFieldSampler*>& samplers, SkeletonGoal goal,
    const Assembler<T>& kernel, Random random, Run& run);

}  // namespace sixlr::detail
