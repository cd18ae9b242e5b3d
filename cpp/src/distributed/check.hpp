#pragma once

#include "distributed/border.hpp"
#include "hierarchical/builder.hpp"

namespace sixlr::detail {

/// Collective: checks the rows or the columns of the whole far field, as the frontier's side says.
/// Each rank samples its own, and all ranks sum the true entries in their part of them.
template <class T>
FarError check_together(Builder<T>& builder, const Frontier& frontier, const Field<T>& own,
                        const Border<T>& border, const Team& team);

}  // namespace sixlr::detail
