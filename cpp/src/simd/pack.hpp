// Arithmetic on several registers at once, for the instruction set that SIXLR_ISA names.
#pragma once

#include <cstddef>

#include "simd/complex_lanes.hpp"
#include "simd/eigen_internal.hpp"
#include "simd/routines.hpp"

namespace sixlr::detail::SIXLR_ISA {

static_assert(kWidth <= kOverread);
inline constexpr bool kHasManyRegisters = kWidth == 8;  // 32, with AVX-512.

/// N registers that are worked on in step. Each operation is N independent instructions, which
/// hides their latency along the long chains of a polynomial.
/// Single precision has only loads, stores, +, *, fma, minus_product and max.
template <int N, class Real = double>
struct Lanes {
  static constexpr Index kSize = N * kWidthOf<Real>;
  RegisterOf<Real> part[N];

  Lanes() = default;
  SIXLR_INLINE Lanes(Real value)
      : Lanes(each([&](int) SIXLR_LAMBDA { return reg::broadcast(value); })) {}

  /// make(k) gives register k.
  template <class Make>
  static SIXLR_INLINE Lanes each(Make make) {
    Lanes result;
#pragma GCC unroll 4
    for (int k = 0; k < N; ++k) result.part[k] = make(k);
    return result;
  }
  static SIXLR_INLINE Lanes load(const Real* from) {
    return each([&](int k) SIXLR_LAMBDA { return reg::load(from + k * kWidthOf<Real>); });
  }
  /// The same register's worth, N times.
  static SIXLR_INLINE Lanes repeated(const double* from) {
    return each([&](int) SIXLR_LAMBDA { return reg::load(from); });
  }
  /// 0, 1, 2, ...
  static SIXLR_INLINE Lanes count() {
    return each([](int k) SIXLR_LAMBDA { return reg::iota(static_cast<double>(k * kWidth)); });
  }
  SIXLR_INLINE void store(Real* to) const {
#pragma GCC unroll 4
    for (int k = 0; k < N; ++k) reg::store(to + k * kWidthOf<Real>, part[k]);
  }

