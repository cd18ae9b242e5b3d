// The table of dense routines for one instruction set, and those of them that are single passes.
#include "dense/complete_lu.hpp"
#include "dense/eigen/with_eigen.hpp"
#include "dense/gram_product.hpp"
#include "dense/line_loops.hpp"
#include "dense/packed_product.hpp"
#include "dense/qr_routines.hpp"
#include "dense/single_product.hpp"
#include "dense/small_products.hpp"
#include "simd/tuning.hpp"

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

/// Raises `peak` to the magnitudes of these values.
template <int N>
SIXLR_INLINE void raise(Wide& peak, Lanes<N> values) {
#pragma GCC unroll 4
  for (int k = 0; k < N; ++k) peak.part[k] = reg::max(peak.part[k], reg::abs(values.part[k]));
}

SIXLR_INLINE double highest(Wide peak) {
  Pack top = 0.0;
  for (const Register part : peak.part) top.part[0] = reg::max(top.part[0], part);
  return highest(top);
}

template <class T>
double combine_columns(const Term<T>* terms, const Index* offsets, MatrixRef<T> sums) {
  const MatrixRef<double> to = parts(sums);
  Wide peak = 0.0;
  for (Index j = 0; j < to.cols; ++j) {
    const Term<T>* const end = terms + offsets[j + 1];
    for_each_panel(to.rows, [&](Index first, auto panel) SIXLR_LAMBDA {
      typename decltype(panel)::Values sum = 0.0;
      for (const Term<T>* term = terms + offsets[j]; term != end; ++term)
        sum = fma(panel.load(reinterpret_cast<const double*>(term->column) + first), term->factor,
                  sum);
      panel.store(sum, to.data() + first + j * to.stride);
      raise(peak, sum);
    });
  }
  return highest(peak);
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

template <class T>
void gather_signed(const SignedColumn<const double>* from, MatrixRef<T> to) {
  const MatrixRef<double> out = parts(to);
  for (Index j = 0; j < out.cols; ++j) {
    const SignedColumn<const double> given = from[j];
    for_each_register(out.rows, [&](Index i, auto lanes) SIXLR_LAMBDA {
      lanes.store(lanes.load(given.parts + i) * lanes.load(given.signs + i),
                  out.data() + i + j * out.stride);
    });
  }
}

template <class T>
void flush_signed(MatrixRef<T> from, const SignedColumn<double>* to) {
  const MatrixRef<double> in = parts(from);
  for (Index j = 0; j < in.cols; ++j) {
    const SignedColumn<double> sums = to[j];
    double* const column = in.data() + j * in.stride;
    for_each_register(in.rows, [&](Index i, auto lanes) SIXLR_LAMBDA {
      lanes.store(
          fma(lanes.load(column + i), lanes.load(sums.signs + i), lanes.load(sums.parts + i)),
          sums.parts + i);
      lanes.store(0.0, column + i);
    });
  }
}

template <class T>
void widen(const float* __restrict from, Index count, double factor, T* __restrict to) {
  for (Index k = 0; k < count * kParts<T>; ++k) reinterpret_cast<double*>(to)[k] = factor * from[k];
}

template <bool IsWeighted>
SIXLR_INLINE double sum_of_squares(const double* values, const double* weights, Index count) {
  auto load = [&](auto lanes, Index i) SIXLR_LAMBDA {
    return IsWeighted ? lanes.load(values + i) * lanes.load(weights + i) : lanes.load(values + i);
  };
  Wide squares = 0.0;
  Index i = 0;
  for (; i + Wide::kSize <= count; i += Wide::kSize)
    squares = fma(load(squares, i), load(squares, i), squares);
  Pack all = fold(squares);
  for_each_register(count - i, [&](Index k, auto panel) SIXLR_LAMBDA {
    all = fma(load(panel, i + k), load(panel, i + k), all);
  });
  return sum(all);
}

template <class T>
void column_norms2(ConstMatrixRef<T> a, const double* weights, double* out) {
  const ConstMatrixRef<double> values = parts(a);
  for (Index j = 0; j < a.cols; ++j) {
    const double* const column = values.data() + j * values.stride;
    out[j] = weights == nullptr ? sum_of_squares<false>(column, weights, values.rows)
                                : sum_of_squares<true>(column, weights, values.rows);
  }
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
    const double* const column = values.data() + j * values.stride;
    auto visit = [&](auto some) SIXLR_LAMBDA {
      raise(peak, some);
#pragma GCC unroll 4
      for (Index k = 0; k < some.kSize / kWidth; ++k)
        poison.part[k] = reg::fma(some.part[k], Pack(0.0).part[0], poison.part[k]);
    };
    if (values.rows < Wide::kSize) {
      for_each_register(values.rows,
                        [&](Index i, auto panel) SIXLR_LAMBDA { visit(panel.load(column + i)); });
      continue;
    }
    for (Index i = 0; i + Wide::kSize < values.rows; i += Wide::kSize)
      visit(Wide::load(column + i));
    visit(Wide::load(column + values.rows - Wide::kSize));  // It may overlap the one before.
  }
  return highest(peak) + sum(fold(poison));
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

template <class T>
constexpr DenseRoutines<T> kRoutines{multiply_add<T>,
                                     single::multiply_add<T>,
                                     solve_upper<T>,
                                     WithEigen<T>::pivoted_qr,
                                     QrLoops<T, double>::kAll,
                                     QrLoops<T, float>::kAll,
                                     LineLoops<T>::kAll,
                                     complete_lu<T>,
                                     WithEigen<T>::partial_lu,
                                     WithEigen<T>::reflect,
                                     WithEigen<T>::jacobi_sweep,
                                     small::transpose,
                                     widen<T>,
                                     combine_columns<T>,
                                     sum_columns<T>,
                                     gather_signed<T>,
                                     flush_signed<T>,
                                     gram_product<T>,
                                     column_norms2<T>,
                                     row_norms2<T>,
                                     largest<T>,
                                     scale<T>};

}  // namespace

const DenseRoutines<double> kRealRoutines = kRoutines<double>;
const DenseRoutines<Complex> kComplexRoutines = kRoutines<Complex>;
const PackedRoutines kPackedRoutines{pack_transposed, subtract_packed};

#ifdef EIGEN_VERSION_STRING
const char* const kEigenVersion = EIGEN_VERSION_STRING;
#else
const char* const kEigenVersion = "3.4";
#endif

}  // namespace sixlr::detail::SIXLR_ISA
