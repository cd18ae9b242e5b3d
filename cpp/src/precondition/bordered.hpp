#pragma once

#include "system/system.hpp"

namespace sixlr::detail {

/// For a system [A B; C D] with a border: the inverse of that with M^-1 in the place of A, where
/// `inner` is M, and is zero on the border. Solutions then meet the border's constraints from the
/// first iteration on. It applies M twice. Throws SingularError.
template <class T>
MapPtr<T> bordered(MapPtr<T> inner, const System<T>& system, Run& run);

}  // namespace sixlr::detail
