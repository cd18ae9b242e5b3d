#pragma once

#include "factor/system.hpp"

namespace sixlr::detail {

/// Restricted additive Schwarz (Cai and Sarkis, 1999): each leaf's rows of the inverse of the block
/// on that leaf and the dofs around it. O(n) at any wavenumber.
/// Null if a block is singular.
template <class T>
std::shared_ptr<const LinearMap<T>> schwarz_inverse(const System<T>& system, Run& run);

}  // namespace sixlr::detail
