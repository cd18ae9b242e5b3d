#include "factor/step.hpp"

#include "dense/algebra.hpp"
#include "dense/randomized_qrcp.hpp"
#include "factor/tuning.hpp"
#include "sixlr/errors.hpp"

namespace sixlr::detail {
namespace {

/// The redundant rows after the subtraction, in the basis's order.
template <class T>
class Decoupled {
 public:
  Decoupled(ConstMatrixRef<T> panel, const InterpolativeDecomposition<T>& basis)
      : neighbours_(panel.col_range(basis.size(), panel.cols - basis.size())),
        kept_(basis.skeleton(sequence(basis.size()))),
        dropped_(basis.redundant(sequence(basis.size()))),
        coefficients_(clone(basis.coefficients)) {
    const ConstMatrixRef<T> own = panel.col_range(0, basis.size());
    Matrix<T> rows = take_rows(own, dropped_);
    multiply_add(Product::at_b, -1, coefficients_, take_rows(own, kept_), rows);
    on_skeleton_ = take_columns(rows, kept_);
    pivot_ = take_columns(rows, dropped_);
    multiply_add(Product::ab, -1, on_skeleton_, coefficients_, pivot_);
  }

  /// Their numbers in the cluster.
  [[nodiscard]] const std::vector<Index>& rows() const { return dropped_; }
  /// On the redundant columns.
  [[nodiscard]] ConstMatrixRef<T> pivot() const { return pivot_; }

  /// On the front, in another order.
  [[nodiscard]] Matrix<T> on_front(const std::vector<Index>& order) const {
    Matrix<T> result(size_of(order), on_skeleton_.cols + neighbours_.cols);
    copy(take_rows(on_skeleton_, order), result.col_range(0, on_skeleton_.cols));
    const MatrixRef<T> rest = result.col_range(on_skeleton_.cols, neighbours_.cols);
    const std::vector<Index> rows = take(dropped_, order);
    for (Index j = 0; j < rest.cols; ++j) {
      for (Index i = 0; i < rest.rows; ++i) rest(i, j) = neighbours_(rows[i], j);
    }
    multiply_add(Product::at_b, -1, take_columns(coefficients_, order),
                 take_rows(neighbours_, kept_), rest);
    return result;
  }

