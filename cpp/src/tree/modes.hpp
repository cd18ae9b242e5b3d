// How many waves a cluster can exchange with a part of its far field. Ranks grow with that number,
// which the geometry alone gives: it is the product of the cluster's extent, in wavelengths, and
// the angle of that part, along each of two axes.
#pragma once

#include <array>

#include "geometry/vector3.hpp"
#include "simd/routines.hpp"

namespace sixlr::detail {

/// The mean and the covariance of points, in radians of phase; or of directions.
struct Moments {
  double weight = 0;
  Vector3 mean{};
  std::array<Vector3, 3> covariance{};

  /// Of points in up to three dimensions, with a weight of 1. Missing coordinates are 0.
  static Moments of(PointRange points, double wavenumber);
  /// Of a cluster that is seen from all sides.
  static Moments of_all_directions();

  void add(const Moments& other);
  /// The covariance times v.
  [[nodiscard]] Vector3 times(const Vector3& v) const {
    return {dot(covariance[0], v), dot(covariance[1], v), dot(covariance[2], v)};
  }
  [[nodiscard]] double variance() const {
    return covariance[0][0] + covariance[1][1] + covariance[2][2];
  }
};

/// A cluster whose far field is sampled under a wave. Without one, `moments` is null.
struct WaveViewer {
  const Moments* moments = nullptr;
  bool is_wide = false;
  double damping = 0;  ///< Per unit of length.
};

/// The wave from a far cluster's mean, over the points of a viewer.
class WaveFront {
 public:
  WaveFront(const Moments& viewer, const Moments& source);

  /// The variance of the two waves' difference in phase, roughly.
  [[nodiscard]] double mismatch2(const WaveFront& other) const {
    return tilt2_ + other.tilt2_ - 2 * dot(tilt_, other.direction_) +
           (bend_ - other.bend_) * (bend_ - other.bend_);
  }

 private:
  Vector3 direction_{};
  Vector3 tilt_{};  // The viewer's covariance times the direction.
  double tilt2_ = 0;
  double bend_ = 0;  // The spread of the quadratic term.
};

/// The directions from a cluster's mean to another cluster, weighted by its squared angle.
Moments directions_between(const Moments& viewer, const Moments& other);

/// With n1 and n2 waves along the two axes, n1 n2 + (n1 + n2) / 2.
double modes_between(const Moments& cluster, const Moments& directions);

/// The same for a block. Exchanging the clusters changes no bit, so two processes agree on it.
double modes_of_block(const Moments& a, const Moments& b);

}  // namespace sixlr::detail
