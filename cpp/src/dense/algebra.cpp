#include "dense/algebra.hpp"

#include "base/run.hpp"
#include "dense/tuning.hpp"

namespace sixlr::detail {
namespace {

template <class T>
bool is_long(Index rows, Index cols, Index depth) {
  const double most = tuning::kStepMultiplications / (kIsComplex<T> ? 4 : 1);
  return static_cast<double>(rows * cols) * static_cast<double>(depth) > most;
}

template <class Ref>
Ref half(Ref a, bool of_rows, int which) {
  const Index count = of_rows ? a.rows : a.cols;
  const Index first = which * (count / 2);
  const Index size = which == 0 ? count / 2 : count - first;
  return of_rows ? a.row_range(first, size) : a.col_range(first, size);
}

}  // namespace

template <class T>
void multiply_add(Product product, double factor, ConstMatrixRef<T> a, ConstMatrixRef<T> b,
                  MatrixRef<T> c) {
  const bool transposes_a = product == Product::at_b;
  const bool transposes_b = product == Product::a_bt;
  const Index depth = transposes_a ? a.rows : a.cols;
  if (!transposes_a && c.rows == 1 && c.cols > 1 && a.stride == 1 && c.stride == 1) {
    // The routines vectorise down the columns, so a single row is taken as a column.
    multiply_add(transposes_b ? Product::ab : Product::at_b, factor, b, as_column(a.data(), depth),
                 as_column(c.data(), c.cols));
    return;
  }
  if (!is_long<T>(c.rows, c.cols, depth)) {
    dense<T>().multiply_add(product, factor, a, b, c);
    return;
  }
  for (const int k : {0, 1}) {
    if (depth > std::max(c.rows, c.cols)) {
      multiply_add(product, factor, half(a, transposes_a, k), half(b, !transposes_b, k), c);
    } else if (c.rows > c.cols) {
      multiply_add(product, factor, half(a, !transposes_a, k), b, half(c, true, k));
    } else {
      multiply_add(product, factor, a, half(b, transposes_b, k), half(c, false, k));
    }
    poll_progress();
  }
}

template <class T>
void solve_upper(Solve side, ConstMatrixRef<T> u, MatrixRef<T> b) {
  const bool by_rows = side == Solve::right || side == Solve::right_transposed;
  if (!is_long<T>(b.rows, b.cols, u.rows / 2) || (by_rows ? b.rows : b.cols) < 2 * tuning::kPanel) {
    dense<T>().solve_upper(side, u, b);
    return;
  }
  for (const int k : {0, 1}) {
    solve_upper(side, u, half(b, by_rows, k));
    poll_progress();
  }
}

template <class T>
Index eliminate_completely(MatrixRef<T> a, double floor, Index most, Index fixed, Index* rows,
                           Index* cols, Matrix<T>& work) {
  work.resize(2 * a.rows + kOverread, 1);
  Index rank = 0;
  for (Index end = 0; rank == end && end < most;) {
    if (end > 0) poll_progress();
    const Index first = std::exchange(end, std::min(end + tuning::kNarrowPanel, most));
    rank = dense<T>().complete_lu(a, floor, first, end, fixed, rows, cols,
                                  reinterpret_cast<double*>(work.data()));
  }
  return rank;
}

SIXLR_INSTANTIATE(eliminate_completely);
template void multiply_add(Product, double, ConstMatrixRef<double>, ConstMatrixRef<double>,
                           MatrixRef<double>);
template void multiply_add(Product, double, ConstMatrixRef<Complex>, ConstMatrixRef<Complex>,
                           MatrixRef<Complex>);
template void solve_upper(Solve, ConstMatrixRef<double>, MatrixRef<double>);
template void solve_upper(Solve, ConstMatrixRef<Complex>, MatrixRef<Complex>);

}  // namespace sixlr::detail
