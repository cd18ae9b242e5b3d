#include "dense/lu.hpp"

#include "base/run.hpp"
#include "base/tuning.hpp"
#include "dense/algebra.hpp"

namespace sixlr::detail {
namespace {

/// Powers of two, so that weighting and unweighting add no rounding.
std::vector<double> nearest_powers_of_two(std::vector<double> weights, Index count) {
  if (weights.empty()) return std::vector<double>(count, 1.0);
  const double top = *std::max_element(weights.begin(), weights.end());
  for (double& weight : weights) weight = 1 / unit_scale(weight / top * std::sqrt(2.0));
  return weights;
}

}  // namespace

template <class T>
void Lu<T>::factor(MatrixRef<T> a, std::vector<Index>& rows, std::vector<Index>& cols,
                   Matrix<T>& work, Index fixed) {
  const double top = largest(a);
  // Moderate entries are left as they are, which spares each solve a pass.
  scale = top > kEpsilon && top < 1 / kEpsilon ? 1 : unit_scale(top);
  detail::scale(a, scale);
  const Index rank = eliminate_completely(a, top * scale * abs2(kEpsilon), a.rows, fixed,
                                          rows.data(), cols.data(), work);
  rows.resize(rank);
  cols.resize(rank);
  lower_t.resize(rank, rank);
  upper.resize(rank, rank);
  set_zero(lower_t);
  set_zero(upper);
  for (Index j = 0; j < rank; ++j) {
    for (Index i = 0; i <= j; ++i) upper(i, j) = a(i, j);
    for (Index i = j + 1; i < rank; ++i) lower_t(j, i) = a(i, j);
    lower_t(j, j) = 1;
  }
}

template <class T>
Lu<T> Lu<T>::leading(Index count) const {
  return {clone(lower_t.part(0, 0, count, count)), clone(upper.part(0, 0, count, count)), scale};
}

template <class T>
void Lu<T>::solve(MatrixRef<T> b, bool transpose) const {
  detail::scale(b, scale);
  solve_upper(Solve::left_transposed, transpose ? upper : lower_t, b);
  solve_upper(Solve::left, transpose ? lower_t : upper, b);
}

template <class T>
void Lu<T>::solve_right(MatrixRef<T> b, bool transpose) const {
  detail::scale(b, scale);
  solve_upper(Solve::right, transpose ? lower_t : upper, b);
  solve_upper(Solve::right_transposed, transpose ? upper : lower_t, b);
}

template <class T>
void Lu<T>::solve_half(MatrixRef<T> b, bool transpose) const {
  if (!transpose && scale != 1) detail::scale(b, scale);
  solve_upper(Solve::right, transpose ? lower_t : upper, b);
}

template <class T>
SquareLu<T> SquareLu<T>::of(Matrix<T> a) {
  const Index size = a.rows;
  SquareLu result{{Matrix<T>::identity(size), {}, normalize(a)}, sequence(size)};
  const MatrixRef<T> lower_t = result.lu.lower_t;
  // Eigen factors a panel at a time, so that a large matrix can be interrupted.
  for (Index first = 0; first < size; first += tuning::kWidePanel) {
    const Index width = std::min(tuning::kWidePanel, size - first);
    const Index end = first + width;
    std::vector<Index> swaps(width);
    dense<T>().partial_lu(a.part(first, first, size - first, width), swaps.data());
    auto swap_rows = [&](auto* column) {
      for (Index k = 0; k < width; ++k) std::swap(column[first + k], column[first + swaps[k]]);
    };
    swap_rows(result.rows.data());
    for (Index j = 0; j < size; ++j) {
      if (j < first || j >= end) swap_rows(a.column(j));
    }
    for (Index j = first; j < end; ++j) {
      for (Index i = j + 1; i < end; ++i) lower_t(j, i) = a(i, j);
    }
    const MatrixRef<T> right = a.part(first, end, width, size - end);
    solve_upper(Solve::left_transposed, lower_t.part(first, first, width, width), right);
    multiply_add(Product::ab, -1, a.part(end, first, size - end, width), right,
                 a.part(end, end, size - end, size - end));
    poll_progress();
  }
  for (Index j = 0; j < size; ++j) {
    for (Index i = j + 1; i < size; ++i) lower_t(j, i) = std::exchange(a(i, j), T{});
  }
  result.lu.upper = std::move(a);
  return result;
}

template <class T>
Matrix<T> SquareLu<T>::solve(MatrixRef<T> b, bool transpose) const {
  Matrix<T> x = transpose ? clone(b) : take_rows(b, rows);
  lu.solve(x, transpose);
  if (!transpose) return x;
  Matrix<T> unsorted(b.rows, b.cols);
  put_rows(x, rows, unsorted);
  return unsorted;
}

template <class T>
void SquareLu<T>::add_determinant(T& sign, double& logarithm) const {
  std::vector<Index> order = rows;
  for (Index i = 0; i < lu.size(); ++i) {
    const double size = std::abs(lu.upper(i, i));
    sign *= lu.upper(i, i) / size;
    logarithm += std::log(size) - std::log(lu.scale);
    for (; order[i] != i; sign = -sign) std::swap(order[i], order[order[i]]);
  }
  sign /= std::abs(sign);
}

template <class T>
PivotedLu<T> complete_lu(Matrix<T> a, const std::vector<double>& row_weights,
                         const std::vector<double>& col_weights, Index fixed) {
  const std::vector<double> left = nearest_powers_of_two(row_weights, a.rows);
  const std::vector<double> right = nearest_powers_of_two(col_weights, a.cols);
  const double factor = unit_scale(largest(a));
  scale(a, factor, left.data(), right.data());
  PivotedLu<T> result{{}, sequence(a.rows), sequence(a.cols)};
  Matrix<T> work;
  Lu<T>& lu = result.lu;
  lu.factor(a, result.rows, result.cols, work, fixed);
  // The weights come out of the factors again. All are powers of two.
  const std::vector<double> row_scale = take(left, result.rows);
  Both<std::vector<double>> unscale{row_scale, take(right, result.cols)};
  for (std::vector<double>& side : unscale) {
    for (double& weight : side) weight = 1 / weight;
  }
  scale<T>(lu.upper, 1 / std::exchange(lu.scale, factor), unscale[0].data(), unscale[1].data());
  scale<T>(lu.lower_t, 1, row_scale.data(), unscale[0].data());
  return result;
}

template struct SquareLu<double>;
template struct SquareLu<Complex>;
template struct Lu<double>;
template struct Lu<Complex>;
SIXLR_INSTANTIATE(complete_lu);

}  // namespace sixlr::detail
