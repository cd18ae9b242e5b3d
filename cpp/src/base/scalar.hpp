// What differs between double and Complex.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <type_traits>

#include "sixlr/views.hpp"

/// Instantiates a function template, which must not be overloaded, for both scalars.
// NOLINTBEGIN(bugprone-macro-parentheses)
#define SIXLR_INSTANTIATE(function)                     \
  template decltype(function<double>) function<double>; \
  template decltype(function<Complex>) function<Complex>
// NOLINTEND(bugprone-macro-parentheses)

namespace sixlr::detail {

inline constexpr double kPi = 3.14159265358979323846;
inline constexpr double kEpsilon = std::numeric_limits<double>::epsilon();
/// No iteration that gains a bit in each step takes more steps.
inline constexpr int kMantissaBits = std::numeric_limits<double>::digits;
inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

/// The rows' and the columns' value, in that order.
template <class Value>
using Both = std::array<Value, 2>;

/// On one side of a kernel: enough for a tensor of fourth order in space.
inline constexpr int kMostComponents = 81;

template <class T>
inline constexpr bool kIsComplex = std::is_same_v<std::remove_const_t<T>, Complex>;

/// The doubles in a scalar.
template <class T>
inline constexpr int kParts = kIsComplex<T> ? 2 : 1;

inline double conjugate(double value) { return value; }
inline Complex conjugate(Complex value) { return std::conj(value); }

inline double abs2(double value) { return value * value; }
inline double abs2(Complex value) { return abs2(value.real()) + abs2(value.imag()); }

/// Within sqrt(2) of the modulus, and safe from overflow and underflow.
inline double magnitude(double value) { return std::abs(value); }
inline double magnitude(Complex value) {
  return std::max(std::abs(value.real()), std::abs(value.imag()));
}

inline bool is_finite(double value) { return std::isfinite(value); }
inline bool is_finite(Complex value) { return is_finite(value.real()) && is_finite(value.imag()); }

/// The power of two that brings `largest` near 1. Scaling by it is exact, and keeps squares in
/// range for kernels as small as 1e-300 or as large as 1e300.
inline double unit_scale(double largest) {
  return largest > 0 ? std::ldexp(1.0, -std::clamp(std::ilogb(largest), -1000, 1000)) : 1.0;
}

inline Index ceil_div(Index count, Index step) { return (count + step - 1) / step; }

/// A count times a factor, rounded up.
inline Index scaled(Index count, double factor) {
  return static_cast<Index>(std::ceil(static_cast<double>(count) * factor));
}

inline Complex times_i(Complex value) { return {-value.imag(), value.real()}; }

// These lack the standard's care for infinities, which keeps loops from being vectorised.
inline double plain_product(double a, double b) { return a * b; }
inline Complex plain_product(Complex a, Complex b) {
  return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}
inline Complex plain_quotient(Complex a, Complex b) {
  return plain_product(a, std::conj(b) * (1 / abs2(b)));
}

}  // namespace sixlr::detail
