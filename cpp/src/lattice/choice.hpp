// Whether skeletons are shared across each level, and on which cells.
#pragma once

#include <optional>

#include "assembly/assembler.hpp"
#include "lattice/subdivision.hpp"

namespace sixlr::detail {

/// The subdivision on which a build and its products are estimated to cost least; nothing if a
/// skeleton for each cluster would cost less. A sample of the points decides. `tol` and `symmetric`
/// are as in SharedGoal, and `most_values` as in Costs::shared.
template <class T>
std::optional<Subdivision> choose_subdivision(const Both<const PointSet*>& points,
                                              const Assembler<T>& kernel, double tol,
                                              bool symmetric, double most_values, Run& run);

}  // namespace sixlr::detail
