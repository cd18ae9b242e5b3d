// Whether skeletons are shared across each level, and on which cells.
#pragma once

#include <optional>

#include "assembly/assembler.hpp"
#include "lattice/costs.hpp"

namespace sixlr::detail {

/// The subdivision on which a build and its products are estimated to cost least; nothing if a
/// skeleton for each cluster would cost less. A sample of the dofs decides. The two sides are one
/// object if they have the same locations. `most_values` is as in Costs::shared.
template <class T>
std::optional<Subdivision> choose_subdivision(const Both<const PointSet*>& points,
                                              const Functionals& functionals,
                                              const Assembler<T>& kernel, const Workload& work,
                                              double most_values, Run& run);

}  // namespace sixlr::detail
