// An LU with complete pivoting that stops early; see DenseRoutines::complete_lu.
#pragma once

#include "dense/small_products.hpp"
#include "simd/tuning.hpp"

namespace sixlr::detail::SIXLR_ISA {

/// Takes `lower`, times the entry above it, from each column of a. Every lane takes the same steps,
/// so that equal rows stay equal. Raises `peaks` to the largest part in each row of the first
/// `searched` columns. `i_lower` is i times `lower`; without `lower`, it only searches.
template <class T>
SIXLR_FLATTEN void eliminate(MatrixRef<double> a, const double* lower, const double* i_lower,
                             Index searched, double* peaks) {
  for_each_panel(a.rows, [&](Index first, auto panel) SIXLR_LAMBDA {
    using Values = typename decltype(panel)::Values;
    const Values by_real = lower != nullptr ? -panel.load(lower + first) : 0.0;
    const Values by_imag = lower != nullptr && kIsComplex<T> ? -panel.load(i_lower + first) : 0.0;
    Values peak = Values::load(peaks + first);
    for (Index j = 0; j < a.cols; ++j) {
      double* const column = a.data() + j * a.stride;
      Values value = panel.load(column + first);
      if (lower != nullptr) {
        value = fma(by_real, column[-kParts<T>], value);
        if constexpr (kIsComplex<T>) value = fma(by_imag, column[-1], value);
        panel.store(value, column + first);
      }
      if (j < searched) peak = max(peak, abs(value));
    }
    peak.store(peaks + first);
  });
}

// A row that repeats the pivot's, times a power of two, must cancel exactly. So these are true
// divisions, and a real multiple is recognised.
SIXLR_INLINE void divide(double* values, Index count, double pivot) {
  for_each_register(count, [&](Index i, auto panel) SIXLR_LAMBDA {
    panel.store(panel.load(values + i) / pivot, values + i);
  });
}
SIXLR_INLINE void divide(Complex* values, Index count, Complex pivot) {
  for (Index i = 0; i < count; ++i) {
    const Complex a = values[i];
    const double ratio = pivot.real() != 0 ? a.real() / pivot.real() : a.imag() / pivot.imag();
    values[i] = a == ratio * pivot ? ratio : a / pivot;
  }
}

// Eigen's FullPivLU takes a modulus of every complex entry at every step, and cannot stop early.
template <class T>
Index complete_lu(MatrixRef<T> a, double floor, Index first, Index end, Index fixed, Index* rows,
                  Index* cols, double* work) {
  const MatrixRef<double> values = parts(a);
  double* const i_lower = work;
  double* const peaks = i_lower + values.rows;
  for (Index k = first; k < a.rows && k < a.cols; ++k) {
    if (k >= end) return k;
    const bool is_fixed = k >= a.rows - fixed;
    const Index searched = (is_fixed ? 1 : a.rows - fixed - k) * kParts<T>;
    const Index count = (a.rows - k) * kParts<T>;
    double* const rest = values.data() + k * kParts<T>;
    const double* lower = k > 0 ? rest + (k - 1) * values.stride : nullptr;
    for (Index i = 0; kIsComplex<T> && k > 0 && i < count; i += 2) {
      i_lower[i] = -lower[i + 1];
      i_lower[i + 1] = lower[i];
    }
    const Index width = is_fixed ? 1 : a.cols - fixed - k;
    const MatrixRef<double> trailing{rest + k * values.stride, count, a.cols - k, values.stride};
    for (Index i = 0; i < count; i += kWidth) Pack(0.0).store(peaks + i);
    const Index step = a.rows > tuning::kTallColumn ? 4 : trailing.cols;
    for (Index j = 0; j < trailing.cols; j += step) {
      eliminate<T>({trailing.data() + j * values.stride, count, at_most(trailing.cols - j, step),
                    values.stride},
                   lower, i_lower, width - j, peaks);
    }
    double best = -1;
    Index part = 0;
    for (Index i = 0; i < searched; ++i) {
      part = peaks[i] > best ? i : part;
      best = peaks[i] > best ? peaks[i] : best;
    }
    if (!(best > floor)) return k;
    Index col = k;
    for (const double* found = trailing.data() + part;
         col + 1 < k + width && *found != best && *found != -best; found += values.stride)
      ++col;
    const Index row = k + part / kParts<T>;
    for (Index j = 0; j < a.cols; ++j)
      swap_values(a.data()[k + j * a.stride], a.data()[row + j * a.stride]);
    T* const pivots = a.data() + k * a.stride;
    for (Index i = 0; i < a.rows && col != k; ++i)
      swap_values(pivots[i], a.data()[i + col * a.stride]);
    swap_values(rows[k], rows[row]);
    swap_values(cols[k], cols[col]);
    divide(pivots + k + 1, a.rows - k - 1, pivots[k]);
  }
  return at_most(a.rows, a.cols);
}

}  // namespace sixlr::detail::SIXLR_ISA
