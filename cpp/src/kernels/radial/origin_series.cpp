#include "kernels/radial/origin_series.hpp"

#include "base/matrix.hpp"
#include "base/tuning.hpp"

namespace sixlr::detail {

template <class T>
T OriginSeries<T>::rise(double distance2) const {
  const double t = std::sqrt(distance2) / radius;
  T sum = 0;
  for (Index k = kTerms - 1; k > 0; --k) sum = (sum + coefficients[k]) * t;
  return sum;
}

template <class T>
std::optional<OriginSeries<T>> fit_origin(
    const std::function<std::vector<T>(const std::vector<double>&)>& f, double longest) {
  constexpr Index kTerms = OriginSeries<T>::kTerms;
  constexpr int kHalvings = 40;
  // Chebyshev points of the second kind, without 0. The even ones are the nodes.
  std::vector<double> t(2 * kTerms);
  for (Index k = 0; k < size_of(t); ++k)
    t[k] = abs2(std::sin(kPi * static_cast<double>(k + 1) / (4 * kTerms)));
  std::vector<double> distances2;
  for (int halving = 0; halving < kHalvings; ++halving) {
    for (const double place : t) distances2.push_back(abs2(std::ldexp(longest, -halving) * place));
  }
  const std::vector<T> values = f(distances2);
  // From the smallest radius up, since a narrow peak at 0 can hide between a larger one's nodes.
  std::optional<OriginSeries<T>> best;
  for (int halving = kHalvings - 1; halving >= 0; --halving) {
    const T* samples = values.data() + halving * size_of(t);
    OriginSeries<T> series{std::ldexp(longest, -halving)};
    for (Index k = 0; k < kTerms; ++k) series.coefficients[k] = samples[2 * k];
    to_monomials(series.coefficients, [&](Index k) { return t[2 * k]; });
    double size = 0;
    for (Index k = 0; k < size_of(t); ++k) size = std::max(size, magnitude(samples[k]));
    const double rounding = tuning::kValueRounding * kEpsilon * size;
    for (Index k = 0; k < size_of(t); ++k) {
      const T miss = series.coefficients[0] - samples[k] + series.rise(abs2(series.radius * t[k]));
      if (!(magnitude(miss) <= rounding)) return best;
    }
    // Markov's inequality bounds what rounding adds to the derivative.
    if (magnitude(series.coefficients[1]) <= 2 * kTerms * kTerms * rounding)
      series.coefficients[1] = 0;
    best = series;
  }
  return best;
}

template struct OriginSeries<double>;
template struct OriginSeries<Complex>;
SIXLR_INSTANTIATE(fit_origin);

}  // namespace sixlr::detail
