// The tuning constants of the iterative solver. See "Tuning" in docs/architecture.md.
#pragma once

#include "base/tuning.hpp"

namespace sixlr::detail::tuning {

// Schwarz's preconditioner

/// The dofs of a leaf's overlap, over the root of its own. Speed: 10 to 30.
inline constexpr double kOverlapPerRoot = 18;

// GMRES

/// The iterations between restarts. Speed: 75 to 300.
inline constexpr Index kLongestCycle = 150;
/// The most iterations for one right-hand side. Accuracy: 750 to 3000.
inline constexpr Index kMostIterations = 1500;
/// The last iterations, whose rate predicts how many more are needed. Speed: 4 to 16.
inline constexpr Index kRecentIterations = 8;
/// What a factorization costs, in iterations on one column. It falls as the root of the columns.
/// Speed: 30 to 120.
inline constexpr double kFactorizationCost = 60;
/// Under a wave, larger factors wait until Schwarz's method has been tried. Speed: 1e9 to 4e9.
inline constexpr double kLargeFactorBytes = 2e9;
/// The first preconditioner's tolerance, and the factor to each next one. Speed: 1e-4 to 1e-2.
inline constexpr double kPreconditionerStep = 1e-3;
/// The rows of a matrix that may get its dense LU as a last resort: half a minute's work.
/// Speed: 5000 to 20000.
inline constexpr Index kLargestDenseLu = 10'000;

// Equilibration

/// Below this `imbalance`, the plain residual shows all rows well enough. Accuracy: 50 to 200.
inline constexpr double kLeastImbalance = 100;

}  // namespace sixlr::detail::tuning
