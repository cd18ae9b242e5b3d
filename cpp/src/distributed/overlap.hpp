#pragma once

#include "distributed/distributed_map.hpp"

namespace sixlr::detail {

/// Collective: the preconditioner of local_inverses.hpp, across all processes. Each takes copies of
/// the others' dofs that may be its neighbours, so each application has two exchanges. Rows must
/// lie with their columns, and has_entries_anywhere must hold.
template <class T>
std::shared_ptr<DistributedMap<T>> overlapping_inverse(const DistributedMatrix<T>& matrix,
                                                       Run& run);

}  // namespace sixlr::detail
