// Each scalar is compiled in a file of its own, which halves the compiler's memory.
#pragma once

#include <Eigen/Core>
#include <Eigen/Jacobi>
#include <Eigen/QR>

#include "dense/eigen/with_eigen.hpp"
#include "simd/eigen_internal.hpp"

namespace sixlr::detail::SIXLR_ISA {

template <class T>
using Dense = Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic>;
template <class T>
using Vector = Eigen::Matrix<T, Eigen::Dynamic, 1>;
template <class T>
using Window = Eigen::Map<Dense<T>, Eigen::Unaligned, Eigen::OuterStride<>>;
template <class T>
using ConstWindow = Eigen::Map<const Dense<T>, Eigen::Unaligned, Eigen::OuterStride<>>;

template <class T>
Window<T> window(MatrixRef<T> a) {
  return Window<T>(a.data(), a.rows, a.cols, Eigen::OuterStride<>(a.stride));
}

template <class T>
ConstWindow<T> window(ConstMatrixRef<T> a) {
  return ConstWindow<T>(a.data(), a.rows, a.cols, Eigen::OuterStride<>(a.stride));
}

template <class T>
void WithEigen<T>::multiply_add(Product product, double factor, ConstMatrixRef<T> a,
                                ConstMatrixRef<T> b, MatrixRef<T> c) {
  if (a.rows == 0 || a.cols == 0 || c.rows == 0 || c.cols == 0) return;
  const T alpha = factor;
  Window<T> out = window(c);
  switch (product) {
    case Product::ab:
      out.noalias() += alpha * window(a) * window(b);
      break;
    case Product::at_b:
      out.noalias() += alpha * window(a).transpose() * window(b);
      break;
    case Product::a_bt:
      if (a.cols == 1) {
        for (Index j = 0; j < c.cols; ++j) out.col(j) += (alpha * b.data()[j]) * window(a).col(0);
        break;
      }
      out.noalias() += alpha * window(a) * window(b).transpose();
      break;
  }
}

template <class T>
void WithEigen<T>::solve_upper(Solve side, ConstMatrixRef<T> u, MatrixRef<T> b) {
  if (b.rows == 0 || b.cols == 0) return;
  const ConstWindow<T> square = window(u);
  const auto upper = square.template triangularView<Eigen::Upper>();
  Window<T> out = window(b);
  Eigen::Map<Vector<T>> vector(b.data(), b.rows);
  if (side == Solve::right) {
    upper.template solveInPlace<Eigen::OnTheRight>(out);
  } else if (side == Solve::right_transposed) {
    Dense<T> b_t = out.transpose();
    Window<T> columns(b_t.data(), b.cols, b.rows, Eigen::OuterStride<>(b.cols));
    upper.solveInPlace(columns);
    out = b_t.transpose();
  } else if (side == Solve::left) {
    b.cols == 1 ? upper.solveInPlace(vector) : upper.solveInPlace(out);
  } else {
    b.cols == 1 ? upper.transpose().solveInPlace(vector) : upper.transpose().solveInPlace(out);
  }
}

template <class T>
void WithEigen<T>::pivoted_qr(MatrixRef<T> a, Index* order, MatrixRef<T> q) {
  Window<T> matrix = window(a);
  const Eigen::ColPivHouseholderQR<Dense<T>> qr(matrix);
  for (Index j = 0; j < a.cols; ++j) order[j] = qr.colsPermutation().indices()[j];
  matrix = qr.matrixQR().template triangularView<Eigen::Upper>();
  if (q.cols == 0) return;
  Dense<T> basis = Dense<T>::Identity(q.rows, q.cols);
  Vector<T> work(q.cols);
  for (Index k = q.cols - 1; k >= 0; --k) {
    basis.bottomRightCorner(q.rows - k, q.cols - k)
        .applyHouseholderOnTheLeft(qr.matrixQR().col(k).tail(q.rows - k - 1),
                                   Eigen::numext::conj(qr.hCoeffs()[k]), work.data());
  }
  window(q) = basis;
}

template <class T>
void WithEigen<T>::partial_lu(MatrixRef<T> a, Index* swaps) {
  Dense<T> matrix = window(a);
  Eigen::Transpositions<Eigen::Dynamic> steps(a.cols);
  partial_lu_in_place(matrix, steps);
  for (Index k = 0; k < a.cols; ++k) swaps[k] = steps[k];
  window(a) = matrix;
}

template <class T>
void WithEigen<T>::reflect(MatrixRef<T> a) {
  Dense<T> matrix = window(a);
  T tau = 0;
  double beta = 0;
  Vector<T> work(a.cols);
  matrix.col(0).tail(a.rows).makeHouseholderInPlace(tau, beta);
  matrix.bottomRightCorner(a.rows, a.cols - 1)
      .applyHouseholderOnTheLeft(matrix.col(0).tail(a.rows - 1), tau, work.data());
  matrix.col(0).setZero();
  matrix(0, 0) = beta;
  window(a) = matrix;
}

// Eigen's BDCSVD takes longer to compile than the rest of the library, and its two-sided
// JacobiSVD works along rows.
template <class T>
bool WithEigen<T>::jacobi_sweep(MatrixRef<T> a, MatrixRef<T> v) {
  Dense<T> work(a.rows + v.rows, a.cols);
  work.topRows(a.rows) = window(a);
  work.bottomRows(v.rows) = window(v);
  const double tolerance2 = kEpsilon * kEpsilon * static_cast<double>(a.rows);
  Eigen::VectorXd norms2(a.cols);
  for (Index j = 0; j < a.cols; ++j) norms2[j] = work.col(j).head(a.rows).squaredNorm();
  bool rotated = false;
  for (Index i = 0; i < a.cols; ++i) {
    for (Index j = i + 1; j < a.cols; ++j) {
      const T overlap = work.col(i).head(a.rows).dot(work.col(j).head(a.rows));
      if (!(Eigen::numext::abs2(overlap) > tolerance2 * norms2[i] * norms2[j])) continue;
      Eigen::JacobiRotation<T> rotation;
      rotation.makeJacobi(norms2[i], overlap, norms2[j]);
      work.applyOnTheRight(i, j, rotation);
      norms2[i] = work.col(i).head(a.rows).squaredNorm();
      norms2[j] = work.col(j).head(a.rows).squaredNorm();
      rotated = true;
    }
  }
  window(a) = work.topRows(a.rows);
  window(v) = work.bottomRows(v.rows);
  return rotated;
}

}  // namespace sixlr::detail::SIXLR_ISA
