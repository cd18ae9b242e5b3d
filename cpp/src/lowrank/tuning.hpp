// The tuning constants of a block's search and check. "Tuning" in docs/architecture.md
// explains the kinds and the ranges.
#pragma once

#include <cstddef>

#include "sixlr/views.hpp"

namespace sixlr::detail::tuning {

// Limits on a block's rank and work

/// A block of no more entries may take any rank and time. Speed: 4194304 to 1.6e7.
inline constexpr double kUnlimitedEntries = 2048.0 * 2048.0;
/// A larger block may have half its shorter side as its rank, up to this. Speed: 1024 to 2048.
inline constexpr Index kHighestBlockRank = 1024;
/// A rank that any block may have. Speed: 128 to 512.
inline constexpr Index kAlwaysAllowedRank = 256;
/// The highest rank with grids as candidates. Speed: 256 to 1024.
inline constexpr Index kHighestGridRank = 512;
/// The highest rank with a quadrature's points as candidates. Past it, whole dofs are tried.
/// Speed: 128 to 512.
inline constexpr Index kHighestPointRank = 256;
/// That rank is also at most half the block's limit, but never under this. Speed: 12 to 48.
inline constexpr Index kLeastPointRankLimit = 24;
/// The checks that one strategy may fail. Accuracy: 6 to 24.
inline constexpr int kMostChecks = 12;
/// Above this rank, a large block gets only three checks. Speed: 200 to 800.
inline constexpr Index kCostlyRank = 400;
/// Larger factors are checked before they are stored, so that a failure takes little memory.
/// Speed: 2.56e8 to 1.02e9.
inline constexpr double kStoredUncheckedBytes = 512e6;
/// A passed block is searched again if its norm is this many times what the search saw, and its
/// error that far below tol. Speed: 2 to 8.
inline constexpr double kSurprise = 4;
/// A host's declarations are not tested on a block of this many entries, which is checked in full.
/// Accuracy: 1024 to 4096.
inline constexpr Index kLargestUntested = 2048;
/// The work allowed for a large block, as entries times rank over all QRs: a few seconds.
/// Speed: 5e9 to 2e10.
inline constexpr double kMostWork = 1e10;
/// The passes that any QR takes, counted as rank. Speed: 32 to 128.
inline constexpr Index kRankOverhead = 64;
/// The most candidates on a side, or their geometric mean for a thin block. Speed: 1152 to 4608.
inline constexpr Index kMostCandidates = 2304;

// Choosing between grids and points

/// Past this many nodes a side, points take a tenth of the time of grids, and replace them.
/// Speed: 800 to 3200.
inline constexpr Index kMostThriftyNodes = 1600;
/// Grids are tried unasked only for clouds of this many points. Speed: 2048 to 8192.
inline constexpr Index kFewestGridPoints = 4096;
/// Grids are tried unasked only for clouds this many diameters apart. Speed: 0.35 to 1.4.
inline constexpr double kGridSeparation = 0.7;
/// The points that tell whether a cloud fills its box. Speed: 256 to 1024.
inline constexpr Index kFillDraws = 512;
/// The cells along each axis that those points are counted in. Speed: 2 to 8.
inline constexpr Index kCellsPerAxis = 4;
/// The first grids interpolate to tol to this power, as in the paper. Speed: 0.6 to 0.9.
inline constexpr double kDeltaExponent = 0.75;
/// With no more dofs on a side, candidates are whole dofs and not their quadrature points.
/// Speed: 12 to 48.
inline constexpr Index kFewSums = 24;

// Skeletons of boxes

/// The share of tol that is aimed at. The largest errors in a box are several times the mean.
/// Accuracy: 0.1 to 0.3.
inline constexpr double kBoxStrictness = 0.2;
/// The random points that stand for a box. Four times as many follow a miss, twice.
/// Accuracy: 2048 to 8192.
inline constexpr Index kFirstBoxPoints = 4096;
/// The nodes on a line that show the kernel's Chebyshev coefficients. Speed: 16 to 64.
inline constexpr Index kFirstLineSamples = 32;
/// The most nodes on such a line; each retry has four times as many. Speed: 256 to 1024.
inline constexpr Index kMostLineSamples = 512;
/// The alternating projections that find two boxes' nearest points. Speed: 4 to 16.
inline constexpr int kProjectionSteps = 8;

// The search's candidates

/// The first candidates on a side, before those that the tolerance adds. Speed: 8 to 24.
inline constexpr double kFirstCandidates = 12;
/// The candidates added for each digit of tol, and each of up to three dimensions. Speed: 1 to 4.
inline constexpr double kCandidatesPerDigit = 2;
/// With a fixed rank, the candidates are this many times that, plus 32. Speed: 2 to 6.
inline constexpr Index kCandidatesPerRank = 3;
/// A fixed rank is pruned from 2 more pivots, plus itself over this. Speed: 4 to 16.
inline constexpr Index kSparePivotDivisor = 8;
/// A rank above this share of the candidates is not trusted. Accuracy: 0.175 to 0.7.
inline constexpr double kSaturation = 0.35;
/// A rank above this share of a grid's nodes is not trusted. Accuracy: 0.4 to 0.9.
inline constexpr double kGridSaturation = 0.8;
/// The trusted share for a small block, whose trial on all entries allows a bolder first attempt.
/// Speed: 0.3 to 0.8.
inline constexpr double kSmallSaturation = 0.6;
/// A block of cheap entries is small up to this size: all cost less than a sample.
/// Speed: 32768 to 1.31e5.
inline constexpr double kSmallBlockEntries = 200.0 * 200.0;
/// From this many dofs a side, a failed check costs more than a larger trial. Speed: 4096 to 16384.
inline constexpr Index kLargeCloud = 8192;
/// The factor on the number of candidates after a failed trial. Speed: 1.2 to 2.5.
inline constexpr double kCandidateGrowth = 1.5;
/// The largest factor on that number, after a rank that was not trusted. Speed: 2 to 6.
inline constexpr double kMostCandidateGrowth = 3.0;
/// The margin on the growth that is predicted from the digits still missing. Speed: 1 to 2.
inline constexpr double kGrowthMargin = 1.3;
/// A kernel is steep if a quarter of the candidates' entries are below this share of the largest.
/// Accuracy: 1e-15 to 1e-9.
inline constexpr double kVanishingEntry = 1e-12;

// Where the QRs are cut, as shares of tol

/// Where the first QRs are truncated. It is below 1 since both sides add error.
/// Speed: 0.175 to 0.7.
inline constexpr double kFirstDepth = 0.35;
/// The first truncation for a small block. Speed: 0.35 to 0.9.
inline constexpr double kSmallDepth = 0.7;
/// The factor on the truncation after a failed trial. Speed: 0.3 to 0.9.
inline constexpr double kDepthDecay = 0.6;
/// The most that the truncation falls by, while candidates can still be added. Speed: 25 to 100.
inline constexpr double kMostDeepening = 50;
/// The factor on the truncation for each of two more tries, once no candidates are left.
/// Speed: 0.05 to 0.2.
inline constexpr double kLastTryDepth = 0.1;
/// The factor on the truncation for the last try, which keeps every pivot above rounding.
/// Accuracy: 1e-10 to 1e-6.
inline constexpr double kFinalTryDepth = 1e-8;

// Picking the cross

/// Larger candidate matrices are reduced by a range finder first. Speed: 80 to 320.
inline constexpr Index kWorthQb = 160;
/// The range finder may lose the QRs' threshold over this. Speed: 2 to 8.
inline constexpr double kQbMargin = 4;
/// The range finder's most rows are this many times the highest rank, plus 32. Speed: 1.1 to 2.
inline constexpr double kQbOversampling = 1.25;
/// The two QRs of a matrix with this many entries get a thread each. Speed: 3200 to 12800.
inline constexpr Index kWorthThreadsCandidates = Index{80} * 80;
/// Above this rank, pivots stay as the QRs give them. Speed: 200 to 800.
inline constexpr Index kMostRefinedRank = 400;
/// After a single pass, the pivots in reserve are 2, plus the rank over this. Speed: 4 to 16.
inline constexpr Index kShortReserveDivisor = 8;
/// After more passes, the pivots in reserve are 4, plus the rank over this. Speed: 1 to 6.
inline constexpr Index kReserveDivisor = 3;
/// Exchanges are repeated while a pass lowers the squared error by this factor. Speed: 3 to 12.
inline constexpr double kWorthAnotherPass = 6;
/// Reserve pivots are taken until the residual is about this share of what may be spent.
/// Speed: 0.1 to 0.4.
inline constexpr double kReserveDepth = 0.2;
/// The most passes of exchanges. The first try on a small block gets one, since a retry is cheap.
/// Speed: 1 to 6.
inline constexpr int kMostSwapPasses = 3;

// Trials, as shares of tol and as dofs a side

/// The share of tol that a trial's sampled error may take. Accuracy: 0.3 to 0.65.
inline constexpr double kSampledAim = 0.55;
/// That share for a large block. Any higher, and one of expensive rank may use up its checks.
/// Accuracy: 0.25 to 0.44.
inline constexpr double kLargeAim = 0.44;
/// That share for a trial on all entries. Accuracy: 0.5 to 0.98.
inline constexpr double kExactAim = 0.95;
/// The most dofs a side in a first trial. Speed: 200 to 800.
inline constexpr Index kMostTrialDofs = 400;
/// A trial takes all entries if they are at most this many times its sample. Speed: 2 to 8.
inline constexpr double kExhaustiveTrial = 4;
/// Where entries are cheap, a trial has twice the rank plus this many dofs a side. Speed: 20 to 80.
inline constexpr Index kCheapTrialDofs = 40;
/// Where they are expensive, it has 1.5 times the rank plus this many. Speed: 12 to 48.
inline constexpr Index kCostlyTrialDofs = 24;
/// A failed trial's worst dofs, which stay among the candidates. Speed: 4 to 16.
inline constexpr Index kMostPins = 8;
/// Trimming goes on past this many ranks that miss, and a sixteenth of the rank. Speed: 2 to 8.
inline constexpr Index kTrimMisses = 4;
/// The factor on the trials' aims after a failed check. Speed: 0.4 to 0.9.
inline constexpr double kStrictnessDecay = 0.7;
/// The factor on the trials' size after a failed check. Speed: 1.2 to 3.
inline constexpr double kTrialGrowth = 1.5;
/// The factor on the number of candidates after a failed check. Speed: 1.1 to 2.
inline constexpr double kRetryGrowth = 1.25;

// Sampling a cloud

/// Candidates and trials are drawn from a pool of at least this many dofs. Accuracy: 512 to 2048.
inline constexpr Index kSmallestPool = 1024;
/// The pool is drawn again when it has fewer for each candidate. Accuracy: 3 to 10.
inline constexpr Index kPoolPerCandidate = 5;
/// A new pool has this many times the dofs that are needed. Speed: 2 to 6.
inline constexpr Index kPoolGrowth = 3;
/// The share of a trial that is drawn evenly. Accuracy: 0.1 to 0.4.
inline constexpr double kEvenTrialShare = 0.2;
/// The share of a trial that is drawn by size, and again by closeness. Accuracy: 0.2 to 0.8.
inline constexpr double kGuidedTrialShare = 0.4;
/// The dofs nearest the other cloud, which are in every sample. Accuracy: 2 to 8.
inline constexpr std::size_t kClosestDofs = 4;
/// Closeness levels off below this share of the mean distance. Accuracy: 0.005 to 0.02.
inline constexpr float kClosenessLevel = 0.01F;
/// Closeness does not guide the draws unless some dof has this many times the usual.
/// Accuracy: 2 to 8.
inline constexpr float kDistantRatio = 4;
/// A cluster no wider than this many times its gap is measured against a box. Accuracy: 1.5 to 6.
inline constexpr double kCoarseness = 3;
/// Under a steep kernel, entries with nearest neighbours come from blocks of this side.
/// Speed: 2 to 8.
inline constexpr Index kPartnerBatch = 4;
/// That side for a kernel that is bound to one thread. Speed: 8 to 32.
inline constexpr Index kCallbackPartnerBatch = 16;

// The check

/// The share of tol that the check's estimate may take. Accuracy: 0.6 to 0.85.
inline constexpr double kSampledMargin = 0.75;
/// That share for a check on all entries. Accuracy: 0.96 to 0.99.
inline constexpr double kExactMargin = 0.98;
/// The most dofs a side in a check, unless the rank is higher. Up to this, it costs half of what
/// the factors do. Accuracy: 100 to 400.
inline constexpr double kMostCheckDofs = 200;
/// The fewest dofs a side in a check of cheap entries. Accuracy: 24 to 96.
inline constexpr double kFewestCheapChecks = 48.0;
/// The fewest in a check of expensive entries. Accuracy: 16 to 64.
inline constexpr double kFewestCostlyChecks = 32.0;
/// The fewest in a check of quadrature sums. Accuracy: 12 to 48.
inline constexpr double kFewestSummedChecks = 24.0;
/// Short sums get more, for up to this many kernel values. Accuracy: 1e4 to 4e4.
inline constexpr double kSummedCheckValues = 2e4;
/// The share of the draws that go evenly, by closeness and by mass. Accuracy: 0.15 to 0.6.
inline constexpr double kGeometricShare = 0.3;
/// That share under a radial kernel, whose sizes follow from closeness. Accuracy: 0.225 to 0.9.
inline constexpr double kRadialGeometricShare = 0.45;
/// The share of the draws that go by size, and again by leverage. Accuracy: 0.075 to 0.3.
inline constexpr double kScoreShare = 0.15;
/// The share of the draws that go by the error against the test dofs. Accuracy: 0.2 to 0.8.
inline constexpr double kResidualShare = 0.4;
/// Every row and column is scored against test dofs: a twelfth of the rank, but at least this many.
/// Accuracy: 2 to 4.
inline constexpr Index kFewestTestDofs = 2;
/// The most test dofs. Accuracy: 2 to 12.
inline constexpr Index kMostTestDofs = 6;
/// The tries to draw a test dof that lies off the skeleton. Accuracy: 8 to 32.
inline constexpr int kTestDofTries = 16;
/// A dof with less leverage is uncovered: it has no entries with the skeleton.
/// Accuracy: 1e-14 to 1e-6.
inline constexpr float kUncoveredLeverage = 1e-10F;
/// The uncovered dofs on each side that are evaluated in full. Accuracy: 2 to 8.
inline constexpr Index kScannedDofs = 4;
/// The further share of draws among uncovered dofs, by what those show and again by closeness.
/// Accuracy: 0.125 to 0.5.
inline constexpr double kUncoveredShare = 0.25;
/// A failed check's worst dofs, which become candidates. Speed: 48 to 192.
inline constexpr Index kMostHardDofs = 96;
/// The estimate must stay below tol with this many added. Accuracy: 2 to 5.
inline constexpr double kStandardErrors = 3;
/// Dofs count as hard down to this share of the worst one's squared error. Speed: 1e-8 to 1e-4.
inline constexpr double kHardRange = 1e-6;

// The search by lines

/// The most rows and columns together, or quadrature points, for this search. Its algebra takes
/// O(rank) for each entry, and larger blocks sample few entries beside their factors.
/// Speed: 4096 to 32768.
inline constexpr Index kLongestLines = 16384;
/// A search goes past max_rank by 3, plus that over this. Speed: 2 to 8.
inline constexpr Index kTrimmedRankDivisor = 4;
/// The test lines on each side, at rank 0. Accuracy: 3 to 8.
inline constexpr Index kTestLines = 4;
/// The pivots for each further test line. Accuracy: 6 to 24.
inline constexpr Index kRankPerTestLine = 12;
/// The share of tol that their estimate may take. Accuracy: 0.3 to 0.65.
inline constexpr double kLineAim = 0.6;
/// The entries of a spot check, over those that are known. Accuracy: 0.06 to 0.25.
inline constexpr double kSpotShare = 0.12;
/// The most entries in a spot check. Accuracy: 512 to 4096.
inline constexpr double kMostSpots = 1024;
/// It fails if its entries' errors are this many times the mean. Accuracy: 2 to 5.
inline constexpr double kSpotExcess = 3;
/// But not if they add up to less than this share of tol. Accuracy: 0.05 to 0.25.
inline constexpr double kHarmlessSpots = 0.15;
/// The lines that are drawn on each side where those are in doubt, at rank 0. Accuracy: 6 to 16.
inline constexpr Index kDrawnLines = 8;
/// The pivots for each further line that is drawn. Accuracy: 4 to 16.
inline constexpr Index kRankPerDrawnLine = 8;
/// The share of tol that the estimate may take after a draw. Accuracy: 0.2 to 0.5.
inline constexpr double kDrawnAim = 0.4;
/// Past this rank, no more lines are tested or drawn. Accuracy: 100 to 400.
inline constexpr Index kMostTestedRank = 200;
/// The nearest unknown lines, which are in every draw. Accuracy: 1 to 4.
inline constexpr Index kNearestLines = 2;
/// A line is uncovered below this share of the largest one's squared entries with the known lines.
/// Accuracy: 1e-30 to 1e-16.
inline constexpr double kUncoveredSize = 1e-24;
/// An entry is steeply below its line's largest at this share of that. Accuracy: 1e-4 to 1e-2.
inline constexpr double kSteepEntry = 1e-3;
/// Test lines are in doubt if one has a larger share of such entries. Accuracy: 0.1 to 0.5.
inline constexpr double kSteepShare = 0.25;
/// They are also in doubt above this rank. Accuracy: 30 to 120.
inline constexpr Index kDoubtfulRank = 60;
/// The estimate from both sides counts for at most this many times the squared one from either.
/// Accuracy: 1e2 to 1e6.
inline constexpr double kMostProductGain = 1e4;
/// With no more unknown lines than this, all are evaluated. Speed: 0 to 6.
inline constexpr Index kFewLinesLeft = 3;
/// No entry in a pivot's row or column is more times larger. Speed: 3 to 6.
inline constexpr double kRookThreshold = 3;
/// The share of tol that a search on lumped sums aims at. Speed: 0.3 to 0.6.
inline constexpr double kLumpedShare = 0.42;
/// The share that the check's estimate may then take. It is low because the error lies at points
/// that the search never saw, in a few rows and columns. Accuracy: 0.35 to 0.55.
inline constexpr double kLumpedMargin = 0.5;
/// The lines that there is room for at first. Speed: 16 to 96.
inline constexpr Index kFirstLineRoom = 48;
/// A line is cut into tasks of at least this many entries. Speed: 256 to 1024.
inline constexpr Index kLineTask = 512;
/// A pivot under this share of the norm is taken to be orthogonal to the others.
/// Accuracy: 0.002 to 0.02.
inline constexpr double kNormStep = 0.005;
/// At max_rank, the search gives up if the error is this many times tol. Speed: 10 to 100.
inline constexpr double kTrimmableMiss = 30;

// Factors

/// The entries in one task over a factor of under four huge pages. Speed: 16384 to 65536.
inline constexpr Index kSmallTaskEntries = Index{1} << 15;
/// The side of a tile in to_dense. Speed: 128 to 512.
inline constexpr Index kDenseTile = 256;

}  // namespace sixlr::detail::tuning
