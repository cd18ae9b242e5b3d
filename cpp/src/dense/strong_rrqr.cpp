#include "dense/strong_rrqr.hpp"

#include "base/run.hpp"
#include "dense/algebra.hpp"
#include "dense/givens.hpp"
#include "dense/randomized_qrcp.hpp"
#include "dense/tuning.hpp"

namespace sixlr::detail {

template <class T>
StrongRrqr<T>::StrongRrqr(Matrix<T> a) : r_(std::move(a)), order_(randomized_qrcp(r_)) {
  if (r_.rows > 0) negligible2_ = abs2(r_(0, 0)) * abs2(kEpsilon * kEpsilon);
}

template <class T>
StrongRrqr<T>::StrongRrqr(const TruncatedQr<T>& begun) : r_(begun.r()), order_(begun.order()) {
  if (r_.rows > 0 && r_.cols > 0) negligible2_ = abs2(r_(0, 0)) * abs2(kEpsilon * kEpsilon);
}

template <class T>
StrongRrqr<T>::StrongRrqr(ConstMatrixRef<T> a_t, double threshold, Index most)
    : StrongRrqr([&] {
        TruncatedQr<T> qr(a_t);
        qr.reduce(threshold, most);
        return qr;
      }()) {}

template <class T>
Index StrongRrqr<T>::pivoted_rank(double threshold) const {
  const std::vector<double> rows2 = row_norms2(r_);
  Index rank = std::min(r_.rows, r_.cols);
  double tail2 = std::accumulate(rows2.begin() + rank, rows2.end(), 0.0);
  for (; rank > 0; --rank) {
    tail2 += rows2[rank - 1];
    if (tail2 > threshold * threshold && abs2(r_(rank - 1, rank - 1)) > negligible2_) break;
  }
  return rank;
}

template <class T>
double StrongRrqr<T>::residual2() const {
  return norm2(trailing());
}

template <class T>
void StrongRrqr<T>::reveal(double threshold, Index most) {
  rank_ = std::min(pivoted_rank(threshold), most);
  coefficients_ = Matrix<T>(std::min(r_.rows, r_.cols), r_.cols);
  recompute();
  while (drop_redundant(threshold)) recompute();
  strengthen();
  while (rank_ < most && residual2() > threshold * threshold && add_best()) strengthen();
}

template <class T>
void StrongRrqr<T>::extend(Index rank) {
  if (rank_ >= rank) return;
  while (rank_ < rank && add_best()) {
  }
  strengthen();
}

template <class T>
void StrongRrqr<T>::recompute() {
  const ConstMatrixRef<T> r11 = r_.part(0, 0, rank_, rank_);
  copy(r_.part(0, rank_, rank_, r_.cols - rank_), coefficients());
  solve_upper(Solve::left, r11, coefficients());
  // Rows of R11^-1 start at the diagonal, so that slabs of them take a third of the work.
  inverse_rows2_.clear();
  for (Index first = 0; first < rank_; first += tuning::kWidePanel) {
    auto rows = Matrix<T>::zeros(std::min(tuning::kWidePanel, rank_ - first), rank_ - first);
    for (Index i = 0; i < rows.rows; ++i) rows(i, i) = 1;
    solve_upper(Solve::right, r11.part(first, first, rows.cols, rows.cols), rows);
    detail::extend(inverse_rows2_, row_norms2(rows));
    poll_progress();
  }
}

template <class T>
void StrongRrqr<T>::exchange_columns(Index i, Index j) {
  std::swap_ranges(r_.column(i), r_.column(i) + r_.rows, r_.column(j));
  std::swap(order_[i], order_[j]);
}

template <class T>
void StrongRrqr<T>::add(Index column) {
  const Index k = rank_;
  if (column != k) {
    exchange_columns(k, column);
    std::swap_ranges(coefficients_.column(k), coefficients_.column(k) + k,
                     coefficients_.column(column));
  }
  dense<T>().reflect(r_.part(k, k, r_.rows - k, r_.cols - k));
  ++rank_;
  const T reciprocal = 1.0 / r_(k, k);
  for (Index j = rank_; j < r_.cols; ++j) coefficients_(k, j) = r_(k, j) * reciprocal;
  const MatrixRef<T> known = coefficients_.part(0, k, k, 1);
  multiply_add(Product::a_bt, -1, known, transposed(interpolation().row_range(k, 1)),
               coefficients().row_range(0, k));
  for (Index i = 0; i < k; ++i) inverse_rows2_[i] += abs2(known(i, 0) * reciprocal);
  inverse_rows2_.push_back(abs2(reciprocal));
}

template <class T>
bool StrongRrqr<T>::add_best() {
  const std::vector<double> norms2 = column_norms2(trailing());
  const auto best = std::max_element(norms2.begin(), norms2.end());
  if (best == norms2.end() || *best <= negligible2_) return false;
  add(rank_ + (best - norms2.begin()));
  return true;
}

template <class T>
void StrongRrqr<T>::drop(Index column) {
  // Move the column to the end of R11, and rotate the bulge that this leaves back into a triangle.
  const Index last = rank_ - 1;
  for (Index j = column; j < last; ++j) exchange_columns(j, j + 1);
  std::vector<Givens<T>> rotations;
  for (Index j = column; j < last; ++j) {
    for (Index i = column; i < j; ++i) rotations[i - column].apply(r_(i, j), r_(i + 1, j));
    rotations.emplace_back(r_(j, j), r_(j + 1, j));
    rotations.back().apply(r_(j, j), r_(j + 1, j));
    r_(j + 1, j) = 0;
  }
  for (Index first = last; first < r_.cols; first += tuning::kNarrowPanel) {
    const Index end = std::min(first + tuning::kNarrowPanel, r_.cols);
    for (Index i = column; i < last; ++i) {
      for (Index j = first; j < end; ++j) rotations[i - column].apply(r_(i, j), r_(i + 1, j));
    }
  }
  for (Index j = rank_; j < r_.cols; ++j) {
    T* weights = coefficients_.column(j);
    std::rotate(weights + column, weights + column + 1, weights + rank_);
  }
  inverse_rows2_.erase(inverse_rows2_.begin() + column);

  const MatrixRef<T> known = coefficients_.part(0, last, last, 1);
  copy(r_.part(0, last, last, 1), known);
  solve_upper(Solve::left, r_.part(0, 0, last, last), known);
  multiply_add(Product::a_bt, 1, known, transposed(interpolation().row_range(last, 1)),
               coefficients().row_range(0, last));
  const double pivot2 = abs2(r_(last, last));
  for (Index i = 0; i < last; ++i) {
    inverse_rows2_[i] = std::max(inverse_rows2_[i] - abs2(known(i, 0)) / pivot2, 0.0);
  }
  rank_ = last;
}

// Where pivoting has failed, as on Kahan's matrix, R11 hides a singular value far below its last
// pivot. Dropping column i adds (1 + |row i of R11^-1 R12|^2) |row i of R11^-1|^-2 to |R22|^2.
template <class T>
bool StrongRrqr<T>::drop_redundant(double threshold) {
  if (rank_ == 0) return false;
  const auto weakest = std::max_element(inverse_rows2_.begin(), inverse_rows2_.end());
  if (*weakest * abs2(r_(rank_ - 1, rank_ - 1)) < tuning::kHidden2) return false;
  const Index column = weakest - inverse_rows2_.begin();
  const double cost2 = (1 + norm2(interpolation().row_range(column, 1))) / *weakest;
  if (!(residual2() + cost2 <= threshold * threshold)) return false;
  drop(column);
  return true;
}

// Exchanging picked column i for column j multiplies |det R11| by the root of `gain`.
template <class T>
bool StrongRrqr<T>::swap_once() {
  const ConstMatrixRef<T> weights = interpolation();
  const std::vector<double> norms2 = column_norms2(trailing());
  double best = kBound * kBound;
  Index leaving = -1;
  Index entering = -1;
  for (Index j = 0; j < weights.cols; ++j) {
    for (Index i = 0; i < rank_; ++i) {
      const double gain = abs2(weights(i, j)) + norms2[j] * inverse_rows2_[i];
      if (gain > best) {
        best = gain;
        leaving = i;
        entering = rank_ + j;
      }
    }
  }
  if (leaving < 0) return false;
  drop(leaving);
  add(entering);
  ++swaps_;
  poll_progress();
  return true;
}

// The updates in add and drop can lose digits, so the bound is confirmed on fresh values. Every
// swap doubles |det R11|, which limits their number; the cap is for matrices of pure rounding.
template <class T>
void StrongRrqr<T>::strengthen() {
  const Index cap = swaps_ + tuning::kMostRetries * (rank_ + tuning::kSpareRank);
  while (swaps_ < cap && swap_once()) {
    while (swaps_ < cap && swap_once()) {
    }
    recompute();
  }
}

template class StrongRrqr<double>;
template class StrongRrqr<Complex>;

}  // namespace sixlr::detail
