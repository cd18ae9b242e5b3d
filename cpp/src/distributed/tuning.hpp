// The tuning constants of the build over MPI. See "Tuning" in docs/architecture.md.
#pragma once

#include "base/tuning.hpp"

namespace sixlr::detail::tuning {

// Regions

/// Each round of the search for a dividing plane narrows it by this factor. Speed: 32 to 128.
inline constexpr std::size_t kPlaneBins = 64;
/// Columns go with their rows if they lie within this share of a region's width of them.
/// Speed: 0.05 to 0.2.
inline constexpr double kPairedOffset = 0.1;

// The preconditioner

/// A supernode's points are copied to the regions within this many of its widths. Speed: 1 to 3.
inline constexpr double kOverlapWidths = 1.5;
/// A host's near entry counts if it differs from the kernel's by this share of the most in its row.
/// Speed: 0.003 to 0.03.
inline constexpr double kLeastNearChange = 0.01;

// Samples of other processes' far fields

/// The expected rank of the largest clusters, over the leaves'. Speed: 1 to 6.
inline constexpr Index kRankGrowth = 3;

}  // namespace sixlr::detail::tuning
