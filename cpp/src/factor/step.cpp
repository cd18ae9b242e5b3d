#include "factor/step.hpp"

namespace sixlr::detail {

template <class T>
void add_over_front(double sign, const StoredMatrix<T>& coupling, bool transpose, Vectors<T> own,
                    Vectors<T> front, Run* run) {
  auto add_part = [&](Index first, ConstMatrixRef<T> part, Vectors<T> sum) {
    const Vectors<T> some = front.part(first, part.cols);
    transpose ? some.add_product(sign, part, true, own) : sum.add_product(sign, part, false, some);
  };
  const Index tasks = run == nullptr ? 1 : coupling.rows() * coupling.cols() / tuning::kTaskEntries;
  if (tasks < 2) {
    if (!coupling.in_float32()) return add_part(0, coupling.doubles(), own);
    return coupling.for_each_panel(
        [&](Index first, ConstMatrixRef<T> part) { add_part(first, part, own); });
  }
  std::vector<Matrix<T>> sums(transpose ? 0 : tasks);
  run->for_each(tasks, [&](Index k) {
    const Index first = k * coupling.cols() / tasks;
    const Index count = (k + 1) * coupling.cols() / tasks - first;
    const Matrix<T> widened = coupling.in_float32() ? coupling.columns(first, count) : Matrix<T>();
    const ConstMatrixRef<T> part = coupling.in_float32()
                                       ? ConstMatrixRef<T>(widened)
                                       : coupling.doubles().col_range(first, count);
    // The products walk it across its columns, which the processor does not foresee.
    if (own.values.rows * own.values.cols > own.unknowns())
      prefetch(part.data(), part.rows * part.cols);
    if (!transpose) sums[k] = Matrix<T>::zeros(own.values.rows, own.values.cols);
    add_part(first, part, transpose ? own : Vectors<T>{sums[k], own.are_rows});
  });
  for (const Matrix<T>& sum : sums) add<T>(sum, own.values);
}

template <class T>
Index Step<T>::bytes() const {
  return bytes_of(redundant) + bytes_of(front) + interpolation.bytes() + ldlt.bytes() +
         lu.lu.bytes() + bytes_of(lu.rows) + right.bytes() + left.bytes();
}

template <class T>
void Step<T>::forward(Vectors<T> own, Vectors<T> others, bool transpose, Run* run) const {
  own.add_product(-1, interpolation, true, others.part(0, interpolation.rows));
  if (is_symmetric()) {
    own.solve(ldlt.lower_t, true);
  } else if (transpose) {
    scale(own.values, lu.lu.scale);
    own.solve(lu.lu.upper, true);
  } else {
    copy(own.take(lu.rows), own.values);
    own.solve(lu.lu.lower_t, true);
  }
  add_over_front<T>(-1, transpose || is_symmetric() ? right : left, true, own, others, run);
  if (is_symmetric()) ldlt.solve_diagonal(own.values, own.are_rows);
}

template <class T>
void Step<T>::backward(Vectors<T> own, Vectors<T> others, bool transpose, Run* run) const {
  add_over_front<T>(-1, !transpose || is_symmetric() ? right : left, false, own, others, run);
  if (is_symmetric()) {
    own.solve(ldlt.lower_t, false);
  } else if (transpose) {
    own.solve(lu.lu.lower_t, false);
    Matrix<T> solved = clone(own.values);
    own.put({solved, own.are_rows}, lu.rows);
  } else {
    scale(own.values, lu.lu.scale);
    own.solve(lu.lu.upper, false);
  }
  others.part(0, interpolation.rows).add_product(-1, interpolation, false, own);
}

template <class T>
void Step<T>::forward(Vectors<T> x, bool transpose, Run* run) const {
  Both<Matrix<T>> parts{x.take(redundant), x.take(front)};
  forward({parts[0], x.are_rows}, {parts[1], x.are_rows}, transpose, run);
  x.put({parts[0], x.are_rows}, redundant);
  x.put({parts[1], x.are_rows}, front);
}

template <class T>
void Step<T>::backward(Vectors<T> x, bool transpose, Run* run) const {
  Both<Matrix<T>> parts{x.take(redundant), x.take(front)};
  const Vectors<T> others{parts[1], x.are_rows};
  backward({parts[0], x.are_rows}, others, transpose, run);
  x.put({parts[0], x.are_rows}, redundant);
  x.put(others.part(0, interpolation.rows), front);
}

template <class T>
void Step<T>::add_determinant(T& sign, double& logarithm) const {
  is_symmetric() ? ldlt.add_determinant(sign, logarithm) : lu.add_determinant(sign, logarithm);
}

SIXLR_INSTANTIATE(add_over_front);
template struct Step<double>;
template struct Step<Complex>;

}  // namespace sixlr::detail
