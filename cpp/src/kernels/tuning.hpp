// The tuning constants of kernel evaluation. "Tuning" in docs/architecture.md
// explains the kinds and the ranges.
#pragma once

#include "sixlr/views.hpp"

namespace sixlr::detail::tuning {

// Blocks of entries

/// The entries that are asked for at a time, which stay in cache. Speed: 8192 to 32768.
inline constexpr Index kCacheBatch = Index{1} << 14;
/// The entries asked for at a time from a kernel that is bound to one thread, such as Python's,
/// whose calls are slow. Speed: 262144 to 1048576.
inline constexpr Index kCallbackBatch = Index{1} << 19;
/// The values of a quick kernel that are summed at a time, in the first cache. Speed: 2048 to 8192.
inline constexpr Index kSumTile = 4096;
/// A batch of quadrature points leaves room for this many columns. Speed: 12 to 64.
inline constexpr Index kFewestSumColumns = 24;
/// The batches in one task of a parallel fill. Speed: 2 to 8.
inline constexpr Index kBatchesPerTask = 4;
/// The fewest rows in a task of a parallel fill, so that its vector loops are long.
/// Speed: 512 to 2048.
inline constexpr Index kFewestTaskRows = 1024;

// Shared points

/// A quick kernel is not searched for shared points against fewer than this. Speed: 4 to 32.
inline constexpr Index kFewestSharedPartners = 12;
/// The cost of one more component of a quick kernel, over that of its formula. Speed: 0.06 to 0.25.
inline constexpr double kComponentCost = 0.15;
/// The fewest points in a panel of values. Speed: 8 to 64.
inline constexpr Index kLowestPanel = 24;
/// The values that are held between the sums over one side and the other. Speed: 1e5 to 4e6.
inline constexpr Index kHalfSummedEntries = Index{1} << 19;
/// The dofs that tell whether weights cancel. Speed: 8 to 64.
inline constexpr Index kCancellationDofs = 16;
/// They do if the sums' squares are under this share of their terms'. Speed: 0.02 to 0.2.
inline constexpr double kCancelledShare = 0.1;
/// A dof is lumped only if its mean direction has this share of their length. Speed: 0.5 to 0.9.
inline constexpr double kLumpedAgreement = 0.7;

// The cache of a host's entries

/// The answers that are always kept. Speed: 1.28e8 to 5.12e8.
inline constexpr double kCacheBytes = 256e6;
/// Among those, answers of fewer rows or columns are not worth their index. Speed: 2 to 8.
inline constexpr Index kThinnestKept = 4;
/// All are kept once this share of the matrix has not been. Speed: 0.03 to 0.12.
inline constexpr double kUnkeptShare = 0.07;
/// That needs this many times the dense matrix in free memory. Speed: 2 to 4.
inline constexpr double kCacheHeadroom = 3;
/// To save calls, known entries are asked for again, up to this share of the others.
/// Speed: 0.025 to 0.1.
inline constexpr double kRepeatedShare = 0.05;
/// The most known entries that are asked for again to save one call. Speed: 128 to 1024.
inline constexpr double kCallEntries = 512;

// Spreading samples

/// In farthest-point sampling, unit normals or components count as this share of the cloud's
/// diameter. Accuracy: 0.1 to 0.4.
inline constexpr double kDirectionLength = 0.2;
/// Dofs at one place are moved apart by up to this share of the diameter. Accuracy: 1e-8 to 1e-4.
inline constexpr double kJitterLength = 1e-6;

// Rounding in entries with normals

/// The points on each side that the rounding is estimated from. Accuracy: 2 to 8.
inline constexpr Index kRoundingPoints = 4;
/// The rounding in such an entry, in units of epsilon times the gradient. Accuracy: 8 to 32.
inline constexpr double kNormalRounding = 16;

// Tables of radial functions

/// The pieces of an octave at first, as a power of two. Accuracy: 2 to 4.
inline constexpr unsigned kFirstPieceDepth = 2;
/// The rounding in a function's values and its interpolant, in units of epsilon. Accuracy: 4 to 16.
inline constexpr double kFitRounding = 8;
/// Halving a smooth piece gains 256. Less than this is a kink or noise. Speed: 8 to 32.
inline constexpr double kSlowConvergence = 16;
/// The share of tol that suffices for such a piece. Accuracy: 1e-4 to 1e-2.
inline constexpr double kFitShare = 1e-3;
/// From this depth on, a piece that converges slowly may be noise. Speed: 6 to 8.
inline constexpr unsigned kNoiseDepth = 7;
/// The share of tol that noise may take. Accuracy: 0.06 to 0.25.
inline constexpr double kFitNoiseShare = 0.125;
/// The most pieces in a table, which then takes 10 MB. Speed: 65536 to 262144.
inline constexpr Index kMostPieces = Index{1} << 17;
/// A piece whose error is this many times its neighbour's holds a kink. Speed: 1e3 to 1e5.
inline constexpr double kKinkContrast = 1e4;
/// A fall by e to this power over a doubling, which then ends, is a scale of its own.
/// Accuracy: 0.25 to 1.
inline constexpr double kOwnScaleFall = 0.5;
/// The entries of one dense fill from which a Matérn kernel is tabulated. Speed: 1e4 to 1e5?
inline constexpr Index kWorthTable = 30'000;

// Tests of a host's declarations

/// An entry may change by this share when its points move. Single precision must pass.
/// Accuracy: 1e-5 to 1e-2.
inline constexpr double kInvarianceSlack = 1e-3;
/// A kernel that falls by more where the distance doubles is searched for steep blocks.
/// Accuracy: 20 to 1000.
inline constexpr double kSteepOctave = 100;

// Complex and mixed weights

/// They go by their plain parts up to this product of the sides' repeats. Speed: 4.5 to 16?
inline constexpr double kMostRepeatsByParts = 8;

}  // namespace sixlr::detail::tuning
