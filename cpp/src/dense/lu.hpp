#pragma once

#include <vector>

#include "base/matrix.hpp"

namespace sixlr::detail {

/// The factors of a square matrix A = L U / scale, whose rows and columns are already in pivot
/// order. Every use of A^-1 goes through triangular solves: A is as ill-conditioned as 1 / tol, and
/// an explicit inverse would lose that many digits.
template <class T>
struct Lu {
  Matrix<T> lower_t;  ///< L^T, so that both factors are upper triangular.
  Matrix<T> upper;
  double scale = 1;

  [[nodiscard]] Index size() const { return upper.rows; }
  [[nodiscard]] Index bytes() const { return lower_t.bytes() + upper.bytes(); }

  /// Becomes the factors of a, by complete pivoting until what is left vanishes. The lists of its
  /// rows and columns are put in that order, and cut to the rank; the last `fixed` keep their
  /// places. a and `work` are overwritten, and no memory is taken that an earlier call has not.
  void factor(MatrixRef<T> a, std::vector<Index>& rows, std::vector<Index>& cols, Matrix<T>& work,
              Index fixed = 0);

  /// The factors of A's leading rows and columns.
  [[nodiscard]] Lu leading(Index count) const;

  /// b = A^-1 b, or A^-T b.
  void solve(MatrixRef<T> b, bool transpose = false) const;
  /// b = b A^-1, or b A^-T.
  void solve_right(MatrixRef<T> b, bool transpose = false) const;
  /// Half of solve_right: c A^-1 r^T is (c after this) times (r after this with transpose)^T.
  void solve_half(MatrixRef<T> b, bool transpose) const;
};

/// out = what write(half) gives, after Lu::solve_half for this side. That works in place if the
/// columns of `out` are contiguous, and otherwise in `work`.
template <class T, class Write>
void write_solved_half(const Lu<T>& lu, int side, MatrixView<T> out, Matrix<T>& work, Write write) {
  const bool is_in_place = out.row_stride == 1 && out.col_stride >= out.rows;
  if (!is_in_place) work.resize(out.rows, out.cols);
  const MatrixRef<T> half =
      is_in_place ? MatrixRef<T>(out.data, out.rows, out.cols, out.col_stride) : MatrixRef<T>(work);
  write(half);
  lu.solve_half(half, side == 1);
  if (!is_in_place) copy(half.view(), out);
}

/// A square matrix, factored with partial pivoting.
template <class T>
struct SquareLu {
  Lu<T> lu;
  std::vector<Index> rows;  ///< lu factors the matrix with its rows in this order.

  static SquareLu of(Matrix<T> a);

  /// A^-1 b, or A^-T b.
  [[nodiscard]] Matrix<T> solve(MatrixRef<T> b, bool transpose) const;
  /// Multiplies `sign` by the determinant's, and adds to `logarithm` that of its size.
  void add_determinant(T& sign, double& logarithm) const;
};

template <class T>
struct PivotedLu {
  Lu<T> lu;
  std::vector<Index> rows;  ///< The pivots: lu factors a(rows, cols).
  std::vector<Index> cols;
};

/// Complete pivoting on diag(row_weights) a diag(col_weights), until what is left vanishes. Empty
/// weights are 1. The factors are those of a itself. The last `fixed` rows and columns keep their
/// places. O(m n min(m, n)).
template <class T>
PivotedLu<T> complete_lu(Matrix<T> a, const std::vector<double>& row_weights,
                         const std::vector<double>& col_weights, Index fixed = 0);

}  // namespace sixlr::detail
