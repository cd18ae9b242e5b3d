#pragma once

#include <array>
#include <vector>

#include "base/run.hpp"
#include "geometry/point_set.hpp"

namespace sixlr::detail {

/// How near each point of one cloud comes to another cloud.
struct Proximity {
  /// Estimated distances, as fractions of the two clouds' joint diameter.
  Floats distance;
  /// For points whose neighbourhood had to be searched point by point: the nearest point of the
  /// other cloud. Otherwise -1. Empty if there are no such points.
  std::vector<Index> partner;
};

/// From x to y, and from y to x. A cluster no wider than `coarseness` times its gap is measured
/// against a bounding box, so separated clouds cost one pass and only close parts build trees.
std::array<Proximity, 2> measure_proximity(const PointSet& x, const PointSet& y, double coarseness,
                                           Run& run);

}  // namespace sixlr::detail
