// The table of dense routines for one instruction set, and those of them that are single passes.
#include "dense/small_products.hpp"
#include "dense/truncated_qr.hpp"
#include "dense/with_eigen.hpp"

namespace sixlr::detail::SIXLR_ISA {
namespace {

template <class T>
constexpr Index kParts = kIsComplex<T> ? 2 : 1;

/// As plain doubles, real and imaginary parts alike.
template <class T>
SIXLR_INLINE Block<double> parts(Block<T> a) {
  return {reinterpret_cast<double*>(a.data), a.rows * kParts<T>, a.cols, a.stride * kParts<T>};
}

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
  if constexpr (!kIsComplex<T>) {
    if (at_most(at_most(a.rows, a.cols), c.cols) <= small::kDepth) {
      small::multiply_add(product, factor, a, b, c);
      return;
    }
  }
  WithEigen<T>::multiply_add(product, factor, a, b, c);
}

template <class T>
void solve_upper(Solve side, Block<T> u, Block<T> b) {
  if (b.rows == 0 || b.cols == 0) return;
  if constexpr (!kIsComplex<T>) {
    if (u.rows <= small::kDepth && (side == Solve::right || b.cols > 1)) {
      small::solve_upper(side, u, b);
      return;
    }
  }
  WithEigen<T>::solve_upper(side, u, b);
}

template <class T>
void transpose(Block<T> from, Block<T> to) {
  if constexpr (kIsComplex<T>) {
    for (Index top = 0; top < from.rows; top += kOverread) {
      for (Index j = 0; j < from.cols; ++j) {
        for (Index i = top; i < at_most(top + kOverread, from.rows); ++i)
          to.data[j + i * to.stride] = from.data[i + j * from.stride];
      }
    }
  } else {
    small::transpose(from, to);
  }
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
  small::transpose({work, turned.rows, planes.cols, height}, parts(r));
}

/// column -= factor * lower, by the same steps in every lane, so that equal rows stay equal.
/// `turned` is i times lower. Returns the largest part among the first `searched`.
template <class T>
SIXLR_INLINE double eliminate(double* column, const double* factor, const double* lower,
                              const double* turned, Index count, Index searched) {
  Pack peak = 0.0;
  for_each_register(count, [&](Index i, auto panel) SIXLR_LAMBDA {
    Pack value = panel.load(column + i);
    if (factor != nullptr) {
      value = fma(panel.load(lower + i), -factor[0], value);
      if constexpr (kIsComplex<T>) value = fma(panel.load(turned + i), -factor[1], value);
      panel.store(value, column + i);
    }
    peak = max(peak, keep(Pack::count() < static_cast<double>(searched - i), abs(value)));
  });
  return highest(peak);
}

// A row that repeats the pivot's, times a power of two, must cancel exactly. So these are true
// divisions, and a real multiple is recognised.
SIXLR_INLINE double quotient(double a, double b) { return a / b; }
SIXLR_INLINE Complex quotient(Complex a, Complex b) {
  const double ratio = b.real() != 0 ? a.real() / b.real() : a.imag() / b.imag();
  return a == ratio * b ? ratio : a / b;
}

// Eigen's FullPivLU takes a modulus of every complex entry at every step, and cannot stop early.
template <class T>
Index complete_lu(Block<T> a, double floor, Index first, Index end, Index fixed, Index* rows,
                  Index* cols) {
  const Block<double> values = parts(a);
  Eigen::VectorXd turned(kIsComplex<T> ? values.rows : 0);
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
    double best = -1;
    Index col = k;
    for (Index j = k; j < a.cols; ++j) {
      double* const column = rest + j * values.stride;
      const double peak = eliminate<T>(column, k > 0 ? column - kParts<T> : nullptr, lower,
                                       turned.data(), count, searched);
      if (peak > best && j < (is_fixed ? k + 1 : a.cols - fixed)) {
        best = peak;
        col = j;
      }
    }
    if (!(best > floor)) return k;
    const double* found = rest + col * values.stride;
    Index part = 0;
    while (part + 1 < searched && found[part] != best && found[part] != -best) ++part;
    const Index row = k + part / kParts<T>;
    for (Index j = 0; j < a.cols; ++j)
      swap_values(a.data[k + j * a.stride], a.data[row + j * a.stride]);
    T* const pivots = a.data + k * a.stride;
    for (Index i = 0; i < a.rows && col != k; ++i)
      swap_values(pivots[i], a.data[i + col * a.stride]);
    swap_values(rows[k], rows[row]);
    swap_values(cols[k], cols[col]);
    for (Index i = k + 1; i < a.rows; ++i) pivots[i] = quotient(pivots[i], pivots[k]);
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
                                     transpose<T>,
                                     scatter_columns<T>,
                                     column_norms2<T>,
                                     row_norms2<T>,
                                     largest<T>,
                                     scale<T>};

}  // namespace

const DenseRoutines<double> kRealRoutines = kRoutines<double>;
const DenseRoutines<Complex> kComplexRoutines = kRoutines<Complex>;

}  // namespace sixlr::detail::SIXLR_ISA
