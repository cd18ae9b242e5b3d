#pragma once

#include <vector>

#include "base/matrix.hpp"
#include "simd/routines.hpp"

namespace sixlr::detail {

/// A column-pivoted QR, A P = Q [R11 R12; 0 R22], that takes only the steps that are asked for and
/// leaves R22 unreduced. In cache it is several times faster than Eigen's. Q is not kept.
template <class T>
class TruncatedQr {
 public:
  /// Row i of A^T is that of `a_t` times `factor` and weights[i], if there are any. Its largest
  /// entries must be near 1. With `in_float32`, the work is in single precision, which changes A by
  /// about 2e-7 of its norm.
  explicit TruncatedQr(ConstMatrixRef<T> a_t, double factor = 1, const double* weights = nullptr,
                       bool in_float32 = false);

  /// |A|_F
  [[nodiscard]] double norm() const { return norm_; }
  /// Goes on until |R22|_F <= threshold, or the rank is `most`, and returns the rank.
  Index reduce(double threshold, Index most);

  /// The columns of A in the order of P.
  [[nodiscard]] const std::vector<Index>& order() const { return order_; }
  /// R11^-1 R12. It uses the work space, so calls must not overlap.
  [[nodiscard]] Matrix<T> interpolation() const;
  [[nodiscard]] Matrix<T> r() const;

 private:
  const QrRoutines<T>* routines_;
  Matrix<double> room_;
  QrWork work_;
  std::vector<Index> order_;
  double norm_;
  Index rank_ = 0;
};

}  // namespace sixlr::detail
