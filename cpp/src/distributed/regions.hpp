#pragma once

#include "distributed/communicator.hpp"

namespace sixlr::detail {

/// Collective: cuts space into a box per process, each with an equal share of all processes'
/// points, by recursive bisection. Returns, for each process, which of these points lie in its box.
/// Only counts and bounds are exchanged. With few points, the last processes get none.
std::vector<std::vector<Index>> assign_regions(const PointSet& points, int dim,
                                               const Communicator& comm);

}  // namespace sixlr::detail
