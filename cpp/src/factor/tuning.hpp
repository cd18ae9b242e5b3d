// The tuning constants of the direct solver. See "Tuning" in docs/architecture.md.
#pragma once

#include "base/tuning.hpp"

namespace sixlr::detail::tuning {

// Elimination

/// Clusters within this share of a cluster's diameter are its neighbours. Speed: 0.125 to 0.5.
inline constexpr double kNeighbourGap = 0.25;
/// Two boxes lie apart along an axis if their centres differ by this share of their mean width.
/// Speed: 0.7 to 0.95.
inline constexpr double kApartOffset = 0.85;
/// The ratio of diameters from one round of clusters to the next. Speed: 1.2 to 2.
inline constexpr double kLevelGrowth = 1.42;
/// With more rough blocks for each neighbour, their fill would cost more than it gains.
/// Speed: 1 to 4.
inline constexpr std::size_t kMostRoughPerNeighbour = 2;
/// A cluster's error may be relative to a norm of at most this many times typical rows'.
/// Accuracy: 2 to 8.
inline constexpr double kMostAboveTypical = 4;

/// The neighbours of a cluster that takes the usual far samples. Accuracy: 14 to 27.
inline constexpr double kVolumeNeighbours = 22;
/// The flops of updates after which free pages go back to the system. Many are soon needed again,
/// which takes tens of milliseconds. Speed: 1e10 to 4e10.
inline constexpr double kWorkPerRelease = 2e10;

// The dense end

/// Dense Cholesky takes over once this many times a typical cluster's rank are left.
/// Speed: 8 to 18.
inline constexpr double kUnknownsPerRank = 12;
/// With a front of this share, the rank does not matter. Speed: 0.5 to 0.95.
inline constexpr double kWholeFront = 0.9;

// Stability

/// The growth that a step may cause is at most this. Accuracy: 50 to 200.
inline constexpr double kMostGrowthLimit = 100.0;

// The cost of a factorization under a wave, fitted to spheres, plates and an aircraft

/// A small cluster's rank in it, over `typical_rank`. Speed: 2 to 4.
inline constexpr double kFactorRankPerTypical = 3;
/// What each mode that it exchanges with all directions adds. Speed: 0.15 to 0.4.
inline constexpr double kFactorRankPerMode = 0.25;
/// The entries at the peak, over the sum of the squared ranks. Speed: 17 to 30.
inline constexpr double kFactorEntriesPerSquare = 24;
/// The share of those entries that a flat object has. Its rank per mode falls by the square.
/// Speed: 0.4 to 0.7.
inline constexpr double kFlatFrontShare = 0.5;
/// The time, in entries of a product, over the sum of the cubed ranks. Speed: 40 to 150.
inline constexpr double kProductEntriesPerCube = 75;

// The factorization's check and retries

/// A backward error that is always small enough. Accuracy: 1e-14 to 4e-14.
inline constexpr double kFactorRounding = 2e-14;
/// The most that the tolerance falls by after one miss. Speed: 50 to 200.
inline constexpr double kMostRetryTightening = 100;

// Selected inversion

/// It gives way to solves if any of a sample of its entries is off by more. Accuracy: 1e-5 to 5e-5.
inline constexpr double kInverseDiagonalError = 3e-5;

// Warnings

/// A larger error in the log-determinant gets a warning. Accuracy: 0.5 to 1.5.
inline constexpr double kWorstDeterminant = 1;

}  // namespace sixlr::detail::tuning
