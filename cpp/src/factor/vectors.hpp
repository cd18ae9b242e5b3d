#pragma once

#include "dense/algebra.hpp"

namespace sixlr::detail {

/// Vectors over some unknowns, as the columns of a matrix or as its rows. Rows suit many vectors:
/// an unknown's entries are then contiguous, and products vectorise across them.
template <class T>
struct Vectors {
  MatrixRef<T> values;
  bool are_rows = false;

  [[nodiscard]] Index unknowns() const { return are_rows ? values.cols : values.rows; }
  [[nodiscard]] Vectors part(Index first, Index count) const {
    return {are_rows ? values.col_range(first, count) : values.row_range(first, count), are_rows};
  }
  [[nodiscard]] Matrix<T> take(const std::vector<Index>& positions) const {
    return are_rows ? take_columns(values, positions) : take_rows(values, positions);
  }
  /// To the first of these positions, if there are fewer.
  void put(const Vectors& some, const std::vector<Index>& positions) const {
    if (!are_rows) return put_rows(some.values, positions, values);
    for (Index j = 0; j < some.values.cols; ++j)
      std::copy_n(some.values.column(j), values.rows, values.column(positions[j]));
  }

  /// Adds sign * a * x, or with `transpose` sign * a^T * x.
  void add_product(double sign, ConstMatrixRef<T> a, bool transpose, const Vectors& x) const {
    are_rows ? multiply_add<T>(transpose ? Product::ab : Product::a_bt, sign, x.values, a, values)
             : multiply_add<T>(transpose ? Product::at_b : Product::ab, sign, a, x.values, values);
  }
  /// With an upper triangle, or with its transpose.
  void solve(ConstMatrixRef<T> upper, bool transpose) const {
    solve_upper<T>(are_rows ? (transpose ? Solve::right : Solve::right_transposed)
                            : (transpose ? Solve::left_transposed : Solve::left),
                   upper, values);
  }
};

}  // namespace sixlr::detail
