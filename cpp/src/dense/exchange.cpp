#include "dense/exchange.hpp"

#include "base/run.hpp"
#include "dense/algebra.hpp"

namespace sixlr::detail {

// With s column i of the basis, taking row l in place of row i turns the residual E into
// E - s E_l / s_l, and so changes its squared norm by |s|^2 |E_l|^2 / |s_l|^2 - 2 Re((E E^H s)_l /
// s_l).
template <class T>
void exchange_rows(Block<T> basis, Block<T> residual, std::vector<Index>& rows) {
  constexpr double kSmallestPivot2 = 0.05 * 0.05;
  constexpr double kLeastGain = 0.02;
  constexpr Index kWorthPolling = 1 << 14;
  const Matrix<T> column(residual.rows, 1);
  const Matrix<T> pull(residual.rows, 1);
  const Matrix<T> row(residual.cols, 1);
  const Matrix<T> coefficients(basis.cols, 1);
  std::vector<double> norms2 = row_norms2(residual);
  double least = kLeastGain * total(norms2) / static_cast<double>(basis.cols);
  for (Index i = 0; i < basis.cols; ++i) {
    for (Index l = 0; l < residual.rows; ++l) column(l, 0) = conjugate(basis(l, i));
    set_zero(row);
    multiply_add(Product::at_b, 1, residual, column, row);
    conjugate_in_place(row);
    set_zero(pull);
    multiply_add(Product::ab, 1, residual, row, pull);

    const double length2 = norm2(column);
    double best = least;
    Index chosen = -1;
    for (Index l = 0; l < residual.rows; ++l) {
      const double pivot2 = abs2(column(l, 0));
      const double gain = 2 * std::real(pull(l, 0) * column(l, 0)) - length2 * norms2[l];
      if (gain > best * pivot2 && pivot2 > kSmallestPivot2) {
        best = gain / pivot2;
        chosen = l;
      }
    }
    if (residual.rows * residual.cols > kWorthPolling) Run::poll_current();
    if (chosen < 0) continue;

    const T reciprocal = 1.0 / basis(chosen, i);
    for (Index l = 0; l < residual.rows; ++l) column(l, 0) = basis(l, i) * reciprocal;
    for (Index j = 0; j < residual.cols; ++j) row(j, 0) = residual(chosen, j);
    for (Index j = 0; j < basis.cols; ++j) coefficients(j, 0) = basis(chosen, j);
    coefficients(i, 0) -= 1;
    multiply_add(Product::a_bt, -1, column, row, residual);
    multiply_add(Product::a_bt, -1, column, coefficients, basis);
    std::fill(norms2.begin(), norms2.end(), 0.0);
    dense<T>().row_norms2(residual, norms2.data());
    least = kLeastGain * total(norms2) / static_cast<double>(basis.cols);
    rows[i] = chosen;
  }
}

template void exchange_rows(Block<double>, Block<double>, std::vector<Index>&);
template void exchange_rows(Block<Complex>, Block<Complex>, std::vector<Index>&);

}  // namespace sixlr::detail
