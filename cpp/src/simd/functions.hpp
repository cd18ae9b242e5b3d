// The elementary functions that set the speed of the common kernels. Eigen's own divide, which
// takes as long as all the rest.
#pragma once

#include <cmath>

#include "simd/pack.hpp"
#include "simd/polynomials.hpp"

namespace sixlr::detail::SIXLR_ISA {

/// The polynomial with these coefficients, lowest first.
template <std::size_t N>
SIXLR_INLINE Wide polynomial(const double (&coefficients)[N], Wide x) {
  Wide value = coefficients[N - 1];
#pragma GCC unroll 12
  for (std::size_t i = N - 1; i > 0; --i) value = fma(value, x, coefficients[i - 1]);
  return value;
}

/// Adding and removing this rounds to a whole number.
inline constexpr double kRound = 0x1.8p52;

/// Corrects an estimate y of 1 / sqrt(x) by the series of (1 - e)^(-1/2) in e = 1 - x y^2.
template <std::size_t N>
SIXLR_INLINE Wide corrected_root(Wide x, Wide y, const double (&series)[N]) {
  const Wide e = 1.0 - x * y * y;
  return fma(y * e, polynomial(series, e), y);
}

/// 1 / sqrt(x) to 2 ulp, and 0 where x is 0.
SIXLR_INLINE Wide inverse_root(Wide x) {
#ifdef EIGEN_VECTORIZE_AVX512
  constexpr double kSeries[] = {0.5, 0.375, 0.3125};
  const Wide estimate = Wide::each([&](int k) SIXLR_LAMBDA {
    return _mm512_maskz_rsqrt14_pd(_mm512_cmp_pd_mask(x.part[k], _mm512_setzero_pd(), _CMP_GT_OQ),
                                   x.part[k]);
  });
  return corrected_root(x, estimate, kSeries);
#else
  return keep(0.0 < x, 1.0 / sqrt(x));
#endif
}

/// out = factor * inverse_root(x), for up to Most values and on to the end of a Wide.
template <Index Most>
SIXLR_INLINE void inverse_roots(const double* x, Index count, double factor, double* out) {
  auto put = [&](Index i, Wide root)
                 SIXLR_LAMBDA { (factor == 1 ? root : root * factor).store(out + i); };
#if defined(EIGEN_VECTORIZE_AVX2) && !defined(EIGEN_VECTORIZE_AVX512)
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
  bool is_in_range = reg::lowest(low) > 0;
  const Index searched = reg::highest(high) < 1e30F ? 0 : count;
  for (Index i = 0; i < searched; i += 2 * kWidth) {
    const __m256 is_huge =
        _mm256_cmp_ps(_mm256_loadu_ps(estimates + i), _mm256_set1_ps(1e30F), _CMP_NLT_UQ);
    for (int lanes = _mm256_movemask_ps(is_huge); lanes != 0; lanes &= lanes - 1) {
      const Index k = i + __builtin_ctz(lanes);
      is_in_range = is_in_range && x[k] == 0;
      estimates[k] = 0;
    }
  }
  if (is_in_range) {
    constexpr double kSeries[] = {0.5, 0.375, 0.3125, 0.2734375};
    for (Index i = 0; i < count; i += Wide::kSize) {
      const Wide estimate = Wide::each([&](int k) SIXLR_LAMBDA {
        return _mm256_cvtps_pd(_mm_loadu_ps(estimates + i + k * kWidth));
      });
      put(i, corrected_root(Wide::load(x + i), estimate, kSeries));
    }
    return;
  }
#endif
  for (Index i = 0; i < count; i += Wide::kSize) put(i, inverse_root(Wide::load(x + i)));
}

/// Results under 1e-307 may be 0, and those over 1e308 infinite.
SIXLR_INLINE Wide exp(Wide x) {
#ifdef EIGEN_VECTORIZE_AVX2
  constexpr double kLog2Parts[] = {0x1.62e42feep-1, 0x1.a39ef35793c76p-33};
  // Results that underflow are slow to make, so they are masked instead.
  const Wide is_visible = -708.0 < x;
  x = keep(is_visible, min(x, 710.0));
  // The last bits of this sum are the exponent of a power of two.
  const Wide biased = fma(x, 0x1.71547652b82fep0, kRound + 1023);
  const Wide twos = biased - (kRound + 1023);
  for (const double part : kLog2Parts) x = fma(twos, -part, x);
  const Wide value = keep(is_visible, polynomial(polynomials::kExp, x));
  return Wide::each([&](int k) SIXLR_LAMBDA {
#ifdef EIGEN_VECTORIZE_AVX512
    return _mm512_scalef_pd(value.part[k], twos.part[k]);
#else
    const __m256i bits = _mm256_slli_epi64(_mm256_castpd_si256(biased.part[k]), 52);
    return reg::mul(value.part[k], _mm256_castsi256_pd(bits));
#endif
  });
#else
  return Wide::each([&](int k) SIXLR_LAMBDA { return reg::exp(x.part[k]); });
#endif
}

/// x^p for positive x, to about 2 + |p| ulp. With x = m 2^e, the large part of the exponent, p e,
/// is split so that it adds no rounding.
SIXLR_INLINE Wide pow(Wide x, double p) {
  constexpr double kLog2 = 0x1.62e42fefa39efp-1;
  const double lead = (p + kRound * 0x1p-20) - kRound * 0x1p-20;
  Wide e;
  const Wide m = Wide::each([&](int k) SIXLR_LAMBDA { return reg::frexp(x.part[k], e.part[k]); });
  const Wide is_low = m < 0.7071;
  e = e - keep(is_low, 1.0);
  const Wide small = log(m + keep(is_low, m)) * p;
  const Wide twos = (fma(small, 1 / kLog2, e * p) + kRound) - kRound;
  const Wide rest = fma(fma(e, p - lead, e * lead - twos), kLog2, small);
  // The rest is larger only where the result is far out of range.
  return ldexp(exp(max(min(rest, 1.0), -1.0)), twos);
}

/// size exp(i rate x), to a few ulp of the size and of the phase. It squares the phase factor of
/// half the angle, which has no signs to set.
SIXLR_INLINE ComplexWide wave(Wide x, double rate, Wide size) {
  const Wide turns = x * (rate / (2 * kPi));
  const Wide t = turns - rint(turns);
  const Wide t2 = t * t;
  constexpr std::size_t kTerms = sizeof(polynomials::kSine) / sizeof(double);
  static_assert(sizeof(polynomials::kCosine) == sizeof(polynomials::kSine));
  Wide sine = polynomials::kSine[kTerms - 1];
  Wide cosine = polynomials::kCosine[kTerms - 1];
  // In step, so that neither waits for its own last term.
#pragma GCC unroll 12
  for (std::size_t i = kTerms - 1; i > 0; --i) {
    sine = fma(sine, t2, polynomials::kSine[i - 1]);
    cosine = fma(cosine, t2, polynomials::kCosine[i - 1]);
  }
  sine = sine * t;
  const Wide scaled = sine * size;
  return {minus_product(scaled, sine, size), scaled * cosine};
}

/// As many floats as a Wide has doubles.
using Narrow = Lanes<2, float>;

// Single precision pays with AVX2 alone: AVX-512 has a good estimate of 1 / sqrt(x) in doubles.
#if defined(EIGEN_VECTORIZE_AVX2) && !defined(EIGEN_VECTORIZE_AVX512)
#define SIXLR_SINGLE_PRECISION
inline constexpr bool kHasSinglePrecision = true;

SIXLR_INLINE Narrow narrowed(Wide x) {
  return Narrow::each([&](Index k) SIXLR_LAMBDA {
    return _mm256_set_m128(_mm256_cvtpd_ps(x.part[2 * k + 1]), _mm256_cvtpd_ps(x.part[2 * k]));
  });
}

SIXLR_INLINE Wide widened(Narrow x) {
  return Wide::each([&](int k) SIXLR_LAMBDA {
    const __m256 both = x.part[k / 2];
    return _mm256_cvtps_pd(k % 2 == 0 ? _mm256_castps256_ps128(both)
                                      : _mm256_extractf128_ps(both, 1));
  });
}

/// One step of Newton's from the processor's estimate of 1 / sqrt(x), times a factor.
SIXLR_INLINE Narrow inverse_root(Narrow x, Narrow factor) {
  const Narrow y = Narrow::each([&](int k) SIXLR_LAMBDA { return _mm256_rsqrt_ps(x.part[k]); });
  const Narrow scaled = y * factor;
  return fma(scaled * 0.5F, minus_product(x * y, y, 1.0F), scaled);
}

/// factor exp(i rate r) / r to single precision, at any phase: whole turns are taken off in double
/// precision. It is 0 where r is.
SIXLR_INLINE ComplexWide rounded_spherical_wave(Wide r2, Wide r, double rate, double factor) {
  const Wide turns = r * (rate / (2 * kPi));
  const Narrow t = narrowed(turns - rint(turns));
  const Narrow t2 = t * t;
  auto series = [&](const auto& coefficients) SIXLR_LAMBDA {
    constexpr int kTerms = sizeof(coefficients) / sizeof(double);
    Narrow value = static_cast<float>(coefficients[kTerms - 1]);
#pragma GCC unroll 6
    for (int i = kTerms - 2; i >= 0; --i)
      value = fma(value, t2, static_cast<float>(coefficients[i]));
    return value;
  };
  const Narrow size = inverse_root(narrowed(r2), static_cast<float>(factor));
  const Narrow sine = series(polynomials::kShortSine) * t;
  const Narrow scaled = sine * size;
  const ComplexWide value{widened(minus_product(scaled, sine, size)),
                          widened(scaled * series(polynomials::kShortCosine))};
  // At 0, and outside the range of float, the size is not finite.
  const Narrow zeros = size * 0.0F;
  if (_mm256_movemask_ps(_mm256_cmp_ps(zeros.part[0], zeros.part[1], _CMP_UNORD_Q)) == 0)
    return value;
  const Wide is_served = widened(zeros) < 1.0;
  // Without the first mask, the compiler would divide ahead of the branch.
  return select(is_served, value, wave(r, rate, keep(0.0 < r, factor / select(is_served, 1.0, r))));
}
#else
inline constexpr bool kHasSinglePrecision = false;
#endif

SIXLR_INLINE Pack load_doubles(const double* from) { return Pack::load(from); }

SIXLR_INLINE Pack load_doubles(const float* from) {
  Pack values;
#if defined(EIGEN_VECTORIZE_AVX512)
  values.part[0] = _mm512_cvtps_pd(_mm256_loadu_ps(from));
#elif defined(EIGEN_VECTORIZE_AVX2)
  values.part[0] = _mm256_cvtps_pd(_mm_loadu_ps(from));
#else
  double lanes[kWidth];
  for (Index i = 0; i < kWidth; ++i) lanes[i] = from[i];
  values = Pack::load(lanes);
#endif
  return values;
}

}  // namespace sixlr::detail::SIXLR_ISA
