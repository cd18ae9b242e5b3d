#include "dense/truncated_qr.hpp"

#include "dense/algebra.hpp"

namespace sixlr::detail {

template <class T>
TruncatedQr<T>::TruncatedQr(ConstMatrixRef<T> a_t, double factor, const double* weights,
                            bool in_float32)
    : routines_(in_float32 ? &dense<T>().single_qr : &dense<T>().qr),
      room_(a_t.rows + QrWork::kSpareRows, (a_t.cols + QrWork::kSpareColumns) * kParts<T>),
      work_{room_.data(), a_t.rows, a_t.cols},
      order_(sequence(a_t.rows)),
      norm_(std::sqrt(routines_->load(a_t, factor, weights, work_.data))) {}

template <class T>
Index TruncatedQr<T>::reduce(double threshold, Index most) {
  return rank_ = routines_->reduce(work_, rank_, abs2(threshold), most, order_.data());
}

template <class T>
Matrix<T> TruncatedQr<T>::interpolation() const {
  Matrix<T> result(rank_, work_.rows - rank_);
  routines_->interpolate(work_, result);
  return result;
}

template <class T>
Matrix<T> TruncatedQr<T>::r() const {
  Matrix<T> result(work_.cols, work_.rows);
  routines_->unload(work_, result);
  return result;
}

template class TruncatedQr<double>;
template class TruncatedQr<Complex>;

}  // namespace sixlr::detail
