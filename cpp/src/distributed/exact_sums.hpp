#pragma once

#include "distributed/frontier.hpp"
#include "hierarchical/exact_rows.hpp"

namespace sixlr::detail {

/// Collective: subtract_exact over all ranks' columns. `own` has this rank's sampled `rows`, which
/// lie on the frontier's side of `sides`, as they face its own columns. It returns this rank's part
/// of the sums of squares.
template <class T>
Both<double> subtract_exact_together(const Probe& own, const Sample& rows,
                                     const Both<Ordered>& sides, const Frontier& frontier,
                                     const std::vector<double>& column_scales, Block<T> vectors,
                                     Block<T> sums, double unit, const Assembler<T>& kernel,
                                     const Team& team, Run& run);

}  // namespace sixlr::detail
