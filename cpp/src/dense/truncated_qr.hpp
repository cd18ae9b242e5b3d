// A pivoted QR that stops early, which Eigen's cannot.
#pragma once

#include "simd/panel.hpp"

namespace sixlr::detail::SIXLR_ISA {

/// The first place of the largest of some values, none of them negative, and their sum.
struct Peak {
  Index place = 0;
  double total = 0;

  template <class Real>
  SIXLR_INLINE Peak(const Real* values, Index count) {
    using Values = Lanes<1, Real>;
    Values top = Real{};
    Values all = Real{};
    for (Index i = 0; i < count; i += Values::kSize) {
      top = max(top, Values::load(values + i));
      all = all + Values::load(values + i);
    }
    total = reg::sum(all.part[0]);
    for (const Real best = reg::highest(top.part[0]); values[place] < best;) ++place;
  }
};

/// Takes from each of N registers of rows its projection on v, times tau, and writes the squared
/// norm of what is left after the first column. Column j of a complex matrix is real columns 2 j
/// and 2 j + 1.
template <class T, int N, class Real>
SIXLR_INLINE void reflect_panel(Real* rows, Index cols, Index stride, const Real* v, Real tau,
                                Real* norms2) {
  using Values = Lanes<N, Real>;
  auto column = [&](Index j) SIXLR_LAMBDA { return Values::load(rows + j * stride); };
  Values sums[2] = {Real{}, Real{}};
  Values cross[2] = {Real{}, Real{}};
  for (Index j = 0; j + 1 < cols; j += 2) {
    sums[0] = fma(column(j), v[j], sums[0]);
    sums[1] = fma(column(j + 1), v[j + 1], sums[1]);
    if constexpr (kIsComplex<T>) {
      cross[0] = fma(column(j), v[j + 1], cross[0]);
      cross[1] = fma(column(j + 1), v[j], cross[1]);
    }
  }
  if (cols % 2 == 1) sums[0] = fma(column(cols - 1), v[cols - 1], sums[0]);
  const Values re = (sums[0] + sums[1]) * -tau;
  const Values im = fma(cross[0], tau, cross[1] * -tau);
  auto update = [&](Index j, Values norm2) SIXLR_LAMBDA {
    Values value = fma(re, v[j], column(j));
    if constexpr (kIsComplex<T>) {
      const Values other = fma(im, v[j], fma(re, v[j + 1], column(j + 1)));
      value = fma(im, -v[j + 1], value);
      other.store(rows + (j + 1) * stride);
      norm2 = fma(other, other, norm2);
    }
    value.store(rows + j * stride);
    return fma(value, value, norm2);
  };
  update(0, Real{});
  Values norm2 = Real{};
  for (Index j = kParts<T>; j < cols; j += kParts<T>) norm2 = update(j, norm2);
  norm2.store(norms2);
}

/// The same for all of a, in panels of nearly equal height.
template <class T, class Real>
SIXLR_FLATTEN void reflect_rows(MatrixRef<Real> a, const Real* v, Real tau, Real* norms2) {
  Index registers = a.rows / kWidthOf<Real>;
  for (Index panels = (registers + kPanelRegisters - 1) / kPanelRegisters; panels > 0; --panels) {
    const Index count = registers / panels;
    const Index first = a.rows - registers * kWidthOf<Real>;
    Real* const rows = a.data() + first;
    if (count == 1) {
      reflect_panel<T, 1>(rows, a.cols, a.stride, v, tau, norms2 + first);
    } else if (count == 2) {
      reflect_panel<T, 2>(rows, a.cols, a.stride, v, tau, norms2 + first);
    } else if (count == 3) {
      reflect_panel<T, 3>(rows, a.cols, a.stride, v, tau, norms2 + first);
    } else if constexpr (kPanelRegisters > 3) {
      reflect_panel<T, 4>(rows, a.cols, a.stride, v, tau, norms2 + first);
    }
    registers -= count;
  }
}

/// The steps of DenseRoutines::truncated_qr, on the transpose: with a lane for each candidate, no
/// step sums across a register. The height is a multiple of its width, `norms2` starts with the
/// rows' squared norms, and `v` has room for a row.
template <class T, class Real>
void truncated_qr_steps(MatrixRef<Real> a, double floor2, Index most, Index* order, Real* norms2,
                        Real* v) {
  double negligible2 = 0;
  for (Index k = 0; k < most && k * kParts<T> < a.cols; ++k) {
    const Index top = k / kWidthOf<Real> * kWidthOf<Real>;
    const Peak peak(norms2 + top, a.rows - top);
    const Index pivot = top + peak.place;
    if (peak.total <= floor2 || !(norms2[pivot] > negligible2)) return;
    if (k == 0) negligible2 = norms2[pivot] * (kEpsilon * kEpsilon * kEpsilon * kEpsilon);
    const double norm = std::sqrt(double{norms2[pivot]});
    swap_values(order[k], order[pivot]);
    Real* const rest = a.data() + k * kParts<T> * a.stride;
    for (Real* column = a.data(); column != rest; column += a.stride)
      swap_values(column[k], column[pivot]);
    const Index width = a.cols - k * kParts<T>;
    for (Index j = 0; j < width; ++j) {
      Real* const column = rest + j * a.stride;
      v[j] = column[pivot];
      column[pivot] = column[k];
      column[k] = 0;
    }
    // The reflection takes the pivot's row to -norm times the phase of its first entry.
    const double first[2] = {v[0], kIsComplex<T> ? v[kParts<T> - 1] : 0};
    const double lead = std::sqrt(first[0] * first[0] + first[1] * first[1]);
    const bool has_phase = lead > norm * 1e-100;
    Real image[kParts<T>];
    for (Index part = 0; part < kParts<T>; ++part) {
      image[part] = static_cast<Real>(
          -norm * (has_phase ? first[part] / lead : static_cast<double>(part == 0)));
      v[part] -= image[part];
    }
    reflect_rows<T, Real>({rest + top, a.rows - top, width, a.stride}, v,
                          static_cast<Real>(1 / (norm * (norm + lead))), norms2 + top);
    for (Index part = 0; part < kParts<T>; ++part) rest[k + part * a.stride] = image[part];
  }
}

}  // namespace sixlr::detail::SIXLR_ISA
