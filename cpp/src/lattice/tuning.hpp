// The tuning constants of far fields that are shared across each level. See "Tuning" in
// docs/architecture.md.
#pragma once

#include "base/tuning.hpp"

namespace sixlr::detail::tuning {

// A level's part of the tolerance; see level_goals.hpp

/// The share for a basis, for its skeleton in the far field, and for the tiles that couplings drop.
/// Accuracy: 0.3 to 0.8.
inline constexpr double kPartShare = 0.55;
/// The skeleton in the cell may add this share of a basis's error. Only the build pays for its
/// size. Accuracy: 0.05 to 0.4.
inline constexpr double kInnerSkeletonShare = 0.2;
/// A level's part falls as this power of how unevenly its cells are filled. Accuracy: 0.3 to 1.
inline constexpr double kUnevenPower = 0.75;

/// A level may leave this many times the tolerance in any row, beside the row's own norm.
/// Accuracy: 1 to 4.
inline constexpr double kRowShare = 2;

// Candidates

/// The far candidates in the first shell, for each unit of a class's expected rank. Speed: 4 to 12.
inline constexpr double kFarPerRank = 6;
/// The power by which far candidates crowd toward a shell's inner face. Speed: 1 to 4.
inline constexpr double kShellCrowding = 2.5;
/// Their spacing at the middle of a face is less than the mean by this share. Speed: 0 to 0.7.
inline constexpr double kFaceCrowding = 0.5;

// Estimated costs, in units of one value of 1 / r in a product with AVX2. They move only speed.

/// That value between whole cells with AVX-512, which has a reciprocal square root in doubles.
/// Speed: 0.3 to 1.
inline constexpr double kAvx512InversePrice = 0.4;
/// The value of any other real kernel. Speed: 1.5 to 6.
inline constexpr double kEntryPrice = 3;
/// One multiplication and addition in a real matrix product. Speed: 0.04 to 0.15.
inline constexpr double kMultiplyPrice = 0.075;
/// Moving one coefficient into such a product, and one out, with its share of listing the pair.
/// Speed: 2 to 6.
inline constexpr double kMovePrice = 4;
/// The share of a coupling that is kept. Speed: 0.4 to 1.
inline constexpr double kStairFill = 0.55;
/// The multiplications that set up a level without reflections, over the cube of the points in its
/// far skeleton. Speed: 500 to 4000.
inline constexpr double kSetupPrice = 1200;
/// Its kernel values, over their square. Speed: 300 to 2000.
inline constexpr double kSetupEntries = 700;
/// With a skeleton for each cluster, a symmetric product takes this many values for each dof and
/// unit of a cell's rank. Speed: 25 to 50.
inline constexpr double kClusterEntriesPerRank = 35;
/// The multiplications that choose those skeletons, for each dof and squared unit of rank.
/// Speed: 8 to 32.
inline constexpr double kClusterSkeletonPrice = 16;
/// The products that a matrix is expected to serve. Speed: 5 to 40.
inline constexpr double kExpectedProducts = 20;

// Choosing the cells

/// Sides with fewer dofs, in the geometric mean, are not worth the estimates. Speed: 1000 to 4000.
inline constexpr Index kFewestSharingDofs = 2000;
/// Points count as filling their cells if they lack less than this of a dimension.
/// Speed: 0.25 to 0.6.
inline constexpr double kLeastFill = 0.4;
/// The points that this is judged on. Speed: 2000 to 16000.
inline constexpr double kFillSample = 4000;
/// No cell is split into ones of fewer dofs, on average. Speed: 10 to 40.
inline constexpr double kSmallestCell = 20;
/// The factor on a translation's price where cells are sized: the check repeats those, but not the
/// near field. Speed: 1 to 3.
inline constexpr double kTranslationBias = 1.5;
/// The share of two neighbours' entries that are far once both are split. Speed: 0.5 to 1.
inline constexpr double kSplitSaving = 0.8;
/// A basis's rank, over that of a randomized range finder. Speed: 0.7 to 1.
inline constexpr double kRankPerSketched = 0.85;

// Products

/// The side of the tiles that couplings keep or drop. Speed: 8 to 24.
inline constexpr Index kStairTile = 12;

}  // namespace sixlr::detail::tuning
