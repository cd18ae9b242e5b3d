// Products, solves and norms, on the instruction set in use. Contracts are in simd/routines.hpp.
#pragma once

#include <numeric>
#include <vector>

#include "base/matrix.hpp"
#include "base/random.hpp"
#include "base/run.hpp"
#include "simd/routines.hpp"

namespace sixlr::detail {

template <class T>
const DenseRoutines<T>& dense() {
  if constexpr (kIsComplex<T>) {
    return *instruction_set().complex;
  } else {
    return *instruction_set().real;
  }
}

/// Large products and solves go in steps of some tens of milliseconds, and poll between them.
template <class T>
void multiply_add(Product product, double factor, ConstMatrixRef<T> a, ConstMatrixRef<T> b,
                  MatrixRef<T> c);
template <class T>
void solve_upper(Solve side, ConstMatrixRef<T> u, MatrixRef<T> b);

template <class T>
Matrix<T> multiply(Product product, ConstMatrixRef<T> a, ConstMatrixRef<T> b) {
  auto result = Matrix<T>::zeros(product == Product::at_b ? a.cols : a.rows,
                                 product == Product::a_bt ? b.rows : b.cols);
  multiply_add(product, 1, a, b, result);
  return result;
}

template <class T>
void transpose(ConstMatrixRef<T> from, MatrixRef<T> to) {
  if (from.rows == 1 || from.cols == 1) {
    for_each_entry(from.rows, from.cols, [&](Index i, Index j) { to(j, i) = from(i, j); });
  } else {
    dense<T>().transpose(from, to);
  }
}

template <class T>
Matrix<T> transposed(ConstMatrixRef<T> a) {
  Matrix<T> result(a.cols, a.rows);
  transpose(a, result);
  return result;
}

/// Overwrites a with R and returns the column order.
template <class T>
std::vector<Index> pivoted_qr(MatrixRef<T> a, MatrixRef<T> q = {}) {
  std::vector<Index> order = sequence(a.cols);
  if (a.rows > 0 && a.cols > 0) dense<T>().pivoted_qr(a, order.data(), q);
  return order;
}

/// DenseRoutines::complete_lu for at most `most` pivots, polling on the way.
template <class T>
Index eliminate_completely(MatrixRef<T> a, double floor, Index most, Index fixed, Index* rows,
                           Index* cols, Matrix<T>& work);

template <class T>
std::vector<double> column_norms2(ConstMatrixRef<T> a, const double* weights = nullptr) {
  std::vector<double> norms(a.cols);
  dense<T>().column_norms2(a, weights, norms.data());
  return norms;
}

template <class T>
std::vector<double> row_norms2(ConstMatrixRef<T> a) {
  std::vector<double> norms(a.rows);
  dense<T>().row_norms2(a, norms.data());
  return norms;
}

/// A height for which every column starts a cache line, so that no vector load spans two.
template <class T>
Index whole_lines(Index rows) {
  constexpr Index kLine = 64 / sizeof(T);
  return ceil_div(rows, kLine) * kLine;
}

inline double total(const std::vector<double>& values) {
  return std::accumulate(values.begin(), values.end(), 0.0);
}

/// The squared Frobenius norm. The caller keeps the entries near 1; see normalize.
template <class T>
double norm2(ConstMatrixRef<T> a) {
  if (a.stride != a.rows) return total(column_norms2(a));
  double sum = 0;
  dense<T>().column_norms2(as_column(a.data(), a.rows * a.cols), nullptr, &sum);
  return sum;
}

template <class T>
double largest(ConstMatrixRef<T> a) {
  return dense<T>().largest(a);
}

template <class T>
void scale(MatrixRef<T> a, double factor, const double* rows = nullptr,
           const double* cols = nullptr) {
  dense<T>().scale(a, factor, rows, cols);
}

/// b = a - b
template <class T>
void subtract_from(ConstMatrixRef<T> a, MatrixRef<T> b) {
  scale(b, -1);
  add(a, b);
}

template <class T>
Matrix<T> difference(ConstMatrixRef<T> a, ConstMatrixRef<T> b) {
  Matrix<T> result = clone(b);
  subtract_from<T>(a, result);
  return result;
}

/// Scales a by the power of two that brings its largest entry near 1, and returns that.
template <class T>
double normalize(MatrixRef<T> a) {
  const double factor = unit_scale(largest(a));
  scale(a, factor);
  return factor;
}

/// The Frobenius norm, for entries of any size.
template <class T>
double safe_norm(ConstMatrixRef<T> a) {
  const double factor = unit_scale(largest(a));
  if (factor > 1e-100 && factor < 1e100) return std::sqrt(norm2(a));
  Matrix<T> unit = clone(a);
  scale(unit, factor);
  return std::sqrt(norm2(unit)) / factor;
}

/// Takes from a its part in the span of q's orthonormal columns, and writes that part's
/// coefficients.
template <class T>
void project_out(MatrixRef<T> q, MatrixRef<T> a, MatrixRef<T> coefficients) {
  set_zero(coefficients);
  conjugate_in_place(q);
  multiply_add(Product::at_b, 1, q, a, coefficients);
  conjugate_in_place(q);
  multiply_add(Product::ab, -1, q, coefficients, a);
}

/// Clearing a large matrix takes its page faults, which threads can share.
template <class T>
Matrix<T> zeros_on_threads(Index rows, Index cols, Run& run) {
  Matrix<T> result(rows, cols);
  run.for_ranges(rows * cols, [&](Index first, Index end) {
    std::fill(result.data() + first, result.data() + end, T{});
  });
  return result;
}

/// Real entries, uniform in [-1, 1).
template <class T>
Matrix<T> random_matrix(Index rows, Index cols, Random& random) {
  Matrix<T> result(rows, cols);
  std::generate_n(result.data(), rows * cols, [&] { return random.centred(); });
  return result;
}

}  // namespace sixlr::detail
