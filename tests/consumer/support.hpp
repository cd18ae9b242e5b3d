// Dense matrices by plain loops, and a minimal test runner.
#pragma once

#include <cmath>
#include <complex>
#include <cstdio>
#include <cstdlib>
#include <initializer_list>
#include <sixlr/sixlr.hpp>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

namespace consumer {

using sixlr::Complex;
using sixlr::Index;

constexpr double kPi = 3.14159265358979323846;

/// Row-major, so that a row of points is a point.
template <class T>
struct Matrix {
  Index rows;
  Index cols;
  std::vector<T> values;

  Matrix(Index height, Index width) : rows(height), cols(width), values(height * width) {}
  T& operator()(Index i, Index j) { return values[i * cols + j]; }
  const T& operator()(Index i, Index j) const { return values[i * cols + j]; }
  [[nodiscard]] const T* row(Index i) const { return &values[i * cols]; }
  [[nodiscard]] sixlr::MatrixView<T> view() { return sixlr::row_major(values.data(), rows, cols); }
  [[nodiscard]] sixlr::MatrixView<const T> view() const {
    return sixlr::row_major(values.data(), rows, cols);
  }
};

template <class F>
auto tabulate(Index rows, Index cols, const F& entry) {
  Matrix<decltype(entry(rows, cols))> result(rows, cols);
  for (Index i = 0; i < rows; ++i) {
    for (Index j = 0; j < cols; ++j) result(i, j) = entry(i, j);
  }
  return result;
}

template <class F>
auto kernel_matrix(const F& f, const Matrix<double>& x, const Matrix<double>& y) {
  return tabulate(x.rows, y.rows, [&](Index i, Index j) { return f(x.row(i), y.row(j)); });
}

template <class A, class B>
auto product(const A& a, const B& b) {
  return tabulate(a.rows, b.cols, [&](Index i, Index j) {
    decltype(a(i, 0) * b(0, j)) sum = 0;
    for (Index k = 0; k < a.cols; ++k) sum += a(i, k) * b(k, j);
    return sum;
  });
}

template <class T>
Matrix<T> dense(const sixlr::Operator<T>& block) {
  Matrix<T> result(block.rows(), block.cols());
  block.to_dense(result.view());
  return result;
}

/// Points spread evenly over the unit cube, moved by `shift` along the first axis.
inline Matrix<double> cloud(Index count, double shift) {
  return tabulate(count, 3, [shift](Index i, Index k) {
    const double step = std::pow(0.8191725133961645, static_cast<double>(k + 1));
    return std::fmod(static_cast<double>(i + 1) * step, 1.0) + (k == 0 ? shift : 0);
  });
}

inline double distance(const double* x, const double* y) {
  return std::hypot(x[0] - y[0], x[1] - y[1], x[2] - y[2]);
}
inline double laplace(const double* x, const double* y) { return 1 / (4 * kPi * distance(x, y)); }

// These two are not symmetric, so that swapped arguments would show.
inline double skewed(const double* x, const double* y) { return (2 + x[1]) / distance(x, y); }
inline Complex skewed_wave(const double* x, const double* y) {
  return std::polar(skewed(x, y), 2 * distance(x, y) + y[2]);
}

inline void expect(const std::string& what, bool holds) {
  if (!holds) throw std::runtime_error(what);
}

/// In the relative Frobenius norm.
template <class A, class B>
void expect_close(const std::string& what, const A& found, const B& exact, double tol) {
  expect(what + ": shape", found.rows == exact.rows && found.cols == exact.cols);
  double error2 = 0;
  double norm2 = 0;
  for (Index i = 0; i < exact.rows; ++i) {
    for (Index j = 0; j < exact.cols; ++j) {
      error2 += std::norm(found(i, j) - exact(i, j));
      norm2 += std::norm(exact(i, j));
    }
  }
  const double excess = std::sqrt(error2 / norm2) / tol;
  expect(what + ": the error is " + std::to_string(excess) + " times the tolerance", excess <= 1);
}

/// Returns what `action` throws.
template <class Exception, class F>
Exception expect_throw(const std::string& what, const F& action) {
  try {
    action();
  } catch (const Exception& caught) {
    return caught;
  }
  throw std::runtime_error(what + ": nothing was thrown");
}

/// Runs every test, and returns the program's exit status.
inline int run(std::initializer_list<std::pair<const char*, void (*)()>> tests) {
  int status = EXIT_SUCCESS;
  for (const auto& [name, test] : tests) {
    try {
      test();
      std::printf("passed: %s\n", name);
    } catch (const std::exception& failure) {
      std::printf("FAILED: %s: %s\n", name, failure.what());
      status = EXIT_FAILURE;
    }
  }
  return status;
}

}  // namespace consumer
