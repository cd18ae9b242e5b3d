// A wave's matrix whose targets are sparse, as in a far-field pattern: its groups and its blocks.
#pragma once

#include "skeleton/carrier.hpp"
#include "tree/partition.hpp"

namespace sixlr::detail {

struct Demodulation {
  int side = 0;  ///< The targets'.
  std::shared_ptr<const Carrier> carrier;
  /// Each between a cluster of the targets, as large as can be, and a group.
  std::vector<Pair> far;
};

/// Null unless one side has too few points for the waves, and the other has enough. Then that other
/// side's skeletons would cost about as much as the direct sum. The waves must have been measured.
std::shared_ptr<const Demodulation> plan_demodulation(
    const Both<ClusteredDofs>& sides, const Both<const ClusterGeometry*>& geometries,
    const std::vector<Pair>& pairs, double carrier);

}  // namespace sixlr::detail
