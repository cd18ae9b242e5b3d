// The Cholesky form of a factorization. The steps make a map M
// with M S A S M^T = D, where S holds the scales. So W = S^-1 M^-1 D^(1/2).
#include "base/access.hpp"
#include "base/floating_point.hpp"
#include "base/require.hpp"
#include "dense/algebra.hpp"
#include "factor/inverse.hpp"
#include "sixlr/errors.hpp"
#include "system/equilibration.hpp"

namespace sixlr {
namespace detail {
namespace {

/// x = M x, M^T x, M^-1 x or M^-T x, for one step's part of M.
template <class T>
void apply_step(const Step<T>& step, MatrixRef<T> x, bool inverts, bool transpose, Run* run) {
  Matrix<T> own = take_rows(x, step.redundant);
  Matrix<T> others = take_rows(x, step.front);
  const MatrixRef<T> skeleton = others.row_range(0, step.interpolation.rows);
  const double sign = inverts ? 1 : -1;
  auto interpolate = [&] {
    transpose ? multiply_add(Product::ab, sign, step.interpolation, own, skeleton)
              : multiply_add(Product::at_b, sign, step.interpolation, skeleton, own);
  };
  auto couple = [&] { add_over_front<T>(sign, step.right, !transpose, {own}, {others}, run); };
  inverts == transpose ? interpolate() : couple();
  if (inverts) {
    own = multiply(transpose ? Product::ab : Product::at_b, step.ldlt.lower_t, own);
  } else {
    solve_upper(transpose ? Solve::left : Solve::left_transposed, step.ldlt.lower_t, own);
  }
  inverts == transpose ? couple() : interpolate();
  put_rows(own, step.redundant, x);
  put_rows(others, step.front, x);
}

/// W, or its inverse.
template <class T>
class RootMap final : public LinearMap<T> {
 public:
  RootMap(std::shared_ptr<const InverseMap<T>> factors, const std::vector<double>& roots,
          bool is_inverse)
      : factors_(std::move(factors)),
        is_inverse_(is_inverse),
        inner_(is_inverse ? reciprocals(roots) : roots),
        outer_(is_inverse ? factors_->scales[0] : reciprocals(factors_->scales[0])) {
    this->report = factors_->report;
    this->threads = factors_->threads;
  }

  [[nodiscard]] Index rows() const override { return factors_->rows(); }
  [[nodiscard]] Index cols() const override { return factors_->rows(); }
  [[nodiscard]] Index bytes() const override {
    return factors_->bytes() + bytes_of(inner_) + bytes_of(outer_);
  }

  void apply(ConstMatrixRef<T> in, MatrixRef<T> out, bool transpose, Run& run) const override {
    const bool is_forward = is_inverse_ != transpose;
    const std::vector<Batch<T>>& batches = factors_->batches;
    Matrix<T> x = take_rows(in, factors_->order);
    scale(x, 1, (is_forward ? outer_ : inner_).data());
    for (std::size_t b = 0; b < batches.size(); ++b) {
      const Batch<T>& batch = batches[is_forward ? b : batches.size() - 1 - b];
      for_each_step(batch, run, [&](const Step<T>& step, Run* own) {
        apply_step<T>(step, x, !is_inverse_, transpose, own);
      });
    }
    scale(x, 1, (is_forward ? inner_ : outer_).data());
    put_rows(x, factors_->order, out);
  }

 private:
  std::shared_ptr<const InverseMap<T>> factors_;
  bool is_inverse_;
  std::vector<double> inner_;  // The scales on the side of D.
  std::vector<double> outer_;
};

/// Of D, by position. It has the inertia of the matrix.
template <class T>
std::vector<double> roots_of_pivots(const InverseMap<T>& factors) {
  const std::string refusal = "sqrt needs a positive definite matrix, but this one ";
  if (kIsComplex<T>) throw SingularError(refusal + "is complex; it must be real and symmetric");
  std::vector<double> roots(factors.rows());
  Index negative = 0;
  for (const Batch<T>& batch : factors.batches) {
    for (const Step<T>& step : batch) {
      if (!step.is_symmetric() || factors.scales[0] != factors.scales[1]) {
        throw SingularError(
            refusal +
            "was not factorized as a symmetric one. If it is symmetric, build it "
            "with X alone, declare your kernel symmetric=True, and factorize again");
      }
      for (Index k = 0; k < step.ldlt.size(); ++k) {
        const double pivot = std::real(step.ldlt.diagonal[k]);
        const bool starts_pair = step.ldlt.subdiagonal[k] != T{};
        if (pivot > 0) roots[step.redundant[k]] = std::sqrt(pivot);
        if (starts_pair || !(pivot > 0)) ++negative;
        if (starts_pair) ++k;  // Such a block has an eigenvalue of each sign.
      }
    }
  }
  if (negative == 0) return roots;
  throw SingularError(
      text(refusal, "is not positive definite: ", negative, " of its ", factors.rows(),
           " eigenvalues are negative, as far as its tolerance shows. If the kernel "
           "is a covariance, add a diagonal or build it with a smaller tol"));
}

}  // namespace
}  // namespace detail

template <class T>
SquareRoot<T> Factorization<T>::sqrt() const {
  using namespace detail;
  const DefaultEnvironment environment;
  const auto factors = std::static_pointer_cast<const InverseMap<T>>(Access::impl(inverse_));
  const std::vector<double> roots = roots_of_pivots(*factors);
  auto root = [&](bool is_inverse) {
    return Access::wrap<Operator<T>>(std::make_shared<RootMap<T>>(factors, roots, is_inverse));
  };
  return {root(false), root(true)};
}

template SquareRoot<double> Factorization<double>::sqrt() const;
template SquareRoot<Complex> Factorization<Complex>::sqrt() const;

}  // namespace sixlr
