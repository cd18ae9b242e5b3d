// How the tolerance of a shared far field is divided among its levels. Their errors add in squares.
// Half is divided evenly, and half by their numbers of blocks, since rank costs the most where
// those are many. A level counts as having more entries if it is all that some
// rows have, as for the outer stars of a cluster. None of it is a bound: that is the check of the
// whole matrix.
#pragma once

#include "assembly/assembler.hpp"
#include "lattice/candidates.hpp"

namespace sixlr::detail {

struct LevelGoal {
  Index level = 0;
  Both<CellView> views;
  double basis_error = 0;     ///< For each side, over its view's entries.
  double coupling_error = 0;  ///< The root mean square over the entries of a block.
};

/// For each level from the first with a far block on. `tol` is relative to the norm of all far
/// blocks. None if there is no such block, or that norm is too large or too small to square.
template <class T>
std::vector<LevelGoal> share_tolerance(const Lattice& lattice, const PairsByLevel& far, double tol,
                                       const Assembler<T>& kernel, Run& run);

}  // namespace sixlr::detail
