// Entries from tables, from single precision or from an adaptive rule are smooth only down to some
// level. Below it no block has a low rank.
#pragma once

#include "assembly/assembler.hpp"
#include "base/collective.hpp"
#include "tree/partition.hpp"

namespace sixlr::detail {

/// That level, relative to the entries; 0 if none shows near or above the tolerance. It takes a few
/// small far blocks, near and distant, and most must end in the flat spectrum of white noise.
/// Collective, and the same on all processes.
template <class T>
double measure_noise(const Both<ClusteredDofs>& sides, const std::vector<Pair>& pairs,
                     const Assembler<T>& kernel, double tol, Index block_side,
                     const Collective& processes, Run& run);

/// Whether a small far block differs by more than tol when it is evaluated again.
template <class T>
bool changes_when_repeated(const Both<ClusteredDofs>& sides, const std::vector<Pair>& pairs,
                           const Evaluator<T>& kernel, double tol);

}  // namespace sixlr::detail
