#pragma once

#include <array>
#include <functional>
#include <iosfwd>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <variant>
#include <vector>

#include "sixlr/config.hpp"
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

struct SolveReport {
  Index iterations = 0;                 ///< The most that any right-hand side took, in all.
  Index preconditioned_iterations = 0;  ///< Those of them that had more than a diagonal scaling.
  double residual = 0;                  ///< The largest true |b - A x| / |b|.
  double seconds = 0;
  /// An estimate of the same against the true entries, which A only approximates.
  double kernel_residual = 0;
  /// Empty unless that is above 1e-2. It then gives the tolerance to build at.
  std::string warning = {};
  /// The last one that was used, named as in SolveOptions; "operator" for the caller's own.
  std::string preconditioner = {};
};

template <class T>
struct SolveOptions;
template <class T>
class Factorization;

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
  /// In linear time for a Hierarchical, a LowRank and their sums. For an inverse, a square root, a
  /// block matrix or a product, it takes one product for each entry.
  [[nodiscard]] std::vector<T> diagonal() const;

  /// Solves A x = b for one or many columns of a square matrix, to a true relative residual of
  /// `tol` in each. It iterates, takes the preconditioner that is estimated to cost least, and
  /// keeps that for later calls. Throws ConvergenceError if it cannot get there, and then leaves x
  /// as it was; but a miss below 1e-4 is only reported if the result has a warning anyway.
  SolveReport solve(MatrixView<const T> b, MatrixView<T> x, const SolveOptions<T>& options) const;
  SolveReport solve(MatrixView<const T> b, MatrixView<T> x, double tol = 1e-8,
                    const Progress& progress = {}) const {
    return solve(Op::none, b, x, tol, progress);
  }
  SolveReport solve(MatrixView<const T> b, MatrixView<const T> x0, MatrixView<T> x,
                    double tol = 1e-8, const Progress& progress = {}) const {
    return solve(Op::none, b, x0, x, tol, progress);
  }
  SolveReport solve(Op op, MatrixView<const T> b, MatrixView<T> x, double tol = 1e-8,
                    const Progress& progress = {}) const {
    return solve(b, x, SolveOptions<T>{tol, op, std::nullopt, progress});
  }
  SolveReport solve(Op op, MatrixView<const T> b, MatrixView<const T> x0, MatrixView<T> x,
                    double tol = 1e-8, const Progress& progress = {}) const {
    return solve(b, x, SolveOptions<T>{tol, op, x0, progress});
  }

  /// A direct solver, by recursive skeletonization. `tol` is the matrix's own by default, or the
  /// loosest of its parts', and may not be below that. In a Hierarchical, row i must lie at or near
  /// column i. An operator with parts whose entries cannot be read gets dense factors. Throws
  /// SingularError. If the matrix is too ill-conditioned for `tol`, their report has a warning.
  [[nodiscard]] Factorization<T> factorize(std::optional<double> tol = std::nullopt,
                                           const Progress& progress = {}) const;

 protected:
  explicit Operator(std::shared_ptr<const detail::LinearMap<T>> impl) : impl_(std::move(impl)) {}

 private:
  friend struct detail::Access;
  std::shared_ptr<const detail::LinearMap<T>> impl_;
};

template <class T>
struct SolveOptions {
  double tol = 1e-8;
  Op op = Op::none;  ///< The system is op(A) x = b. All three share the preconditioner.
  /// A first guess, which may be x itself. A guess that is worse than 0 is ignored.
  std::optional<MatrixView<const T>> x0 = std::nullopt;
  Progress progress = {};
  /// "auto", "none", "diagonal", "sparse", "near" or "factors"; or an approximate inverse of op(A).
  std::variant<std::string, Operator<T>> preconditioner = std::string("auto");
  /// The most iterations for any right-hand side. If unset, about 1,500.
  std::optional<Index> maxiter = std::nullopt;
  /// Told of each iteration, with the largest relative residual that it estimates. Many columns go
  /// in groups, each of which counts from 1.
  std::function<void(Index iteration, double residual)> callback = {};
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
