#pragma once

#include "system/system.hpp"

namespace sixlr::detail {

/// The most that any factorization takes: a step holds its block, its panel and its factors.
template <class T>
double dense_factor_bytes(Index rows) {
  return 3 * sizeof(T) * abs2(static_cast<double>(rows));
}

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
