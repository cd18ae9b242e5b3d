// Damped least squares, by the augmented system (Saunders, "Solution of sparse rectangular systems
// using LSQR and CRAIG"):
//
//   [d I   A  ] [r / d]   [b]
//   [A^H  -d I] [  x  ] = [0]
//
// Its condition is |A| / d, where that of the normal equations is the square. For a tiny damping it
// would be too high even where A is well conditioned, so a larger d then damps only each step of x
// (iterated Tikhonov regularization), and falls while those steps shrink slowly.
#include "base/access.hpp"
#include "base/require.hpp"
#include "dense/algebra.hpp"
#include "h2/h2_matrix.hpp"
#include "krylov/solve.hpp"
#include "krylov/tuning.hpp"
#include "operators/adapters.hpp"
#include "sixlr/block.hpp"
#include "verify/accuracy.hpp"
#include "verify/random_product.hpp"
#include "verify/tuning.hpp"

namespace sixlr {
namespace detail {
namespace {

template <class T>
class LeastSquares {
 public:
  LeastSquares(const HierarchicalMap<T>& matrix, double damp, double tol, Run& run)
      : matrix_(matrix), tol_(tol), run_(run) {
    if (matrix.rows() == 0 || matrix.cols() == 0) return;
    Random random(matrix.compressed->seed);
    const double root = std::sqrt(static_cast<double>(std::max(matrix.rows(), matrix.cols())));
    norm_ = RandomProduct<T>(matrix, tuning::kProbes, random, run).gain() *
            std::sqrt(static_cast<double>(matrix.cols()));
    gain_ = norm_ / root;
    // Singular values below the compression's error, or near rounding, tell nothing of the kernel.
    damp_ = std::max({damp, tuning::kNoiseDamping * absolute_error(matrix, run) / root,
                      tuning::kNegligible * norm_});
  }

  /// x starts as zeros.
  SolveReport solve(ConstMatrixRef<T> b, MatrixRef<T> x) {
    if (norm_ == 0) return report_;
    std::vector<double> norms(b.cols);
    for (Index j = 0; j < b.cols; ++j) norms[j] = safe_norm(b.col_range(j, 1));
    const auto kept = matrix_.cache.get();
    double shift = damp_ < abs2(tuning::kFaint) * gain_ ? tuning::kFaint * gain_ : damp_;
    if (kept.augmented && kept.damp == damp_) shift = kept.shift;
    Matrix<T> residuals = clone(b);
    for (double last = kInfinity;;) {
      const Matrix<T> step = take_step(residuals, x, shift);
      add(step, x);
      if (shift == damp_) break;
      const Matrix<T> fitted = product<T>(matrix_, step, run_);
      residuals = difference<T>(residuals, fitted);
      double change = 0;
      for (Index j = 0; j < b.cols; ++j)
        change = std::max(change, norms[j] > 0 ? safe_norm(fitted.col_range(j, 1)) / norms[j] : 0);
      if (change <= abs2(tuning::kSlack) * tol_) break;
      if (change < std::exchange(last, change) / abs2(tuning::kSlack)) continue;
      shift = std::max(tuning::kPreconditionerStep * shift, damp_);
      last = kInfinity;
    }
    report_.kernel_residual =
        std::hypot(report_.residual, estimate_kernel_residual<T>(matrix_, false, x, norms, run_));
    return report_;
  }

 private:
  MapPtr<T> augmented_matrix(double shift) const {
    const auto kept = matrix_.cache.get();
    if (kept.augmented && kept.shift == shift && kept.damp == damp_) return kept.augmented;
    auto identity = [](Index size) {
      return Access::wrap<Operator<T>>(
          std::make_shared<SparseMap<T>>(Sparse<T>::identity_rows(0, size, size)));
    };
    const auto a = Access::wrap<Operator<T>>(borrowed<T>(matrix_));
    MapPtr<T> made = Access::impl(block<T>(
        {{T{shift} * identity(a.rows()), a}, {adjoint(a), T{-shift} * identity(a.cols())}}));
    matrix_.cache.change([&](auto& held) {
      held.augmented = made;
      held.damp = damp_;
      held.shift = shift;
    });
    return made;
  }

  /// The s in (A^H A + shift^2) s = A^H r - damp^2 x.
  Matrix<T> take_step(ConstMatrixRef<T> residuals, ConstMatrixRef<T> x, double shift) {
    const Index m = residuals.rows;
    Matrix<T> sides(m + x.rows, x.cols);
    copy(residuals, sides.row_range(0, m));
    copy(x, sides.row_range(m, x.rows));
    scale(sides.row_range(m, x.rows), damp_ / shift * damp_);
    Augmented augmented{std::min(tuning::kFactorShare * shift / gain_, tuning::kPreconditionerStep),
                        std::vector<double>(m, 1)};
    // Rounding in A^H (r / d) is large where d is small, so those rows then count for less.
    augmented.weights.resize(
        sides.rows, std::min(tol_ * (shift / norm_) / (tuning::kValueRounding * kEpsilon), 1.0));
    Matrix<T> solution(sides.rows, sides.cols);
    const SolveReport done = solve_system<T>(*augmented_matrix(shift), sides.view(),
                                             solution.view(), {tol_}, &augmented, run_);
    report_ = {report_.iterations + done.iterations,
               report_.preconditioned_iterations + done.preconditioned_iterations, done.residual};
    report_.preconditioner = done.preconditioner;
    return clone(solution.row_range(m, x.rows));
  }

  const HierarchicalMap<T>& matrix_;
  double tol_;
  Run& run_;
  double norm_ = 0;
  double gain_ = 0;  // The root mean square norm of its longer side's lines.
  double damp_ = 0;
  SolveReport report_;
};

}  // namespace
}  // namespace detail

template <class T>
SolveReport Hierarchical<T>::lstsq(MatrixView<const T> b, MatrixView<T> x, double damp, double tol,
                                   const Progress& progress) const {
  using namespace detail;
  const auto& matrix = Access::map<HierarchicalMap<T>>(*this);
  Run run(matrix.threads, progress);
  require(damp >= 0 && std::isfinite(damp), "damp must be finite and not negative, not ", damp);
  require_tolerance(tol);
  require_shape(b, matrix.rows(), b.cols, "b");
  require_shape(x, matrix.cols(), b.cols, "x");
  auto solution = Matrix<T>::zeros(x.rows, x.cols);
  SolveReport report = LeastSquares<T>(matrix, damp, tol, run).solve(Matrix<T>(b), solution);
  if (report.kernel_residual > std::max(tuning::kWorstQuietResidual, 2 * tol)) {
    report.warning =
        text("the fit changes by about ", report.kernel_residual,
             " of b with the true entries: the matrix is too ill-conditioned for the "
             "tolerance it was built with. Raise damp, or build it with a smaller tol.");
  }
  copy(solution.view(), x);
  report.seconds = run.seconds();
  return report;
}

template SolveReport Hierarchical<double>::lstsq(MatrixView<const double>, MatrixView<double>,
                                                 double, double, const Progress&) const;
template SolveReport Hierarchical<Complex>::lstsq(MatrixView<const Complex>, MatrixView<Complex>,
                                                  double, double, const Progress&) const;

}  // namespace sixlr
