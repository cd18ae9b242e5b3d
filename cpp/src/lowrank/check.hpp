// The check of a whole block against true entries, which every result passes before it is returned.
#pragma once

#include "lowrank/candidates/cross.hpp"
#include "lowrank/factor.hpp"

namespace sixlr::detail {

struct CheckResult {
  double error = 0;
  double norm = 0;  ///< The estimate of |K|_F.
  bool passed = false;
  Both<Sample> hard;  ///< The dofs that hold most of the error, or if it passed, of the norm.
};

struct CheckLimits {
  double tol = 0;
  double atol = 0;
};

/// Sweeps both factors once, storing them if asked, and scores every row and column by its error
/// against a few dofs of the other side and by the size of its interpolation coefficients. A dof
/// that the skeleton does not cover, or whose entries are unusually large, scores high. The error
/// is then estimated from true entries on a sample that favours high scores and close dofs.
template <class T>
CheckResult check(const Both<Cloud>& clouds, const Cross<T>& cross, Both<Factor<T>>& factors,
                  bool store, CheckLimits limits, const Assembler<T>& kernel, Random& random,
                  Run& run);

}  // namespace sixlr::detail
