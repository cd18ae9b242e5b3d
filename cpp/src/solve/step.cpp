#include "solve/step.hpp"

#include "dense/algebra.hpp"
#include "dense/blocked_qr.hpp"
#include "sixlr/errors.hpp"

namespace sixlr::detail {
namespace {

/// The redundant rows after the subtraction, on the redundant columns and then on the front.
template <class T>
Matrix<T> decouple(Block<T> panel, const Interpolation<T>& basis) {
  const std::vector<Index> own = sequence(basis.size());
  const std::vector<Index> kept = basis.kept(own);
  const std::vector<Index> dropped = basis.dropped(own);
  Matrix<T> result = take_rows(panel, dropped);
  multiply_add(Product::at_b, -1, basis.coefficients, take_rows(panel, kept), result);
  const Matrix<T> on_kept = take_columns(result, kept);
  const Matrix<T> on_dropped = take_columns(result, dropped);
  multiply_add(Product::ab, -1, on_kept, basis.coefficients, on_dropped);
  copy(on_dropped, result.col_range(0, on_dropped.cols));
  copy(on_kept, result.col_range(on_dropped.cols, on_kept.cols));
  return result;
}

/// Whether the decoupled rows are dependent to rounding, each measured against its size before.
template <class T>
bool are_dependent(Block<T> decoupled, Block<T> panel, const Interpolation<T>& basis) {
  Matrix<T> columns = transposed(decoupled);
  for (Index j = 0; j < columns.cols; ++j) {
    scale(columns.col_range(j, 1),
          unit_scale(largest(panel.row_range(basis.order[basis.rank() + j], 1))));
  }
  triangularize(columns);
  const Index last = columns.cols - 1;
  return !(magnitude(columns(last, last)) >
           4 * kEpsilon * std::sqrt(static_cast<double>(decoupled.cols)));
}

template <class T>
bool has_weak_pivot(const Lu<T>& lu, double size) {
  constexpr double kWeak = 1e-11;
  for (Index i = 0; i < lu.size(); ++i) {
    if (!(magnitude(lu.upper(i, i)) > kWeak * size * lu.scale)) return true;
  }
  return false;
}

}  // namespace

template <class T>
std::optional<Eliminated<T>> eliminate(Block<T> rows, Block<T> cols, const Interpolation<T>& basis,
                                       bool may_wait) {
  constexpr double kMostGrowth = 1e3;
  const bool symmetric = cols.rows == 0;
  const Index count = basis.size() - basis.rank();
  const Index front = rows.cols - count;
  const Matrix<T> across = decouple(rows, basis);
  const Matrix<T> down = symmetric ? Matrix<T>() : decouple(cols, basis);

  Eliminated<T> result;
  Step<T>& step = result.step;
  step.pivot = SquareLu<T>::of(clone(across.col_range(0, count)));
  if (has_weak_pivot(step.pivot.lu, largest(rows)) &&
      (are_dependent(across, rows, basis) || (!symmetric && are_dependent(down, cols, basis)))) {
    throw SingularError(
        "the matrix is singular: some of its rows or columns are combinations of others, to "
        "rounding. Look for repeated points, or add a diagonal.");
  }
  step.right = step.pivot.solve(across.col_range(count, front), false);
  result.coupling = clone((symmetric ? across : down).col_range(count, front));
  if (!symmetric) step.left = step.pivot.solve(result.coupling, true);
  // The update is left^T pivot right, so one small factor makes up for a large one.
  const double growth = largest(step.right) * largest(result.coupling) / largest(rows);
  if (!(growth <= kMostGrowth) && (may_wait || !std::isfinite(growth))) return std::nullopt;
  step.interpolation = clone(basis.coefficients);
  return result;
}

template <class T>
Index Step<T>::bytes() const {
  return bytes_of(redundant) + bytes_of(front) + interpolation.bytes() + pivot.lu.bytes() +
         bytes_of(pivot.rows) + right.bytes() + left.bytes();
}

template <class T>
void Step<T>::forward(Block<T> x, bool transpose) const {
  const Matrix<T> own = take_rows(x, redundant);
  const Matrix<T> others = take_rows(x, front);
  multiply_add(Product::at_b, -1, interpolation, others.row_range(0, interpolation.rows), own);
  multiply_add(Product::at_b, -1, transpose || left.rows == 0 ? right : left, own, others);
  put_rows(pivot.solve(own, transpose), redundant, x);
  put_rows(others, front, x);
}

template <class T>
void Step<T>::backward(Block<T> x, bool transpose) const {
  const Matrix<T> own = take_rows(x, redundant);
  const Matrix<T> others = take_rows(x, front);
  const Block<T> skeleton = others.row_range(0, interpolation.rows);
  multiply_add(Product::ab, -1, !transpose || left.rows == 0 ? right : left, others, own);
  multiply_add(Product::ab, -1, interpolation, own, skeleton);
  put_rows(own, redundant, x);
  put_rows(skeleton, front, x);
}

template struct Step<double>;
template struct Step<Complex>;
template std::optional<Eliminated<double>> eliminate(Block<double>, Block<double>,
                                                     const Interpolation<double>&, bool);
template std::optional<Eliminated<Complex>> eliminate(Block<Complex>, Block<Complex>,
                                                      const Interpolation<Complex>&, bool);

}  // namespace sixlr::detail
