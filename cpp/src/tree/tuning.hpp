// The tuning constants of a whole matrix's build, check and products. "Tuning" in
// docs/architecture.md explains the kinds and the ranges.
#pragma once

#include <cstddef>

#include "sixlr/views.hpp"

namespace sixlr::detail::tuning {

// The error budget; see error_budget.hpp

/// The share of tol for a small cluster. Accuracy: 0.04 to 0.16.
inline constexpr double kLeafShare = 0.08;
/// The most dofs in a small cluster. Accuracy: 32 to 128.
inline constexpr double kBudgetLeafSize = 64;
/// A larger cluster's share falls as its size to this power. Accuracy: 0.1 to 0.4.
inline constexpr double kSizeExponent = 0.2;
/// In a tree of more dofs, all shares fall further. Accuracy: 1e3 to 2e5.
inline constexpr double kLargeTree = 1e5;
/// Past kLargeTree, shares fall as the tree's size to this power. Accuracy: 0.09 to 0.36.
inline constexpr double kTreeExponent = 0.18;
/// A cluster that is most of its parent gets this many times the part of it that it lacks, up to 1.
/// Accuracy: 1.5 to 6.
inline constexpr double kChainSlope = 3;
/// The least factor that such a cluster gets. Accuracy: 0.05 to 0.2.
inline constexpr double kLeastChainShare = 0.1;
/// The factor on all shares where the equilibrated matrix must be served too. Accuracy: 0.2 to 0.8.
inline constexpr double kScaledShare = 0.4;
/// The share of tol that the check's estimate may take. Accuracy: 0.3 to 0.7.
inline constexpr double kCheckMargin = 0.6;
/// A far field under this share of the near field may be held to that, in place of its own norm.
/// Accuracy: 1e-4 to 2e-3.
inline constexpr double kFaint = 1e-3;
/// A check that misses by a larger factor means that samples overlooked something; by a smaller
/// one, that errors added up. Accuracy: 1.5 to 4.
inline constexpr double kLargeMiss = 2;
/// After a miss, tolerances fall by this many times it. Speed: 1.1 to 2.
inline constexpr double kMissMargin = 1.3;
/// The most that tolerances fall by after one miss. Speed: 2.5 to 10.
inline constexpr double kMostTightening = 5.0;
/// The factor on the far samples after a large miss. Speed: 1.5 to 6.
inline constexpr double kSamplingAfterLargeMiss = 3;
/// The factor on the far samples after a small miss. Speed: 1 to 2.
inline constexpr double kSamplingAfterSmallMiss = 1.3;
/// The factor on tolerances once skeletons are cross-validated: such builds must not miss narrowly.
/// Speed: 0.4 to 1.
inline constexpr double kValidatedShare = 0.7;

// Cheap radial kernels

/// What follows holds unless the widest tenth of the leaves is this many times the narrowest.
/// Speed: 4 to 20.
inline constexpr double kMostGrading = 8;
/// A cluster's share of tol is multiplied by this over its expected rank, until the check misses
/// badly. Accuracy: 50 to 120.
inline constexpr double kNeutralRank = 75;
/// The least such factor. Accuracy: 0.4 to 1.
inline constexpr double kLeastRankFactor = 0.7;
/// The greatest. Accuracy: 1 to 3.
inline constexpr double kMostRankFactor = 2.4;
/// The factor on the far samples until then, for each digit of tol, up to 1. Accuracy: 0.07 to
/// 0.15.
inline constexpr double kRadialSamplingPerDigit = 0.11;
/// The least such factor. Accuracy: 0.45 to 1.
inline constexpr double kRadialSampling = 0.65;

// Expensive entries, and stored ones

/// The factor on the clusters' shares of tol, until the check misses badly. Accuracy: 1 to 2.
inline constexpr double kThriftyGain = 1.6;
/// The factor on the far samples, until then. Accuracy: 0.4 to 1.
inline constexpr double kThriftySampling = 0.5;
/// Above this `imbalance`, neither factor is used. Accuracy: 2 to 30.
inline constexpr double kHighImbalance = 10;
/// Nor is such a matrix compressed, to save less than this share of it. Accuracy: 0.05 to 0.2.
inline constexpr double kLeastUnevenSaving = 0.1;
/// The leaf size over the expected rank, where Entries or sums are stored. Speed: 1 to 3.2.
inline constexpr double kThriftyLeafPerRank = 1.6;
/// A far sample that stands for this many dofs is one quadrature point. Accuracy: 1.5 to 8.
inline constexpr double kLumpedMass = 2;
/// With more values of a quick kernel in an entry, skeletons of points are worth their higher
/// rank. Speed: 30 to 200.
inline constexpr double kWorthPointSkeletons = 100;
/// With shared points, a matrix of up to this many leaves a side gets a few large ones instead.
/// Speed: 10 to 28.
inline constexpr Index kFewSharedLeaves = 22;
/// The weight of the sums beside the candidates for such a skeleton. Accuracy: 0.1 to 1.
inline constexpr double kFittedWeight = 0.3;
/// The candidates for a skeleton of quadrature points, per input. Accuracy: 1.5 to 3.
inline constexpr double kPointsPerInput = 2;
/// The most far samples on the points of one sum. Accuracy: 3 to 12.
inline constexpr double kMostSampledPoints = 6;
/// The builds that may have such skeletons. Speed: 1 to 4.
inline constexpr int kMostPointBuilds = 3;
/// Such a skeleton may be longer than its inputs by this share of their points. Speed: 0 to 0.05.
inline constexpr double kSparePointShare = 0.014;
/// Such a point's weight over its input's, before it interpolates any. Accuracy: 0.03 to 0.3.
inline constexpr double kLeastPointWeight = 0.1;
/// From this tol on, stored couplings and their bases are in single precision.
/// Accuracy: 3e-7 to 1e-5.
inline constexpr double kSingleTolerance = 7e-7;

// Skeletons that are shared across each level; see also lattice/tuning.hpp

/// The share of tol that they aim at. Accuracy: 0.2 to 0.6.
inline constexpr double kSharedAim = 0.4;
/// Below this tol, rounding in their maps would show. Speed: 1e-13 to 1e-11.
inline constexpr double kLeastSharedTolerance = 1e-12;
/// After a check that misses by more, or a second miss, each cluster gets its own. Speed: 3 to 30?
inline constexpr double kLargestSharedMiss = 10;

// Waves; see cones.hpp

/// The most modes in a cone, for each digit of tol and one more. Speed: 2 to 4.5?
inline constexpr double kConeModesPerDigit = 2.9;
/// Where entries are stored, wider cones take fewer of them. Speed: 2.5 to 5?
inline constexpr double kHeldConeModesPerDigit = 3.6;
/// The most in a block that products evaluate, as a share of a cone's. Speed: 0.03 to 0.09?
inline constexpr double kBlockModeShare = 0.05;
/// That share for a block that is stored. Speed: 0.1 to 0.3?
inline constexpr double kHeldBlockModeShare = 0.17;
/// On a smaller object than kManyWavelengths either share grows, up to this. Speed: 0.2 to 0.5?
inline constexpr double kMostBlockModeShare = 0.25;
/// A far cluster's importance for each of its modes; the nearest have about 0.1 without any.
/// Accuracy: 0.1 to 1?
inline constexpr double kImportancePerMode = 0.4;
/// Far clusters are alike if their phases over the viewer differ by less, in radians.
/// Accuracy: 0.7 to 2?
inline constexpr double kAlikePhase = 1;
/// The most that one is compared with. Accuracy: 32 to 256?
inline constexpr Index kMostComparedClusters = 64;
/// A far cluster with fewer points for each of its modes is sampled whole. Accuracy: 100 to 250?
inline constexpr double kPointsPerMode = 120;
/// That is not tried unless its variance, in radians squared, is this much for each point: 0.1 on a
/// surface at 8 points a wavelength. Speed: 0.2 to 0.6?
inline constexpr double kSparseVariance = 0.3;
/// The factor on the far samples, where there are cones, for each digit of tol and one more.
/// Accuracy: 0.1 to 0.2?
inline constexpr double kConeSamplingPerDigit = 0.112;
/// The least such factor. Accuracy: 0.4 to 0.7?
inline constexpr double kConeSampling = 0.5;
/// The least in a plane, where a cone has few far clusters. Accuracy: 0.7 to 1?
inline constexpr double kPlaneConeSampling = 0.8;
/// A cone's expected rank, over the higher of its children's. Speed: 0.8 to 1.2?
inline constexpr double kParentConeRank = 0.92;
/// Each cluster's share of tol, where there are cones. Accuracy: 0.03 to 0.08?
inline constexpr double kConeShare = 0.04;
/// Where the bounding box's diagonal has more wavelengths, leaves are larger, unless the near field
/// is stored. Speed: 20 to 50?
inline constexpr double kManyWavelengths = 25;
/// The factor on their size. Speed: 1 to 3?
inline constexpr double kWaveLeafGrowth = 2.2;
/// A leaf's expected rank for each mode of a distant block. Speed: 8 to 32?
inline constexpr double kRankPerMode = 16;
/// Cones are not used where leaves would keep a larger share of their dofs. Speed: 0.3 to 0.9?
inline constexpr double kMostUnresolved = 0.6;

// Noise

/// The far blocks that are searched for noise. Speed: 6 to 24.
inline constexpr Index kNoiseBlocks = 12;
/// A block with a shorter side tells nothing of it. Speed: 8 to 20.
inline constexpr Index kSmallestNoiseBlock = 12;
/// The share of the blocks that must show it. Speed: 0.6 to 0.9.
inline constexpr double kNoisyShare = 0.7;
/// Noise under tol over this does no harm. Speed: 20 to 100.
inline constexpr double kFaintNoise = 50;
/// A flat spectrum above this level is the kernel's own, as for fast waves. Speed: 0.01 to 0.1.
inline constexpr double kLoudestNoise = 0.03;
/// A spectrum is flat if its last quarter is at this share of its last half's level.
/// Speed: 0.25 to 0.6.
inline constexpr double kFlatSpectrum = 0.4;
/// The share of tol that a cluster may take where more rank would follow noise.
/// Accuracy: 0.2 to 0.5.
inline constexpr double kNoiseShare = 0.35;
/// With tol under this many times the noise, every block is held at once. Speed: 2 to 5.
inline constexpr double kLeastOverNoise = 4;
/// The tolerance that is advised, over the noise. Speed: 7 to 16.
inline constexpr double kAdvisedOverNoise = 8;
/// A miss is put down to the noise unless tol is this many times that. Speed: 4 to 16.
inline constexpr double kClearOfNoise = 7;

// Giving up

/// The builds that may miss before every block is stored. Speed: 3 to 12.
inline constexpr int kMostBuilds = 6;
/// The entries that they may take, over those of the dense matrix. Speed: 1.5 to 6.
inline constexpr double kMostFills = 3;
/// Holding every block needs this many times its size in free memory. Speed: 1 to 3.
inline constexpr double kDenseHeadroom = 1.5;
/// Once the builds have taken this many times the dense matrix's entries, the check takes every
/// row. Accuracy: 0.75 to 3.
inline constexpr double kFillsForAll = 1.5;
/// The side of the block that is evaluated twice, to tell whether a kernel is noisy.
/// Accuracy: 8 to 32.
inline constexpr Index kRepeatedSide = 16;
/// A matrix of fewer entries is quick even when dense, and gets no warning for that.
/// Speed: 2e8 to 8e8.
inline constexpr double kWarnedEntries = 4e8;
/// From this size on, the largest cluster is tried first, so that a refusal is quick.
/// Speed: 256 to 1024.
inline constexpr Index kSmallestTriedCluster = 512;
/// The pivots at the end of that trial's LU that are looked at. Speed: 8 to 32.
inline constexpr Index kLastPivots = 16;
/// Partial pivoting overstates what is left: past the rank limit, pivots may be this many times
/// tol. Speed: 1e2 to 1e4.
inline constexpr double kPivotExcess = 1e3;
/// The cluster does not compress if those pivots are above this share of the largest entry.
/// Speed: 0.025 to 0.1.
inline constexpr double kUndiminished = 0.05;

// The tree

/// The admissible gap in diameters, 1 / eta, unless the host gives that. Speed: 0.3 to 1.
inline constexpr double kSeparation = 0.55;
/// The expected rank on a line, for each digit of tol and one more. Speed: 0.75 to 3.
inline constexpr double kRankPerDigit1D = 1.5;
/// The expected rank per digit in two dimensions. Speed: 1.75 to 7.
inline constexpr double kRankPerDigit2D = 3.5;
/// The expected rank per digit in three or more. Speed: 2.25 to 9.
inline constexpr double kRankPerDigit3D = 4.5;
/// The leaf size over the expected rank, where the near field is stored: smaller leaves have less.
/// Speed: 1 to 4.
inline constexpr double kHeldLeafPerRank = 2;
/// That ratio otherwise: larger leaves take fewer steps and fewer calls. Speed: 1.6 to 6.4.
inline constexpr double kLeafPerRank = 3.2;
/// That ratio for 1 / r, whose near field costs the least. Speed: 2.2 to 6.4.
inline constexpr double kInverseLeafPerRank = 4.4;
/// The least leaf size that is chosen. Speed: 16 to 64.
inline constexpr Index kSmallestLeaf = 32;
/// The greatest leaf size that is chosen. Speed: 128 to 512.
inline constexpr Index kLargestLeaf = 256;
/// The columns share the rows' tree unless that makes their leaves this many times as wide.
/// Speed: 1.1 to 3.
inline constexpr double kMostWidening = 1.5;
/// A bare point's element reaches to this neighbour, for the host's near field. Accuracy: 3 to 12.
inline constexpr Index kRadiusNeighbour = 6;
/// A quadrature's element of unknown extent reaches this many times as far as its points.
/// Accuracy: 2 to 6.
inline constexpr double kRadiusPerSpread = 3;
/// The parts of a large tree that are grown side by side. Speed: 4 to 32.
inline constexpr Index kSortedParts = 6;
/// A large matrix is partitioned side by side, in blocks of its side over this. Speed: 4 to 32?
inline constexpr Index kPartitionParts = 8;
/// The tasks that a tree is cut into. Speed: 24 to 96.
inline constexpr Index kSubtrees = 48;
/// The size limit of a task's subtree is at least this many dofs. Speed: 128 to 512.
inline constexpr Index kSmallestSubtree = 256;
/// That limit is at most this many. Speed: 4096 to 16384.
inline constexpr Index kLargestSubtree = 8192;

// Products

/// The most entries in a block row. Speed: 65536 to 262144.
inline constexpr Index kBlockRowEntries = Index{1} << 17;
/// For more vectors, evaluating a block once and multiplying is faster than fusing the two.
/// Speed: 1 to 4.
inline constexpr Index kMostFused = 2;
/// The halos that may be held at a time, for each thread. Speed: 2 to 8.
inline constexpr Index kHalosPerThread = 2;

// Skeletons

/// The far samples for each unit of the expected rank. Accuracy: 4 to 16.
inline constexpr double kSamplesPerRank = 8;
/// Added to the expected rank, in the count of far samples. Accuracy: 4 to 16.
inline constexpr Index kSpareRank = 8;
/// A rank further above the expected one is chosen again, from more samples. Accuracy: 1.1 to 2.
inline constexpr double kTrustedRankGrowth = 1.5;
/// The rank that is expected when sampling again, over the one found. Speed: 1.05 to 2.
inline constexpr double kResampledRank = 1.2;
/// The margin on a norm that is estimated from a NormSketch. Accuracy: 1 to 2.
inline constexpr double kSketchNoise = 1.1;
/// The leaves that go first, to tell the others what rank to expect. Speed: 1 to 6.
inline constexpr Index kPilotLeaves = 3;
/// A parent's expected rank, over its children's. Speed: 1 to 1.5.
inline constexpr double kParentRank = 1.1;
/// That ratio where a child did not compress. Speed: 1.1 to 2.
inline constexpr double kFullParentRank = 1.5;
/// Under a kernel that may be rough, a skeleton with a larger share of its inputs takes them all.
/// Accuracy: 0.7 to 0.95.
inline constexpr double kWorthCompressing = 0.9;
/// Once misses have raised the far samples by a larger factor, sketches are careful.
/// Accuracy: 1.1 to 3.
inline constexpr double kCarefulSampling = 1.5;
/// The well-spread dofs that stand for a far cluster. Accuracy: 6 to 24.
inline constexpr Index kRepresentatives = 12;
/// Added to the squared angle of a far cluster, so that a tiny one is still sampled.
/// Accuracy: 0.0005 to 0.002.
inline constexpr double kLeastAngle2 = 1e-3;
/// Added to the angle of the viewing cluster, so that a distant one is still sampled.
/// Accuracy: 0.005 to 0.02.
inline constexpr double kLeastDetail = 0.01;
/// The same for close samples, where the angle is squared. Accuracy: 0.001 to 0.004.
inline constexpr double kLeastFocusedDetail = 0.002;
/// The same for the closest ones, with its fourth power. Accuracy: 0.0002 to 0.001.
inline constexpr double kLeastClosestDetail = 0.0007;
/// Unused samples are shared out again while that raises the others' rate by this factor.
/// Speed: 1.01 to 1.5.
inline constexpr double kRateSettled = 1.05;

// Cross-validation

/// The most trials on fresh columns for one cluster. Accuracy: 2 to 10.
inline constexpr int kMostTrials = 5;
/// On fresh columns, a good basis may do this much worse than its tolerance. Accuracy: 1.2 to 3.
inline constexpr double kValidationSlack = 2;
/// A far cluster with more of a trial's draws is halved. Accuracy: 0.01 to 0.04.
inline constexpr double kLargestPartShare = 0.02;
/// The fewest columns that a trial draws from each far cluster. Accuracy: 1 to 4.
inline constexpr Index kFewestPartDraws = 2;
/// The share of a trial that is spread evenly over the far clusters. Accuracy: 0.125 to 0.5.
inline constexpr double kEvenPartShare = 0.25;
/// Squared errors guide the next draws down to 1 over this, in units of what is allowed.
/// Accuracy: 1e2 to 1e6.
inline constexpr double kErrorContrast = 1e4;

// The check's rows

/// The real random vectors that the far field is multiplied by. Accuracy: 2 to 8.
inline constexpr Index kCheckVectors = 4;
/// The rows that are drawn over the dofs, the leaves and the branches. Accuracy: 52 to 208.
inline constexpr double kSpreadDraws = 104;
/// The fewest such rows on any MPI rank. Accuracy: 2 to 8.
inline constexpr double kFewestRankDraws = 4;
/// The rows that are drawn by the size of the products. Accuracy: 8 to 32.
inline constexpr double kStrongDraws = 16;
/// The rows that are drawn toward the ends of the axes. Accuracy: 12 to 48.
inline constexpr double kExtremeDraws = 24;
/// The rows that are drawn in the leaves where errors were seen. Accuracy: 20 to 80.
inline constexpr double kSuspectDraws = 40;
/// The factor on all draws after a large miss, and the most for a small far field.
/// Accuracy: 4 to 16.
inline constexpr double kMostEffort = 8;
/// An estimate that rests on m rows' worth is trusted to within a factor of 1 + kDoubt / m.
/// Accuracy: 5 to 20.
inline constexpr double kDoubt = 10;
/// The factor on the draws where the estimate is in doubt. Accuracy: 2 to 8.
inline constexpr double kDoubtGrowth = 4;
/// The most rounds of draws in one check. Accuracy: 2 to 4.
inline constexpr int kMostDoubtRounds = 3;
/// The sampled rows with the largest errors, where the search for rough blocks starts.
/// Accuracy: 4 to 16.
inline constexpr Index kWorstRows = 8;
/// With no more rows than this for each draw, all are taken. Speed: 1.25 to 5.
inline constexpr double kAllRowsPerDraw = 2.5;
/// Half of the spread draws are even over the dofs. This share is even over the leaves, and again
/// over the branches. Accuracy: 0.125 to 0.5.
inline constexpr double kLeafDrawShare = 0.25;
/// The fewest columns of exact rows that are evaluated at a time. Speed: 128 to 512.
inline constexpr Index kShortestSpan = 256;
/// The most tasks that exact rows are cut into. Speed: 32 to 128.
inline constexpr Index kExactTasks = 64;
/// The block rows that give the near field's norm, which only the report uses. Accuracy: 16 to 64.
inline constexpr Index kNormBlockRows = 32;
/// The block rows that are compared with their mirror images. Accuracy: 6 to 24.
inline constexpr Index kMostMirroredRows = 12;
/// At most one block row in this many is compared. Accuracy: 8 to 32.
inline constexpr Index kMirroredStride = 16;

// Steep blocks

/// Leaves are too wide for samples if a known kernel falls this far across one.
/// Accuracy: 1e-12 to 1e-6.
inline constexpr double kSteepLeaf = 1e-9;
/// The pairs of leaves that are searched for the least distance between the two sides.
/// Accuracy: 32 to 128.
inline constexpr int kClosestLeafPairs = 64;
/// The widest leaf that samples may stand for shrinks by this factor after a large miss.
/// Accuracy: untried.
inline constexpr double kWidthDecay = 1.5;
/// Under an unknown kernel, a block whose entries fall this far is stored. That costs more than
/// compressing it. Accuracy: 1e-24 to 1e-12.
inline constexpr double kFirstSteepFall = 1e-18;
/// The fall that suffices after a miss. Accuracy: 1e-12 to 1e-6.
inline constexpr double kLaterSteepFall = 1e-9;
/// Steep blocks are sought before any miss if this share of a few rows vanish at a distance.
/// Accuracy: 0.3 to 0.7.
inline constexpr double kMostlyLocal = 0.5;
/// An entry vanishes below this share of its row's largest far one. Accuracy: 1e-9 to 1e-5.
inline constexpr double kVanishing = 1e-7;
/// A row vanishes at a distance if it does on this share of the far leaves. Accuracy: 0.5 to 0.8.
inline constexpr double kVanishingLeaves = 0.6;
/// It also does if it vanishes on this share of the most distant quarter. Accuracy: 0.3 to 0.8.
inline constexpr double kVanishingDistantLeaves = 0.5;
/// An entry is negligible if this many in every row would stay below the faint far field's error.
/// Accuracy: 5 to 20.
inline constexpr double kNegligiblePerRow = 10;
/// The margin on the distance at which entries were seen to become negligible. Accuracy: 1.1 to 2.
inline constexpr double kRangeMargin = 1.2;

// Blocks of high rank

/// A suspect block's rank is taken at tol over this, as that of the bases is. Accuracy: 5 to 20.
inline constexpr double kRoughRankMargin = 10;
/// A rough block exceeds the nearest far blocks' median rank by more than this. Accuracy: 1 to 4.
inline constexpr Index kRoughRankExcess = 2;
/// The worst rows whose leaves have all their blocks tried. Accuracy: 1 to 6.
inline constexpr Index kMostSuspectRows = 3;
/// The dofs that are tried at each end of an axis are this many times the root of all.
/// Accuracy: 2 to 8.
inline constexpr double kRimDepth = 4;
/// The axes whose ends are tried. Accuracy: 2 to 8.
inline constexpr int kMostRimAxes = 4;
/// Leaves within this share of a diameter of a rough block's are tried too. Accuracy: 0.15 to 0.6.
inline constexpr double kAdjoining = 0.3;

// Equilibration

/// Above this `imbalance`, a matrix and its equilibrated form are told apart. Accuracy: 1.5 to 3.
inline constexpr double kMostImbalance = 2;
/// The most sweeps of Ruiz's iteration. Each halves the logarithm of what is left.
/// Accuracy: 8 to 32.
inline constexpr int kMostRuizSweeps = 16;
/// The sweeps end once no scale moves by this factor. Accuracy: 1.05 to 1.5.
inline constexpr double kScalesSettled = 1.2;
/// The rows and columns that are taken whole. Accuracy: 4 to 16.
inline constexpr Index kEvenLines = 8;
/// The most further ones, for dofs whose scales stand out. Accuracy: 4 to 16.
inline constexpr Index kMostLoneLines = 8;
/// A scale stands out if it is this many times the median. Accuracy: 15 to 60.
inline constexpr double kLoneScale = 30;
/// The range of scales without a diagonal, where a row may be faint only because no column is near.
/// Accuracy: 1e6 to 1e10.
inline constexpr double kWidestUnpaired = 1e8;

// Fitting a metric

/// A matrix with fewer dofs keeps its coordinates. Speed: 256 to 1024.
inline constexpr Index kFewestMetricDofs = 512;
/// A matrix in more dimensions keeps its coordinates. Speed: 3 to 12.
inline constexpr int kMostMetricDimensions = 6;
/// The rows that a metric is fitted to. Speed: 5 to 20.
inline constexpr Index kMetricRows = 10;
/// The largest entries of each such row that are used at first. Speed: 8 to 32.
inline constexpr std::size_t kFewestNeighbours = 16;
/// The most that are used, where the first ones all share a coordinate. Speed: 128 to 512.
inline constexpr Index kMostNeighbours = 256;
/// A squared step to a neighbour that is this many times the upper quartile crosses a seam.
/// Speed: 8 to 32.
inline constexpr double kLongestStep2 = 16;
/// The shortest principal axis, over the longest. Speed: 1e-6 to 1e-2.
inline constexpr double kFlattest = 1e-4;
/// Past this `crowding`, the entries do not fall with any such distance. Speed: 1.5 to 6.
inline constexpr double kMostCrowding = 3;
/// A metric is kept if it lowers the crowding by this factor. Speed: 1.5 to 4.
inline constexpr double kLeastMetricGain = 2;

}  // namespace sixlr::detail::tuning
