// The tuning constants of the checks. See "Tuning" in docs/architecture.md.
#pragma once

#include "base/tuning.hpp"

namespace sixlr::detail::tuning {

/// The check's rows that are drawn by each of size, the ends of the axes, and errors seen.
/// Accuracy: 16 to 40.
inline constexpr double kGuidedDraws = 24;
/// The share of tol that the check's estimate may take. Accuracy: 0.3 to 0.7.
inline constexpr double kCheckMargin = 0.6;
/// The rows that are drawn over the dofs, the leaves and the branches. Accuracy: 52 to 208.
inline constexpr double kSpreadDraws = 96;
/// The factor on all draws after a large miss, and the most for a small far field.
/// Accuracy: 4 to 16.
inline constexpr double kMostEffort = 8;
/// An estimate that rests on m rows' worth is trusted to within a factor of 1 + kDoubt / m.
/// Accuracy: 5 to 20.
inline constexpr double kDoubt = 10;
/// The most rounds of draws in one check. Accuracy: 2 to 4.
inline constexpr int kMostDoubtRounds = 3;
/// The block rows that give the near field's norm, which only the report uses. Accuracy: 16 to 64.
inline constexpr Index kNormBlockRows = 32;
/// At most one block row in this many is compared with its mirror image. Accuracy: 8 to 32.
inline constexpr Index kMirroredStride = 16;

// Warnings

/// A relative residual above this, against the true entries, gets a warning.
/// Accuracy: 5e-3 to 1e-2.
inline constexpr double kWorstQuietResidual = 1e-2;
/// A larger relative error in the smallest eigenvalue gets a warning. Accuracy: 0.12 to 0.4.
inline constexpr double kWorstWeakest = 0.25;
/// A residual is measured unless its guess is this far below. Solutions have done 10 times worse
/// than guessed. Accuracy: 50 to 200.
inline constexpr double kGuessMargin = 100;
/// The true rows that the residual is measured on. Accuracy: 32 to 128.
inline constexpr double kResidualRows = 64;
/// The advised tolerance aims this far below the warning. Accuracy: 15 to 60.
inline constexpr double kAdviceMargin = 30;

}  // namespace sixlr::detail::tuning
