#pragma once

#include <vector>

#include "base/matrix.hpp"

namespace sixlr::detail {

/// A = L D L^T for a symmetric matrix, real or complex, whose rows and columns are in pivot order.
/// D has blocks of 1 x 1 and 2 x 2. A definite matrix gets only the first kind, and this is then
/// Cholesky's factorization without its square roots.
template <class T>
struct Ldlt {
  Matrix<T> lower_t;  ///< L^T, with ones on its diagonal.
  std::vector<T> diagonal;
  std::vector<T> subdiagonal;  ///< Entry k joins k and k + 1, and is 0 between blocks.

  /// Takes the largest diagonal entry as the pivot, or where that is too small for its column, a
  /// 2 x 2 block by rook pivoting (Ashcraft, Grimes and Lewis); so |L| < 2.8. `order` receives the
  /// pivots. It reads all of a, whose largest entries must be near 1. 2 n^3 / 3 flops.
  static Ldlt of(Matrix<T> a, std::vector<Index>& order);

  [[nodiscard]] Index size() const { return size_of(diagonal); }
  [[nodiscard]] Index bytes() const {
    return lower_t.bytes() + bytes_of(diagonal) + bytes_of(subdiagonal);
  }
  /// The magnitude of the weakest block of D.
  [[nodiscard]] double weakest_pivot() const;

  /// b = D^-1 b, or b D^-1.
  void solve_diagonal(MatrixRef<T> b, bool on_right = false) const;
  /// Multiplies `sign` by the determinant's, and adds to `logarithm` that of its size.
  void add_determinant(T& sign, double& logarithm) const;
};

}  // namespace sixlr::detail
