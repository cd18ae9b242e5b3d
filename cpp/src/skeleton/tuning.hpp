// The tuning constants of the clusters' skeletons. See "Tuning" in docs/architecture.md.
#pragma once

#include "base/tuning.hpp"

namespace sixlr::detail::tuning {

/// The share of a sample that is spread evenly over clusters. Accuracy: 0.125 to 0.5.
inline constexpr double kEvenShare = 0.25;

// The error budget; see error_budget.hpp

/// The share of tol for a small cluster. Accuracy: 0.04 to 0.16.
inline constexpr double kLeafShare = 0.08;
/// The most dofs in a small cluster. Accuracy: 32 to 128.
inline constexpr double kBudgetLeafSize = 64;
/// A larger cluster's share falls as its size to this power. Accuracy: 0.1 to 0.4.
inline constexpr double kSizeExponent = 0.2;
/// In a tree of more dofs, all shares fall. Otherwise the error on a sphere grows from 0.3 tol here
/// to 0.5 tol at ten times the size, and a larger one would miss the check. Accuracy: 1e3 to 2e5.
inline constexpr double kLargeTree = 1e5;
/// A cluster that is most of its parent gets this many times the part of it that it lacks, up to 1.
/// Accuracy: 1.5 to 6.
inline constexpr double kChainSlope = 3;
/// The least factor that such a cluster gets. Accuracy: 0.05 to 0.2.
inline constexpr double kLeastChainShare = 0.1;
/// The factor on all shares where the equilibrated matrix must be served too. Accuracy: 0.2 to 0.8.
inline constexpr double kScaledShare = 0.4;
/// Under a cheap radial kernel, a cluster's share of tol is multiplied by this over its expected
/// rank. Accuracy: 50 to 120.
inline constexpr double kNeutralRank = 75;
/// The most that a low rank may loosen a cluster's tolerance by. Accuracy: 1 to 3.
inline constexpr double kMostRankFactor = 2.4;

// Expensive entries, and stored ones

/// A far sample that stands for this many dofs is one quadrature point. Accuracy: 1.5 to 8.
inline constexpr double kLumpedMass = 2;
/// In a skeleton of quadrature points, the weight of the sums beside that of the candidates.
/// Accuracy: 0.1 to 1.
inline constexpr double kFittedWeight = 0.3;
/// The candidates for a skeleton of quadrature points, per input. Accuracy: 1.5 to 3.
inline constexpr double kPointsPerInput = 2;
/// The most far samples on the points of one sum. Accuracy: 3 to 12.
inline constexpr double kMostSampledPoints = 6;
/// Such a skeleton may be longer than its inputs by this share of their points. Speed: 0.06 to
/// 0.15.
inline constexpr double kSparePointShare = 0.08;

// Waves; see cones.hpp

/// A far cluster's importance for each of its modes; the nearest have about 0.1 without any.
/// Accuracy: 0.1 to 1.
inline constexpr double kImportancePerMode = 0.4;
/// The most far clusters that each is compared with, to find those that are alone in their
/// direction. Accuracy: 32 to 256.
inline constexpr Index kMostComparedClusters = 64;
/// A far cluster with fewer points for each of its modes is sampled whole. Accuracy: 100 to 250.
inline constexpr double kPointsPerMode = 120;
/// A cluster is tested for that only if its variance, in radians squared, is this much for each
/// point. A surface at 8 points a wavelength has 0.1. Speed: 0.2 to 0.6.
inline constexpr double kSparseVariance = 0.3;

// Expected ranks

/// The expected rank, for each of up to three dimensions, and for each digit of tol and one more.
/// Speed: 0.75 to 3.
inline constexpr double kRankPerDigit = 1.5;

// Skeletons

/// The far samples for each unit of the expected rank. Accuracy: 4 to 16.
inline constexpr double kSamplesPerRank = 8;
/// What a sampled entry costs beside its value, in multiplications of a QR. Speed: 2 to 8.
inline constexpr double kStepsPerSample = 4;
/// The margin on a norm that is estimated from a NormSketch. Accuracy: 1 to 2.
inline constexpr double kSketchNoise = 1.1;
/// The well-spread dofs that stand for a far cluster. Accuracy: 6 to 24.
inline constexpr Index kRepresentatives = 12;
/// Added to a squared angle between clusters, so that a tiny or distant one is still sampled.
/// Accuracy: 0.0005 to 0.002.
inline constexpr double kLeastAngle2 = 1e-3;
/// The same for the plain angle that wide samples go by. Accuracy: 0.005 to 0.02.
inline constexpr double kLeastDetail = 0.01;

// Cross-validation

/// A repair keeps a skeleton whose error on fresh samples is within this many times its share. Half
/// of them are past twice their share, but a few carry most of a miss. Speed: 2 to 8.
inline constexpr double kKeptExcess = 4;

/// A far cluster with more of a trial's draws is halved. Accuracy: 0.01 to 0.04.
inline constexpr double kLargestPartShare = 0.02;

}  // namespace sixlr::detail::tuning
