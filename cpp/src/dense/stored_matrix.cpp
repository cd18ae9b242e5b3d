#include "dense/stored_matrix.hpp"

#include "base/tuning.hpp"
#include "dense/algebra.hpp"

namespace sixlr::detail {

template <class T>
void StoredMatrix<T>::narrow() {
  if (doubles_.rows > 0 && doubles_.cols > 0) assign_narrow(doubles_);
}

template <class T>
bool StoredMatrix<T>::assign_narrow(ConstMatrixRef<T> values) {
  const double factor = unit_scale(largest(values));
  const double least = std::numeric_limits<float>::min();
  const auto* from = reinterpret_cast<const double*>(values.data());
  Matrix<float> singles(values.rows * kParts<T>, values.cols);
  float* to = singles.data();
  double lost = 0;
#pragma omp simd reduction(+ : lost)
  for (Index k = 0; k < singles.rows * singles.cols; ++k) {
    const double value = from[k] * factor;
    to[k] = static_cast<float>(value);
    lost += std::abs(value) < least ? std::abs(from[k]) : 0.0;
  }
  if (lost == 0) *this = {std::move(singles), 1 / factor};
  return lost == 0;
}

template <class T>
void StoredMatrix<T>::widen(Index first, MatrixRef<T> out) const {
  dense<T>().widen(singles_.column(first), out.rows * out.cols, unit_, out.data());
}

template <class T>
void StoredMatrix<T>::read(Index top, Index left, MatrixRef<T> out) const {
  if (!in_float32()) return copy(doubles_.part(top, left, out.rows, out.cols), out);
  for (Index j = 0; j < out.cols; ++j)
    dense<T>().widen(singles_.column(left + j) + top * kParts<T>, out.rows, unit_, out.column(j));
}

template <class T>
Matrix<T> StoredMatrix<T>::columns(Index first, Index count) const {
  if (!in_float32()) return clone(doubles_.col_range(first, count));
  Matrix<T> values(rows(), count);
  widen(first, values);
  return values;
}

template <class T>
Matrix<T> StoredMatrix<T>::take(const std::vector<Index>& rows, const std::vector<Index>& cols,
                                Index first) const {
  if (!in_float32())
    return detail::take(doubles_.col_range(first, doubles_.cols - first), rows, cols);
  Matrix<T> values(size_of(rows), size_of(cols));
  auto* to = reinterpret_cast<double*>(values.data());
  for (const Index j : cols) {
    const float* from = singles_.column(first + j);
    for (const Index i : rows) {
      for (int part = 0; part < kParts<T>; ++part) *to++ = unit_ * from[i * kParts<T> + part];
    }
  }
  return values;
}

template <class T>
void StoredMatrix<T>::for_each_panel(
    const std::function<void(Index, ConstMatrixRef<T>)>& visit) const {
  const Index step =
      std::max(tuning::kCacheEntries / std::max<Index>(rows() * kParts<T>, 1), kOverread);
  Matrix<T> room;
  if (in_float32()) room = Matrix<T>(rows(), std::min(step, cols()));
  for (Index first = 0; first < cols(); first += step) {
    const Index count = std::min(step, cols() - first);
    if (in_float32()) widen(first, room.col_range(0, count));
    visit(first, in_float32() ? ConstMatrixRef<T>(room.col_range(0, count))
                              : doubles_.col_range(first, count));
  }
}

template <class T>
void StoredMatrix<T>::right_multiply_add(Product product, ConstMatrixRef<T> in,
                                         MatrixRef<T> out) const {
  if (!in_float32()) return multiply_add(product, 1, in, doubles(), out);
  for_each_panel([&](Index first, ConstMatrixRef<T> values) {
    product == Product::a_bt
        ? multiply_add(product, 1, in.col_range(first, values.cols), values, out)
        : multiply_add(product, 1, in, values, out.col_range(first, values.cols));
  });
}

template class StoredMatrix<double>;
template class StoredMatrix<Complex>;

}  // namespace sixlr::detail
