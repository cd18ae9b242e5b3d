// The tuning constants of the dense algebra. See "Tuning" in docs/architecture.md.
#pragma once

#include "base/tuning.hpp"

namespace sixlr::detail::tuning {

// Steps between polls, each of some tens of milliseconds

/// The multiplications in one step of a real product or solve. A complex one takes a quarter.
/// Speed: 4e8 to 1.6e9.
inline constexpr double kStepMultiplications = 8e8;

// Exchanging the rows of a cross

/// An exchange must lower the squared error by this share, over the rank. Speed: 0.01 to 0.04.
inline constexpr double kLeastExchangeGain = 0.02;

// Strong RRQR

/// Pivoting has failed where a singular value lies below the last pivot by the root of this.
/// Speed: 500 to 2000.
inline constexpr double kHidden2 = 1e3;
/// From this size on, a pivoted QR takes its pivots in blocks, and can be interrupted. From half of
/// it, candidates are reduced by a range finder first. Speed: 160 to 640.
inline constexpr Index kWorthBlocking = 320;
/// The columns in a block of the randomized pivoted QR. Speed: 16 to 64.
inline constexpr Index kQrcpBlock = 32;

// The sketch in an interpolative decomposition

/// The sketch's columns, over the expected rank. Accuracy: 1.5 to 2.5.
inline constexpr double kSketchOversampling = 1.6;
/// The sums that each column is added to. With few, two heavy columns may share all theirs.
/// Accuracy: 2 to 6.
inline constexpr int kSketchCopies = 3;
/// A fit looks better on its sketch than it is; the threshold is lowered by at most this factor.
/// Accuracy: 0.1 to 0.4.
inline constexpr double kLeastUnused = 0.2;
/// From this relative tolerance on, single precision serves a sketch's QR. Accuracy: 7e-7 to 1e-5.
inline constexpr double kSingleQrTolerance = 1.2e-6;
/// A sketch that fits in this much cache gets the QR that stops early. Speed: 1048576 to 4194304.
inline constexpr Index kTruncatedQrBytes = Index{2} << 20;
/// A skeleton has reached the noise if a few more pivots leave this share of its error.
/// Accuracy: 0.5 to 0.8.
inline constexpr double kPlateau = 0.62;

}  // namespace sixlr::detail::tuning
