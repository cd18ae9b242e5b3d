// The routines of DenseRoutines that are Eigen's, for the instruction set that SIXLR_ISA names.
#pragma once

#include "simd/routines.hpp"

namespace sixlr::detail::SIXLR_ISA {

template <class T>
struct WithEigen {
  static void multiply_add(Product product, double factor, Block<T> a, Block<T> b, Block<T> c);
  static void solve_upper(Solve side, Block<T> u, Block<T> b);
  static void pivoted_qr(Block<T> a, Index* order, Block<T> q);
  static void partial_lu(Block<T> a, Index* swaps);
  static void reflect(Block<T> a);
  static bool jacobi_sweep(Block<T> a, Block<T> v);
};

}  // namespace sixlr::detail::SIXLR_ISA
