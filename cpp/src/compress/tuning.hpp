// The tuning constants of a whole matrix's plan and policy. See "Tuning" in docs/architecture.md.
#pragma once

#include "base/tuning.hpp"

namespace sixlr::detail::tuning {

// Sampling

/// The factor on the far samples of a smooth kernel, for each digit of tol. Accuracy: 0.1 to 0.15.
inline constexpr double kSamplingPerDigit = 0.112;
/// The least such factor, which expensive entries take. Accuracy: 0.4 to 0.7.
inline constexpr double kLeastSampling = 0.5;
/// A rough or very uneven block is not compressed to save a smaller share. Accuracy: 0.05 to 0.2.
inline constexpr double kLeastSaving = 0.1;
/// The most that tolerances fall by after one miss. Speed: 2.5 to 10.
inline constexpr double kMostTightening = 5.0;
/// Points are strongly graded if the widest tenth of the leaves is this many times the narrowest.
/// Speed: 4 to 20.
inline constexpr double kMostGrading = 8;
/// The least factor on the far samples of a cheap radial kernel. Accuracy: 0.45 to 1.
inline constexpr double kRadialSampling = 0.65;

// Expensive entries, and stored ones

/// The factor on the clusters' shares of tol for expensive entries, until the check misses badly.
/// Accuracy: 1 to 2.
inline constexpr double kExpensiveGain = 1.4;
/// Above this `imbalance`, expensive entries get no such savings. Accuracy: 2 to 30.
inline constexpr double kHighImbalance = 10;
/// With more values of a cheap kernel in an entry, skeletons of points are worth their higher rank.
/// Speed: 10 to 35.
inline constexpr double kWorthPointSkeletons = 30;
/// With shared points, a matrix of up to this many leaves a side gets a few large ones instead.
/// Speed: 10 to 28.
inline constexpr Index kFewSharedLeaves = 22;
/// From this tol on, stored couplings and their bases are in single precision.
/// Accuracy: 3e-7 to 1e-5.
inline constexpr double kSingleTolerance = 7e-7;
/// From this tol on, a wave's values may be in single precision. Their rounding does not cancel in
/// a sum as the wave does, and tighter skeletons would follow it. Accuracy: 1e-5 to 1e-4.
inline constexpr double kSingleWaveTolerance = 1e-5;

// Skeletons that are shared across each level; see also lattice/tuning.hpp

/// The share of tol that shared skeletons aim at. Accuracy: 0.2 to 0.6.
inline constexpr double kSharedAim = 0.4;

// Waves; see cones.hpp

/// The most modes in a cone, for each digit of tol and one more. Speed: 2 to 4.5.
inline constexpr double kConeModesPerDigit = 2.9;
/// The most modes in a block that products evaluate, as a share of a cone's. Speed: 0.03 to 0.09.
inline constexpr double kBlockModeShare = 0.05;
/// That share for a block that is stored, has one narrow side, or lies on a small object.
/// Speed: 0.1 to 0.3.
inline constexpr double kStoredBlockModeShare = 0.17;
/// The least factor on the far samples in a plane, where a cone has few far clusters.
/// Accuracy: 0.7 to 1.
inline constexpr double kPlaneConeSampling = 0.8;
/// Where the bounding box's diagonal has more wavelengths, blocks stay small and leaves grow. At
/// 17, that would take a sixth off the build, but add a third to each product. Speed: 20 to 50.
inline constexpr double kManyWavelengths = 25;
/// The factor on those leaves' size, unless the near field is stored. Speed: 1 to 3.
inline constexpr double kWaveLeafGrowth = 2.2;

// Noise

/// The share of tol that a cluster may take where more rank would follow noise.
/// Accuracy: 0.2 to 0.5.
inline constexpr double kNoiseShare = 0.35;
/// With tol under this many times the noise, every block is stored at once. Speed: 2 to 5.
inline constexpr double kLeastOverNoise = 4;

// The promise on cost. Work is counted in kernel values; see skeleton/work_account.hpp.

/// The work that a build plans for, in direct sums. A product adds at most one, and a check that is
/// left in doubt may add more. Speed: 1.5 to 6.
inline constexpr double kMostBuildWork = 2.5;
/// It may also take this many values of a cheap real kernel: under a tenth of a second.
/// Speed: 3e7 to 3e8.
inline constexpr double kFreeValues = 7e7;
/// The multiplications of a QR that take as long as one value of a cheap kernel. Speed: 5 to 20.
inline constexpr double kStepsPerValue = 10;
/// From each `Cost` to the next, a value takes this many times as long. Speed: 2 to 6.
inline constexpr double kCostRatio = 3;

// Giving up

/// The builds that may miss before every block is stored. Speed: 3 to 12.
inline constexpr int kMostBuilds = 6;
/// A matrix of fewer entries is quick even when dense, and gets no warning for that.
/// Speed: 2e8 to 8e8.
inline constexpr double kWarnedEntries = 4e8;

// Leaves and ranks

/// The leaf size over the expected rank. It is halved where the near field is stored.
/// Speed: 1.6 to 6.4.
inline constexpr double kLeafPerRank = 3.2;
/// The least leaf size that is chosen. Speed: 16 to 64.
inline constexpr Index kSmallestLeaf = 32;
/// A parent's expected rank, over its children's. Speed: 1 to 1.5.
inline constexpr double kParentRank = 1.1;

}  // namespace sixlr::detail::tuning
