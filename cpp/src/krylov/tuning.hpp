// The tuning constants of the iterative solver. See "Tuning" in docs/architecture.md.
#pragma once

#include "base/tuning.hpp"

namespace sixlr::detail::tuning {

// GMRES

/// The iterations between restarts. Speed: 75 to 300.
inline constexpr Index kLongestCycle = 150;
/// The most iterations for one right-hand side. Accuracy: 750 to 3000.
inline constexpr Index kMostIterations = 1500;

// The choice of a preconditioner

/// What each further vector adds to the time of a product. Speed: 0.1 to 0.4.
inline constexpr double kFurtherVector = 0.25;
/// A preconditioner waits until its setup is at most this many times what has been spent.
/// Speed: 2 to 8.
inline constexpr double kForesight = 4;
/// The rate that is hoped for from a light preconditioner once the other has failed.
/// Speed: 0.05 to 0.2.
inline constexpr double kFallbackRate = 0.1;

// Least squares

/// The least damping, over the error in one row of the compressed matrix. Accuracy: 2 to 10.
inline constexpr double kNoiseDamping = 4;
/// The first factors' error in one row, as a share of the damping. Speed: 0.03 to 0.3.
inline constexpr double kFactorShare = 0.1;

/// The first preconditioner's tolerance, and the factor to each next one. Speed: 1e-4 to 1e-2.
inline constexpr double kPreconditionerStep = 1e-3;
/// The rows of a matrix that may get its dense LU as a last resort: half a minute's work.
/// Speed: 5000 to 20000.
inline constexpr Index kLargestDenseLu = 10'000;

// Equilibration

/// Below this `imbalance`, the plain residual shows all rows well enough. Accuracy: 50 to 200.
inline constexpr double kLeastImbalance = 100;

}  // namespace sixlr::detail::tuning
