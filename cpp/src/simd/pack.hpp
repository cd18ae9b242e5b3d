// One register of doubles, for the instruction set that SIXLR_ISA names. The arithmetic and the
// elementary functions are Eigen's packet maths.
#pragma once

#include <Eigen/Core>
#include <array>
#include <cstddef>

#include "simd/routines.hpp"

#ifdef _MSC_VER
#define SIXLR_INLINE __forceinline
#define SIXLR_LAMBDA
#define SIXLR_FLATTEN
#else
#define SIXLR_INLINE inline __attribute__((always_inline))
#define SIXLR_LAMBDA __attribute__((always_inline))
#define SIXLR_FLATTEN __attribute__((flatten, noinline))
#endif

namespace sixlr::detail::SIXLR_ISA {

namespace packet = Eigen::internal;
using Register = packet::packet_traits<double>::type;
inline constexpr Index kWidth = packet::packet_traits<double>::size;
static_assert(kWidth <= kOverread);

struct Pack {
  Register lanes;

  Pack() = default;
  SIXLR_INLINE Pack(double value) : lanes(packet::pset1<Register>(value)) {}
  static SIXLR_INLINE Pack of(Register lanes) {
    Pack pack;
    pack.lanes = lanes;
    return pack;
  }
  static SIXLR_INLINE Pack load(const double* from) { return of(packet::ploadu<Register>(from)); }
  /// first, first + 1, ...
  static SIXLR_INLINE Pack count_from(double first) { return of(packet::plset<Register>(first)); }
  SIXLR_INLINE void store(double* to) const { packet::pstoreu(to, lanes); }
};

/// Lanes of all ones or all zeros.
struct Mask {
  Register lanes;
};

SIXLR_INLINE Pack operator+(Pack a, Pack b) { return Pack::of(packet::padd(a.lanes, b.lanes)); }
SIXLR_INLINE Pack operator-(Pack a, Pack b) { return Pack::of(packet::psub(a.lanes, b.lanes)); }
SIXLR_INLINE Pack operator*(Pack a, Pack b) { return Pack::of(packet::pmul(a.lanes, b.lanes)); }
SIXLR_INLINE Pack operator/(Pack a, Pack b) { return Pack::of(packet::pdiv(a.lanes, b.lanes)); }
SIXLR_INLINE Pack operator-(Pack a) { return Pack::of(packet::pnegate(a.lanes)); }
SIXLR_INLINE Mask operator<(Pack a, Pack b) { return {packet::pcmp_lt(a.lanes, b.lanes)}; }

/// a * b + c
SIXLR_INLINE Pack fma(Pack a, Pack b, Pack c) {
  return Pack::of(packet::pmadd(a.lanes, b.lanes, c.lanes));
}
SIXLR_INLINE Pack select(Mask mask, Pack yes, Pack no) {
  return Pack::of(packet::pselect(mask.lanes, yes.lanes, no.lanes));
}
/// `value` where the mask is set, and zero elsewhere.
SIXLR_INLINE Pack keep(Mask mask, Pack value) {
  return Pack::of(packet::pand(mask.lanes, value.lanes));
}
SIXLR_INLINE Pack abs(Pack a) { return Pack::of(packet::pabs(a.lanes)); }
SIXLR_INLINE Pack min(Pack a, Pack b) { return Pack::of(packet::pmin(a.lanes, b.lanes)); }
SIXLR_INLINE Pack max(Pack a, Pack b) { return Pack::of(packet::pmax(a.lanes, b.lanes)); }
SIXLR_INLINE Pack sqrt(Pack a) { return Pack::of(packet::psqrt(a.lanes)); }
SIXLR_INLINE Pack exp(Pack a) { return Pack::of(packet::pexp(a.lanes)); }
SIXLR_INLINE Pack log(Pack a) { return Pack::of(packet::plog(a.lanes)); }
SIXLR_INLINE Pack pow(Pack a, Pack b) { return Pack::of(packet::generic_pow(a.lanes, b.lanes)); }
SIXLR_INLINE double sum(Pack a) { return packet::predux(a.lanes); }

SIXLR_INLINE bool any(Mask mask) {
#if defined(EIGEN_VECTORIZE_AVX512)
  return _mm512_movepi64_mask(_mm512_castpd_si512(mask.lanes)) != 0;
#elif defined(EIGEN_VECTORIZE_AVX)
  return _mm256_movemask_pd(mask.lanes) != 0;
#else
  return sum(keep(mask, 1.0)) != 0;
#endif
}

/// The polynomial with these coefficients, lowest first.
template <std::size_t N>
SIXLR_INLINE Pack polynomial(const double (&coefficients)[N], Pack x) {
  Pack value = coefficients[N - 1];
#pragma GCC unroll 32
  for (std::size_t i = N - 1; i > 0; --i) value = fma(value, x, coefficients[i - 1]);
  return value;
}

/// 1 / sqrt(x) to 2 ulp, and 0 where x is 0. On x86 it corrects the hardware's estimate y by the
/// series of (1 - e)^(-1/2) in e = 1 - x y^2, which is twice as fast as a root and a division.
SIXLR_INLINE Pack inverse_sqrt(Pack x) {
#if defined(EIGEN_VECTORIZE_AVX512)
  const __mmask8 positive = _mm512_cmp_pd_mask(x.lanes, _mm512_setzero_pd(), _CMP_GT_OQ);
  const Pack y = Pack::of(_mm512_maskz_rsqrt14_pd(positive, x.lanes));
  const Pack e = Pack::of(_mm512_fnmadd_pd((x * y).lanes, y.lanes, Pack(1.0).lanes));
  constexpr double kSeries[] = {0.5, 0.375, 0.3125};
  return fma(y * e, polynomial(kSeries, e), y);
#else
#if defined(EIGEN_VECTORIZE_AVX2) && defined(EIGEN_VECTORIZE_FMA)
  const Pack y = Pack::of(_mm256_cvtps_pd(_mm_rsqrt_ps(_mm256_cvtpd_ps(x.lanes))));
  const Pack e = Pack::of(_mm256_fnmadd_pd((x * y).lanes, y.lanes, Pack(1.0).lanes));
  // Outside the range of float the estimate is 0 or infinite, and e is 1, infinite or NaN.
  const Register wild = _mm256_cmp_pd(abs(e).lanes, Pack(0.01).lanes, _CMP_NLT_UQ);
  if (__builtin_expect(_mm256_movemask_pd(wild) == 0, 1)) {
    constexpr double kSeries[] = {0.5, 0.375, 0.3125, 0.2734375};
    return fma(y * e, polynomial(kSeries, e), y);
  }
#endif
  return keep(0.0 < x, 1.0 / sqrt(x));
#endif
}

struct ComplexPack {
  Pack re;
  Pack im;
};

SIXLR_INLINE ComplexPack operator+(ComplexPack a, ComplexPack b) {
  return {a.re + b.re, a.im + b.im};
}
SIXLR_INLINE ComplexPack operator*(ComplexPack a, Pack b) { return {a.re * b, a.im * b}; }
SIXLR_INLINE ComplexPack operator*(ComplexPack a, ComplexPack b) {
  return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}
SIXLR_INLINE ComplexPack fma(ComplexPack a, ComplexPack b, ComplexPack c) {
  return {fma(a.re, b.re, c.re) - a.im * b.im, fma(a.re, b.im, fma(a.im, b.re, c.im))};
}
SIXLR_INLINE ComplexPack select(Mask mask, ComplexPack yes, ComplexPack no) {
  return {select(mask, yes.re, no.re), select(mask, yes.im, no.im)};
}

}  // namespace sixlr::detail::SIXLR_ISA
