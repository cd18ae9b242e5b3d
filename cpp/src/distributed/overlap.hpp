#pragma once

#include "distributed/distributed_map.hpp"

namespace sixlr::detail {

/// Whether the entries among any dofs can be had without asking for the host's near field again.
template <class T>
bool has_entries_anywhere(const H2Matrix<T>& own) {
  const KernelTraits& traits = own.kernel->traits();
  return !own.near_is_hosts || (traits.is_analytic && !traits.is_tabulated);
}

/// Collective: the preconditioner of local_inverses.hpp, across all processes. Each takes copies of
/// the others' dofs that may be its neighbours, so each application has two exchanges. Rows must
/// lie with their columns, and the above must hold.
template <class T>
std::shared_ptr<DistributedMap<T>> overlapping_inverse(const DistributedMatrix<T>& matrix,
                                                       Run& run);

}  // namespace sixlr::detail
