// Skeletons of quadrature points for clusters of sums. Couplings between them need no integrals.
#pragma once

#include <optional>

#include "assembly/dof_measures.hpp"
#include "dense/transfer.hpp"
#include "skeleton/cluster_skeleton.hpp"

namespace sixlr::detail {

template <class T>
struct ClusterSkeleton {
  Transfer<T> transfer;
  ActiveDofs skeleton;
};

inline bool suits_point_skeletons(const Dofs& dofs) {
  return !dofs.has_one_point_each && !weights_cancel(dofs);
}

/// As skeletonize_cluster, but the skeleton is picked from a spread of the inputs' quadrature
/// points, and all inputs are fitted to it. Nothing if it would be much longer than the inputs.
template <class T>
std::optional<ClusterSkeleton<T>> skeletonize_on_points(const ActiveDofs& inputs,
                                                        const Bounds& bounds,
                                                        const std::vector<FarView>& views,
                                                        const SkeletonGoal& goal,
                                                        const Assembler<T>& kernel, Random random);

}  // namespace sixlr::detail
