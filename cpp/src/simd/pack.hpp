// Registers of doubles, for the instruction set that SIXLR_ISA names. The arithmetic and the
// elementary functions are Eigen's packet maths.
#pragma once

#include <Eigen/Core>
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

/// N registers that are worked on in step. Each operation is N independent instructions, which
/// hides their latency along the long chains of a polynomial.
template <int N>
struct Lanes {
  static constexpr Index kSize = N * kWidth;
  Register part[N];

  Lanes() = default;
  SIXLR_INLINE Lanes(double value)
      : Lanes(each([&](int) SIXLR_LAMBDA { return packet::pset1<Register>(value); })) {}

  /// make(k) gives register k.
  template <class Make>
  static SIXLR_INLINE Lanes each(Make make) {
    Lanes result;
#pragma GCC unroll 4
    for (int k = 0; k < N; ++k) result.part[k] = make(k);
    return result;
  }
  static SIXLR_INLINE Lanes load(const double* from) {
    return each([&](int k) SIXLR_LAMBDA { return packet::ploadu<Register>(from + k * kWidth); });
  }
  /// 0, 1, 2, ...
  static SIXLR_INLINE Lanes count() {
    return each([](int k) SIXLR_LAMBDA { return packet::plset<Register>(k * kWidth); });
  }
  SIXLR_INLINE void store(double* to) const {
#pragma GCC unroll 4
    for (int k = 0; k < N; ++k) packet::pstoreu(to + k * kWidth, part[k]);
  }

  // As friends, these also take plain numbers. A comparison gives a mask: lanes of all ones or
  // zeros.
#define SIXLR_LANEWISE(signature, expression)                            \
  friend SIXLR_INLINE Lanes signature {                                  \
    return each([&](int k) SIXLR_LAMBDA { return packet::expression; }); \
  }
  // clang-format off
  SIXLR_LANEWISE(operator+(Lanes a, Lanes b), padd(a.part[k], b.part[k]))
  SIXLR_LANEWISE(operator-(Lanes a, Lanes b), psub(a.part[k], b.part[k]))
  SIXLR_LANEWISE(operator*(Lanes a, Lanes b), pmul(a.part[k], b.part[k]))
  SIXLR_LANEWISE(operator/(Lanes a, Lanes b), pdiv(a.part[k], b.part[k]))
  SIXLR_LANEWISE(operator<(Lanes a, Lanes b), pcmp_lt(a.part[k], b.part[k]))
  SIXLR_LANEWISE(operator-(Lanes a), pnegate(a.part[k]))
  SIXLR_LANEWISE(fma(Lanes a, Lanes b, Lanes c), pmadd(a.part[k], b.part[k], c.part[k]))
  SIXLR_LANEWISE(select(Lanes mask, Lanes a, Lanes b), pselect(mask.part[k], a.part[k], b.part[k]))
  SIXLR_LANEWISE(keep(Lanes mask, Lanes a), pand(mask.part[k], a.part[k]))
  SIXLR_LANEWISE(abs(Lanes a), pabs(a.part[k]))
  SIXLR_LANEWISE(min(Lanes a, Lanes b), pmin(a.part[k], b.part[k]))
  SIXLR_LANEWISE(max(Lanes a, Lanes b), pmax(a.part[k], b.part[k]))
  SIXLR_LANEWISE(sqrt(Lanes a), psqrt(a.part[k]))
  SIXLR_LANEWISE(exp(Lanes a), pexp(a.part[k]))
  SIXLR_LANEWISE(log(Lanes a), plog(a.part[k]))
  SIXLR_LANEWISE(pow(Lanes a, Lanes b), generic_pow(a.part[k], b.part[k]))
  // clang-format on
#undef SIXLR_LANEWISE
};

using Pack = Lanes<1>;
/// What formulas are evaluated on.
using Wide = Lanes<4>;

/// The registers added up.
template <int N>
SIXLR_INLINE Pack fold(Lanes<N> a) {
#pragma GCC unroll 4
  for (int k = 1; k < N; ++k) a.part[0] = packet::padd(a.part[0], a.part[k]);
  return Pack::each([&](int) SIXLR_LAMBDA { return a.part[0]; });
}

SIXLR_INLINE double sum(Pack a) { return packet::predux(a.part[0]); }
SIXLR_INLINE double lowest(Pack a) { return packet::predux_min(a.part[0]); }
SIXLR_INLINE double highest(Pack a) { return packet::predux_max(a.part[0]); }