 private:
  ConstMatrixRef<T> neighbours_;
  std::vector<Index> kept_;
  std::vector<Index> dropped_;
  Matrix<T> coefficients_;
  Matrix<T> on_skeleton_;
  Matrix<T> pivot_;
};

/// Whether the decoupled rows are dependent to rounding, each measured against its size before.
template <class T>
bool are_dependent(const Decoupled<T>& decoupled, ConstMatrixRef<T> panel) {
  const Index count = size_of(decoupled.rows());
  Matrix<T> columns(panel.cols, count);
  copy(transposed(decoupled.pivot()), columns.row_range(0, count));
  copy(transposed(decoupled.on_front(sequence(count))),
       columns.row_range(count, panel.cols - count));
  for (Index j = 0; j < count; ++j)
    scale(columns.col_range(j, 1), unit_scale(largest(panel.row_range(decoupled.rows()[j], 1))));
  randomized_qrcp(columns);
  const Index last = columns.cols - 1;
  return !(magnitude(columns(last, last)) >
           4 * kEpsilon * std::sqrt(static_cast<double>(panel.cols)));
}

/// Also puts the basis's redundant unknowns in pivot order.
template <class T>
Eliminated<T> split_symmetric(const Decoupled<T>& across, InterpolativeDecomposition<T>& basis) {
  Eliminated<T> result;
  std::vector<Index> order;
  result.step.ldlt = Ldlt<T>::of(clone(across.pivot()), order);
  result.coupling = across.on_front(order);
  solve_upper(Solve::left_transposed, result.step.ldlt.lower_t, result.coupling);
  result.step.right = clone(result.coupling);
  result.step.ldlt.solve_diagonal(result.step.right);
  for (Index k = 0; k < size_of(order); ++k)
    basis.order[basis.rank() + k] = static_cast<std::int32_t>(across.rows()[order[k]]);
  basis.coefficients = take_columns(basis.coefficients, order);
  return result;
}

template <class T>
Eliminated<T> split_general(const Decoupled<T>& across, const Decoupled<T>& down) {
  Eliminated<T> result;
  Step<T>& step = result.step;
  step.lu = SquareLu<T>::of(clone(across.pivot()));
  step.right = across.on_front(step.lu.rows);
  solve_upper(Solve::left_transposed, step.lu.lu.lower_t, step.right);
  step.left = down.on_front(sequence(step.right.rows));
  scale(step.left, step.lu.lu.scale);
  solve_upper(Solve::left_transposed, step.lu.lu.upper, step.left);
  result.coupling = clone(step.left);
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
/// all after it.
template <class T>
std::vector<Index> unstable_pivots(const Eliminated<T>& result, double limit) {
  const std::vector<double> left = row_norms2(result.coupling);
  const std::vector<double> right = row_norms2(result.step.right);
  std::vector<Index> places;
  for (Index k = 0; k < size_of(left); ++k) {
    const double norm = std::sqrt(left[k]) * std::sqrt(right[k]);
    if (!(norm <= limit)) places.push_back(k);
    if (!(norm <= abs2(tuning::kMostGrowthLimit) * limit) && size_of(places) > size_of(left) / 8)
      break;
  }
  return places;
}

}  // namespace

template <class T>
void add_over_front(Product product, double sign, ConstMatrixRef<T> coupling, MatrixRef<T> own,
                    MatrixRef<T> front, Run* run) {
  const Index tasks = run == nullptr ? 1 : coupling.rows * coupling.cols / tuning::kTaskEntries;
  if (tasks < 2) {
    return product == Product::at_b ? multiply_add<T>(product, sign, coupling, own, front)
                                    : multiply_add<T>(product, sign, coupling, front, own);
  }
  std::vector<Matrix<T>> sums(product == Product::ab ? tasks : 0);
  run->for_each(tasks, [&](Index k) {
    const Index first = k * front.rows / tasks;
    const MatrixRef<T> some = front.row_range(first, (k + 1) * front.rows / tasks - first);
    const ConstMatrixRef<T> part = coupling.col_range(first, some.rows);
    // The products walk it across its columns, which the processor does not foresee.
    if (own.cols > 1) prefetch(part.data(), part.rows * part.cols);
    if (sums.empty()) return multiply_add<T>(product, sign, part, own, some);
    sums[k] = Matrix<T>::zeros(own.rows, own.cols);
    multiply_add<T>(product, sign, part, some, sums[k]);
  });
  for (const Matrix<T>& sum : sums) add<T>(sum, own);
}

template <class T>
std::optional<Eliminated<T>> eliminate(ConstMatrixRef<T> rows, ConstMatrixRef<T> cols,
                                       InterpolativeDecomposition<T>& basis, double most_growth) {
  const bool symmetric = cols.rows == 0;
  const double size = safe_norm(rows);
  // The pivots of a definite matrix never pass this: they take less than the front's trace.
  const double limit = most_growth * std::max(size, std::sqrt(static_cast<double>(rows.cols)));
  for (int tries = 0; tries < tuning::kMostRetries && basis.rank() < basis.size(); ++tries) {
    const Decoupled<T> across(rows, basis);
    std::optional<Decoupled<T>> down;
    if (!symmetric) down.emplace(cols, basis);
    Eliminated<T> result = down ? split_general(across, *down) : split_symmetric(across, basis);
    const double weakest = weakest_pivot(result.step);
    if (!(weakest > tuning::kNegligible * size) &&
        (are_dependent(across, rows) || (down && are_dependent(*down, cols)))) {
      throw SingularError(
          "the matrix is singular: some of its rows or columns are combinations of others, to "
          "rounding. Look for repeated points, or add a diagonal.");
    }
    const std::vector<Index> unstable = unstable_pivots(result, limit);
    if (unstable.empty()) {
      if (!(weakest > 0)) break;
      result.step.interpolation = clone(basis.coefficients);
      return result;
    }
    basis = basis.with_skeleton(unstable);
  }
  return std::nullopt;
}

template <class T>
Index Step<T>::bytes() const {
  return bytes_of(redundant) + bytes_of(front) + interpolation.bytes() + ldlt.bytes() +
         lu.lu.bytes() + bytes_of(lu.rows) + right.bytes() + left.bytes();
}

template <class T>
void Step<T>::forward(MatrixRef<T> x, bool transpose, Run* run) const {
  Matrix<T> own = take_rows(x, redundant);
  Matrix<T> others = take_rows(x, front);
  multiply_add(Product::at_b, -1, interpolation, others.row_range(0, interpolation.rows), own);
  if (is_symmetric()) {
    solve_upper(Solve::left_transposed, ldlt.lower_t, own);
  } else if (transpose) {
    scale(own, lu.lu.scale);
    solve_upper(Solve::left_transposed, lu.lu.upper, own);
  } else {
    own = take_rows(own, lu.rows);
    solve_upper(Solve::left_transposed, lu.lu.lower_t, own);
  }
  add_over_front<T>(Product::at_b, -1, transpose || is_symmetric() ? right : left, own, others,
                    run);
  if (is_symmetric()) ldlt.solve_diagonal(own);
  put_rows(own, redundant, x);
  put_rows(others, front, x);
}

template <class T>
void Step<T>::backward(MatrixRef<T> x, bool transpose, Run* run) const {
  Matrix<T> own = take_rows(x, redundant);
  Matrix<T> others = take_rows(x, front);
  const MatrixRef<T> skeleton = others.row_range(0, interpolation.rows);
  add_over_front<T>(Product::ab, -1, !transpose || is_symmetric() ? right : left, own, others, run);
  if (is_symmetric()) {
    solve_upper(Solve::left, ldlt.lower_t, own);
  } else if (transpose) {
    solve_upper(Solve::left, lu.lu.lower_t, own);
    put_rows(clone(own), lu.rows, own);
  } else {
    scale(own, lu.lu.scale);
    solve_upper(Solve::left, lu.lu.upper, own);
  }
  multiply_add(Product::ab, -1, interpolation, own, skeleton);
  put_rows(own, redundant, x);
  put_rows(skeleton, front, x);
}

template <class T>
void Step<T>::add_determinant(T& sign, double& logarithm) const {
  is_symmetric() ? ldlt.add_determinant(sign, logarithm) : lu.add_determinant(sign, logarithm);
}

SIXLR_INSTANTIATE(add_over_front);
template struct Step<double>;
template struct Step<Complex>;
SIXLR_INSTANTIATE(eliminate);

}  // namespace sixlr::detail
