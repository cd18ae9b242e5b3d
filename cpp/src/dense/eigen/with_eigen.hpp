// The routines of DenseRoutines that are Eigen's, for the instruction set that SIXLR_ISA names.
#pragma once

#include "simd/routines.hpp"

namespace sixlr::detail::SIXLR_ISA {

template <class T>
struct WithEigen {
  static void multiply_add(Product product, double factor, ConstMatrixRef<T> a, ConstMatrixRef<T> b,
                           MatrixRef<T> c);
  static void solve_upper(Solve side, ConstMatrixRef<T> u, MatrixRef<T> b);
  static void pivoted_qr(MatrixRef<T> a, Index* order, MatrixRef<T> q);
  static void partial_lu(MatrixRef<T> a, Index* swaps);
  static void reflect(MatrixRef<T> a);
  static bool jacobi_sweep(MatrixRef<T> a, MatrixRef<T> v);
};

}  // namespace sixlr::detail::SIXLR_ISA
