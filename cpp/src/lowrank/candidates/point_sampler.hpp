#pragma once

#include <optional>

#include "lowrank/cloud.hpp"

namespace sixlr::detail {

/// Draws candidates, and samples to try a skeleton on, from one cloud. Both come from a pool of a
/// few thousand dofs, so their cost does not grow with the cloud.
class PointSampler {
 public:
  /// With `jitter`, dofs at one place are told apart at random: they may be different unknowns.
  PointSampler(const Cloud& cloud, bool jitter, Random random);

  /// About `count` well-spread dofs, denser toward the other cloud, and those that are pinned.
  /// The count must not fall from one call to the next.
  Sample candidates(Index count);

  /// About `count` dofs drawn afresh, and those that are pinned.
  Sample trial(Index count);

  /// Keeps dofs that a skeleton failed on in all later draws.
  void pin(const Sample& hard);

 private:
  void fill_pool(Index at_least);
  [[nodiscard]] FarthestPoints spread();
  [[nodiscard]] Sample with_pins(Sample sample) const;

  const Cloud& cloud_;
  bool jitter_;
  Random random_;
  Sample pool_;
  Sample pins_;
  std::optional<FarthestPoints> spread_;
};

}  // namespace sixlr::detail
