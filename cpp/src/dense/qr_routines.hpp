// QrRoutines, in either precision.
#pragma once

#include "dense/qr_steps.hpp"
#include "dense/small_products.hpp"

namespace sixlr::detail::SIXLR_ISA {

template <class T, class Real>
struct QrLoops {
  static constexpr bool kIsSingle = sizeof(Real) < sizeof(double);

  static SIXLR_INLINE Real rounded(double value) {
    // Squares of smaller entries, and of their rounding, would be subnormal and slow.
    constexpr Real kLeast = kIsSingle ? Real(1e-10) : 0;
    const auto near = static_cast<Real>(value);
    return kIsSingle && near < kLeast && near > -kLeast ? 0 : near;
  }

  static double load(ConstMatrixRef<T> a_t, double factor, const double* weights, double* room) {
    const QrPlanes<T, Real> planes({room, a_t.rows, a_t.cols});
    const Index height = planes.a.rows;
    for (Real* value = planes.norms2; value != planes.spare; ++value) *value = 0;
    const ConstMatrixRef<double> given = parts(a_t);
    for (Index j = 0; j < a_t.cols; ++j) {
      Real* __restrict const to = planes.a.data() + j * kParts<T> * height;
      const double* __restrict const from = given.data() + j * given.stride;
      for (Index i = height - at_most(2 * planes.kLine, height); i < height; i += kWidthOf<Real>) {
        for (Index part = 0; part < kParts<T>; ++part)
          Lanes<1, Real>(Real{}).store(to + part * height + i);
      }
      auto put = [&](Index i, double weight) SIXLR_LAMBDA {
        to[i] = rounded(from[i * kParts<T>] * factor * weight);
        if constexpr (kIsComplex<T>) to[height + i] = rounded(from[2 * i + 1] * factor * weight);
      };
      for (Index i = 0; i < a_t.rows && weights == nullptr; ++i) put(i, 1);
      for (Index i = 0; i < a_t.rows && weights != nullptr; ++i) put(i, weights[i]);
      for (Index part = 0; part < kParts<T>; ++part) {
        for (Index i = 0; i < a_t.rows; i += kWidthOf<Real>) {
          const auto values = Lanes<1, Real>::load(to + part * height + i);
          fma(values, values, Lanes<1, Real>::load(planes.norms2 + i)).store(planes.norms2 + i);
        }
      }
    }
    return Peak(planes.norms2, a_t.rows).total;
  }

  static Index reduce(QrWork work, Index first, double floor2, Index most, Index* order) {
    return QrSteps<T, Real>(work, first).run(floor2, at_most(most, work.rows), order);
  }

  /// Back substitution, for the candidates from `row` on. Its step j goes to solved[j * kParts<T>].
  template <class Values>
  static SIXLR_INLINE void solve_panel(ConstMatrixRef<Real> a, Index row, Index rank,
                                       Real* solved) {
    auto known = [&](Index j) SIXLR_LAMBDA { return Values::load(solved + j * Values::kSize); };
    for (Index j = rank - 1; j >= 0; --j) {
      const Real* const re = a.data() + j * kParts<T> * a.stride;
      const Real* const im = re + (kParts<T> - 1) * a.stride;
      ComplexLanes<Values> rest{Values::load(re + row), Values::load(im + row)};
      ComplexLanes<Values> other{Real{}, Real{}};
      Index i = rank - 1;
      if constexpr (kIsComplex<T>) {
        for (; i > j; --i) {
          rest = {minus_product(known(2 * i), re[i], rest.re),
                  minus_product(known(2 * i), im[i], rest.im)};
          other = {fma(known(2 * i + 1), im[i], other.re),
                   minus_product(known(2 * i + 1), re[i], other.im)};
        }
        const double size2 = double{re[j]} * re[j] + double{im[j]} * im[j];
        const ComplexLanes<Values> sum = rest + other;
        const Values by_re = static_cast<Real>(re[j] / size2);
        const Values by_im = static_cast<Real>(im[j] / size2);
        fma(sum.im, by_im, sum.re * by_re).store(solved + 2 * j * Values::kSize);
        minus_product(sum.re, by_im, sum.im * by_re).store(solved + (2 * j + 1) * Values::kSize);
      } else {
        for (; i > j + 1; i -= 2) {
          rest.re = minus_product(known(i), re[i], rest.re);
          other.re = minus_product(known(i - 1), re[i - 1], other.re);
        }
        if (i > j) rest.re = minus_product(known(i), re[i], rest.re);
        ((rest.re + other.re) * (1 / re[j])).store(solved + j * Values::kSize);
      }
    }
  }

  SIXLR_FLATTEN static void interpolate(QrWork work, MatrixRef<T> out) {
    const QrPlanes<T, Real> planes(work);
    const MatrixRef<double> to = parts(out);
    constexpr int kMost = kIsComplex<T> && !kHasManyRegisters ? 2 : 4;
    for_each_even_panel<kMost, Real>(out.cols, [&](Index first, auto lanes) SIXLR_LAMBDA {
      solve_panel<decltype(lanes)>(planes.a, out.rows + first, out.rows, planes.spare);
      for (Index lane = 0; lane < at_most(out.cols - first, lanes.kSize); ++lane) {
        double* const column = to.data() + (first + lane) * to.stride;
        for (Index j = 0; j < to.rows; ++j) column[j] = planes.spare[lane + j * lanes.kSize];
      }
    });
  }

  static void unload(QrWork work, MatrixRef<T> r) {
    const ConstMatrixRef<Real> a = QrPlanes<T, Real>(work).a;
    const MatrixRef<double> to = parts(r);
    if constexpr (kIsSingle) {
      for (Index i = 0; i < to.cols; ++i) {
        for (Index j = 0; j < to.rows; ++j)
          to.data()[j + i * to.stride] = a.data()[i + j * a.stride];
      }
    } else {
      small::transpose(ConstMatrixRef<double>{a.data(), work.rows, a.cols, a.stride}, to);
    }
  }

  static constexpr QrRoutines<T> kAll{load, reduce, interpolate, unload};
};

}  // namespace sixlr::detail::SIXLR_ISA
