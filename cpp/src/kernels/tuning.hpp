// The tuning constants of kernel evaluation. See "Tuning" in docs/architecture.md.
#pragma once

#include "base/tuning.hpp"

namespace sixlr::detail::tuning {

// Tables of radial functions

/// The pieces of an octave at first, as a power of two. Accuracy: 2 to 4.
inline constexpr unsigned kFirstPieceDepth = 2;
/// Halving a smooth piece gains 256. Less than this is a kink or noise. Speed: 8 to 32.
inline constexpr double kSlowConvergence = 16;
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
/// The entries of one dense fill from which a Matérn kernel is tabulated. Speed: 1e4 to 1e5.
inline constexpr Index kWorthTable = 30'000;

// Tests of a host's declarations

/// A kernel that falls by more where the distance doubles is searched for steep blocks.
/// Accuracy: 20 to 1000.
inline constexpr double kSteepOctave = 100;

}  // namespace sixlr::detail::tuning
