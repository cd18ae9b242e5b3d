// The tuning constants of the searches for noise, rough blocks, scales and a metric. See "Tuning"
// in docs/architecture.md.
#pragma once

#include "base/tuning.hpp"

namespace sixlr::detail::tuning {

/// The share of some probes that must agree. Accuracy: 0.5 to 0.7.
inline constexpr double kMajority = 0.6;
/// With fewer dofs, a cluster or a matrix is not worth probing. Speed: 256 to 1024.
inline constexpr Index kSmallMatrix = 512;
/// Samples cannot stand for a block across which the kernel falls this far. Before any miss, an
/// unknown kernel must fall by its square. Accuracy: 1e-12 to 1e-6.
inline constexpr double kSteepFall = 1e-9;

// Noise

/// Noise under tol over this does no harm. Speed: 20 to 100.
inline constexpr double kFaintNoise = 50;
/// A flat spectrum above this level is the kernel's own, as for fast waves. Speed: 0.01 to 0.1.
inline constexpr double kLoudestNoise = 0.03;
/// A spectrum is flat if its last quarter is at this share of its last half's level.
/// Speed: 0.25 to 0.6.
inline constexpr double kFlatSpectrum = 0.4;

// Steep blocks

/// An entry vanishes below this share of its row's largest far one. Accuracy: 1e-9 to 1e-5.
inline constexpr double kVanishing = 1e-7;
/// An entry is negligible if this many in every row would stay below the faint far field's error.
/// Accuracy: 5 to 20.
inline constexpr double kNegligiblePerRow = 10;

// Blocks of high rank

/// A rough block exceeds the nearest far blocks' median rank by more than this. Accuracy: 1 to 4.
inline constexpr Index kRoughRankExcess = 2;
/// The dofs that are tried at each end of an axis are this many times the root of all.
/// Accuracy: 2 to 8.
inline constexpr double kRimDepth = 4;
/// Leaves within this share of a diameter of a rough block's are tried too. Accuracy: 0.15 to 0.6.
inline constexpr double kAdjoining = 0.3;

// Equilibration

/// A scale stands out if it is this many times the median. Accuracy: 15 to 60.
inline constexpr double kLoneScale = 30;
/// The range of scales without a diagonal, where a row may be faint only because no column is near.
/// Accuracy: 1e6 to 1e10.
inline constexpr double kWidestUnpaired = 1e8;

// Fitting a metric

/// A matrix in more dimensions keeps its coordinates. Speed: 3 to 12.
inline constexpr int kMostMetricDimensions = 6;
/// The most entries of a row that a metric is fitted to, where the largest all share a coordinate.
/// Speed: 128 to 512.
inline constexpr Index kMostNeighbours = 256;
/// A squared step to a neighbour that is this many times the upper quartile crosses a seam.
/// Speed: 8 to 32.
inline constexpr double kLongestStep2 = 16;
/// Past this `crowding`, the entries do not fall with any such distance. Speed: 1.5 to 6.
inline constexpr double kMostCrowding = 3;

}  // namespace sixlr::detail::tuning
