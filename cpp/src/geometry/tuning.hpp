// The tuning constants of boxes, searches and sampling. See "Tuning" in docs/architecture.md.
#pragma once

#include "base/tuning.hpp"

namespace sixlr::detail::tuning {

// Oriented boxes

/// A rotation must shrink the enclosing rectangle to this share of its area. Speed: 0.95 to 0.999.
inline constexpr double kWorthTurning = 0.99;
/// In more dimensions, fitting axes costs more than it could save. Speed: 16 to 64.
inline constexpr int kMostRotatedDimensions = 32;

// Nearest neighbours

/// The clusters that a search follows. It bounds the work in high dimensions, where boxes prune
/// little. Accuracy: 12 to 48.
inline constexpr Index kBeam = 24;

// Siblings

/// The most points at one location that count as its unknowns. Speed: 6 to 24.
inline constexpr Index kMostSiblings = 12;

}  // namespace sixlr::detail::tuning
