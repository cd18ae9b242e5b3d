// The tuning constants of boxes, searches and sampling. "Tuning" in docs/architecture.md
// explains the kinds and the ranges.
#pragma once

#include <cstddef>

#include "sixlr/views.hpp"

namespace sixlr::detail::tuning {

// Oriented boxes

/// The points that are moved into a box's coordinates at a time. Speed: 1024 to 4096.
inline constexpr Index kBoxSlab = 2048;
/// The points that a box's axes are fitted to. Speed: 512 to 2048.
inline constexpr Index kBoxSample = 1024;
/// The leading axes that are rotated in pairs, to find a smaller box. Speed: 2 to 8.
inline constexpr int kMostTurnedAxes = 4;
/// The passes over all pairs of those axes. Speed: 4 to 16.
inline constexpr int kMostTurnSweeps = 8;
/// A rotation must shrink the enclosing rectangle to this share of its area. Speed: 0.95 to 0.999.
inline constexpr double kWorthTurning = 0.99;
/// About this many of the hull's edges are tried. Speed: 64 to 256.
inline constexpr std::size_t kHullEdgesTried = 128;
/// A rotated box is taken if it has at most this share of the aligned one's volume.
/// Speed: 0.5 to 0.99.
inline constexpr double kClearlySmaller = 0.9;
/// In more dimensions, fitting axes costs more than it could save. Speed: 16 to 64.
inline constexpr int kMostRotatedDimensions = 32;

// Nearest neighbours

/// The clusters that a search follows. It bounds the work in high dimensions, where boxes prune
/// little. Accuracy: 12 to 48.
inline constexpr Index kBeam = 24;
/// Work on each of two clouds gets a thread if both have this many points. Speed: 8192 to 32768.
inline constexpr Index kWorthThreadsPoints = 1 << 14;

// Inclusion probabilities

/// The passes that share out what a few large importances cannot use. Accuracy: 6 to 24.
inline constexpr int kMostCappingRounds = 12;
/// Those passes end once the cap on importances falls to no less than this share of itself.
/// Accuracy: 0.5 to 0.9.
inline constexpr double kCappingSettled = 0.7;

// Siblings

/// The most points at one location that count as its unknowns. Speed: 6 to 24.
inline constexpr Index kMostSiblings = 12;

// Distances for a radial function's table

/// The most points on each side whose distances are drawn. Accuracy: 64 to 256.
inline constexpr Index kMostDistancePoints = 128;
/// The points in a leaf of the search for the closest pairs. Speed: 8 to 64.
inline constexpr Index kClosestPairsLeaf = 24;
/// The pairs of leaves that it compares between separated sides. Speed: 32 to 512?
inline constexpr double kSeparatedLeafPairs = 128;

}  // namespace sixlr::detail::tuning
