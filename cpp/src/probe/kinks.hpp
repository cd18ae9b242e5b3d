#pragma once

#include "skeleton/far_field_sampler.hpp"

namespace sixlr::detail {

/// The pairs of leaves, within the far blocks, whose distances lie on both sides of a kink. It
/// takes no kernel values. Exchanging the sides mirrors the result.
std::vector<ClusterPair> kinked_blocks(const std::vector<Kink>& kinks,
                                       const Both<const FarFieldSampler*>& sides,
                                       const std::vector<Pair>& pairs);

}  // namespace sixlr::detail
