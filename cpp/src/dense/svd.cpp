#include "dense/svd.hpp"

#include "base/tuning.hpp"
#include "dense/algebra.hpp"

namespace sixlr::detail {
namespace {

/// Overwrites the leading min(rows, cols) columns of a with Q, and returns Q^H a.
template <class T>
Matrix<T> orthogonalize(MatrixRef<T> a) {
  const Index count = std::min(a.rows, a.cols);
  Matrix<T> r = clone(a);
  const std::vector<Index> order = pivoted_qr(r, a.col_range(0, count));
  Matrix<T> coefficients(count, a.cols);
  for (Index j = 0; j < a.cols; ++j) std::copy_n(r.column(j), count, coefficients.column(order[j]));
  return coefficients;
}

/// A tall matrix as diag(Q_1, ..., Q_p) times a short one, so that each QR stays in cache.
template <class T>
class SlabQr {
 public:
  SlabQr(Matrix<T> tall, Run& run)
      : q_(std::move(tall)),
        slabs_(std::max<Index>(q_.rows / std::max<Index>(tuning::kSlabRows, 8 * q_.cols), 1)),
        width_(std::min(q_.rows, q_.cols)),
        reduced_(slabs_ * width_, q_.cols) {
    run.for_each(slabs_, [&](Index s) {
      copy(orthogonalize(slab(q_, s)), reduced_.row_range(s * width_, width_));
    });
  }

  [[nodiscard]] Matrix<T> take_reduced() { return std::move(reduced_); }

  [[nodiscard]] Matrix<T> expand(ConstMatrixRef<T> vectors, Run& run) const {
    auto result = Matrix<T>::zeros(q_.rows, vectors.cols);
    run.for_each(slabs_, [&](Index s) {
      multiply_add(Product::ab, 1, slab(q_, s).col_range(0, width_),
                   vectors.row_range(s * width_, width_), slab(result, s));
    });
    return result;
  }

 private:
  template <class Whole>
  [[nodiscard]] auto slab(Whole& whole, Index s) const {
    const Index first = whole.rows * s / slabs_;
    return whole.row_range(first, whole.rows * (s + 1) / slabs_ - first);
  }

  Matrix<T> q_;
  Index slabs_;
  Index width_;
  Matrix<T> reduced_;
};

}  // namespace

template <class T>
SingularTriples<T> svd(Matrix<T> a) {
  const double factor = normalize(a);
  Matrix<T> w = transposed(orthogonalize(a));
  auto rotations = Matrix<T>::identity(w.cols);
  for (int sweep = 0; sweep < kMantissaBits && dense<T>().jacobi_sweep(w, rotations); ++sweep) {
    poll_progress();
  }
  conjugate_in_place(rotations);

  const std::vector<double> norms2 = column_norms2(w);
  std::vector<Index> order = sequence(w.cols);
  std::stable_sort(order.begin(), order.end(),
                   [&](Index i, Index j) { return norms2[i] > norms2[j]; });
  while (!order.empty() && norms2[order.back()] <= abs2(kEpsilon * kEpsilon)) order.pop_back();

  SingularTriples<T> result;
  result.u = multiply(Product::ab, a.col_range(0, w.cols), take_columns(rotations, order));
  result.v = take_columns(w, order);
  for (Index k = 0; k < result.v.cols; ++k) {
    const double length = std::sqrt(norms2[order[k]]);
    scale(result.v.col_range(k, 1), 1 / length);
    result.values.push_back(length / factor);
  }
  return result;
}

template <class T>
SingularTriples<T> svd_of_product(Matrix<T> left, Matrix<T> right, Run& run) {
  const double left_factor = normalize(left);
  const double right_factor = normalize(right);
  SingularTriples<T> result;
  if (std::max(left.rows, right.rows) <= left.cols) {
    result = svd(multiply(Product::a_bt, left, right));
  } else {
    SlabQr<T> rows(std::move(left), run);
    SlabQr<T> cols(std::move(right), run);
    result = svd_of_product(rows.take_reduced(), cols.take_reduced(), run);
    result.u = rows.expand(result.u, run);
    result.v = cols.expand(result.v, run);
  }
  for (double& value : result.values) value = value / left_factor / right_factor;
  return result;
}

SIXLR_INSTANTIATE(svd);
SIXLR_INSTANTIATE(svd_of_product);

}  // namespace sixlr::detail
