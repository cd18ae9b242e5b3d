#pragma once

#include "kernels/formula.hpp"
#include "simd/polynomials.hpp"

namespace sixlr::detail::built_in {

/// factor i H0(k r), with k = wavenumber + i damping. It has the expansions of
/// simd/polynomials.hpp, but those for large arguments are fitted along k's own ray.
struct DampedCylindricalWave : FormulaBase {
  using Scalar = Complex;
  static constexpr int kId = 14;
  static constexpr Needs kNeeds = Needs::both;
  static constexpr bool kDifferentiable = true;
  static constexpr bool kIsCheap = false;
  static constexpr bool kIsSingular = true;
  static constexpr bool kOscillates = true;
  static constexpr int kTerms = 30;

  double factor;
  double wavenumber;
  double damping;
  double modulus;  // Of k.
  double angle;
  /// For each order, the real and the imaginary part of H_n(k r) sqrt(|k| r) exp(-i k r), as
  /// Chebyshev series in 2 kSwitch / (|k| r) - 1.
  double envelopes[2][2][kTerms];

  /// By the trapezoid rule on Hankel's integral (DLMF 10.32.8, with t = s^2).
  static Complex envelope(int order, Complex z) {
    constexpr double kStep = 0.2;
    Complex sum = order == 0 ? 0.5 : 0;
    for (int node = 1; node * kStep < 7; ++node) {
      const double s2 = abs2(node * kStep);
      const Complex root = std::sqrt(1.0 + Complex(0, s2 / 2) / z);
      sum += std::exp(-s2) * (order == 0 ? 1.0 / root : 2 * s2 * root);
    }
    return sum *
           std::polar(kStep * std::sqrt(8.0) / kPi, -kPi / 4 - order * kPi / 2 - std::arg(z) / 2);
  }

  static Formula make(Complex k) {
    Formula result{kId, {0.25, k.real(), k.imag(), std::abs(k), std::arg(k)}};
    for (int order = 0; order < 2; ++order) {
      std::array<Complex, kTerms> series{};
      for (int node = 0; node < kTerms; ++node) {
        const double theta = kPi * (node + 0.5) / kTerms;
        const Complex value = envelope(
            order, std::polar(2 * polynomials::kSwitch / (1 + std::cos(theta)), std::arg(k)));
        for (int n = 0; n < kTerms; ++n)
          series[n] += value * (std::cos(n * theta) * (n == 0 ? 1 : 2) / kTerms);
      }
      for (const Complex term : series) result.parameters.push_back(term.real());
      for (const Complex term : series) result.parameters.push_back(term.imag());
    }
    return result;
  }

  [[nodiscard]] double falloff(double r) const { return damping * r; }

  template <class Wide>
  static SIXLR_INLINE Wide clenshaw(const double (&series)[kTerms], Wide s) {
    Wide sum = 0.0;
    Wide last = 0.0;
    for (int n = kTerms - 1; n > 0; --n) {
      const Wide next = fma(s + s, sum, series[n] - last);
      last = sum;
      sum = next;
    }
    return fma(s, sum, series[0] - last);
  }

  template <std::size_t N, class Wide>
  static SIXLR_INLINE ComplexLanes<Wide> horner(const double (&series)[N], ComplexLanes<Wide> t) {
    ComplexLanes<Wide> sum{0.0, 0.0};
    for (std::size_t n = N; n > 0; --n) {
      sum = sum * t;
      sum.re = sum.re + series[n - 1];
    }
    return sum;
  }

  /// factor i H_N(k r), and 0 where r is 0.
  template <int N, class Wide>
  SIXLR_INLINE ComplexLanes<Wide> hankel(Distance<Wide> d) const {
    using namespace polynomials;
    using Value = ComplexLanes<Wide>;
    Value h{0.0, 0.0};
    const Wide x = d.r * modulus;
    const Wide inverse = d.inverse * (1 / modulus);
    const Wide large = kSwitch < x;
    if (any(large)) {
      const Wide s = keep(large, fma(inverse, 2 * kSwitch, -1.0));
      h = wave(d.r, wavenumber, sqrt(inverse) * exp(d.r * -damping)) *
          Value{clenshaw(envelopes[N][0], s), clenshaw(envelopes[N][1], s)};
    }
    if (any(keep(large, 1.0) < 1.0)) {
      const Value half{d.r * (wavenumber / 2), d.r * (damping / 2)};
      const Value lead = N == 0 ? Value{1.0, 0.0} : half;
      const Value j = lead * horner(N == 0 ? kJ0 : kJ1, half * half);
      const Value pole{inverse * (-N * wavenumber / modulus), inverse * (N * damping / modulus)};
      const Value y = lead * horner(N == 0 ? kY0 : kY1, half * half) +
                      (j * Value{log(x * 0.5), angle} + pole) * Wide(2 / kPi);
      h = select(large, h, Value{j.re - y.im, j.im + y.re});
    }
    return {keep(0.0 < x, h.im * -factor), keep(0.0 < x, h.re * factor)};
  }

