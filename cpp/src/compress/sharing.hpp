// A matrix whose far field is shared across each level: its trees and its blocks.
#pragma once

#include "assembly/assembler.hpp"
#include "compress/plan.hpp"
#include "lattice/shared_far_field.hpp"
#include "tree/partition.hpp"
#include "tree/tuning.hpp"

namespace sixlr::detail {

/// The far blocks that shared skeletons serve, and how tight those are to be.
class Sharing {
 public:
  Sharing(std::shared_ptr<const Lattice> lattice, PairsByLevel far)
      : lattice_(std::move(lattice)), far_(std::move(far)) {}

  /// Null if skeletons cannot be shared after all.
  template <class T>
  [[nodiscard]] std::shared_ptr<const SharedFarField<T>> far_field(const Both<ClusteredDofs>& sides,
                                                                   const Plan& plan, bool is_single,
                                                                   const Assembler<T>& kernel,
                                                                   Random random, Run& run) const;

  /// After a check that missed by this factor. Returns false if sharing is better given up.
  bool tighten(double miss);

 private:
  std::shared_ptr<const Lattice> lattice_;
  PairsByLevel far_;
  double aim_ = tuning::kSharedAim;
};

/// Cluster trees in which every cell of a lattice is a cluster.
struct LatticeSides {
  Sharing sharing;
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
