// Inputs, and truths by plain loops, for all the tests.
#pragma once

#include <doctest/doctest.h>

#include "dense/algebra.hpp"
#include "dofs/dofs.hpp"

namespace sixlr::test {

using namespace detail;

/// Uniform in the unit cube moved by `shift` along the first axis, one point per row.
inline Matrix<double> random_points(Index count, int dim, double shift, Random& random) {
  Matrix<double> points(count, dim);
  std::generate_n(points.data(), count * dim, [&] { return random.uniform(); });
  for (Index i = 0; i < count; ++i) points(i, 0) += shift;
  return points;
}

template <class T>
double relative_error(ConstMatrixRef<T> approx, ConstMatrixRef<T> exact) {
  double error2 = 0;
  double norm2 = 0;
  for (Index j = 0; j < exact.cols; ++j) {
    for (Index i = 0; i < exact.rows; ++i) {
      error2 += std::norm(approx(i, j) - exact(i, j));
      norm2 += std::norm(exact(i, j));
    }
  }
  return std::sqrt(error2 / norm2);
}

/// The matrix of entry(|x_i - y_j|), by plain loops.
template <class T, class Entry>
Matrix<T> dense_matrix(ConstMatrixRef<double> x, ConstMatrixRef<double> y, Entry entry) {
  Matrix<T> result(x.rows, y.rows);
  for (Index i = 0; i < x.rows; ++i) {
    for (Index j = 0; j < y.rows; ++j) {
      double r2 = 0;
      for (Index k = 0; k < x.cols; ++k) r2 += (x(i, k) - y(j, k)) * (x(i, k) - y(j, k));
      result(i, j) = entry(std::sqrt(r2));
    }
  }
  return result;
}

template <class T>
Matrix<T> full_random(Index rows, Index cols, Random& random) {
  Matrix<T> result = random_matrix<T>(rows, cols, random);
  if constexpr (kIsComplex<T>) {
    for (Index i = 0; i < rows * cols; ++i) result.data()[i].imag(random.centred());
  }
  return result;
}

template <class T>
Matrix<T> product_by_loops(ConstMatrixRef<T> a, ConstMatrixRef<T> b) {
  auto result = Matrix<T>::zeros(a.rows, b.cols);
  for (Index j = 0; j < b.cols; ++j) {
    for (Index k = 0; k < a.cols; ++k) {
      for (Index i = 0; i < a.rows; ++i) result(i, j) += a(i, k) * b(k, j);
    }
  }
  return result;
}

inline Dofs dofs_at(ConstMatrixRef<double> points) {
  return Dofs(PointSet(points.view(), "points"));
}

}  // namespace sixlr::test