  template <class Wide>
  SIXLR_INLINE ComplexLanes<Wide> operator()(Distance<Wide> d) const {
    return hankel<0>(d);
  }

  template <class Wide>
  SIXLR_INLINE Derivatives<ComplexLanes<Wide>> derivatives(Distance<Wide> d) const {
    const ComplexLanes<Wide> k{wavenumber, damping};
    const ComplexLanes<Wide> slope = hankel<1>(d) * k * -d.inverse;
    return {slope, (slope * 2.0 + hankel<0>(d) * (k * k)) * -(d.inverse * d.inverse)};
  }
};

/// factor i H0(wavenumber r), from the expansions in simd/polynomials.hpp.
struct Helmholtz2D : FormulaBase {
  using Scalar = Complex;
  using Variants = List<DampedCylindricalWave>;
  static constexpr int kId = 9;
  static constexpr Needs kNeeds = Needs::inverse;
  static constexpr bool kDifferentiable = true;
  static constexpr bool kIsCheap = false;
  static constexpr bool kIsSingular = true;
  static constexpr bool kOscillates = true;

  double factor;
  double wavenumber;

  static Formula make(Complex k) {
    if (k.imag() == 0) return formula<Helmholtz2D>(0.25, positive(k.real(), "k"));
    require(k.imag() > 0 && std::isnormal(std::norm(k)),
            "a complex k must be finite, with a positive imaginary part, not ", k);
    return DampedCylindricalWave::make(k);
  }

  /// factor i H_N(x), and 0 where x is 0.
  template <int N, class Wide>
  SIXLR_INLINE ComplexLanes<Wide> hankel(Wide x) const {
    using namespace polynomials;
    ComplexLanes<Wide> h{0.0, 0.0};
    const Wide large = kSwitch < x;
    if (any(large)) {
      const Wide ratio = kSwitch / x;
      const Wide s = fma(ratio, 2.0, -1.0);
      const ComplexLanes<Wide> envelope{polynomial(N == 0 ? kP0 : kP1, s),
                                        polynomial(N == 0 ? kQ0 : kQ1, s)};
      h = wave(x, 1, sqrt(ratio * (1 / kSwitch))) * envelope;
    }
    if (any(keep(large, 1.0) < 1.0)) {
      const Wide half = x * 0.5;
      const Wide lead = N == 0 ? Wide(1.0) : half;
      const Wide j = lead * polynomial(N == 0 ? kJ0 : kJ1, half * half);
      const Wide singular = N == 0 ? j * log(half) : j * log(half) - 1.0 / x;
      const Wide y = lead * polynomial(N == 0 ? kY0 : kY1, half * half);
      h = select(large, h, ComplexLanes<Wide>{j, fma(singular, 2 / kPi, y)});
    }
    return {keep(0.0 < x, h.im * -factor), keep(0.0 < x, h.re * factor)};
  }

  template <class Wide>
  SIXLR_INLINE ComplexLanes<Wide> operator()(Distance<Wide> d) const {
    return hankel<0>(sqrt(d.r2) * wavenumber);
  }

  // The bend follows from the Helmholtz equation: 2 slope + r^2 bend = -k^2 f.
  template <class Wide>
  SIXLR_INLINE Derivatives<ComplexLanes<Wide>> derivatives(Distance<Wide> d) const {
    const Wide x = sqrt(d.r2) * wavenumber;
    const ComplexLanes<Wide> slope = hankel<1>(x) * (d.inverse * -wavenumber);
    return {slope,
            (slope * 2.0 + hankel<0>(x) * (wavenumber * wavenumber)) * -(d.inverse * d.inverse)};
  }
};

}  // namespace sixlr::detail::built_in
