// One formula per kernel, shared by every instruction set and every loop.
//
// A formula maps distances to values. Those that can be differentiated also give, for the
// kernel f(r), slope = f' / r and bend = slope' / r.
#pragma once

#include "simd/functions.hpp"

namespace sixlr::detail::SIXLR_ISA {

/// With AVX-512 a true root takes longer than all the rest of a formula.
inline constexpr bool kRootsAreSlow = kWidth == 8;

/// The inverse is there for formulas that set kInverts, and is 0 where r is.
struct Distance {
  Wide r2;
  Wide inverse;

  [[nodiscard]] SIXLR_INLINE Wide length() const { return kRootsAreSlow ? r2 * inverse : sqrt(r2); }
};

template <class Value>
struct Derivatives {
  Value slope;
  Value bend;
};

SIXLR_INLINE Wide reciprocal_or_zero(Wide x) { return keep(0.0 < x, 1.0 / x); }

struct Inverse {
  static constexpr bool kInverts = true;
  Formula p;

  SIXLR_INLINE Wide operator()(Distance d) const { return d.inverse * p.factor; }

  [[nodiscard]] SIXLR_INLINE Derivatives<Wide> derivatives(Distance d) const {
    const Wide inverse2 = d.inverse * d.inverse;
    const Wide slope = inverse2 * (d.inverse * -p.factor);
    return {slope, slope * inverse2 * -3.0};
  }
};

struct IntegerPower {
  static constexpr bool kInverts = true;
  Formula p;

  SIXLR_INLINE Wide operator()(Distance d) const {
    const int power = static_cast<int>(p.a);
    const Wide step = reciprocal_or_zero(d.r2);
    Wide value = power % 2 == 0 ? Wide(1.0) : d.inverse;
    for (int i = 1; i < power; i += 2) value = value * step;
    return value;
  }
};

struct Power {
  static constexpr bool kInverts = false;
  Formula p;

  SIXLR_INLINE Wide operator()(Distance d) const { return keep(0.0 < d.r2, pow(d.r2, -p.a / 2)); }
};

struct Logarithm {
  static constexpr bool kInverts = false;
  Formula p;

  SIXLR_INLINE Wide operator()(Distance d) const {
    return keep(0.0 < d.r2, log(d.r2) * (p.factor / 2));
  }

  [[nodiscard]] SIXLR_INLINE Derivatives<Wide> derivatives(Distance d) const {
    const Wide inverse2 = reciprocal_or_zero(d.r2);
    return {inverse2 * p.factor, inverse2 * inverse2 * (-2 * p.factor)};
  }
};

struct Gaussian {
  static constexpr bool kInverts = false;
  Formula p;

  SIXLR_INLINE Wide operator()(Distance d) const { return exp(d.r2 * -p.a); }
};

struct Exponential {
  static constexpr bool kInverts = kRootsAreSlow;
  Formula p;

  SIXLR_INLINE Wide operator()(Distance d) const { return exp(d.length() * -p.a); }
};

struct Matern {
  static constexpr bool kInverts = kRootsAreSlow;
  Formula p;

  SIXLR_INLINE Wide operator()(Distance d) const {
    const Wide s = d.length() * p.a;
    return fma(fma(s, p.b, 1.0), s, 1.0) * exp(-s);
  }
};

template <bool Damped>
struct Wave {
  static constexpr bool kInverts = true;
  Formula p;

  [[nodiscard]] SIXLR_INLINE ComplexWide at(Wide r, Wide inverse) const {
    Wide size = inverse * p.factor;
    if constexpr (Damped) size = size * exp(r * -p.b);
    return unit_phase(r * p.a) * size;
  }

  SIXLR_INLINE ComplexWide operator()(Distance d) const { return at(d.r2 * d.inverse, d.inverse); }

  // The bend follows from the Helmholtz equation: 3 slope + r^2 bend = -k^2 f.
  [[nodiscard]] SIXLR_INLINE Derivatives<ComplexWide> derivatives(Distance d) const {
    const Wide r = d.r2 * d.inverse;
    const ComplexWide value = at(r, d.inverse) * (d.inverse * d.inverse);
    const ComplexWide slope = value * ComplexWide{fma(r, -p.b, -1.0), r * p.a};
    const ComplexWide minus_k2{p.b * p.b - p.a * p.a, -2 * p.a * p.b};
    return {slope, slope * (d.inverse * d.inverse * -3.0) + value * minus_k2};
  }
};

struct Hankel {
  static constexpr bool kInverts = true;
  Formula p;

  /// factor i H_n(x), and 0 where x is 0.
  template <int N>
  [[nodiscard]] SIXLR_INLINE ComplexWide at(Wide x) const {
    ComplexWide h{0.0, 0.0};
    const Wide large = polynomials::kSwitch < x;
    if (any(large)) {
      const Wide ratio = polynomials::kSwitch / x;
      const Wide s = fma(ratio, 2.0, -1.0);
      const ComplexWide envelope{polynomial(N == 0 ? polynomials::kP0 : polynomials::kP1, s),
                                 polynomial(N == 0 ? polynomials::kQ0 : polynomials::kQ1, s)};
      h = unit_phase(x) * envelope * sqrt(ratio * (1 / polynomials::kSwitch));
    }
    if (any(keep(large, 1.0) < 1.0)) {
      const Wide half = x * 0.5;
      const Wide lead = N == 0 ? Wide(1.0) : half;
      const Wide j = lead * polynomial(N == 0 ? polynomials::kJ0 : polynomials::kJ1, half * half);
      const Wide singular = N == 0 ? j * log(half) : j * log(half) - 1.0 / x;
      const Wide y = lead * polynomial(N == 0 ? polynomials::kY0 : polynomials::kY1, half * half);
      h = select(large, h, ComplexWide{j, fma(singular, 2 / kPi, y)});
    }
    return {keep(0.0 < x, h.im * -p.factor), keep(0.0 < x, h.re * p.factor)};
  }

  SIXLR_INLINE ComplexWide operator()(Distance d) const { return at<0>(sqrt(d.r2) * p.a); }

  // As for Wave, in two dimensions: 2 slope + r^2 bend = -k^2 f.
  [[nodiscard]] SIXLR_INLINE Derivatives<ComplexWide> derivatives(Distance d) const {
    const Wide x = sqrt(d.r2) * p.a;
    const ComplexWide slope = at<1>(x) * (d.inverse * -p.a);
    return {slope, (slope * 2.0 + at<0>(x) * (p.a * p.a)) * -(d.inverse * d.inverse)};
  }
};

/// Not a derivative, but of the same form as one on both sides: -slope (a.b) - bend (a.d) (b.d).
struct Elastic {
  static constexpr bool kInverts = true;
  Formula p;

  [[nodiscard]] SIXLR_INLINE Derivatives<Wide> derivatives(Distance d) const {
    const Wide size = d.inverse * -p.factor;
    return {size * p.a, size * (d.inverse * d.inverse)};
  }
};

}  // namespace sixlr::detail::SIXLR_ISA
