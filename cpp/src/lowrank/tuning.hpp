// The tuning constants of a block's search and check. See "Tuning" in docs/architecture.md.
#pragma once

#include "base/tuning.hpp"

namespace sixlr::detail::tuning {

// Shared by the searches and the check

/// From this rank on, the algebra costs far more than the entries, and optional steps are left out.
/// A large block may have twice this rank. Speed: 512 to 800.
inline constexpr Index kHighRank = 512;
/// The share of tol that a search aims at where it sees little of the block, or where a failed
/// check is expensive. Accuracy: 0.3 to 0.44.
inline constexpr double kCautiousAim = 0.42;
/// The fewest dofs a side in a trial or a check of cheap entries. Accuracy: 24 to 80.
inline constexpr Index kCheapDofs = 44;
/// The share of a sample that one score guides. Accuracy: 0.2 to 0.45.
inline constexpr double kGuidedShare = 0.4;

// Limits on a block's rank and work

/// A passed block is searched again if its norm is this many times what the search saw, and its
/// error that far below tol. Speed: 2 to 8.
inline constexpr double kSurprise = 4;
/// A host's declarations are not tested on a block of this many entries, which is checked in full.
/// Accuracy: 1024 to 4096.
inline constexpr Index kLargestUntested = 2048;
/// The work allowed for a large block, as entries times rank over all QRs: a few seconds.
/// Speed: 5e9 to 2e10.
inline constexpr double kMostWork = 1e10;
/// The most candidates on a side, or their geometric mean for a thin block. Speed: 1152 to 4608.
inline constexpr Index kMostCandidates = 2304;
/// Past this rank, or twice it for the longest lines, the search by lines takes over. Its ranks are
/// about a tenth higher, but candidates take several times as long. Speed: 80 to 200.
inline constexpr Index kMostCandidateRank = 100;

// Choosing between grids and points

/// Past this many nodes a side, points take a tenth of the time of grids, and replace them.
/// Speed: 800 to 3200.
inline constexpr Index kMostGridNodes = 1600;
/// Grids are tried unasked only for clouds of this many points. Speed: 2048 to 8192.
inline constexpr Index kFewestGridPoints = 4096;
/// Grids are tried unasked only for clouds this many diameters apart. Speed: 0.35 to 1.4.
inline constexpr double kGridSeparation = 0.7;
/// The cells along each axis that tell whether a cloud fills its box. Speed: 2 to 8.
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

// The search's candidates

/// The candidates added for each digit of tol, and each of up to three dimensions. Speed: 1 to 4.
inline constexpr double kCandidatesPerDigit = 2;
/// The margin on the growth that is predicted from the digits still missing. With less, small
/// blocks often need a third pass. Speed: 1 to 2.
inline constexpr double kGrowthMargin = 1.3;
/// A rank above this share of the candidates is not trusted. Accuracy: 0.175 to 0.7.
inline constexpr double kSaturation = 0.35;
/// The trusted share for a small block, whose trial on all entries allows a bolder first attempt.
/// Speed: 0.3 to 0.8.
inline constexpr double kSmallSaturation = 0.6;
/// From this many dofs a side, a failed check costs more than a larger trial. Speed: 4096 to 16384.
inline constexpr Index kLargeCloud = 8192;

// Where the QRs are cut, as shares of tol

/// Where the first QRs are truncated. It is below 1 since both sides add error.
/// Speed: 0.175 to 0.7.
inline constexpr double kFirstDepth = 0.35;
/// The factor on the truncation for each of two more tries, once no candidates are left. Until
/// then, it falls by at most the square. Speed: 0.05 to 0.2.
inline constexpr double kLastTryDepth = 0.1;

// Picking the cross

/// The range finder may lose the QRs' threshold over this. Speed: 2 to 8.
inline constexpr double kQbMargin = 4;

/// Reserve pivots are taken until the residual is about this share of what may be spent.
/// Speed: 0.1 to 0.4.
inline constexpr double kReserveDepth = 0.2;
// Trials, as shares of tol and as dofs a side

/// The share of tol that a trial's sampled error may take. Accuracy: 0.3 to 0.65.
inline constexpr double kSampledAim = 0.55;
/// The most dofs a side in a first trial. Speed: 200 to 800.
inline constexpr Index kMostTrialDofs = 400;
/// A trial takes all entries if they are at most this many times its sample. Speed: 2 to 8.
inline constexpr double kExhaustiveTrial = 4;
/// A trial of expensive entries has 1.5 times the rank plus this many dofs a side. Speed: 12 to 48.
inline constexpr Index kExpensiveDofs = 24;

// Sampling a cloud

/// Candidates are picked from a pool of at least this many times as many dofs. Accuracy: 3 to 10.
inline constexpr Index kPoolPerCandidate = 4;
/// Closeness levels off below this share of the mean distance. Accuracy: 0.005 to 0.02.
inline constexpr float kClosenessLevel = 0.01F;
/// Closeness does not guide the draws unless some dof has this many times the usual.
/// Accuracy: 2 to 8.
inline constexpr float kDistantRatio = 4;
/// A cluster no wider than this many times its gap is measured against a box. Accuracy: 1.5 to 6.
inline constexpr double kCoarseness = 3;

// The check

/// The share of tol that the check's estimate may take. Accuracy: 0.6 to 0.85.
inline constexpr double kSampledMargin = 0.75;
/// That share for a check on all entries. Accuracy: 0.96 to 0.99.
inline constexpr double kExactMargin = 0.98;
/// The most dofs a side in a check, unless the rank is higher. Up to this, it costs half of what
/// the factors do. Accuracy: 100 to 400.
inline constexpr double kMostCheckDofs = 200;
/// The fewest dofs a side in a check of expensive entries. Accuracy: 16 to 64.
inline constexpr double kFewestExpensiveChecks = 32.0;
/// A check of short sums may take more dofs, for up to this many kernel values.
/// Accuracy: 1e4 to 4e4.
inline constexpr double kSummedCheckValues = 2e4;
/// The most dofs that every row and column is scored against. Accuracy: 2 to 12.
inline constexpr Index kMostTestDofs = 6;
/// A sampled error counts as high once it is this many standard errors out. Accuracy: 2 to 5.
inline constexpr double kStandardErrors = 3;

// The search by lines

/// The most rows and columns together, or quadrature points, for this search. Its algebra takes
/// O(rank) for each entry, and larger blocks sample few entries beside their factors.
/// Speed: 4096 to 32768.
inline constexpr Index kLongestLines = 16384;
/// The most pairs of points that are all tried for the nearest ones. Speed: 32768 to 524288.
inline constexpr Index kMostPairs = Index{1} << 17;
/// The pivots for each further test line. Accuracy: 6 to 24.
inline constexpr Index kRankPerTestLine = 12;
/// The share of tol that the test lines' estimate may take. Accuracy: 0.3 to 0.65.
inline constexpr double kLineAim = 0.6;
/// The entries of a spot check, over those that are known. Accuracy: 0.06 to 0.25.
inline constexpr double kSpotShare = 0.12;
/// A spot check passes if its errors add up to less than this share of tol. Accuracy: 0.05 to 0.25.
inline constexpr double kHarmlessSpots = 0.15;
/// The lines that are drawn on each side where the test lines are in doubt, at rank 0.
/// Accuracy: 6 to 16.
inline constexpr Index kDrawnLines = 8;
/// Past this rank, no more lines are tested or drawn. Accuracy: 100 to 400.
inline constexpr Index kMostTestedRank = 200;
/// Test lines are in doubt if a larger share of one's entries are faint beside its largest.
/// Accuracy: 0.1 to 0.5.
inline constexpr double kSteepShare = 0.25;
/// They are also in doubt above this rank. Accuracy: 30 to 120.
inline constexpr Index kDoubtfulRank = 60;
/// No entry in a pivot's row or column is more times larger. Speed: 3 to 6.
inline constexpr double kRookThreshold = 3;
/// A line is cut into tasks of at least this many entries. Speed: 256 to 1024.
inline constexpr Index kLineTask = 512;
/// At max_rank, the search gives up if the error is this many times tol. Speed: 10 to 100.
inline constexpr double kTrimmableMiss = 30;

}  // namespace sixlr::detail::tuning
