// Runs of doubles of any length, a few registers at a time.
#pragma once

#include "simd/pack.hpp"

namespace sixlr::detail::SIXLR_ISA {

SIXLR_INLINE Index at_most(Index value, Index limit) { return value < limit ? value : limit; }

template <class Value>
SIXLR_INLINE void swap_values(Value& a, Value& b) {
  const Value first = a;
  a = b;
  b = first;
}

/// The first lanes of a register, from 1 to kWidth. Memory past them is not touched, and they load
/// as zeros.
class PartialRegister {
 public:
#ifdef EIGEN_VECTORIZE_AVX512
  explicit SIXLR_INLINE PartialRegister(Index count)
      : mask_(static_cast<__mmask8>((1U << count) - 1)) {}
  SIXLR_INLINE Register load(const double* from) const {
    return _mm512_maskz_loadu_pd(mask_, from);
  }
  SIXLR_INLINE void store(double* to, Register value) const {
    _mm512_mask_storeu_pd(to, mask_, value);
  }

 private:
  __mmask8 mask_;
#else
  explicit SIXLR_INLINE PartialRegister(Index count) : count_(count) {}
  SIXLR_INLINE Register load(const double* from) const {
#ifdef EIGEN_VECTORIZE_AVX2
    return _mm256_maskload_pd(from, mask());
#else
    if (count_ == kWidth) return reg::load(from);
    double lanes[kWidth] = {};
    for (Index i = 0; i < kWidth - 1 && i < count_; ++i) lanes[i] = from[i];
    return reg::load(lanes);
#endif
  }
  // AVX2's masked store is slow on AMD's processors.
  SIXLR_INLINE void store(double* to, Register value) const {
    double lanes[kWidth];
    reg::store(count_ == kWidth ? to : lanes, value);
    if (count_ == kWidth) return;
#pragma GCC unroll 4
    for (Index i = 0; i < kWidth - 1; ++i)
      to[at_most(i, count_ - 1)] = lanes[at_most(i, count_ - 1)];
  }

 private:
#ifdef EIGEN_VECTORIZE_AVX2
  [[nodiscard]] SIXLR_INLINE __m256i mask() const {
    return _mm256_cmpgt_epi64(_mm256_set1_epi64x(count_), _mm256_setr_epi64x(0, 1, 2, 3));
  }
#endif
  Index count_;
#endif
};

/// N registers, of which the last may be partly filled.
template <int N>
struct Panel {
  using Values = Lanes<N>;
  PartialRegister last;

  SIXLR_INLINE Values load(const double* from) const {
    return Values::each([&](int k) SIXLR_LAMBDA {
      return k < N - 1 ? reg::load(from + k * kWidth) : last.load(from + k * kWidth);
    });
  }
  SIXLR_INLINE void store(Values values, double* to) const {
#pragma GCC unroll 4
    for (int k = 0; k < N - 1; ++k) reg::store(to + k * kWidth, values.part[k]);
    last.store(to + (N - 1) * kWidth, values.part[N - 1]);
  }
};

/// Four columns of the tallest panel, and one more, fit in the registers.
inline constexpr int kPanelRegisters = kHasManyRegisters ? 4 : 3;
inline constexpr Index kPanelRows = kPanelRegisters * kWidth;

/// Covers `count` rows by calls of visit(first row, panel).
template <class Visit>
SIXLR_INLINE void for_each_panel(Index count, Visit visit) {
  for (Index first = 0, rows = 0; first < count; first += rows) {
    rows = at_most(count - first, kPanelRows);
    // A last panel of one register would be slow.
    if (count - first > kPanelRows && count - first <= kPanelRows + kWidth) rows -= kWidth;
    const Index full = (rows - 1) / kWidth;
    const PartialRegister last(rows - full * kWidth);
    if (full == kPanelRegisters - 1) {
      visit(first, Panel<kPanelRegisters>{last});
    } else if (full == 0) {
      visit(first, Panel<1>{last});
    } else if (full == 1) {
      visit(first, Panel<2>{last});
    } else if constexpr (kPanelRegisters > 3) {
      visit(first, Panel<3>{last});
    }
  }
}

/// Covers `count` rows by calls of visit(first row, Lanes<N, Real>()), for N up to Most. Their
/// heights are nearly equal.
template <int Most, class Real, class Visit>
SIXLR_INLINE void for_each_even_panel(Index count, Visit visit) {
  Index left = (count + kWidthOf<Real> - 1) / kWidthOf<Real>;
  for (Index first = 0, panels = (left + Most - 1) / Most; panels > 0; --panels) {
    const Index registers = left / panels;
    if (registers == Most) {
      visit(first, Lanes<Most, Real>());
    } else if (registers == 1) {
      visit(first, Lanes<1, Real>());
    } else if constexpr (Most > 2) {
      if (registers == 2) {
        visit(first, Lanes<2, Real>());
      } else if constexpr (Most > 3) {
        visit(first, Lanes<3, Real>());
      }
    }
    first += registers * kWidthOf<Real>;
    left -= registers;
  }
}

/// Calls visit(offset, panel) along a run, a register at a time.
template <class Visit>
SIXLR_INLINE void for_each_register(Index count, Visit visit) {
  Index i = 0;
  for (; i + kWidth <= count; i += kWidth) visit(i, Panel<1>{PartialRegister(kWidth)});
  if (i < count) visit(i, Panel<1>{PartialRegister(count - i)});
}

/// As plain doubles, real and imaginary parts alike.
template <class T>
SIXLR_INLINE MatrixRef<double> parts(MatrixRef<T> a) {
  return {reinterpret_cast<double*>(a.data()), a.rows * kParts<T>, a.cols, a.stride * kParts<T>};
}

template <class T>
SIXLR_INLINE ConstMatrixRef<double> parts(ConstMatrixRef<T> a) {
  return {reinterpret_cast<const double*>(a.data()), a.rows * kParts<T>, a.cols,
          a.stride * kParts<T>};
}

}  // namespace sixlr::detail::SIXLR_ISA
