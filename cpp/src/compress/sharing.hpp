// A matrix whose far field is shared across each level: its trees and its blocks.
#pragma once

#include "assembly/assembler.hpp"
#include "compress/plan.hpp"
#include "lattice/shared_far_field.hpp"
#include "tree/partition.hpp"

namespace sixlr::detail {

/// The cells of a lattice, and the far blocks between them.
struct SharedCells {
  std::shared_ptr<const Lattice> lattice;
  PairsByLevel far;
};

/// Cluster trees in which every cell of a lattice is a cluster.
struct LatticeSides {
  SharedCells cells;
  Both<ClusteredDofs> sides;
  /// The near blocks. Unless the kernel is known to be smooth, the far ones are there to be
  /// searched too, as between their clusters' skeletons.
  std::vector<Pair> pairs;
};

/// Nothing unless the kernel and the dofs allow sharing, and it is estimated to pay. `same` is what
/// same_dofs says.
template <class T>
std::optional<LatticeSides> order_on_lattice(const Both<Dofs>& dofs, bool same,
                                             const Assembler<T>& kernel, const Plan& plan,
                                             Run& run);

}  // namespace sixlr::detail
