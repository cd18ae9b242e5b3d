#pragma once

#include "krylov/gmres.hpp"

namespace sixlr::detail {

/// As gmres_cycle, by conjugate gradients, in six vectors a column. The matrix and the
/// preconditioner must be symmetric. If either proves indefinite, it stops and clears
/// `is_definite`. Minimal residual smoothing (Zhou and Walker, 1994) keeps the residuals from ever
/// rising.
Index cg_cycle(const LinearMap<double>& matrix, const LinearMap<double>& preconditioner,
               ConstMatrixRef<double> residuals, const std::vector<double>& targets, Index most,
               const KeepGoing& keep_going, MatrixRef<double> x, bool& is_definite, Run& run);

}  // namespace sixlr::detail
