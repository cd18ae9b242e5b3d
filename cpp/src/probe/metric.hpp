#pragma once

#include "assembly/assembler.hpp"
#include "base/collective.hpp"

namespace sixlr::detail {

/// Coordinates in which a host's kernel falls about equally fast in all directions, as it does not
/// in kilometres and seconds, or across layers. The tree and its distances then follow the kernel.
/// They are fitted to the largest entries of a few rows, and kept only if they locate those far
/// better than the given ones. The same on all processes; O(n) entries.
template <class T>
Metric fit_metric(const Dofs& rows, const Dofs& cols, const Assembler<T>& kernel,
                  const Collective& processes, Run& run);

}  // namespace sixlr::detail
