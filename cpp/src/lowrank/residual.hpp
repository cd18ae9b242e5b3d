#pragma once

#include "lowrank/cross.hpp"

namespace sixlr::detail {

/// True entries minus a cross's, on weighted samples of the rows and the columns.
template <class T>
class Residual {
 public:
  /// `thin` holds K(rows, Y^) and K(X^, columns)^T; an empty one is evaluated here. Norms below
  /// `least_norm` count as that.
  Residual(const Both<Cloud>& clouds, Both<Sample> samples, const Cross<T>& cross,
           Both<Matrix<T>> thin, double least_norm, const Assembler<T>& kernel, Run& run);

  /// The estimate of |K|_F.
  [[nodiscard]] double norm() const { return std::sqrt(norm2_) / scale_; }
  /// The estimate of the relative error.
  [[nodiscard]] double error() const { return relative(error2_); }
  /// The same, raised by three standard errors of the sampling.
  [[nodiscard]] double error_bound() const;

  /// The errors of the cross without its last pivot, its last two, and so on, up to `count`.
  /// O(samples count).
  [[nodiscard]] std::vector<double> errors_without(Index count) const;

  /// The members that hold most of the error, and as many at most.
  [[nodiscard]] Both<Sample> hardest(Index most) const { return leading(shares(), most); }
  /// The same for the norm.
  [[nodiscard]] Both<Sample> heaviest(Index most) const { return leading(norm_shares_, most); }

 private:
  [[nodiscard]] double relative(double error2) const;
  [[nodiscard]] Both<std::vector<double>> shares() const;

  [[nodiscard]] Both<Sample> leading(Both<std::vector<double>> parts, Index most) const;

  Both<Sample> samples_;
  Both<std::vector<double>> norm_shares_;
  Both<Matrix<T>> halves_;  // The cross is halves_[0] halves_[1]^T, a pivot per column.
  Matrix<T> difference_;

  double scale_ = 1;
  double norm2_ = 0;
  double error2_ = 0;
};

}  // namespace sixlr::detail
