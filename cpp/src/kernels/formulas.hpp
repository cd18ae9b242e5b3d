// One formula per kernel, shared by every instruction set and every loop.
//
// A formula maps squared distances to values. Those that can be differentiated also give, for the
// kernel f(r), slope = f' / r and bend = slope' / r.
#pragma once

#include <cmath>

#include "kernels/hankel_tables.hpp"
#include "simd/pack.hpp"

namespace sixlr::detail::SIXLR_ISA {

template <class Value>
struct Derivatives {
  Value slope;
  Value bend;
};

/// The Taylor coefficients of cos x (First = 0) or of sin x / x (First = 1), in x^2.
template <int First>
struct TrigSeries {
  static constexpr int kTerms = 11;
  double terms[kTerms]{1};

  constexpr TrigSeries() {
    for (int k = 1; k < kTerms; ++k) {
      terms[k] = -terms[k - 1] / ((2 * k + First - 1) * (2 * k + First));
    }
  }
};

/// exp(i x). Eigen's sine and cosine would reduce x twice and divide four times.
SIXLR_INLINE ComplexPack unit_phase(Pack x) {
  if (any(0x1p26 < abs(x))) {
    double re[kWidth];
    double im[kWidth];
    x.store(re);
    for (Index i = 0; i < kWidth; ++i) {
      im[i] = std::sin(re[i]);
      re[i] = std::cos(re[i]);
    }
    return {Pack::load(re), Pack::load(im)};
  }
  // Adding and removing this constant rounds to a whole number. Pi is split so that the products
  // with its leading parts are exact.
  constexpr double kRound = 0x1.8p52;
  constexpr double kPiParts[] = {0x1.921fb54p+1, 0x1.10b461p-29, 0x1.a62633145c06ep-57};
  const Pack turns = fma(x, 1 / kPi, kRound) - kRound;
  for (const double part : kPiParts) x = fma(turns, -part, x);
  const Pack odd = fma(fma(turns, 0.5, kRound) - kRound, -2.0, turns);
  const Pack sign = fma(abs(odd), -2.0, 1.0);
  static constexpr TrigSeries<0> kCosine;
  static constexpr TrigSeries<1> kSine;
  const Pack x2 = x * x;
  return {polynomial(kCosine.terms, x2) * sign, polynomial(kSine.terms, x2) * (x * sign)};
}

SIXLR_INLINE Pack reciprocal_or_zero(Pack x) { return keep(0.0 < x, 1.0 / x); }

struct Inverse {
  Formula p;

  SIXLR_INLINE Pack operator()(Pack r2) const { return inverse_sqrt(r2) * p.factor; }

  [[nodiscard]] SIXLR_INLINE Derivatives<Pack> derivatives(Pack r2) const {
    const Pack inverse = inverse_sqrt(r2);
    const Pack inverse2 = inverse * inverse;
    const Pack slope = inverse2 * (inverse * -p.factor);
    return {slope, slope * inverse2 * -3.0};
  }
};

struct IntegerPower {
  Formula p;

  SIXLR_INLINE Pack operator()(Pack r2) const {
    const int power = static_cast<int>(p.a);
    const Pack step = reciprocal_or_zero(r2);
    Pack value = power % 2 == 0 ? Pack(1.0) : inverse_sqrt(r2);
    for (int i = 1; i < power; i += 2) value = value * step;
    return value;
  }
};

struct Power {
  Formula p;

  SIXLR_INLINE Pack operator()(Pack r2) const { return keep(0.0 < r2, pow(r2, -p.a / 2)); }
};

struct Logarithm {
  Formula p;

  SIXLR_INLINE Pack operator()(Pack r2) const { return keep(0.0 < r2, log(r2) * (p.factor / 2)); }

  [[nodiscard]] SIXLR_INLINE Derivatives<Pack> derivatives(Pack r2) const {
    const Pack inverse2 = reciprocal_or_zero(r2);
    return {inverse2 * p.factor, inverse2 * inverse2 * (-2 * p.factor)};
  }
};

struct Gaussian {
  Formula p;

  SIXLR_INLINE Pack operator()(Pack r2) const { return exp(r2 * -p.a); }
};

struct Exponential {
  Formula p;

