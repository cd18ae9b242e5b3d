#include "dense/prune.hpp"

#include "base/run.hpp"
#include "dense/algebra.hpp"

namespace sixlr::detail {

/// Takes from each column j the multiple factors[j] of column `pivot`. That column then changes
/// places with the last, and is left just outside the window.
template <class T>
void Pruning<T>::eliminate(MatrixRef<T>& a, Index pivot, ConstMatrixRef<T> factors) {
  column_.resize(a.rows, 1);
  std::copy_n(a.column(pivot), a.rows, column_.data());
  multiply_add(Product::a_bt, -1, column_, factors, a);
  if (pivot != --a.cols) std::copy_n(a.column(a.cols), a.rows, a.column(pivot));
  std::copy_n(column_.data(), a.rows, a.column(a.cols));
}

template <class T>
Removal Pruning<T>::cheapest(const Both<MatrixRef<T>>& bases, ConstMatrixRef<T> inverse) {
  for (const int side : {0, 1}) {
    norms2_[side].resize(inverse.rows);
    dense<T>().column_norms2(bases[side], nullptr, norms2_[side].data());
  }
  std::vector<double>& gains = norms2_[1];
  for (double& gain : gains) gain = 1 / gain;
  auto gain_of = [&](Index row, Index col) { return abs2(inverse(col, row)) * gains[col]; };
  double best = 0;
  Index i = 0;
  for (Index row = 0; row < inverse.cols; ++row) {
    double most = 0;
    for (Index col = 0; col < inverse.rows; ++col) most = std::max(most, gain_of(row, col));
    most /= norms2_[0][row];
    i = most > best ? row : i;
    best = std::max(best, most);
  }
  Index j = 0;
  for (Index col = 1; col < inverse.rows; ++col) j = gain_of(i, col) > gain_of(i, j) ? col : j;
  return {{i, j}, 1 / std::sqrt(best)};
}

// With S = C A^-1, T = R A^-T and G = A^-1, taking out row i and column j changes the cross by
// S_i T_j^T / G_ji, and updates all three by rank one. G only ranks the pairs, so that its rounding
// does no harm.
template <class T>
const std::vector<Removal>& Pruning<T>::order(MatrixRef<T> left, MatrixRef<T> right,
                                              const Lu<T>& lu, Index keep, double budget) {
  inverse_.resize(lu.size(), lu.size());
  MatrixRef<T> inverse = inverse_;
  set_zero(inverse);
  for (Index k = 0; k < lu.size(); ++k) inverse(k, k) = 1;
  lu.solve_right(inverse);
  Both<MatrixRef<T>> bases{left, right};
  for (std::vector<Index>& side : left_) {
    side.resize(lu.size());
    std::iota(side.begin(), side.end(), 0);
  }
  removed_.clear();
  factors_.resize(lu.size(), 2);
  for (double spent2 = 0, change2 = 0; inverse.rows > keep; poll_progress()) {
    const auto [pivot, alone] = cheapest(bases, inverse);
    if (!(alone > 0 && std::isfinite(alone))) break;
    const auto [i, j] = pivot;
    const MatrixRef<T> factors = factors_.row_range(0, inverse.rows);
    const T reciprocal = 1.0 / inverse(j, i);
    for (Index k = 0; k < inverse.rows; ++k) {
      factors(k, 0) = plain_product(inverse(j, k), reciprocal);
      factors(k, 1) = plain_product(inverse(k, i), reciprocal);
    }
    for (const int side : {0, 1}) eliminate(bases[side], pivot[side], factors.col_range(side, 1));
    eliminate(inverse, i, factors.col_range(0, 1));
    for (Index k = 0; k < inverse.cols; ++k) inverse(j, k) = inverse(inverse.rows - 1, k);
    const Index size = --inverse.rows;

    // The earlier changes lie just outside the windows too.
    for (Index k = 0; k < left.rows; ++k) left(k, size) = plain_product(left(k, size), reciprocal);
    change2 += abs2(alone);
    for (Index earlier = size + 1; earlier < lu.size(); ++earlier) {
      Both<T> overlaps{};
      for (const int side : {0, 1}) {
        const MatrixRef<T> basis = bases[side];
        for (Index k = 0; k < basis.rows; ++k)
          overlaps[side] += plain_product(conjugate(basis(k, size)), basis(k, earlier));
      }
      change2 += 2 * std::real(overlaps[0] * overlaps[1]);
    }
    removed_.push_back({{left_[0][i], left_[1][j]}, std::sqrt(std::max(change2, 0.0))});
    for (const int side : {0, 1}) left_[side][pivot[side]] = left_[side][size];
    spent2 += abs2(alone);
    if (spent2 > budget * budget) break;
  }
  return removed_;
}

template class Pruning<double>;
template class Pruning<Complex>;

}  // namespace sixlr::detail
