// The other processes' part of the far field, as the weighted samples that skeletons are chosen
// against.
#pragma once

#include <optional>

#include "distributed/essential_tree.hpp"
#include "skeleton/cluster_skeleton.hpp"
#include "tree/cones.hpp"

namespace sixlr::detail {

/// One side of a process, and its own part of the other side.
struct Viewpoint {
  const ClusteredDofs& side;
  const ClusterGeometry& geometry;
  const FarFieldSampler& opposite;
  const Cones& cones;  ///< Their first opposite part is the essential tree.
};

/// How many dofs of each leaf of the essential tree, from left to right, skeletons draw on, where
/// each cluster has these ranks.
std::vector<Index> samples_needed(const LocallyEssentialTree& remote, const Viewpoint& own,
                                  const std::vector<Index>& ranks, const SkeletonGoal& goal);

class FarSamples : NonCopyable {
 public:
  /// Collective: fetches about `counts` dofs of each leaf, and serves the other processes alike.
  FarSamples(const LocallyEssentialTree& remote, const Viewpoint& own,
             const std::vector<Index>& counts, bool jitter, std::uint64_t seed,
             const Communicator& comm, Run& run);

  /// Null if no other process has any dofs.
  [[nodiscard]] const FarFieldSampler* sampler() const { return sampler_ ? &*sampler_ : nullptr; }

 private:
  ClusteredDofs side_;
  std::optional<FarFieldSampler> sampler_;
};

}  // namespace sixlr::detail
