#pragma once

#include "lowrank/candidates/cross.hpp"

namespace sixlr::detail {

/// Absolute errors that are small enough.
struct Floors {
  double rounding = 0;  ///< See rounding_floor.
  double atol = 0;
};

/// True entries minus a cross's, on weighted samples of the rows and the columns.
template <class T>
class Residual {
 public:
  using Shares = Both<std::vector<double>>;

  /// `thin` holds K(rows, Y^) and K(X^, columns)^T; an empty one is evaluated here. Only the first
  /// `rank` pivots are used. Norms count as at least the floors over `tol`.
  Residual(const Both<Cloud>& clouds, Both<Sample> samples, const Cross<T>& cross, Index rank,
           Both<Matrix<T>> thin, Floors floors, double tol, const Assembler<T>& kernel, Run& run);

  [[nodiscard]] Index rank() const { return rank_; }
  /// Takes in the cross's next pivot.
  void add_pivot() { use_pivots(1); }

  /// The estimate of |K|_F.
  [[nodiscard]] double norm() const { return std::sqrt(norm2_) / scale_; }
  /// The estimate of the relative error.
  [[nodiscard]] double error() const { return relative(error2_); }
  /// An error as it is reported: relative to the norm, however far below atol that is.
  [[nodiscard]] double without_atol(double error) const { return error == 0 ? 0 : error * gain_; }

  /// errors2[k] is the scaled, squared error without the last k pivots in use. This extends it to
  /// k = `count`. O(samples) for each new one.
  void scan_without(Index count, std::vector<double>& errors2) const;
  /// One of those, as a relative error.
  [[nodiscard]] double relative(double error2) const;

  /// Each member's squared error.
  [[nodiscard]] Shares error_shares() const;
  /// The squared norm of each member's true entries. It takes a product with the whole cross.
  [[nodiscard]] Shares norm_shares() const;
  /// The error raised by three standard errors of the sampling.
  [[nodiscard]] double error_bound(const Shares& of_norm) const;
  /// The members with the largest shares, and as many at most.
  [[nodiscard]] Both<Sample> leading(Shares shares, Index most) const;

 private:
  void use_pivots(Index count);

  Both<Sample> samples_;
  Both<Matrix<T>> halves_;  // The cross is halves_[0] halves_[1]^T, a pivot per column.
  Matrix<T> difference_;
  Index rank_ = 0;
  double scale_ = 1;
  double norm2_ = 0;
  double error2_ = 0;
  double gain_ = 1;  // What atol has raised the norm by.
};

}  // namespace sixlr::detail
