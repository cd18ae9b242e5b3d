// The tuning constants of filling blocks of entries. See "Tuning" in docs/architecture.md.
#pragma once

#include "base/tuning.hpp"

namespace sixlr::detail::tuning {

// Blocks of entries

/// The values of a quick kernel that are summed at a time, in the first cache. Speed: 2048 to 8192.
inline constexpr Index kSumTile = 4096;

/// For more vectors, evaluating a block once and multiplying is faster than fusing the two.
/// Speed: 1 to 4.
inline constexpr Index kMostFused = 2;

// Shared points

/// The cost of one more component of a quick kernel, over that of its formula. Speed: 0.06 to 0.25.
inline constexpr double kComponentCost = 0.15;
/// The fewest points in a panel of values. Speed: 8 to 64.
inline constexpr Index kLowestPanel = 24;
/// Weights cancel if the sums' squares are under this share of their terms'. Speed: 0.02 to 0.2.
inline constexpr double kCancelledShare = 0.1;

// The cache of a host's entries

/// The share of entries that may be asked for twice: to save calls, and again to save memory.
/// Speed: 0.025 to 0.1.
inline constexpr double kRepeatedShare = 0.06;

// Spreading samples

/// In farthest-point sampling, unit normals or components count as this share of the cloud's
/// diameter. Accuracy: 0.1 to 0.4.
inline constexpr double kDirectionLength = 0.2;
/// Dofs at one place are moved apart by up to this share of the diameter. Accuracy: 1e-8 to 1e-4.
inline constexpr double kJitterLength = 1e-6;

// Complex and mixed weights

/// Such weights are split into real parts up to this product of the sides' repeats.
/// Speed: 4.5 to 16.
inline constexpr double kMostRepeatsByParts = 8;

}  // namespace sixlr::detail::tuning
