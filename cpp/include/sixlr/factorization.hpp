#pragma once

#include <utility>

#include "sixlr/operator.hpp"

namespace sixlr {

/// The determinant is sign * exp(logarithm), with |sign| = 1.
template <class T>
struct LogDeterminant {
  T sign = 1;
  double logarithm = 0;
};

/// W, with A = W W^T for the matrix that a Factorization is exact for. It is not triangular.
template <class T>
class SquareRoot : public Operator<T> {
 public:
  [[nodiscard]] const Operator<T>& inverse() const { return inverse_; }

 private:
  friend class Factorization<T>;
  SquareRoot(const Operator<T>& root, Operator<T> inverse)
      : Operator<T>(root), inverse_(std::move(inverse)) {}
  Operator<T> inverse_;
};

/// The exact factors of a matrix that is within a tolerance of an operator.
template <class T>
class Factorization {
 public:
  using Scalar = T;

  /// x = A^-1 b, for one or many columns.
  void solve(MatrixView<const T> b, MatrixView<T> x) const { inverse_.apply(b, x); }
  [[nodiscard]] LogDeterminant<T> slogdet() const;
  /// The same solve as an operator, as for a preconditioner. It shares this object's memory.
  [[nodiscard]] const Operator<T>& inverse() const { return inverse_; }
  /// It shares this object's memory too, and a product with it costs half a solve. Throws
  /// SingularError unless the matrix is real, symmetric and positive definite.
  [[nodiscard]] SquareRoot<T> sqrt() const;

  [[nodiscard]] Index nbytes() const { return inverse_.nbytes(); }
  /// Its error is the backward error of a solve, measured against that operator.
  [[nodiscard]] const Report& report() const { return inverse_.report(); }

 private:
  friend struct detail::Access;
  explicit Factorization(Operator<T> inverse) : inverse_(std::move(inverse)) {}
  Operator<T> inverse_;
};

}  // namespace sixlr
