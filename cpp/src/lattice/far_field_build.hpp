#pragma once

#include "lattice/shared_far_field.hpp"
#include "skeleton/work_account.hpp"

namespace sixlr::detail {

struct SharedGoal {
  double tol = 0;          ///< Relative to the norm of all far blocks, if cells are filled evenly.
  bool symmetric = false;  ///< The kernel is, and both sides are the same.
  bool holds_leaves = false;
  bool in_float32 = false;  ///< Those are stored in single precision.
};

/// Chooses a basis for each level and side, and makes the matrices between them. Unless leaves are
/// held, that takes the same few kernel values for any number of points. Null if there is no far
/// block, a level has no basis, or the account cannot pay.
template <class T>
std::shared_ptr<const SharedFarField<T>> build_shared_far_field(
    std::shared_ptr<const Lattice> lattice, const PairsByLevel& far,
    Both<std::shared_ptr<const Dofs>> dofs, const SharedGoal& goal, const Assembler<T>& kernel,
    WorkAccount& account, Random random, Run& run);

}  // namespace sixlr::detail
