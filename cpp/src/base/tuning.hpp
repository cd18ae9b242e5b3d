// The tuning constants of threads, progress and storage. "Tuning" in docs/architecture.md
// explains the kinds and the ranges.
#pragma once

#include <cstddef>

#include "sixlr/views.hpp"

namespace sixlr::detail::tuning {

// Progress

/// The least time between two calls of the progress callback. Speed: 25 to 100.
inline constexpr int kPollMilliseconds = 50;
/// A caller that waits for other threads sleeps between polls for its wait so far, over this.
/// Speed: 8 to 32.
inline constexpr int kSleepDivisor = 16;
/// A loop of this many tasks gives the stage's fraction. Speed: 4 to 16.
inline constexpr Index kLongLoop = 8;
/// How long a waiting caller spins before it first sleeps. Speed: 200 to 800.
inline constexpr int kSpinMicroseconds = 400;
/// The longest sleep of a waiting caller. Speed: 1 to 4.
inline constexpr int kSleepMilliseconds = 2;

// Threads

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
/// A smaller request is granted without reading how much memory is free. Speed: 1.28e8 to 5.12e8.
inline constexpr double kWorthAskingBytes = 256e6;
/// A product with many vectors takes about this many of their entries at a time.
/// Speed: 1048576 to 4194304.
inline constexpr Index kBatchEntries = Index{1} << 21;
/// The fewest vectors that a product takes at a time. Speed: 8 to 32.
inline constexpr Index kFewestBatchColumns = 16;
/// The most vectors that a product takes at a time. Speed: 128 to 512.
inline constexpr Index kMostBatchColumns = 256;
/// The rows of a tile in a transposing copy. Speed: 32 to 128.
inline constexpr Index kCopyTileRows = 64;

}  // namespace sixlr::detail::tuning
