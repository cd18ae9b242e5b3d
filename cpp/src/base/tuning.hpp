// The tuning constants of threads, progress and storage. See "Tuning" in docs/architecture.md.
#pragma once

#include <cstddef>

#include "sixlr/views.hpp"

namespace sixlr::detail::tuning {

// Shared by all layers

/// A size or a precision that fell short grows by this factor. Accuracy: 1.3 to 2.
inline constexpr double kGrowth = 1.5;
/// The margin on an estimate. Accuracy: 1.15 to 1.4.
inline constexpr double kMargin = 1.25;
/// A measure that is off by less than this factor needs no remedy. Accuracy: 1.6 to 2.5.
inline constexpr double kSlack = 2;
/// An iteration has settled once a step changes less than this factor. Accuracy: 1.05 to 1.25.
inline constexpr double kSettled = 1.1;
/// The tries that a remedy gets. Accuracy: 3 to 6.
inline constexpr int kMostRetries = 4;
/// The most sweeps of an iteration that converges geometrically. Accuracy: 12 to 24.
inline constexpr int kMostSweeps = 16;
/// A part that is this share of the whole does not matter to it. Accuracy: 3e-4 to 2e-3.
inline constexpr double kFaint = 1e-3;
/// A value that is this share of the largest may be rounding alone. Accuracy: 1e-13 to 1e-11.
inline constexpr double kNegligible = 1e-12;
/// The rounding in a kernel's value or in a product, in units of epsilon. Accuracy: 8 to 16.
inline constexpr double kValueRounding = 12;
/// Dividing by a smaller share of the largest would grow a basis. Accuracy: 0.025 to 0.1.
inline constexpr double kWeakestPivot = 0.05;
/// The pivots that a sample allows for, beyond the expected rank. Accuracy: 6 to 14.
inline constexpr Index kSpareRank = 8;
/// One more is allowed for each so many of the rank. Accuracy: 4 to 12.
inline constexpr Index kRankPerSpare = 8;
/// The leading axes that a search goes along. Accuracy: 3 to 8.
inline constexpr int kMostAxes = 4;

// Samples

/// The fewest draws from any part. Accuracy: 2 to 4.
inline constexpr Index kFewestDraws = 2;
/// The random vectors, or whole rows, that give a norm to within a factor. Accuracy: 3 to 6.
inline constexpr Index kProbes = 4;
/// Enough for a median or a vote. Accuracy: 8 to 16.
inline constexpr Index kFewSamples = 12;
/// Enough for a mean to within a tenth. Accuracy: 64 to 192.
inline constexpr Index kSmallSample = 128;
/// Enough for a cloud's shape. Accuracy: 512 to 2048.
inline constexpr Index kLargeSample = 1024;

// Blocking

/// The vectors, or unblocked pivots, that go together. Speed: 8 to 32.
inline constexpr Index kNarrowPanel = 16;
/// The columns of a panel that stays in the first cache. Speed: 32 to 96.
inline constexpr Index kPanel = 64;
/// The side of a block whose products run at full speed. Speed: 128 to 384.
inline constexpr Index kWidePanel = 192;
/// The rows that make vector loops long. Speed: 512 to 2048.
inline constexpr Index kSlabRows = 1024;
/// The entries that stay in the second cache. Speed: 8192 to 32768.
inline constexpr Index kCacheEntries = Index{1} << 14;
/// The entries that make one task. Speed: 16384 to 65536.
inline constexpr Index kTaskEntries = Index{1} << 15;
/// The tasks that a long job is cut into. Speed: 32 to 96.
inline constexpr Index kTasks = 48;
/// An optional allocation needs this many times its size in free memory. Speed: 1 to 2.
inline constexpr double kMemoryHeadroom = 1.5;

// Progress

/// The least time between two calls of the progress callback. Speed: 25 to 100.
inline constexpr int kPollMilliseconds = 50;
/// A caller that waits for other threads sleeps between polls for its wait so far, over this.
/// Speed: 8 to 32.
inline constexpr int kSleepDivisor = 16;
/// The steps of a few nanoseconds that make one task. Speed: 4096 to 32768.
inline constexpr Index kStepsPerTask = 1 << 13;

// Working alone beside a busy core; see Run::for_each

/// A longer wait at the end of a loop suggests that a thread has lost its core. Speed: 350 to 1400.
inline constexpr int kLongWaitMicroseconds = 700;
/// A longer wait counts as this long. Speed: 6 to 24.
inline constexpr int kLongestWaitMilliseconds = 12;
/// After a long wait, the caller works alone for this many times as long. Speed: 3 to 12.
inline constexpr int kWaitsAlone = 6;

// Memory

/// Allocations are rounded up by at most this many bytes. Speed: 8192 to 32768.
inline constexpr std::size_t kLargestSizeStep = 1 << 14;
/// Less memory is taken without reading how much is free. Speed: 1.28e8 to 5.12e8.
inline constexpr double kWorthAskingBytes = 256e6;
/// A work array for many vectors or sums holds about this many entries. Speed: 524288 to 2097152.
inline constexpr Index kBatchEntries = Index{1} << 20;

}  // namespace sixlr::detail::tuning
