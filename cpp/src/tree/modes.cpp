#include "tree/modes.hpp"

#include <algorithm>
#include <cmath>

#include "base/scalar.hpp"

namespace sixlr::detail {

Moments Moments::of(PointRange points, double wavenumber) {
  Moments result{1};
  const double share = 1 / static_cast<double>(std::max<Index>(points.size, 1));
  auto axis = [&](int k) { return points.coordinates + k * points.stride; };
  Vector3 centre{};
  for (int k = 0; k < points.dim; ++k) {
    for (Index i = 0; i < points.size; ++i) centre[k] += share * axis(k)[i];
    result.mean[k] = wavenumber * centre[k];
    for (int l = 0; l <= k; ++l) {
      double sum = 0;
      for (Index i = 0; i < points.size; ++i)
        sum += (axis(k)[i] - centre[k]) * (axis(l)[i] - centre[l]);
      result.covariance[k][l] = result.covariance[l][k] = share * sum * abs2(wavenumber);
    }
  }
  return result;
}

Moments Moments::of_all_directions() {
  Moments result{1};
  for (int k = 0; k < 3; ++k) result.covariance[k][k] = 1.0 / 3;
  return result;
}

void Moments::add(const Moments& other) {
  weight += other.weight;
  const double share = weight > 0 ? other.weight / weight : 0.5;
  const Vector3 step = other.mean - mean;
  for (int k = 0; k < 3; ++k) {
    mean[k] += share * step[k];
    for (int l = 0; l < 3; ++l) {
      covariance[k][l] +=
          share * (other.covariance[k][l] - covariance[k][l] + (1 - share) * step[k] * step[l]);
    }
  }
}

WaveFront::WaveFront(const Moments& viewer, const Moments& source)
    : direction_(source.mean - viewer.mean) {
  const double distance = std::sqrt(dot(direction_, direction_));
  if (!(distance > 0)) return;
  for (double& value : direction_) value /= distance;
  tilt_ = viewer.times(direction_);
  tilt2_ = dot(tilt_, direction_);
  bend_ = (viewer.variance() - tilt2_) / (2 * distance);
}

// The covariance is the other cluster's, without its part along the line of sight.
Moments directions_between(const Moments& viewer, const Moments& other) {
  Moments result{0, other.mean - viewer.mean};
  const double distance2 = dot(result.mean, result.mean);
  if (!(distance2 > 0)) return result;
  Vector3& sight = result.mean;
  const double inverse = 1 / std::sqrt(distance2);
  for (double& value : sight) value *= inverse;
  const Vector3 along = other.times(sight);
  const double depth = dot(sight, along);
  for (int k = 0; k < 3; ++k) {
    for (int l = 0; l < 3; ++l) {
      result.covariance[k][l] = (other.covariance[k][l] - sight[k] * along[l] -
                                 along[k] * sight[l] + depth * sight[k] * sight[l]) *
                                abs2(inverse);
    }
  }
  result.weight = other.variance() / distance2;
  return result;
}

// Uniform spreads of widths a and b have variances a^2 / 12 and b^2 / 12, and exchange a b / 2 pi
// waves. So each n^2 is an eigenvalue of the covariances' product, times (6 / pi)^2.
double modes_between(const Moments& cluster, const Moments& directions) {
  std::array<Vector3, 3> product{};
  for (int k = 0; k < 3; ++k) product[k] = cluster.times(directions.covariance[k]);
  double sum = 0;
  double minors = 0;
  for (int k = 0; k < 3; ++k) {
    sum += product[k][k];
    for (int l = 0; l < k; ++l)
      minors += product[k][k] * product[l][l] - product[k][l] * product[l][k];
  }
  const double area = std::sqrt(std::max(minors, 0.0));
  return abs2(6 / kPi) * area + 3 / kPi * std::sqrt(std::max(sum + 2 * area, 0.0));
}

double modes_of_block(const Moments& a, const Moments& b) {
  return a.mean < b.mean ? modes_between(a, directions_between(a, b))
                         : modes_between(b, directions_between(b, a));
}

}  // namespace sixlr::detail
