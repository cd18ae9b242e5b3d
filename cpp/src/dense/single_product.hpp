// Products in single precision that are added to a matrix in double precision.
#pragma once

#include "simd/functions.hpp"
#include "simd/panel.hpp"
#include "simd/tuning.hpp"

namespace sixlr::detail::SIXLR_ISA::single {

inline constexpr int kRegisters = 3;
inline constexpr int kColumns = 4;
/// On the left operand, so that products of small entries are not subnormal, which is slow.
inline constexpr float kLift = 0x1p100F;

/// Copies `rows` rows to a panel of N registers. A complex column is followed by i times itself, so
/// that the product with the right operand's parts is a real one.
template <class T, int N>
SIXLR_INLINE void pack(ConstMatrixRef<float> a, float* panel) {
  using Rows = Lanes<N, float>;
  for (Index k = 0; k < a.cols; ++k, panel += kParts<T> * Rows::kSize) {
    const float* from = a.data() + k * a.stride;
    if (a.rows == Rows::kSize || k * a.stride + Rows::kSize <= (a.cols - 1) * a.stride + a.rows) {
      (Rows::load(from) * kLift).store(panel);
    } else {
      for (Index i = 0; i < Rows::kSize; ++i) panel[i] = i < a.rows ? from[i] * kLift : 0;
    }
    for (Index i = 0; kIsComplex<T> && i < Rows::kSize; i += 2) {
      panel[Rows::kSize + i] = -panel[i + 1];
      panel[Rows::kSize + i + 1] = panel[i];
    }
  }
}

/// c += factor panel b, for up to kColumns columns. It prefetches a later tile of c.
template <int N>
SIXLR_INLINE void add_tile(double factor, const float* panel, ConstMatrixRef<float> b,
                           MatrixRef<double> c, const double* later) {
  using Rows = Lanes<N, float>;
  Rows sums[kColumns];
  const float* columns[kColumns];
#pragma GCC unroll 4
  for (int j = 0; j < kColumns; ++j) {
    sums[j] = 0.0F;
    columns[j] = b.data() + at_most(j, c.cols - 1) * b.stride;
#pragma GCC unroll 6
    for (int i = 0; i <= Rows::kSize; i += 8) reg::prefetch(later + j * c.stride + i);
  }
  for (Index k = 0; k < b.rows; ++k) {
    const Rows column = Rows::load(panel + k * Rows::kSize);
#pragma GCC unroll 4
    for (int j = 0; j < kColumns; ++j) sums[j] = fma(column, columns[j][k], sums[j]);
  }
  float tile[kColumns][Rows::kSize];
#pragma GCC unroll 4
  for (int j = 0; j < kColumns; ++j) sums[j].store(tile[j]);
  for (Index j = 0; j < c.cols; ++j) {
    double* const to = c.data() + j * c.stride;
    auto add = [&](Index i, auto lanes) SIXLR_LAMBDA {
      lanes.store(fma(load_doubles(tile[j] + i), factor, lanes.load(to + i)), to + i);
    };
    if (c.rows < Rows::kSize) {
      for_each_register(c.rows, add);
      continue;
    }
#pragma GCC unroll 6
    for (Index i = 0; i < Rows::kSize; i += kWidth)
      fma(load_doubles(tile[j] + i), factor, Pack::load(to + i)).store(to + i);
  }
}

/// As DenseRoutines::multiply_add_singles.
template <class T>
SIXLR_FLATTEN void multiply_add(double factor, ConstMatrixRef<float> a, ConstMatrixRef<float> b,
                                MatrixRef<T> out) {
  const MatrixRef<double> c = parts(out);
  alignas(64) float panel[kRegisters * kWidthOf<float> * tuning::kPanelDepth];
  for (Index first = 0; first < b.rows; first += tuning::kPanelDepth) {
    const Index depth = at_most(b.rows - first, tuning::kPanelDepth);
    auto add_panel = [&](Index top, auto rows) SIXLR_LAMBDA {
      constexpr int kCount = decltype(rows)::kSize / kWidthOf<float>;
      const Index height = at_most(c.rows - top, decltype(rows)::kSize);
      pack<T, kCount>(
          {a.data() + top + first / kParts<T> * a.stride, height, depth / kParts<T>, a.stride},
          panel);
      for (Index j = 0; j < c.cols; j += kColumns) {
        const Index ahead = j + Index{3} * kColumns;
        const double* later = ahead < c.cols
                                  ? c.data() + top + ahead * c.stride
                                  : c.data() + top + height + (ahead - c.cols) * c.stride;
        add_tile<kCount>(
            factor / kLift, panel, {b.data() + first + j * b.stride, depth, 0, b.stride},
            {c.data() + top + j * c.stride, height, at_most(c.cols - j, kColumns), c.stride},
            later);
      }
    };
    if constexpr (kWidthOf<float> > 1) {
      for_each_even_panel<kRegisters, float>(c.rows, add_panel);
    } else {
      // A panel must hold both parts of a complex number.
      for (Index top = 0; top < c.rows; top += 2) add_panel(top, Lanes<2, float>());
    }
  }
}

}  // namespace sixlr::detail::SIXLR_ISA::single
