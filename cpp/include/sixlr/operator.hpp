#pragma once

#include <array>
#include <iosfwd>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "sixlr/views.hpp"

namespace sixlr {
namespace detail {
template <class T>
class LinearMap;
struct Access;
}  // namespace detail

/// What a build achieved and what it cost.
struct Report {
  double error = 0;       ///< Relative Frobenius error, estimated from true entries.
  Index evaluations = 0;  ///< Kernel values computed; for a Quadrature, pairs of points.
  double seconds = 0;
  std::string nodes;                  ///< For a block: the kind of candidates that were used.
  std::array<Index, 2> candidates{};  ///< For a block: how many, for the rows and the columns.
  /// Empty if all is well. For a factorization: why its solves or its determinant cannot be
  /// trusted. For a whole matrix: why its products cost as much as dense ones, as when its entries
  /// are too noisy for the tolerance.
  std::string warning = {};
  /// What the build of a whole matrix or a factorization did and why, in order: short phrases for
  /// people to read, whose wording may change. The last one sums up the result.
  std::vector<std::string> steps = {};
};

std::ostream& operator<<(std::ostream& stream, const Report& report);

enum class Op : unsigned char { none, transpose, adjoint };

/// An immutable matrix that is never formed. Copies are cheap and share their data, and several
/// threads may use one at the same time.
template <class T>
class Operator {
 public:
  using Scalar = T;

  [[nodiscard]] Index rows() const;
  [[nodiscard]] Index cols() const;
  /// All the memory that the operator holds, in bytes.
  [[nodiscard]] Index nbytes() const;
  [[nodiscard]] const Report& report() const;

  /// out = op(A) in, for one or many columns. The two may overlap.
  void apply(MatrixView<const T> in, MatrixView<T> out, Op op = Op::none) const;
  /// out += op(A) in
  void apply_add(MatrixView<const T> in, MatrixView<T> out, Op op = Op::none) const;
  std::vector<T> operator*(const std::vector<T>& vector) const;

  void to_dense(MatrixView<T> out) const;
  /// In linear time for a Hierarchical, a LowRank and their sums. For an inverse, a square root or
  /// a product, it takes one product for each entry.
  [[nodiscard]] std::vector<T> diagonal() const;

 protected:
  explicit Operator(std::shared_ptr<const detail::LinearMap<T>> impl) : impl_(std::move(impl)) {}

 private:
  friend struct detail::Access;
  std::shared_ptr<const detail::LinearMap<T>> impl_;
};

namespace detail {
/// The weighted sum of one or two, or without weights the product of two.
template <class T>
Operator<T> combine(const std::vector<Operator<T>>& operators, const std::vector<T>& weights);
}  // namespace detail

// Arithmetic. The result shares its operands, and applies them in each product. Its report's error
// is NaN unless it is a multiple. Shapes that do not fit throw std::invalid_argument.

template <class T>
Operator<T> operator+(const Operator<T>& a, const Operator<T>& b) {
  return detail::combine<T>({a, b}, {1, 1});
}

template <class T>
Operator<T> operator-(const Operator<T>& a, const Operator<T>& b) {
  return detail::combine<T>({a, b}, {1, -1});
}

/// The matrix product.
template <class T>
Operator<T> operator*(const Operator<T>& a, const Operator<T>& b) {
  return detail::combine<T>({a, b}, {});
}

template <class T>
Operator<T> operator*(typename Operator<T>::Scalar factor, const Operator<T>& a) {
  return detail::combine<T>({a}, {factor});
}

template <class T>
Operator<T> operator-(const Operator<T>& a) {
  return T{-1} * a;
}

}  // namespace sixlr
