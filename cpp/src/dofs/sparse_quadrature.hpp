#pragma once

#include "base/sparse.hpp"
#include "dofs/dofs.hpp"

namespace sixlr::detail {

/// As Quadrature::from_matrix, with null for a matrix that is left out.
template <class T>
Dofs sparse_dofs(const PointSet& points, const Sparse<T>* values, const Sparse<T>* gradients);

}  // namespace sixlr::detail
