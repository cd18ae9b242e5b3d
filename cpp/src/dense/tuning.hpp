// The tuning constants of the dense algebra. "Tuning" in docs/architecture.md
// explains the kinds and the ranges.
#pragma once

#include "sixlr/views.hpp"

namespace sixlr::detail::tuning {

// Steps between polls, each of some tens of milliseconds

/// The multiplications in one step of a real product or solve. A complex one takes a quarter.
/// Speed: 4e8 to 1.6e9.
inline constexpr double kStepMultiplications = 8e8;
/// A triangular solve is not cut into fewer right-hand sides, which would wait for memory.
/// Speed: 32 to 128.
inline constexpr Index kFewestSides = 64;
/// The pivots in one step of an LU with complete pivoting. Speed: 8 to 32.
inline constexpr Index kLuStepPivots = 16;
/// The columns in one step of an LU with partial pivoting. Speed: 96 to 384.
inline constexpr Index kLuPanel = 192;
/// The columns in one step of L D L^T. Speed: 24 to 96.
inline constexpr Index kLdltPanel = 48;
/// Exchanges on a larger residual poll at every pivot. Speed: 8192 to 32768.
inline constexpr Index kExchangePollEntries = 1 << 14;

// Exchanging the rows of a cross

/// A smaller coefficient is no pivot, since dividing by it would grow the basis.
/// Accuracy: 0.025 to 0.1.
inline constexpr double kLeastExchangePivot = 0.05;
/// An exchange must lower the squared error by this share, over the rank. Speed: 0.01 to 0.04.
inline constexpr double kLeastExchangeGain = 0.02;

// Strong RRQR

/// The rows of R11^-1 that are found at a time. Speed: 128 to 512.
inline constexpr Index kInverseSlab = 256;
/// Pivoting has failed where a singular value lies below the last pivot by the root of this.
/// Speed: 500 to 2000.
inline constexpr double kHidden2 = 1e3;
/// Givens rotations go through this many columns in turn, since each is one long chain.
/// Speed: 4 to 16.
inline constexpr Index kInterleavedColumns = 8;
/// The cap on swaps, for each picked column. Only a matrix of pure rounding reaches it.
/// Accuracy: 2 to 8.
inline constexpr Index kMostSwapsPerColumn = 4;
/// Added to the cap on swaps. Accuracy: 32 to 128.
inline constexpr Index kSpareSwaps = 64;
/// From this size on, a pivoted QR takes its pivots in blocks, and can be interrupted.
/// Speed: 160 to 640.
inline constexpr Index kWorthBlocking = 320;
/// The columns in a block of the randomized pivoted QR. Speed: 16 to 64.
inline constexpr Index kQrcpBlock = 32;
/// The rows of the sketch that picks a block, beyond its columns. Accuracy: 4 to 16.
inline constexpr Index kQrcpOversampling = 8;
/// The columns that a range finder adds at first; later, a quarter of those that it has.
/// Speed: 8 to 32.
inline constexpr Index kNarrowestQbBlock = 16;
/// The most columns that a range finder adds at once. Speed: 32 to 128.
inline constexpr Index kWidestQbBlock = 64;

// The sketch in an interpolative decomposition

/// The sketch's columns, over the expected rank. Accuracy: 1.5 to 2.5.
inline constexpr double kSketchOversampling = 1.6;
/// The same ratio for a careful sketch, which follows a miss. Accuracy: 1.6 to 4.
inline constexpr double kCarefulOversampling = 2.5;
/// The sums that each column is added to. With few, two heavy columns may share all theirs.
/// Accuracy: 2 to 6.
inline constexpr int kSketchCopies = 3;
/// At a loose tolerance, a sketch this wide needs one copy fewer. Accuracy: 60 to 200?
inline constexpr Index kWideSketch = 90;
/// The sums that each column is added to in a careful sketch. The narrowest sketch has 6.
/// Accuracy: 3 to 6.
inline constexpr int kCarefulCopies = 6;
/// Added to a sketch's width, before that is rounded down to a multiple of 6. Accuracy: 12 to 28.
inline constexpr Index kSpareSketchColumns = 14;
/// A sketch that would have a larger share of the columns is not made. Speed: 0.6 to 0.95.
inline constexpr double kWidestSketch = 0.8;
/// A sketch is trusted if it is this many times the rank, plus 6, wide. Accuracy: 1.1 to 1.4.
inline constexpr double kTrustedOversampling = 1.25;
/// After a sketch that was too narrow, the next expects this many times the rank found.
/// Speed: 1.05 to 1.5.
inline constexpr double kSketchGrowth = 1.15;
/// A fit looks better on its sketch than it is; the threshold is lowered by at most this factor.
/// Accuracy: 0.1 to 0.4.
inline constexpr double kLeastUnused = 0.2;
/// From this relative tolerance on, single precision serves a sketch's QR. Accuracy: 7e-7 to 1e-5?
inline constexpr double kSingleQrTolerance = 1.2e-6;
/// Nor does it serve one of a larger norm, whose square would overflow. Speed: 1e10 to 1e18?
inline constexpr double kLargestSingleNorm = 1e15;
/// A sketch that fits in this much cache gets the QR that stops early. Speed: 1048576 to 4194304.
inline constexpr Index kTruncatedQrBytes = Index{2} << 20;

// SVD

/// The cap on the sweeps of one-sided Jacobi. About ten are usual. Accuracy: 30 to 120.
inline constexpr int kMostJacobiSweeps = 60;
/// The fewest rows of a tall factor that one QR takes. Speed: 512 to 2048.
inline constexpr Index kSvdSlabRows = 1024;

/// Noise is taken to be reached where 3 more pivots, and the rank over this, gain little.
/// Speed: 4 to 16.
inline constexpr Index kPlateauDivisor = 8;
/// They gain little if they leave this share of the error. Accuracy: 0.5 to 0.8.
inline constexpr double kPlateau = 0.62;

// Held matrices

/// The numbers that a product takes at a time, which stay in the second cache.
/// Speed: 2048 to 16384?
inline constexpr Index kHeldPanelParts = 12288;

}  // namespace sixlr::detail::tuning
