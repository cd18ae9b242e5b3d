// The search for expensive entries: a cross approximation that is checked by its own test lines.
#pragma once

#include "lowrank/candidates/search.hpp"

namespace sixlr::detail {

/// Finds a cross of the clouds, with its factors on `dofs`. These are the clouds' own, or sums of
/// them; point_masses then bounds their error. It takes about 1.1 (rank + 5) (m + n) entries,
/// none of them twice, and more only where they are in doubt. The result has no cross if the rank
/// passes the goal's limit.
template <class T>
Found<T> search_lines(const Both<Cloud>& clouds, Both<const Dofs*> dofs, const Goal& goal,
                      const Assembler<T>& kernel, Random random, Run& run);

}  // namespace sixlr::detail
