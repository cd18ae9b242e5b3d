#pragma once

#include <functional>
#include <vector>

#include "base/linear_map.hpp"

namespace sixlr::detail {

/// Told, at the start and after each iteration, the largest ratio of residual to target so far and
/// at each earlier one; returns false to stop.
using KeepGoing = std::function<bool(const std::vector<double>& history)>;

/// One cycle of GMRES with a right preconditioner, for each column of `residuals`. The
/// columns run in step, so that they share products. Adds the corrections to x, and returns the
/// iterations.
template <class T>
Index gmres_cycle(const LinearMap<T>& matrix, const LinearMap<T>& preconditioner,
                  ConstMatrixRef<T> residuals, const std::vector<double>& targets, Index most,
                  const KeepGoing& keep_going, MatrixRef<T> x, Run& run);

}  // namespace sixlr::detail