SIXLR_INLINE bool any(Wide mask) { return sum(fold(keep(mask, 1.0))) != 0; }

/// The polynomial with these coefficients, lowest first.
template <std::size_t N>
SIXLR_INLINE Wide polynomial(const double (&coefficients)[N], Wide x) {
  Wide value = coefficients[N - 1];
#pragma GCC unroll 12
  for (std::size_t i = N - 1; i > 0; --i) value = fma(value, x, coefficients[i - 1]);
  return value;
}

/// out = factor / sqrt(x) to 2 ulp, and 0 where x is 0, for up to Most values and on to the end of
/// a Wide. On x86 it corrects the hardware's estimate y by the series of (1 - e)^(-1/2) in e = 1 -
/// x y^2, which is faster than a root and a division.
template <Index Most>
SIXLR_INLINE void inverse_roots(const double* x, Index count, double factor, double* out) {
  [[maybe_unused]] auto correct = [&](Index i, Wide y, const auto& series) SIXLR_LAMBDA {
    const Wide e = 1.0 - Wide::load(x + i) * y * y;
    const Wide root = fma(y * e, polynomial(series, e), y);
    (factor == 1 ? root : root * factor).store(out + i);
  };
#if defined(EIGEN_VECTORIZE_AVX512)
  constexpr double kSeries[] = {0.5, 0.375, 0.3125};
  for (Index i = 0; i < count; i += Wide::kSize) {
    correct(i, Wide::each([&](int k) SIXLR_LAMBDA {
              const Register value = _mm512_loadu_pd(x + i + k * kWidth);
              return _mm512_maskz_rsqrt14_pd(
                  _mm512_cmp_pd_mask(value, _mm512_setzero_pd(), _CMP_GT_OQ), value);
            }),
            kSeries);
  }
#else
#if defined(EIGEN_VECTORIZE_AVX2) && defined(EIGEN_VECTORIZE_FMA)
  // The estimates get a loop of their own: with the correction, the chain is too long to overlap.
  float estimates[Most];
  __m256 low = _mm256_set1_ps(1);
  __m256 high = low;
  for (Index i = 0; i < count; i += Wide::kSize) {
#pragma GCC unroll 2
    for (Index half = 0; half < 2; ++half) {
      const Index k = i + half * 2 * kWidth;
      const __m256 y =
          _mm256_rsqrt_ps(_mm256_set_m128(_mm256_cvtpd_ps(_mm256_loadu_pd(x + k + kWidth)),
                                          _mm256_cvtpd_ps(_mm256_loadu_pd(x + k))));
      _mm256_storeu_ps(estimates + k, y);
      low = _mm256_min_ps(low, y);
      high = _mm256_max_ps(high, y);
    }
  }
  // Outside the range of float, and at zero, an estimate is 0 or infinite.
  if (packet::predux_min(low) > 0 && packet::predux_max(high) < 1e30F) {
    constexpr double kSeries[] = {0.5, 0.375, 0.3125, 0.2734375};
    for (Index i = 0; i < count; i += Wide::kSize) {
      correct(i, Wide::each([&](int k) SIXLR_LAMBDA {
                return _mm256_cvtps_pd(_mm_loadu_ps(estimates + i + k * kWidth));
              }),
              kSeries);
    }
    return;
  }
#endif
  for (Index i = 0; i < count; i += Wide::kSize) {
    const Wide value = Wide::load(x + i);
    keep(0.0 < value, factor / sqrt(value)).store(out + i);
  }
#endif
}

struct ComplexWide {
  Wide re;
  Wide im;
};

SIXLR_INLINE ComplexWide operator+(ComplexWide a, ComplexWide b) {
  return {a.re + b.re, a.im + b.im};
}
SIXLR_INLINE ComplexWide operator*(ComplexWide a, Wide b) { return {a.re * b, a.im * b}; }
SIXLR_INLINE ComplexWide operator*(ComplexWide a, ComplexWide b) {
  return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}
SIXLR_INLINE ComplexWide select(Wide mask, ComplexWide yes, ComplexWide no) {
  return {select(mask, yes.re, no.re), select(mask, yes.im, no.im)};
}

}  // namespace sixlr::detail::SIXLR_ISA
