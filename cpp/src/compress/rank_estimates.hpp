// What can be told of a cluster's rank before its skeleton is chosen.
#pragma once

#include "skeleton/cluster_skeleton.hpp"

namespace sixlr::detail {

/// No skeleton gets a higher rank.
inline constexpr Index kHighestRank = 2048;

/// Whether a cluster's rank is clearly past the limit, or it does not compress at all: ever larger
/// square samples of its far field keep strong pivots to the end. For most kernels the first one
/// settles it.
template <class T>
bool exceeds_rank_limit(const Tree& tree, Index cluster, const FarView& view, double tol,
                        const Assembler<T>& kernel, Random random);

/// Whether the far field brings a cluster more waves than its dofs could be reduced to. Far
/// clusters may share their modes, so the count is the lesser of their sum and that of all their
/// directions.
bool has_too_many_modes(const std::vector<FarView>& views, Index dofs);

/// The relative noise that rounding k r leaves in a cluster's nearest far entries; or less, if that
/// is below `tol`.
double phase_rounding(const Bounds& box, const std::vector<FarView>& views, double wavenumber,
                      double tol);

}  // namespace sixlr::detail
