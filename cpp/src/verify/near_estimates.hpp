// The near field's norm, and the check of a host's word that it is symmetric, each from a sample
// of its block rows.
#pragma once

#include <functional>

#include "h2/block_row.hpp"

namespace sixlr::detail {

template <class T>
double estimate_norm(const std::vector<BlockRow<T>>& block_rows, const ClusterBases<T>& bases,
                     const Assembler<T>& kernel, Run& run);

/// Estimates |N - N^T| / |N| for the near field N of a matrix whose block rows are mirrored. It
/// takes every diagonal block that is stored, and evaluates a few other block rows the other way
/// round, or with `takes_all` every one.
template <class T>
double estimate_asymmetry(const std::vector<BlockRow<T>>& block_rows,
                          const std::function<Matrix<T>(const BlockRow<T>&)>& evaluate,
                          bool takes_all);

/// Throws ToleranceError, naming the source, if that estimate is above tol.
void require_symmetry(double asymmetry, double tol, const char* source);

}  // namespace sixlr::detail
