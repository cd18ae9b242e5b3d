// Registers of doubles, for the instruction set that SIXLR_ISA names. The arithmetic and the
// elementary functions are Eigen's packet maths.
#pragma once

#include <Eigen/Core>
#include <cstddef>

#include "simd/routines.hpp"

#ifdef __has_feature
#if __has_feature(address_sanitizer)
#define SIXLR_SANITIZED
#endif
#endif

#if defined(SIXLR_SANITIZED) || defined(__SANITIZE_ADDRESS__)
// With a check on every access, the flattened loops would take many minutes to compile.
#define SIXLR_INLINE inline
#define SIXLR_LAMBDA
#define SIXLR_FLATTEN
#elif defined(_MSC_VER)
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
inline constexpr bool kHasManyRegisters = kWidth == 8;  // 32, with AVX-512.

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
  SIXLR_LANEWISE(log(Lanes a), plog(a.part[k]))
  SIXLR_LANEWISE(ldexp(Lanes a, Lanes b), pldexp(a.part[k], b.part[k]))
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
      packet::por(packet::por(mask.part[0], mask.part[1]), packet::por(mask.part[2], mask.part[3]));
#if defined(EIGEN_VECTORIZE_AVX512)
  return _mm512_movepi64_mask(_mm512_castpd_si512(either)) != 0;
#elif defined(EIGEN_VECTORIZE_AVX2)
  return _mm256_movemask_pd(either) != 0;
#else
  return packet::predux(packet::pand(either, Pack(1.0).part[0])) != 0;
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
    const Register swapped = packet::preverse(a.part[k]);
#endif
    return packet::pmul(swapped, Pack::load(kSigns).part[0]);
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
  packet::pstoreu(planes[0], re);
  packet::pstoreu(planes[1], im);
  for (Index i = 0; i < 2 * kWidth; ++i) lanes[i] = planes[i % 2][i / 2];
  both = Lanes<2>::load(lanes);
#endif
  return both;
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
