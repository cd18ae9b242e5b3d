// The tuning constants of cluster trees, and of products with their blocks. See "Tuning" in
// docs/architecture.md.
#pragma once

#include "base/tuning.hpp"

namespace sixlr::detail::tuning {

// Waves; see cones.hpp

/// About the least rank for each mode. Speed: 1 to 4.
inline constexpr double kRankPerMode = 2.5;
/// What a group of sources costs a product for each target, in kernel values; see
/// DemodulatedFarField. Speed: 4 to 16.
inline constexpr Index kValuesPerCarrier = 8;
/// The most variance of a group's points, in radians squared. In wider groups, the few outermost
/// points send waves that no sample has. Speed: 30 to 100.
inline constexpr double kGroupVariance = 64;

// The tree

/// The admissible gap in diameters, 1 / eta, unless the host gives that. Speed: 0.3 to 1.
inline constexpr double kSeparation = 0.55;
/// The greatest leaf size that is chosen. Speed: 128 to 512.
inline constexpr Index kLargestLeaf = 256;
/// A bare point's element reaches to this neighbour, for the host's near field. Accuracy: 3 to 12.
inline constexpr Index kRadiusNeighbour = 6;
/// A quadrature's element of unknown extent reaches this many times as far as its points.
/// Accuracy: 2 to 6.
inline constexpr double kRadiusPerSpread = 3;
/// A large tree is grown, and a large matrix partitioned, in this many parts a side at once.
/// Speed: 4 to 32.
inline constexpr Index kSortedParts = 8;

// Products

/// The most entries in a block row. Speed: 65536 to 262144.
inline constexpr Index kBlockRowEntries = Index{1} << 17;
/// The halos that may be held at a time, for each thread. Speed: 2 to 8.
inline constexpr Index kHalosPerThread = 2;

}  // namespace sixlr::detail::tuning
