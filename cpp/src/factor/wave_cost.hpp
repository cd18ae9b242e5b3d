#pragma once

#include "system/system.hpp"

namespace sixlr::detail {

/// What recursive skeletonization would take under a wave. It has no cones, so its ranks grow with
/// a cluster's area in wavelengths.
struct WaveCost {
  double bytes = 0;     ///< At the peak.
  double products = 0;  ///< Its time, in products with the matrix.
};

/// From the geometry alone, in O(n), and to within a factor of about two. Zeros unless the matrix
/// has cones.
template <class T>
WaveCost cost_of_factorizing(const System<T>& system, double tol);

}  // namespace sixlr::detail
