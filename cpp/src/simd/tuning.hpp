// The tuning constants of the vector loops. They size arrays on the stack for a first-level cache
// of 32 kB, and move only speed and rounding. Only these values are tested.
#pragma once

#include "sixlr/views.hpp"

namespace sixlr::detail::tuning {

/// The longest sum that one pass of a small product takes. Larger products are Eigen's.
inline constexpr Index kPanelDepth = 96;
/// Columns this long are read faster one after the other than a panel of many at a time.
inline constexpr Index kTallColumn = 256;
/// The kernel values in a tile.
inline constexpr Index kTileEntries = 512;
/// The points that one pass of a fill, or of distances, takes at a time. Their coordinates stay in
/// the cache.
inline constexpr Index kOnePassRows = 512;
/// The points in a leaf of a nearest-neighbour search.
inline constexpr Index kNeighbourLeaf = 32;

}  // namespace sixlr::detail::tuning
