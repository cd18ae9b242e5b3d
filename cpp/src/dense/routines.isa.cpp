// The table of dense routines for one instruction set, and those of them that are single passes.
#include "dense/pull.hpp"
#include "dense/small_products.hpp"
#include "dense/truncated_qr.hpp"
#include "dense/with_eigen.hpp"

namespace sixlr::detail::SIXLR_ISA {
namespace {

/// Calls visit(offset, panel) along a run, a register at a time.
template <class Visit>
SIXLR_INLINE void for_each_register(Index count, Visit visit) {
  Index i = 0;
  for (; i + kWidth <= count; i += kWidth) visit(i, Panel<1>{Front(kWidth)});
  if (i < count) visit(i, Panel<1>{Front(count - i)});
}

template <class T>
void multiply_add(Product product, double factor, Block<T> a, Block<T> b, Block<T> c) {
  if (a.rows == 0 || a.cols == 0 || c.rows == 0 || c.cols == 0) return;
  if constexpr (!kIsComplex<T> || kHoldsComplex) {
    const bool needs_complex_dots =
        kIsComplex<T> && product == Product::at_b && small::suits_dots(0, c.cols);
    if (at_most(at_most(a.rows, a.cols), c.cols) <= small::kDepth && !needs_complex_dots) {
      small::multiply_add(product, factor, a, b, c);
      return;
    }
  }
  WithEigen<T>::multiply_add(product, factor, a, b, c);
}

template <class T>
void solve_upper(Solve side, Block<T> u, Block<T> b) {
  if (b.rows == 0 || b.cols == 0) return;
  if constexpr (!kIsComplex<T> || kHoldsComplex) {
    if (u.rows <= small::kDepth &&
        (side == Solve::right || side == Solve::right_transposed || b.cols > 1)) {
      small::solve_upper(side, u, b);
      return;
    }
  }
  WithEigen<T>::solve_upper(side, u, b);
}

template <class T>
void scatter_columns(Block<T> a, int copies, const Index* targets, const double* factors,
                     Block<T> sums) {
  const Block<double> from = parts(a);
  const Block<double> to = parts(sums);
  for_each_panel(from.rows, [&](Index first, auto panel) SIXLR_LAMBDA {
    for (Index j = 0; j < from.cols; ++j) {
      const auto values = panel.load(from.data + first + j * from.stride);
      for (Index k = j * copies; k < (j + 1) * copies; ++k) {
        double* const sum = to.data + first + targets[k] * to.stride;
        panel.store(fma(values, factors[k], panel.load(sum)), sum);
      }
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
void column_norms2(Block<T> a, double* out) {
  const Block<double> values = parts(a);
  for (Index j = 0; j < a.cols; ++j)
    out[j] = sum_of_squares(values.data + j * values.stride, values.rows);
}

template <class T>
void row_norms2(Block<T> a, double* out) {
  const Block<double> values = parts(a);
  for_each_panel(values.rows, [&](Index first, auto panel) SIXLR_LAMBDA {
    typename decltype(panel)::Values squares = 0.0;
    for (Index j = 0; j < a.cols; ++j) {
      const auto column = panel.load(values.data + first + j * values.stride);
      squares = fma(column, column, squares);
    }
    double lanes[kPanelRows] = {};
    squares.store(lanes);
    for (Index k = 0; k < at_most(values.rows - first, kPanelRows); ++k)
      out[(first + k) / kParts<T>] += lanes[k];
  });
}

template <class T>
double largest(Block<T> a) {
  Block<double> values = parts(a);
  if (values.stride == values.rows) values = {values.data, values.rows * values.cols, 1, 0};
  Wide peak = 0.0;
  Wide poison = 0.0;  // Zero times a value is NaN unless that is finite.
  for (Index j = 0; j < values.cols; ++j) {
    for_each_panel(values.rows, [&](Index first, auto panel) SIXLR_LAMBDA {
      const auto some = panel.load(values.data + first + j * values.stride);
#pragma GCC unroll 4
      for (Index k = 0; k < some.kSize / kWidth; ++k) {
        peak.part[k] = packet::pmax(peak.part[k], packet::pabs(some.part[k]));
        poison.part[k] = packet::pmadd(some.part[k], Pack(0.0).part[0], poison.part[k]);
      }
    });
  }
  Pack top = 0.0;
  for (const Register part : peak.part) top.part[0] = packet::pmax(top.part[0], part);
  return highest(top) + sum(fold(poison));
}

template <class T>
void scale(Block<T> a, double factor, const double* rows, const double* cols) {
  const Block<double> values = parts(a);
  for (Index j = 0; j < a.cols; ++j) {
    const double weight = cols == nullptr ? 1 : cols[j];
    double* const column = values.data + j * values.stride;
    if (kIsComplex<T> && rows != nullptr) {
      for (Index i = 0; i < a.rows; ++i)
        a.data[i + j * a.stride] = a.data[i + j * a.stride] * factor * (weight * rows[i]);
      continue;
    }
    for_each_register(values.rows, [&](Index i, auto panel) SIXLR_LAMBDA {
      const Pack weights = rows == nullptr ? Pack(weight) : panel.load(rows + i) * weight;
      panel.store(panel.load(column + i) * factor * weights, column + i);
    });
  }
}

template <class T>
void truncated_qr(Block<T> turned, double floor2, Index most, Index* order, Block<T> r,
                  double* work) {
  const Index height = (turned.rows + kOverread - 1) / kOverread * kOverread;
  const Block<double> planes{work, height, turned.cols * kParts<T>, height};
  const Block<double> given = parts(turned);
  double* const norms2 = work + height * planes.cols;
  for (Index j = 0; j <= planes.cols; ++j) {
    double* const to = work + j * height;
    for (Index i = j < planes.cols ? height - kOverread : 0; i < height; i += kWidth)
      Pack(0.0).store(to + i);
    if (j == planes.cols) break;
    const double* from = given.data + j / kParts<T> * given.stride + j % kParts<T>;
    for (Index i = 0; i < turned.rows; ++i) to[i] = from[i * kParts<T>];
  }
  row_norms2(planes, norms2);
  triangularize_rows<kIsComplex<T>>(planes, floor2, at_most(most, turned.rows), order, norms2,
                                    norms2 + height);
  small::transpose(Block<double>{work, turned.rows, planes.cols, height}, parts(r));
}

/// Takes `lower`, times the entry above it, from each column of a. Every lane takes the same steps,
/// so that equal rows stay equal. Raises `peaks` to the largest part in each row of the first
/// `searched` columns. `turned` is i times `lower`; without `lower`, it only searches.
template <class T>
SIXLR_FLATTEN void eliminate(Block<double> a, const double* lower, const double* turned,
                             Index searched, double* peaks) {
  for_each_panel(a.rows, [&](Index first, auto panel) SIXLR_LAMBDA {
    using Values = typename decltype(panel)::Values;
    const Values by_real = lower != nullptr ? -panel.load(lower + first) : 0.0;
    const Values by_imag = lower != nullptr && kIsComplex<T> ? -panel.load(turned + first) : 0.0;
    Values peak = Values::load(peaks + first);
    for (Index j = 0; j < a.cols; ++j) {
      double* const column = a.data + j * a.stride;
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
Index complete_lu(Block<T> a, double floor, Index first, Index end, Index fixed, Index* rows,
                  Index* cols, double* work) {
  const Block<double> values = parts(a);
  double* const turned = work;
  double* const peaks = turned + values.rows;
  for (Index k = first; k < a.rows && k < a.cols; ++k) {
    if (k >= end) return k;
    const bool is_fixed = k >= a.rows - fixed;
    const Index searched = (is_fixed ? 1 : a.rows - fixed - k) * kParts<T>;
    const Index count = (a.rows - k) * kParts<T>;
    double* const rest = values.data + k * kParts<T>;
    const double* lower = k > 0 ? rest + (k - 1) * values.stride : nullptr;
    for (Index i = 0; kIsComplex<T> && k > 0 && i < count; i += 2) {
      turned[i] = -lower[i + 1];
      turned[i + 1] = lower[i];
    }
    const Index width = is_fixed ? 1 : a.cols - fixed - k;
    const Block<double> trailing{rest + k * values.stride, count, a.cols - k, values.stride};
    for (Index i = 0; i < count; i += kWidth) Pack(0.0).store(peaks + i);
    const Index step = a.rows > small::kTall ? 4 : trailing.cols;
    for (Index j = 0; j < trailing.cols; j += step) {
      eliminate<T>({trailing.data + j * values.stride, count, at_most(trailing.cols - j, step),
                    values.stride},
                   lower, turned, width - j, peaks);
    }
    double best = -1;
    Index part = 0;
    for (Index i = 0; i < searched; ++i) {
      part = peaks[i] > best ? i : part;
      best = peaks[i] > best ? peaks[i] : best;
    }
    if (!(best > floor)) return k;
    Index col = k;
    for (const double* found = trailing.data + part;
         col + 1 < k + width && *found != best && *found != -best; found += values.stride)
      ++col;
    const Index row = k + part / kParts<T>;
    for (Index j = 0; j < a.cols; ++j)
      swap_values(a.data[k + j * a.stride], a.data[row + j * a.stride]);
    T* const pivots = a.data + k * a.stride;
    for (Index i = 0; i < a.rows && col != k; ++i)
      swap_values(pivots[i], a.data[i + col * a.stride]);
    swap_values(rows[k], rows[row]);
    swap_values(cols[k], cols[col]);
    divide(pivots + k + 1, a.rows - k - 1, pivots[k]);
  }
  return at_most(a.rows, a.cols);
}

template <class T>
constexpr DenseRoutines<T> kRoutines{multiply_add<T>,
                                     solve_upper<T>,
                                     WithEigen<T>::pivoted_qr,
                                     truncated_qr<T>,
                                     complete_lu<T>,
                                     WithEigen<T>::partial_lu,
                                     WithEigen<T>::reflect,
                                     WithEigen<T>::jacobi_sweep,
                                     small::transpose,
                                     scatter_columns<T>,
                                     pull<T>,
                                     column_norms2<T>,
                                     row_norms2<T>,
                                     largest<T>,
                                     scale<T>};

}  // namespace

const DenseRoutines<double> kRealRoutines = kRoutines<double>;
const DenseRoutines<Complex> kComplexRoutines = kRoutines<Complex>;

}  // namespace sixlr::detail::SIXLR_ISA
