#include "dense/prune.hpp"

#include "base/run.hpp"
#include "dense/algebra.hpp"

namespace sixlr::detail {
namespace {

/// Takes from each column j the multiple factors[j] of column `pivot`. That column then changes
/// places with the last, and is left just outside the window.
template <class T>
void eliminate(MatrixRef<T>& a, Index pivot, ConstMatrixRef<T> factors) {
  const Matrix<T> column = clone(a.col_range(pivot, 1));
  multiply_add(Product::a_bt, -1, column, factors, a);
  copy(a.col_range(a.cols - 1, 1), a.col_range(pivot, 1));
  copy(column, a.col_range(--a.cols, 1));
}

/// The inner products of the first of the `count` columns after a window with each of them.
template <class T>
Matrix<T> overlaps_outside(MatrixRef<T> a, Index count) {
  Matrix<T> first = clone(a.col_range(a.cols, 1));
  conjugate_in_place(first);
  return multiply(Product::at_b, a.col_range(a.cols, count), first);
}

}  // namespace

// With S = C A^-1, T = R A^-T and G = A^-1, taking out row i and column j changes the cross by
// S_i T_j^T / G_ji, and updates all three by rank one. G only ranks the pairs, so that its rounding
// does no harm.
template <class T>
std::vector<Removal> prune(MatrixRef<T> left, MatrixRef<T> right, const Lu<T>& lu, Index keep,
                           double budget) {
  auto whole_inverse = Matrix<T>::identity(lu.size());
  MatrixRef<T> inverse = whole_inverse;
  lu.solve(inverse);
  lu.solve_right(left);
  lu.solve_right(right, true);
  std::vector<Index> rows = sequence(lu.size());
  std::vector<Index> cols = rows;
  std::vector<Removal> removed;
  double change2 = 0;
  for (double spent2 = 0; size_of(rows) > keep && spent2 <= budget * budget;) {
    const std::vector<double> row_costs = column_norms2(left);
    std::vector<double> col_gains = column_norms2(right);
    for (double& gain : col_gains) gain = 1 / gain;
    double best = 0;
    Index i = 0;
    Index j = 0;
    for (Index row = 0; row < inverse.cols; ++row) {
      double bar = best * row_costs[row];
      for (Index col = 0; col < inverse.rows; ++col) {
        const double gain = abs2(inverse(col, row)) * col_gains[col];
        if (!(gain > bar)) continue;
        bar = gain;
        best = gain / row_costs[row];
        i = row;
        j = col;
      }
    }
    if (!(best > 0 && std::isfinite(best))) break;
    spent2 += 1 / best;

    Matrix<T> row_factors = transposed(inverse.row_range(j, 1));
    Matrix<T> col_factors = clone(inverse.col_range(i, 1));
    const T reciprocal = 1.0 / inverse(j, i);
    for (Index k = 0; k < inverse.rows; ++k) {
      row_factors(k, 0) *= reciprocal;
      col_factors(k, 0) *= reciprocal;
    }
    eliminate(left, i, row_factors);
    eliminate(right, j, col_factors);
    eliminate(inverse, i, row_factors);
    for (Index k = 0; k < left.rows; ++k) left(k, left.cols) *= reciprocal;
    const Index count = size_of(removed) + 1;
    const std::array<Matrix<T>, 2> overlaps{overlaps_outside(left, count),
                                            overlaps_outside(right, count)};
    for (Index k = 0; k < count; ++k)
      change2 += (k == 0 ? 1 : 2) * std::real(overlaps[0](k, 0) * overlaps[1](k, 0));
    removed.push_back({{rows[i], cols[j]}, std::sqrt(std::max(change2, 0.0))});
    for (Index k = 0; k < inverse.cols; ++k) inverse(j, k) = inverse(inverse.rows - 1, k);
    --inverse.rows;
    rows[i] = rows.back();
    cols[j] = cols.back();
    rows.pop_back();
    cols.pop_back();
    poll_progress();
  }
  return removed;
}

SIXLR_INSTANTIATE(prune);

}  // namespace sixlr::detail
