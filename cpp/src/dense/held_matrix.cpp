#include "dense/held_matrix.hpp"

#include "dense/algebra.hpp"
#include "dense/tuning.hpp"

namespace sixlr::detail {

template <class T>
void HeldMatrix<T>::narrow(Arena* arena) {
  if (doubles_.rows == 0 || doubles_.cols == 0) return;
  const double factor = unit_scale(largest(doubles_));
  const double least = std::numeric_limits<float>::min();
  const auto* from = reinterpret_cast<const double*>(doubles_.data());
  Matrix<float> singles(doubles_.rows * kParts<T>, doubles_.cols, arena);
  float* to = singles.data();
  double lost = 0;
#pragma omp simd reduction(+ : lost)
  for (Index k = 0; k < singles.rows * singles.cols; ++k) {
    const double value = from[k] * factor;
    to[k] = static_cast<float>(value);
    lost += std::abs(value) < least ? std::abs(from[k]) : 0.0;
  }
  if (lost == 0) *this = {std::move(singles), 1 / factor};
}

template <class T>
void HeldMatrix<T>::settle(Arena& arena, bool narrows) {
  if (narrows) return narrow(&arena);
  Matrix<T> moved(doubles_.rows, doubles_.cols, &arena);
  copy(doubles(), moved);
  doubles_ = std::move(moved);
}

template <class T>
void HeldMatrix<T>::widen(Index first, MatrixRef<T> out) const {
  const float* from = singles_.column(first);
  auto* to = reinterpret_cast<double*>(out.data());
  const double unit = unit_;
  for (Index k = 0; k < singles_.rows * out.cols; ++k) to[k] = unit * from[k];
}

template <class T>
Matrix<T> HeldMatrix<T>::columns(Index first, Index count) const {
  if (!is_single()) return clone(doubles_.col_range(first, count));
  Matrix<T> values(rows(), count);
  widen(first, values);
  return values;
}

template <class T>
void HeldMatrix<T>::right_multiply_add(Product product, ConstMatrixRef<T> in, MatrixRef<T> out) const {
  if (!is_single()) {
    detail::multiply_add(product, 1, in, doubles(), out);
    return;
  }
  const Index step = std::max(tuning::kWidenedParts / singles_.rows, kOverread);
  Matrix<T> room(rows(), std::min(step, cols()));
  for (Index first = 0; first < cols(); first += step) {
    const MatrixRef<T> values = room.col_range(0, std::min(step, cols() - first));
    widen(first, values);
    product == Product::a_bt
        ? detail::multiply_add(product, 1, in.col_range(first, values.cols), values, out)
        : detail::multiply_add(product, 1, in, values, out.col_range(first, values.cols));
  }
}

template class HeldMatrix<double>;
template class HeldMatrix<Complex>;

}  // namespace sixlr::detail
