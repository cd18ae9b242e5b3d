// The tuning constants of the build over MPI. "Tuning" in docs/architecture.md
// explains the kinds and the ranges.
#pragma once

#include <cstddef>

#include "sixlr/views.hpp"

namespace sixlr::detail::tuning {

// Regions

/// The fewest dofs in a region: enough neighbours to guess an element's extent from.
/// Speed: 32 to 128.
inline constexpr double kSmallestRegion = 64;
/// Each round of the search for a dividing plane narrows it by this factor. Speed: 32 to 128.
inline constexpr std::size_t kPlaneBins = 64;
/// The most rounds of the search for a plane. Speed: 20 to 80.
inline constexpr int kMostPlaneRounds = 40;
/// The search ends with this share of a region's points undecided. Speed: 0.0005 to 0.002.
inline constexpr double kPlanePrecision = 1e-3;
/// Columns go with their rows if they lie within this share of a region's width of them.
/// Speed: 0.05 to 0.2.
inline constexpr double kPairedOffset = 0.1;

// Samples of other processes' far fields

/// The fewest dofs that are fetched from each leaf of the essential tree. Accuracy: 6 to 24.
inline constexpr Index kFewestLeafSamples = 12;
/// The share of a cluster's samples that is fetched for each child. Clusters favour the nearer one,
/// and differ on which it is. Accuracy: 0.5 to 1.
inline constexpr double kChildsShare = 0.6;
/// The expected rank of the largest clusters, over the leaves'. Speed: 1 to 6.
inline constexpr Index kRankGrowth = 3;
/// The rank that is expected next, over one that was higher than expected. Speed: 1.1 to 3.
inline constexpr double kRefetchedRank = 1.5;
/// Samples are fetched again if the ranks found call for this many times as many. Accuracy: 1 to 4.
inline constexpr Index kWorthRefetching = 2;
/// The most times that samples are fetched for one build. Accuracy: 2 to 8.
inline constexpr int kMostFetches = 4;

// Products

/// The vectors that travel together. Speed: 8 to 32.
inline constexpr Index kMessageColumns = 16;

}  // namespace sixlr::detail::tuning
