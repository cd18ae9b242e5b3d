#pragma once

#include "base/linear_map.hpp"

namespace sixlr::detail {

/// What an augmented least-squares system asks of a solve.
struct Augmented {
  double factor_tol;            ///< Of its first factors. No light preconditioner helps it.
  std::vector<double> weights;  ///< Of the residual's rows.
};

/// As Operator::solve. With `augmented`, a residual at rounding is no failure.
template <class T>
SolveReport solve_system(const LinearMap<T>& matrix, MatrixView<const T> b, MatrixView<T> x,
                         const SolveOptions<T>& options, const Augmented* augmented, Run& run);

}  // namespace sixlr::detail
