#pragma once

#include "distributed/essential_tree.hpp"
#include "verify/exact_rows.hpp"

namespace sixlr::detail {

/// Collective: subtract_exact over all ranks' columns. `own` has this rank's sampled `rows`, of the
/// essential tree's side, with their near columns on this rank. It returns this rank's part of the
/// sums of squares.
template <class T>
Both<double> subtract_exact_together(const SampledRows& own, const Sample& rows,
                                     const Both<ClusteredDofs>& sides,
                                     const LocallyEssentialTree& remote,
                                     const std::vector<double>& column_scales,
                                     ConstMatrixRef<T> vectors, MatrixRef<T> sums, double unit,
                                     const Assembler<T>& kernel, const Communicator& comm,
                                     Run& run);

}  // namespace sixlr::detail
