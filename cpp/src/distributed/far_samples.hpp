// The other ranks' part of the far field, as the weighted samples that skeletons are chosen
// against.
#pragma once

#include <optional>

#include "distributed/frontier.hpp"
#include "hierarchical/cluster_skeleton.hpp"

namespace sixlr::detail {

/// One side of a rank, and the rank's own part of the other side.
struct Viewpoint {
  const Ordered& side;
  const Layout& layout;
  const FarField& opposite;
  const std::vector<Pair>& pairs;
};

/// How many sites of each leaf of the frontier, from left to right, skeletons of these ranks draw
/// on.
std::vector<Index> samples_needed(const Frontier& frontier, const Viewpoint& own,
                                  const std::vector<Index>& ranks, const SkeletonGoal& goal);

class FarSamples {
 public:
  /// Collective: fetches about `counts` sites of each leaf, and serves the other ranks alike.
  FarSamples(const Frontier& frontier, const Viewpoint& own, const std::vector<Index>& counts,
             bool scatter, std::uint64_t seed, const Team& team, Run& run);
  FarSamples(const FarSamples&) = delete;
  FarSamples& operator=(const FarSamples&) = delete;
  ~FarSamples() = default;

  /// Null if no other rank has any sites.
  [[nodiscard]] const FarField* field() const { return field_ ? &*field_ : nullptr; }

 private:
  Ordered side_;
  std::optional<FarField> field_;
};

}  // namespace sixlr::detail
