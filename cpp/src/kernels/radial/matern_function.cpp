// The function is the mean of exp(-s^2 / 4u) over u from the gamma distribution of shape nu. Unlike
// its three factors, that never overflows, and the standard library's K_nu is not everywhere.
#include "kernels/radial/matern_function.hpp"

#include "base/scalar.hpp"

namespace sixlr::detail {
namespace {

/// exp(w) - 1 - w, without cancellation.
double exponential_tail(double w) {
  if (std::abs(w) > 0.5) return std::exp(w) - 1 - w;
  double sum = 0;
  for (int k = 15; k > 2; --k) sum = (sum + 1) * w / k;
  return (sum + 1) * w * w / 2;
}

/// The integral over w of exp(-u tail(w) - v tail(-w)), which is the mean's integrand in log u,
/// over its peak. The trapezoid rule converges exponentially (Trefethen and Weideman, 2014).
double peak_integral(double u, double v) {
  constexpr double kLargestFall = 38;
  const double step = 1 / std::sqrt(2.2 * (u + v) + 16);
  double sum = 0;
  for (const double direction : {-step, step}) {
    for (double k = 1;; ++k) {
      const double fall =
          u * exponential_tail(k * direction) + (v > 0 ? v * exponential_tail(-k * direction) : 0);
      if (!(fall < kLargestFall)) break;
      sum += std::exp(-fall);
    }
  }
  return (sum + 1) * step;
}

}  // namespace

MaternFunction::MaternFunction(double nu)
    : nu_(nu),
      at_zero_(nu < 4 ? std::tgamma(nu) * std::exp(nu) / std::pow(nu, nu) : peak_integral(nu, 0)) {}

double MaternFunction::operator()(double t) const {
  // The peak is at u = nu + v, where u v = s^2 / 4.
  const double ratio = t * t / nu_ / (1 + std::sqrt(1 + 2 * t * t / nu_));  // v / nu
  const double v = ratio * nu_;
  if (!(v > 1e-300)) return t < 1 ? 1 : 0;
  const double peak = std::exp(nu_ * std::log1p(ratio) - 2 * v);
  return peak > 0 ? peak * peak_integral(nu_ + v, v) / at_zero_ : 0;
}

}  // namespace sixlr::detail