  // As friends, these also take plain numbers. A comparison gives a mask, for select,
  // keep and any. minus_product is c - a b.
#define SIXLR_LANEWISE(signature, expression)                         \
  friend SIXLR_INLINE Lanes signature {                               \
    return each([&](int k) SIXLR_LAMBDA { return reg::expression; }); \
  }
  // clang-format off
  SIXLR_LANEWISE(operator+(Lanes a, Lanes b), add(a.part[k], b.part[k]))
  SIXLR_LANEWISE(operator-(Lanes a, Lanes b), sub(a.part[k], b.part[k]))
  SIXLR_LANEWISE(operator*(Lanes a, Lanes b), mul(a.part[k], b.part[k]))
  SIXLR_LANEWISE(operator/(Lanes a, Lanes b), div(a.part[k], b.part[k]))
  SIXLR_LANEWISE(operator<(Lanes a, Lanes b), less(a.part[k], b.part[k]))
  SIXLR_LANEWISE(operator-(Lanes a), negate(a.part[k]))
  SIXLR_LANEWISE(fma(Lanes a, Lanes b, Lanes c), fma(a.part[k], b.part[k], c.part[k]))
  SIXLR_LANEWISE(minus_product(Lanes a, Lanes b, Lanes c), fnma(a.part[k], b.part[k], c.part[k]))
  SIXLR_LANEWISE(select(Lanes mask, Lanes a, Lanes b), select(mask.part[k], a.part[k], b.part[k]))
  SIXLR_LANEWISE(keep(Lanes mask, Lanes a), keep(mask.part[k], a.part[k]))
  SIXLR_LANEWISE(abs(Lanes a), abs(a.part[k]))
  SIXLR_LANEWISE(min(Lanes a, Lanes b), min(a.part[k], b.part[k]))
  SIXLR_LANEWISE(max(Lanes a, Lanes b), max(a.part[k], b.part[k]))
  SIXLR_LANEWISE(rint(Lanes a), rint(a.part[k]))
  SIXLR_LANEWISE(sqrt(Lanes a), sqrt(a.part[k]))
  SIXLR_LANEWISE(log(Lanes a), log(a.part[k]))
  SIXLR_LANEWISE(ldexp(Lanes a, Lanes b), ldexp(a.part[k], b.part[k]))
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
  for (int k = 1; k < N; ++k) a.part[0] = reg::add(a.part[0], a.part[k]);
  return Pack::each([&](int) SIXLR_LAMBDA { return a.part[0]; });
}

/// total plus the products of a's registers with b's, one after the other.
template <int N>
SIXLR_INLINE Pack add_products(Lanes<N> a, Lanes<N> b, Pack total) {
#pragma GCC unroll 4
  for (int k = 0; k < N; ++k) total.part[0] = reg::fma(a.part[k], b.part[k], total.part[0]);
  return total;
}

SIXLR_INLINE double sum(Pack a) { return reg::sum(a.part[0]); }
SIXLR_INLINE double lowest(Pack a) { return reg::lowest(a.part[0]); }
SIXLR_INLINE double highest(Pack a) { return reg::highest(a.part[0]); }

/// select(a < b, yes, no). AVX-512 compares into a mask register, which this uses as it is.
SIXLR_INLINE Pack if_less(Pack a, Pack b, Pack yes, Pack no) {
#ifdef EIGEN_VECTORIZE_AVX512
  no.part[0] = _mm512_mask_mov_pd(no.part[0], _mm512_cmp_pd_mask(a.part[0], b.part[0], _CMP_LT_OQ),
                                  yes.part[0]);
  return no;
#else
  return select(a < b, yes, no);
#endif
}

SIXLR_INLINE bool any(Wide mask) {
  const Register either =
      reg::either(reg::either(mask.part[0], mask.part[1]), reg::either(mask.part[2], mask.part[3]));
#if defined(EIGEN_VECTORIZE_AVX512)
  return _mm512_movepi64_mask(_mm512_castpd_si512(either)) != 0;
#elif defined(EIGEN_VECTORIZE_AVX2)
  return _mm256_movemask_pd(either) != 0;
#else
  return reg::sum(reg::keep(either, Pack(1.0).part[0])) != 0;
#endif
}

/// Whether a register can hold complex numbers, each real part followed by its imaginary part.
#ifdef EIGEN_VECTORIZE_AVX
inline constexpr bool kHoldsComplex = true;
#else
inline constexpr bool kHoldsComplex = kWidth == 2;
#endif

/// Only where kHoldsComplex.
template <int N>
SIXLR_INLINE Lanes<N> times_i(Lanes<N> a) {
  constexpr double kSigns[kOverread] = {-1, 1, -1, 1, -1, 1, -1, 1};
  return Lanes<N>::each([&](int k) SIXLR_LAMBDA {
#if defined(EIGEN_VECTORIZE_AVX512)
    const Register swapped = _mm512_permute_pd(a.part[k], 0x55);
#elif defined(EIGEN_VECTORIZE_AVX)
    const Register swapped = _mm256_permute_pd(a.part[k], 0x5);
#else
    const Register swapped = reg::reverse(a.part[k]);
#endif
    return reg::mul(swapped, Pack::load(kSigns).part[0]);
  });
}

/// re[0], im[0], re[1], im[1], ...
SIXLR_INLINE Lanes<2> interleave(Register re, Register im) {
  Lanes<2> both;
#if defined(EIGEN_VECTORIZE_AVX512)
  both.part[0] = _mm512_permutex2var_pd(re, _mm512_setr_epi64(0, 8, 1, 9, 2, 10, 3, 11), im);
  both.part[1] = _mm512_permutex2var_pd(re, _mm512_setr_epi64(4, 12, 5, 13, 6, 14, 7, 15), im);
#elif defined(EIGEN_VECTORIZE_AVX)
  const Register even = _mm256_unpacklo_pd(re, im);
  const Register odd = _mm256_unpackhi_pd(re, im);
  both.part[0] = _mm256_permute2f128_pd(even, odd, 0x20);
  both.part[1] = _mm256_permute2f128_pd(even, odd, 0x31);
#else
  double planes[2][kWidth];
  double lanes[2 * kWidth];
  reg::store(planes[0], re);
  reg::store(planes[1], im);
  for (Index i = 0; i < 2 * kWidth; ++i) lanes[i] = planes[i % 2][i / 2];
  both = Lanes<2>::load(lanes);
#endif
  return both;
}

using ComplexWide = ComplexLanes<Wide>;

}  // namespace sixlr::detail::SIXLR_ISA
