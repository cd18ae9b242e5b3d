// The tuning constants of the integrals on triangles. See "Tuning" in docs/architecture.md.
#pragma once

#include "base/tuning.hpp"

namespace sixlr::detail::tuning {

/// A rule's error in a matrix, over the first term that it leaves out of a pair's series.
/// Accuracy: 0.12 to 0.4.
inline constexpr double kRuleError = 0.15;
/// The far field's rule must serve from this many radii of a triangle on. A finer one makes the
/// compression more expensive, and a coarser one the correction. Speed: 5 to 14.
inline constexpr double kMostCorrectedRadii = 9;
/// Compressed blocks start at about this many radii of a triangle. Accuracy: 1 to 6.
inline constexpr double kNearestFarRadii = 4;
/// Maxwell is refused where the tightest compression would leave a larger error in a loop current.
/// Accuracy: 1e-3 to 0.03.
inline constexpr double kWorstLoopError = 0.01;

}  // namespace sixlr::detail::tuning
