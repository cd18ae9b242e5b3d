#include "factor/decoupling.hpp"

#include "dense/randomized_qrcp.hpp"
#include "factor/tuning.hpp"
#include "sixlr/errors.hpp"

namespace sixlr::detail {
namespace {

/// A panel's redundant columns less their interpolation, in the basis's order. Their rows are the
/// redundant ones, likewise decoupled, and then the front's.
template <class T>
Matrix<T> decoupled(ConstMatrixRef<T> panel, const InterpolativeDecomposition<T>& basis) {
  const std::vector<Index> kept = basis.skeleton(sequence(basis.size()));
  std::vector<Index> order = basis.redundant(sequence(basis.size()));
  const Index count = size_of(order);
  Matrix<T> result = take_columns(panel, order);
  multiply_add(Product::ab, -1, take_columns(panel, kept), basis.coefficients, result);
  extend(order, kept);
  const MatrixRef<T> own = result.row_range(0, basis.size());
  copy(take_rows(own, order), own);
  multiply_add<T>(Product::at_b, -1, basis.coefficients, own.row_range(count, basis.rank()),
                  own.row_range(0, count));
  return result;
}

template <class T>
ConstMatrixRef<T> pivot_of(const Matrix<T>& columns) {
  return columns.row_range(0, columns.cols);
}

/// In another order.
template <class T>
Matrix<T> on_front(const Matrix<T>& columns, const std::vector<Index>& order) {
  return take_columns(columns.row_range(columns.cols, columns.rows - columns.cols), order);
}

/// Whether the decoupled columns are dependent to rounding, each measured against its size before.
template <class T>
bool are_dependent(ConstMatrixRef<T> panel, const InterpolativeDecomposition<T>& basis) {
  Matrix<T> columns = decoupled(panel, basis);
  for (Index j = 0; j < columns.cols; ++j) {
    scale(columns.col_range(j, 1),
          unit_scale(largest(panel.col_range(basis.order[basis.rank() + j], 1))));
  }
  randomized_qrcp(columns);
  const Index last = columns.cols - 1;
  return !(magnitude(columns(last, last)) >
           4 * kEpsilon * std::sqrt(static_cast<double>(panel.rows)));
}

/// Also puts the basis's redundant unknowns in pivot order.
template <class T>
Eliminated<T> split_symmetric(const Matrix<T>& columns, InterpolativeDecomposition<T>& basis) {
  Eliminated<T> result;
  std::vector<Index> order;
  result.step.ldlt = Ldlt<T>::of(clone(pivot_of(columns)), order);
  result.coupling = on_front(columns, order);
  solve_upper(Solve::right, result.step.ldlt.lower_t, result.coupling);
  Matrix<T> right = transposed(result.coupling);
  result.step.ldlt.solve_diagonal(right);
  result.step.right = std::move(right);
  const std::vector<std::int32_t> before = basis.order;
  for (Index k = 0; k < size_of(order); ++k)
    basis.order[basis.rank() + k] = before[basis.rank() + order[k]];
  basis.coefficients = take_columns(basis.coefficients, order);
  return result;
}

template <class T>
Eliminated<T> split_general(const Matrix<T>& columns, const Matrix<T>& rows) {
  Eliminated<T> result;
  Step<T>& step = result.step;
  step.lu = SquareLu<T>::of(clone(pivot_of(columns)));
  Matrix<T> right = on_front(rows, step.lu.rows);
  solve_upper(Solve::right, step.lu.lu.lower_t, right);
  step.right = transposed(right);
  result.coupling = on_front(columns, sequence(columns.cols));
  scale(result.coupling, step.lu.lu.scale);
  solve_upper(Solve::right, step.lu.lu.upper, result.coupling);
  step.left = transposed(result.coupling);
  return result;
}

template <class T>
double weakest_pivot(const Step<T>& step) {
  if (step.is_symmetric()) return step.ldlt.weakest_pivot();
  const Lu<T>& lu = step.lu.lu;
  double weakest = kInfinity;
  for (Index i = 0; i < lu.size(); ++i) weakest = std::min(weakest, magnitude(lu.upper(i, i)));
  return weakest / lu.scale;
}

/// The pivots whose own part of the update has a norm above `limit`, up to the first that spoils
/// all after it. A norm above `size` counts as growth.
template <class T>
std::vector<Index> unstable_pivots(Eliminated<T>& result, double size, double limit) {
  const std::vector<double> left = column_norms2(result.coupling);
  const std::vector<double> right = row_norms2(result.step.right.doubles());
  std::vector<Index> places;
  for (Index k = 0; k < size_of(left); ++k) {
    const double norm = std::sqrt(left[k]) * std::sqrt(right[k]);
    result.has_growth = result.has_growth || norm > size;
    result.size = std::hypot(result.size, 2 * norm);
    if (!(norm <= limit)) places.push_back(k);
    if (!(norm <= abs2(tuning::kMostGrowthLimit) * limit) && size_of(places) > size_of(left) / 8)
      break;
  }
  return places;
}

}  // namespace

template <class T>
std::optional<Eliminated<T>> eliminate(ConstMatrixRef<T> cols, ConstMatrixRef<T> rows,
                                       InterpolativeDecomposition<T>& basis, double most_growth,
                                       double unit) {
  const bool symmetric = rows.cols == 0;
  const double size = safe_norm(cols);
  // The pivots of a definite matrix never pass this: they take less than the front's trace.
  const double trace = std::max(size, unit * std::sqrt(static_cast<double>(cols.rows)));
  for (int tries = 0; tries < tuning::kMostRetries && basis.rank() < basis.size(); ++tries) {
    const Matrix<T> columns = decoupled(cols, basis);
    const Matrix<T> others = symmetric ? Matrix<T>() : decoupled(rows, basis);
    Eliminated<T> result =
        symmetric ? split_symmetric(columns, basis) : split_general(columns, others);
    result.size = std::hypot(safe_norm(columns), safe_norm(symmetric ? columns : others));
    const double weakest = weakest_pivot(result.step);
    if (!(weakest > tuning::kNegligible * size) &&
        (are_dependent(cols, basis) || (!symmetric && are_dependent(rows, basis)))) {
      throw SingularError(
          "the matrix is singular: some of its rows or columns are combinations of others, to "
          "rounding. Look for repeated points, or add a diagonal.");
    }
    const std::vector<Index> unstable = unstable_pivots(result, size, most_growth * trace);
    if (unstable.empty()) {
      if (!(weakest > 0)) break;
      result.step.interpolation = clone(basis.coefficients);
      return result;
    }
    basis = basis.with_skeleton(unstable);
  }
  return std::nullopt;
}

SIXLR_INSTANTIATE(eliminate);

}  // namespace sixlr::detail
