// The tuning constants of the solvers. "Tuning" in docs/architecture.md
// explains the kinds and the ranges.
#pragma once

#include <cstddef>

#include "sixlr/views.hpp"

namespace sixlr::detail::tuning {

// Elimination

/// Clusters within this share of a cluster's diameter are its neighbours. Speed: 0.125 to 0.5.
inline constexpr double kNeighbourGap = 0.25;
/// The ratio of diameters from one round of clusters to the next. Speed: 1.2 to 2.
inline constexpr double kLevelGrowth = 1.42;
/// The same in an octree, whose clusters are all alike: there the above would skip two halvings
/// at once, and meet far larger fronts. Speed: 1.2 to 2?
inline constexpr double kOctreeLevelGrowth = 1.26;
/// The clusters that are batched together. Finishing one region before the next keeps the fill
/// small. Speed: 128 to 512.
inline constexpr std::size_t kBatchWindow = 256;
/// With more rough blocks for each neighbour, their fill would cost more than it gains.
/// Speed: 1 to 4.
inline constexpr std::size_t kMostRoughPerNeighbour = 2;
/// A cluster whose skeleton is a larger share of it waits for its parent. Speed: 0.6 to 0.95.
inline constexpr double kWorthEliminating = 0.8;
/// A cluster's error may be relative to a norm of at most this many times typical rows'.
/// Accuracy: 2 to 8.
inline constexpr double kMostAboveTypical = 4;
/// The bytes of new factors after which free memory is looked at again. Speed: 1.28e8 to 5.12e8.
inline constexpr double kBytesBetweenLooks = 256e6;
/// The entries of a step that one task of a solve takes. Speed: 16384 to 131072.
inline constexpr Index kSolveTaskEntries = Index{1} << 15;

// The dense end

/// A definite matrix goes to dense Cholesky at once if a product takes this share of its entries.
/// Speed: 0.6 to 0.9.
inline constexpr double kDenseShare = 0.72;
/// The same for a radial function with a kink, whose near blocks do not compress. Speed: 0.4 to
/// 0.9?
inline constexpr double kDenseRoughShare = 0.55;
/// Otherwise it is finished so once this many times a typical cluster's rank are
/// left. Speed: 16 to 40.
inline constexpr double kUnknownsPerRank = 27;
/// From one round to the next, ranks grow by about this. Speed: 1 to 1.6.
inline constexpr double kRoundRankGrowth = 1.4;
/// That is not considered while a front is under this share of what is left. Speed: 0.1 to 0.3.
inline constexpr double kCrowdedFront = 0.15;
/// With a front of this share, the rank does not matter. Speed: 0.5 to 0.9.
inline constexpr double kWholeFront = 0.6;
/// The columns of a panel that one task of Cholesky's factorization takes. Speed: 64 to 384.
inline constexpr Index kCholeskyColumns = 128;
/// With a pivot under this share of its diagonal entry, it leaves the matrix to the steps that
/// pivot. Accuracy: 3e-14 to 1e-11.
inline constexpr double kWeakestCholeskyPivot = 1e-13;

// Stability

/// The growth that a step may cause is tol / (100 epsilon), but at least this. Accuracy: 5 to 20.
inline constexpr double kLeastGrowthLimit = 10.0;
/// The growth that a step may cause is at most this. Accuracy: 50 to 200.
inline constexpr double kMostGrowthLimit = 100.0;
/// The times that a step delays unstable pivots, before all of it waits. Accuracy: 3 to 12.
inline constexpr int kMostPivotDelays = 6;
/// A pivot this far past the limit makes the later ones look unstable too. Speed: 1e2 to 1e6.
inline constexpr double kSpoilingGrowth = 1e4;
/// With a pivot below this share of their norm, a step's rows are tested for being dependent.
/// Accuracy: 1e-13 to 1e-9.
inline constexpr double kWeakPivot = 1e-11;

// The cost of a factorization under a wave, fitted to spheres, plates and an aircraft

/// A small cluster's rank in it, over `typical_rank`. Speed: 2 to 4?
inline constexpr double kFactorRankPerTypical = 3;
/// What each mode that it exchanges with all directions adds. Speed: 0.15 to 0.4?
inline constexpr double kFactorRankPerMode = 0.25;
/// The entries at the peak, over the sum of the squared ranks. Speed: 17 to 30?
inline constexpr double kFactorEntriesPerSquare = 24;
/// The share of that rank per mode that a flat object has. Speed: 0.1 to 0.5?
inline constexpr double kFlatModeShare = 0.25;
/// Its share of those entries. Speed: 0.4 to 0.7?
inline constexpr double kFlatFrontShare = 0.5;
/// The time, in entries of a product, over the sum of the cubed ranks. Speed: 40 to 150?
inline constexpr double kProductEntriesPerCube = 75;

// Schwarz's preconditioner

/// The dofs of a leaf's overlap, over the root of its own. Speed: 10 to 30?
inline constexpr double kOverlapPerRoot = 18;
/// With more iterations left, it is worth making. Speed: 20 to 80?
inline constexpr double kSchwarzCost = 40;
/// The inverse of a better conditioned block is stored in single precision. Accuracy: 1e3 to 1e6?
inline constexpr double kMostSingleCondition = 1e4;

// The factorization's check and retries

/// The random vectors that are solved for. Accuracy: 2 to 8.
inline constexpr Index kTrialVectors = 4;
/// The share of tol that their backward error may take. Accuracy: 0.4 to 0.9.
inline constexpr double kFactorMargin = 0.8;
/// A backward error that is always small enough. Accuracy: 1e-14 to 4e-14.
inline constexpr double kFactorRounding = 2e-14;
/// The attempts that may miss before the matrix is factored densely. Speed: 2 to 8.
inline constexpr int kMostAttempts = 4;
/// The memory that dense factors take to make, over the dense matrix's. Speed: untried.
inline constexpr double kDenseCopies = 5;
/// After a miss, the tolerance falls by this many times it. Speed: 1.2 to 4.
inline constexpr double kRetryMargin = 2;
/// The least factor that the tolerance falls by after a miss. Speed: 1.5 to 6.
inline constexpr double kLeastRetryTightening = 3.0;
/// The largest such factor. Speed: 50 to 200.
inline constexpr double kMostRetryTightening = 100;
/// The factor on the far samples after a miss. Speed: 1 to 4.
inline constexpr double kRetrySampling = 2;
/// After a miss, the limit on growth is divided by this, down to 2. Accuracy: 1.5 to 6.
inline constexpr double kRetryGrowthCut = 3;

// Warnings

/// A relative residual above this, against the true entries, gets a warning.
/// Accuracy: 5e-3 to 1e-2.
inline constexpr double kWorstQuietResidual = 1e-2;
/// A larger relative error in the smallest eigenvalue gets a warning. Accuracy: 0.12 to 0.4.
inline constexpr double kWorstWeakest = 0.25;
/// A larger error in the log-determinant gets a warning. Accuracy: 0.5 to 1.5.
inline constexpr double kWorstDeterminant = 1;
/// A residual is measured unless its guess is this far below. Solutions have done 10 times worse
/// than guessed. Accuracy: 50 to 200.
inline constexpr double kGuessMargin = 100;
/// The true rows that the residual is measured on. Accuracy: 32 to 128.
inline constexpr double kFirstResidualRows = 64;
/// The rows for a second measurement, if the first comes within a tenth of the warning.
/// Accuracy: 256 to 1024.
inline constexpr double kSecondResidualRows = 512;
/// The advised tolerance aims this far below the warning. Accuracy: 15 to 60.
inline constexpr double kAdviceMargin = 30;
/// From this residual on, the error hides the small singular values, and how small they are is
/// unknown. Accuracy: 0.1 to 0.4.
inline constexpr double kSaturatedResidual = 0.2;
/// The loosest tolerance that is advised for such a residual. Accuracy: 1e-13 to 1e-11.
inline constexpr double kTightAdvice = 1e-12;

// GMRES

/// The iterations between restarts. Speed: 75 to 300.
inline constexpr Index kLongestCycle = 150;
/// Under a wave, each restart doubles that, up to this many, while they fit. Speed: 300 to 1200?
inline constexpr Index kLongestWaveCycle = 600;
/// The most iterations for one right-hand side. Accuracy: 750 to 3000.
inline constexpr Index kMostIterations = 1500;
/// The share of tol that a cycle aims at, since the true residual differs a little.
/// Speed: 0.5 to 0.99.
inline constexpr double kCycleAim = 0.9;
/// A cycle that leaves a larger share of the residual has stalled. Accuracy: 0.5 to 0.9.
inline constexpr double kStalled = 0.7;
/// In units of a product's rounding, the residual that no solver gets below. Accuracy: 5 to 20.
inline constexpr double kRoundingResidual = 10;
/// The last iterations, whose rate predicts how many more are needed. Speed: 4 to 16.
inline constexpr Index kRecentIterations = 8;
/// What a factorization costs, in iterations on one column. It falls as the root of the columns.
/// Speed: 30 to 120.
inline constexpr double kFactorizationCost = 60;
/// The least that this cost falls to. Speed: 7.5 to 30.
inline constexpr double kLeastFactorizationCost = 15.0;
/// Under a wave, larger factors wait until Schwarz's method has been tried. Speed: 1e9 to 4e9?
inline constexpr double kLargeFactorBytes = 2e9;
/// A solve makes factors under a wave only with this many times their memory free. Speed: 1 to 3?
inline constexpr double kFactorHeadroom = 1.5;
/// The first preconditioner's tolerance, and the factor to each next one. Speed: 1e-4 to 1e-2.
inline constexpr double kPreconditionerStep = 1e-3;
/// The rows of a matrix that may get its dense LU as a last resort: half a minute's work.
/// Speed: 5000 to 20000.
inline constexpr Index kLargestDenseLu = 10'000;
/// Columns go in groups of this many entries, which bounds their Krylov spaces.
/// Speed: 524288 to 2097152.
inline constexpr Index kGroupEntries = Index{1} << 20;
/// The most columns in such a group. Speed: 8 to 32.
inline constexpr Index kMostGroupColumns = 16;

// Equilibration

/// Below this `imbalance`, the plain residual shows all rows well enough. Accuracy: 50 to 200.
inline constexpr double kLeastImbalance = 100;
/// The largest rows, and columns, that are taken whole in each round of equilibration.
/// Accuracy: 2 to 8.
inline constexpr Index kLargestLines = 4;
/// The most such rounds. Accuracy: 2 to 8.
inline constexpr int kMostScalingRounds = 4;
/// The rounds end once no scaled entry on those lines is larger. Accuracy: 2 to 8.
inline constexpr double kLargestScaledEntry = 4;

}  // namespace sixlr::detail::tuning
