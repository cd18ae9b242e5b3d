// Entries from tables, from single precision or from an adaptive rule are smooth only down to some
// level. Below it no block has a low rank.
#pragma once

#include "compress/builder.hpp"

namespace sixlr::detail {

/// That level, relative to the entries; 0 if none shows near or above the tolerance. It takes a few
/// small far blocks, near and distant, and most must end in the flat spectrum of white noise.
/// Collective, and the same on all ranks.
template <class T>
double measure_noise(Builder<T>& builder);

}  // namespace sixlr::detail