  SIXLR_INLINE Pack operator()(Pack r2) const { return exp(sqrt(r2) * -p.a); }
};

struct Matern {
  Formula p;

  SIXLR_INLINE Pack operator()(Pack r2) const {
    const Pack s = sqrt(r2) * p.a;
    return fma(fma(s, p.b, 1.0), s, 1.0) * exp(-s);
  }
};

template <bool Damped>
struct Wave {
  Formula p;

  [[nodiscard]] SIXLR_INLINE ComplexPack at(Pack r, Pack inverse) const {
    Pack size = inverse * p.factor;
    if constexpr (Damped) size = size * exp(r * -p.b);
    return unit_phase(r * p.a) * size;
  }

  SIXLR_INLINE ComplexPack operator()(Pack r2) const {
    const Pack inverse = inverse_sqrt(r2);
    return at(r2 * inverse, inverse);
  }

  // The bend follows from the Helmholtz equation: 3 slope + r^2 bend = -k^2 f.
  [[nodiscard]] SIXLR_INLINE Derivatives<ComplexPack> derivatives(Pack r2) const {
    const Pack inverse = inverse_sqrt(r2);
    const Pack r = r2 * inverse;
    const ComplexPack value = at(r, inverse) * (inverse * inverse);
    const ComplexPack slope = value * ComplexPack{fma(r, -p.b, -1.0), r * p.a};
    const ComplexPack minus_k2{p.b * p.b - p.a * p.a, -2 * p.a * p.b};
    return {slope, slope * (inverse * inverse * -3.0) + value * minus_k2};
  }
};

struct Hankel {
  Formula p;

  /// factor i H_n(x), and 0 where x is 0.
  template <int N>
  [[nodiscard]] SIXLR_INLINE ComplexPack at(Pack x) const {
    ComplexPack h{0.0, 0.0};
    const Mask large = hankel::kSwitch < x;
    if (any(large)) {
      const Pack s = 2 * hankel::kSwitch / x - 1.0;
      const ComplexPack envelope{polynomial(N == 0 ? hankel::kP0 : hankel::kP1, s),
                                 polynomial(N == 0 ? hankel::kQ0 : hankel::kQ1, s)};
      h = unit_phase(x) * envelope * inverse_sqrt(x);
    }
    if (any(keep(large, 1.0) < 1.0)) {
      const Pack half = x * 0.5;
      const Pack lead = N == 0 ? Pack(1.0) : half;
      const Pack j = lead * polynomial(N == 0 ? hankel::kJ0 : hankel::kJ1, half * half);
      const Pack singular = N == 0 ? j * log(half) : j * log(half) - 1.0 / x;
      const Pack y = lead * polynomial(N == 0 ? hankel::kY0 : hankel::kY1, half * half);
      h = select(large, h, ComplexPack{j, fma(singular, 2 / kPi, y)});
    }
    return {keep(0.0 < x, h.im * -p.factor), keep(0.0 < x, h.re * p.factor)};
  }

  SIXLR_INLINE ComplexPack operator()(Pack r2) const { return at<0>(sqrt(r2) * p.a); }

  // As for Wave, in two dimensions: 2 slope + r^2 bend = -k^2 f.
  [[nodiscard]] SIXLR_INLINE Derivatives<ComplexPack> derivatives(Pack r2) const {
    const Pack x = sqrt(r2) * p.a;
    const Pack inverse = inverse_sqrt(r2);
    const ComplexPack slope = at<1>(x) * (inverse * -p.a);
    return {slope, (slope * 2.0 + at<0>(x) * (p.a * p.a)) * -(inverse * inverse)};
  }
};

/// Not a derivative, but of the same form as one on both sides: -slope (a.b) - bend (a.d) (b.d).
struct Elastic {
  Formula p;

  [[nodiscard]] SIXLR_INLINE Derivatives<Pack> derivatives(Pack r2) const {
    const Pack inverse = inverse_sqrt(r2);
    const Pack size = inverse * -p.factor;
    return {size * p.a, size * (inverse * inverse)};
  }
};

}  // namespace sixlr::detail::SIXLR_ISA
