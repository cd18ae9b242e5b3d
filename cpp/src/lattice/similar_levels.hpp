// Under a homogeneous kernel, such as 1 / r, each level is a scaled copy of the finest. One basis
// and one set of couplings then serve them all.
#pragma once

#include <optional>

#include "lattice/cell_basis.hpp"
#include "lattice/level_goals.hpp"

namespace sixlr::detail {

/// A goal for the last of these levels, whose basis meets every level's once it is scaled. Nothing
/// if the levels are not similar.
std::optional<LevelGoal> common_goal(const std::vector<LevelGoal>& goals,
                                     const KernelTraits& traits);

/// The basis of cells that are `ratio` times as wide. Its couplings are ratio^degree times as
/// large.
template <class T>
CellBasis<T> magnified(const CellBasis<T>& basis, double ratio, double degree);

}  // namespace sixlr::detail
