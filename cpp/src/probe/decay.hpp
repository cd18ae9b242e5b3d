// How fast a kernel falls, where its traits tell without any entries.
#pragma once

#include <vector>

#include "base/collective.hpp"
#include "kernels/traits.hpp"
#include "tree/cluster_geometry.hpp"

namespace sixlr::detail {

/// Across a leaf wider than `width`, the kernel falls so far that a few entries carry a block, and
/// samples miss them. Beyond `range`, they are too small to matter.
struct Decay {
  double range = 0;
  double width = 0;
};

/// One for each term of the kernel that is known to fall exponentially. The same on all processes.
std::vector<Decay> decays_of(const KernelTraits& traits, double tol,
                             const Both<ClusteredDofs>& sides,
                             const Both<const ClusterGeometry*>& geometries,
                             const Collective& processes);

/// For each dof, how far its entries matter in the equilibrated matrix; 0 unless it is lone. A
/// point that is many decay lengths from the next has a row of almost nothing, and so a large
/// scale. No sample could stand for it.
std::vector<double> lone_ranges(const Decay& decay, const std::vector<double>& scales,
                                const ClusterGeometry& geometry);

}  // namespace sixlr::detail
