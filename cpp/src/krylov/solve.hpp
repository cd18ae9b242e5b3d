#pragma once

#include "factor/system.hpp"

namespace sixlr::detail {

/// As Hierarchical::solve, for any square operator. `x0` may be null.
template <class T>
SolveReport solve_system(const System<T>& system, MatrixView<const T> b,
                         const MatrixView<const T>* x0, MatrixView<T> x, Op op, double tol,
                         const Progress& progress);

}  // namespace sixlr::detail
