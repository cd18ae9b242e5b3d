// The table of dense routines for one instruction set, and those of them that are single passes.
#include "dense/complete_lu.hpp"
#include "dense/gram_product.hpp"
#include "dense/packed_product.hpp"
#include "dense/small_products.hpp"
#include "dense/truncated_qr.hpp"
#include "dense/with_eigen.hpp"

namespace sixlr::detail::SIXLR_ISA {
namespace {

template <class T>
void multiply_add(Product product, double factor, ConstMatrixRef<T> a, ConstMatrixRef<T> b,
                  MatrixRef<T> c) {
  if (a.rows == 0 || a.cols == 0 || c.rows == 0 || c.cols == 0) return;
  if constexpr (!kIsComplex<T> || kHoldsComplex) {
    const bool needs_complex_dots =
        kIsComplex<T> && product == Product::at_b && small::suits_dots(0, c.cols);
    if (at_most(at_most(a.rows, a.cols), c.cols) <= tuning::kPanelDepth && !needs_complex_dots) {
      small::multiply_add(product, factor, a, b, c);
      return;
    }
  }
  WithEigen<T>::multiply_add(product, factor, a, b, c);
}

template <class T>
void solve_upper(Solve side, ConstMatrixRef<T> u, MatrixRef<T> b) {
  if (b.rows == 0 || b.cols == 0) return;
  if constexpr (!kIsComplex<T> || kHoldsComplex) {
    if (u.rows <= tuning::kPanelDepth &&
        (side == Solve::right || side == Solve::right_transposed || b.cols > 1)) {
      small::solve_upper(side, u, b);
      return;
    }
  }
  WithEigen<T>::solve_upper(side, u, b);
}

template <class T>
void scatter_columns(ConstMatrixRef<T> a, int copies, const Index* targets, const double* factors,
                     MatrixRef<T> sums) {
  const ConstMatrixRef<double> from = parts(a);
  const MatrixRef<double> to = parts(sums);
  for_each_panel(from.rows, [&](Index first, auto panel) SIXLR_LAMBDA {
    for (Index j = 0; j < from.cols; ++j) {
      const auto values = panel.load(from.data() + first + j * from.stride);
      for (Index k = j * copies; k < (j + 1) * copies; ++k) {
        double* const sum = to.data() + first + targets[k] * to.stride;
        panel.store(fma(values, factors[k], panel.load(sum)), sum);
      }
    }
  });
}

template <class T>
void sum_columns(ConstMatrixRef<T> a, const Index* offsets, const Index* columns,
                 const double* weights, MatrixRef<T> sums) {
  const ConstMatrixRef<double> from = parts(a);
  const MatrixRef<double> to = parts(sums);
  for_each_panel(from.rows, [&](Index first, auto panel) SIXLR_LAMBDA {
    for (Index j = 0, k = 0; j < to.cols; ++j) {
      typename decltype(panel)::Values sum = 0.0;
      for (const Index end = offsets[j + 1] - offsets[0]; k < end; ++k) {
        const Index column = columns == nullptr ? k : columns[k];
        sum = fma(panel.load(from.data() + first + column * from.stride), weights[k], sum);
      }
      panel.store(sum, to.data() + first + j * to.stride);
    }
  });
}

SIXLR_INLINE double sum_of_squares(const double* values, Index count) {
  Wide squares = 0.0;
  Index i = 0;
  for (; i + Wide::kSize <= count; i += Wide::kSize)
    squares = fma(Wide::load(values + i), Wide::load(values + i), squares);
  Pack all = fold(squares);
  for_each_register(count - i, [&](Index k, auto panel) SIXLR_LAMBDA {
    all = fma(panel.load(values + i + k), panel.load(values + i + k), all);
  });
  return sum(all);
}

template <class T>
void column_norms2(ConstMatrixRef<T> a, double* out) {
  const ConstMatrixRef<double> values = parts(a);
  for (Index j = 0; j < a.cols; ++j)
    out[j] = sum_of_squares(values.data() + j * values.stride, values.rows);
}

template <class T>
void row_norms2(ConstMatrixRef<T> a, double* out) {
  const ConstMatrixRef<double> values = parts(a);
  for_each_panel(values.rows, [&](Index first, auto panel) SIXLR_LAMBDA {
    typename decltype(panel)::Values squares = 0.0;
    for (Index j = 0; j < a.cols; ++j) {
      const auto column = panel.load(values.data() + first + j * values.stride);
      squares = fma(column, column, squares);
    }
    double lanes[kPanelRows] = {};
    squares.store(lanes);
    for (Index k = 0; k < at_most(values.rows - first, squares.kSize); ++k)
      out[(first + k) / kParts<T>] += lanes[k];
  });
}

template <class T>
double largest(ConstMatrixRef<T> a) {
  ConstMatrixRef<double> values = parts(a);
  if (values.stride == values.rows) values = {values.data(), values.rows * values.cols, 1, 0};
  Wide peak = 0.0;
  Wide poison = 0.0;  // Zero times a value is NaN unless that is finite.
  for (Index j = 0; j < values.cols; ++j) {
    for_each_panel(values.rows, [&](Index first, auto panel) SIXLR_LAMBDA {
      const auto some = panel.load(values.data() + first + j * values.stride);
#pragma GCC unroll 4
      for (Index k = 0; k < some.kSize / kWidth; ++k) {
        peak.part[k] = reg::max(peak.part[k], reg::abs(some.part[k]));
        poison.part[k] = reg::fma(some.part[k], Pack(0.0).part[0], poison.part[k]);
      }
    });
  }
  Pack top = 0.0;
  for (const Register part : peak.part) top.part[0] = reg::max(top.part[0], part);
  return highest(top) + sum(fold(poison));
}

template <class T>
void scale(MatrixRef<T> a, double factor, const double* rows, const double* cols) {
  const MatrixRef<double> values = parts(a);
  for (Index j = 0; j < a.cols; ++j) {
    const double weight = cols == nullptr ? 1 : cols[j];
    double* const column = values.data() + j * values.stride;
    if (kIsComplex<T> && rows != nullptr) {
      for (Index i = 0; i < a.rows; ++i)
        a.data()[i + j * a.stride] = a.data()[i + j * a.stride] * factor * (weight * rows[i]);
      continue;
    }
    for_each_register(values.rows, [&](Index i, auto panel) SIXLR_LAMBDA {
      const Pack weights = rows == nullptr ? Pack(weight) : panel.load(rows + i) * weight;
      panel.store(panel.load(column + i) * factor * weights, column + i);
    });
  }
}

template <class T, class Real>
void truncated_qr(ConstMatrixRef<T> a_t, double floor2, Index most, Index* order, MatrixRef<T> r,
                  double* work) {
  constexpr bool kIsSingle = sizeof(Real) < sizeof(double);
  constexpr Index kLine = kIsSingle ? 2 * kOverread : kOverread;
  // Squares of smaller entries, and of their rounding, would be subnormal and slow.
  constexpr double kLeastSingle = 1e-10;
  const Index height = (a_t.rows + kLine - 1) / kLine * kLine;
  const MatrixRef<Real> planes{reinterpret_cast<Real*>(work), height, a_t.cols * kParts<T>, height};
  const ConstMatrixRef<double> given = parts(a_t);
  Real* const norms2 = planes.data() + height * planes.cols;
  for (Index i = 0; i < height; ++i) norms2[i] = 0;
  auto rounded = [](double value) SIXLR_LAMBDA {
    return static_cast<Real>(kIsSingle && value * value < kLeastSingle * kLeastSingle ? 0 : value);
  };
  for (Index j = 0; j < a_t.cols; ++j) {
    Real* const to = planes.data() + j * kParts<T> * height;
    const double* from = given.data() + j * given.stride;
    for (Index part = 0; part < kParts<T>; ++part) {
      for (Index i = height - kLine; i < height; ++i) to[part * height + i] = 0;
    }
    for (Index i = 0; i < a_t.rows; ++i) {
      to[i] = rounded(from[i * kParts<T>]);
      if constexpr (kIsComplex<T>) to[height + i] = rounded(from[2 * i + 1]);
    }
    for (Index part = 0; part < kParts<T>; ++part) {
      for (Index i = 0; i < height; i += kWidthOf<Real>) {
        const auto values = Lanes<1, Real>::load(to + part * height + i);
        fma(values, values, Lanes<1, Real>::load(norms2 + i)).store(norms2 + i);
      }
    }
  }
  truncated_qr_steps<T>(planes, floor2, at_most(most, a_t.rows), order, norms2, norms2 + height);
  const MatrixRef<double> out = parts(r);
  if constexpr (kIsSingle) {
    // A line's worth of columns at a time are widened, in the room that single precision spares.
    double* const wide = work + height * planes.cols / 2;
    for (Index j = 0; j < planes.cols; j += kOverread) {
      const Index count = at_most(kOverread, planes.cols - j);
      for (Index k = 0; k < count * height; ++k) wide[k] = planes.data()[j * height + k];
      small::transpose(ConstMatrixRef<double>{wide, a_t.rows, count, height},
                       MatrixRef<double>{out.data() + j, count, out.cols, out.stride});
    }
  } else {
    small::transpose(ConstMatrixRef<double>{work, a_t.rows, planes.cols, height}, out);
  }
}

template <class T>
constexpr DenseRoutines<T> kRoutines{multiply_add<T>,
                                     solve_upper<T>,
                                     WithEigen<T>::pivoted_qr,
                                     truncated_qr<T, double>,
                                     truncated_qr<T, float>,
                                     complete_lu<T>,
                                     WithEigen<T>::partial_lu,
                                     WithEigen<T>::reflect,
                                     WithEigen<T>::jacobi_sweep,
                                     small::transpose,
                                     scatter_columns<T>,
                                     sum_columns<T>,
                                     gram_product<T>,
                                     column_norms2<T>,
                                     row_norms2<T>,
                                     largest<T>,
                                     scale<T>};

}  // namespace

const DenseRoutines<double> kRealRoutines = kRoutines<double>;
const DenseRoutines<Complex> kComplexRoutines = kRoutines<Complex>;
const PackedRoutines kPackedRoutines{pack_transposed, subtract_packed};

}  // namespace sixlr::detail::SIXLR_ISA
