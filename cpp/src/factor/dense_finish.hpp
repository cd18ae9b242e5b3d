// When a definite matrix is left to dense Cholesky. Once few clusters remain, each has many of them
// as neighbours, and a step costs more than it saves of that work.
#pragma once

#include "system/system.hpp"

namespace sixlr::detail {

bool cholesky_fits(double unknowns);

/// Whether its products already show that no step would pay.
template <class T>
bool hardly_compresses(const System<T>& system, double tol);

/// Whether skeletons of this rank would cost more than they save of dense Cholesky on what is left.
bool is_left_to_cholesky(double unknowns, double rank);

}  // namespace sixlr::detail
