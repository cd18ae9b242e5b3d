// The iterative solve: when to go on, when to factorize, and when to give up.
#include "krylov/solve.hpp"

#include "base/access.hpp"
#include "base/require.hpp"
#include "dense/algebra.hpp"
#include "factor/equilibration.hpp"
#include "factor/inverse.hpp"
#include "factor/wave_cost.hpp"
#include "krylov/gmres.hpp"
#include "krylov/schwarz.hpp"
#include "krylov/tuning.hpp"
#include "sixlr/errors.hpp"
#include "sixlr/hierarchical.hpp"
#include "verify/accuracy.hpp"
#include "verify/tuning.hpp"
#include "verify/zero_rows.hpp"

namespace sixlr {
namespace detail {
namespace {

/// The iterations that are still needed, if the rate of the last few holds.
double iterations_left(const std::vector<double>& history) {
  if (size_of(history) <= tuning::kRecentIterations + 2) return 0;
  const double gain =
      std::log(history[history.size() - 1 - tuning::kRecentIterations] / history.back());
  return gain > 0 ? tuning::kRecentIterations * std::log(history.back()) / gain : kInfinity;
}

template <class T>
class Solver {
 public:
  Solver(const System<T>& system, bool transposes, double tol, Index columns, Run& run)
      : system_(system),
        matrix_(*system.matrix),
        transposes_(transposes),
        tol_(tol),
        run_(run),
        preconditioner_(system.cache->preconditioner()),
        columns_(columns),
        can_factorize_(system.kernel != nullptr) {
    if (!can_factorize_) return;
    estimate_next_factors();
    may_invert_near_ = (lacks_memory_ || next_factors_.bytes > 0) && !preconditioner_.inverse;
    const Scales scales = equilibrating_scales(system, run);
    if (imbalance(scales) > tuning::kLeastImbalance)
      scales_ = in_callers_order(scales, system.tree().order());
    if (transposes) std::swap(scales_[0], scales_[1]);
  }

  /// The columns of b have their largest entries near 1, or are zero. x starts as the guess.
  void solve(ConstMatrixRef<T> b, MatrixRef<T> x, SolveReport& report) {
    drop_poor_guesses(b, x);
    iterations_ = {};
    // Equations in small units hardly show in the residual, so they get their turn first.
    if (!scales_[0].empty()) iterate(b, x, scales_[0]);
    const double residual = iterate(b, x, {});
    // A narrow miss may yet prove to be nothing beside the error of the matrix itself.
    if (!(residual <= std::max(tol_, tuning::kWorstQuietResidual / 100)))
      fail(least_residual_, iterations_[0]);
    system_.cache->offer(preconditioner_);
    report.residual = std::max(report.residual, residual);
    report.iterations = std::max(report.iterations, iterations_[0]);
    report.preconditioned_iterations = std::max(report.preconditioned_iterations, iterations_[1]);
  }

  [[noreturn]] void fail(double residual, Index iterations) const {
    const std::string zeros = describe_zero_rows(matrix_, system_.is_symmetric, run_);
    throw ConvergenceError(
        text("the solve missed tol = ", tol_, ": after ", iterations,
             " iterations the relative residual is ", residual, ".",
             !zeros.empty()    ? " The cause: " + zeros
             : !cause_.empty() ? cause_
             : lacks_memory_
                 ? " Factors would precondition it better, but do not fit in memory: raise tol "
                   "above that, or use a better conditioned equation, such as a combined field."
             : residual < tuning::kWorstQuietResidual
                 ? " That is all its condition allows: raise tol above that, or add a diagonal."
                 : " The matrix is singular, or too ill-conditioned for its tolerance. " +
                       advise_tolerance(1, system_.tol)),
        residual);
  }

 private:
  /// b - A x
  void write_residuals(const LinearMap<T>& matrix, ConstMatrixRef<T> b, ConstMatrixRef<T> x,
                       MatrixRef<T> out) const {
    if (largest(x) == 0) return copy(b, out);
    matrix.apply(x, out, false, run_);
    scale(out, -1);
    add(b, out);
  }

  /// Those that leave a larger residual than 0 does. Their rounding could keep tol out of reach.
  void drop_poor_guesses(ConstMatrixRef<T> b, MatrixRef<T> x) const {
    if (largest(x) == 0) return;
    Matrix<T> residuals(b.rows, b.cols);
    write_residuals(ScaledMap<T>(&matrix_, b.rows, {}, transposes_), b, x, residuals);
    for (Index j = 0; j < b.cols; ++j) {
      if (!(norm2(residuals.col_range(j, 1)) < norm2(b.col_range(j, 1))))
        set_zero(x.col_range(j, 1));
    }
  }

  /// Improves x until the residual, with these weights on its rows, meets the tolerance or stalls.
  /// Returns it, relative to b.
  double iterate(ConstMatrixRef<T> sides, MatrixRef<T> x, std::vector<double> weights) {
    const Index size = sides.rows;
    Matrix<T> b = clone(sides);
    if (!weights.empty()) {
      scale(b, 1, weights.data());
      scale(as_column(weights.data(), size), normalize(b));
    }
    const ScaledMap<T> matrix(&matrix_, size, {weights, {}}, transposes_);
    std::vector<double> targets = column_norms2(b);
    for (double& target : targets) target = tol_ * std::sqrt(target);
    std::vector<double> aims = targets;
    for (double& aim : aims) aim /= tuning::kMargin;
    const Matrix<T> start = clone(x);
    Matrix<T> residuals = clone(b);
    Index most_iterations = iterations_[0] + tuning::kMostIterations;
    double best = kInfinity;
    Index cycle = tuning::kLongestCycle;
    for (bool was_slow = false;;) {
      write_residuals(matrix, b, x, residuals);
      const double worst = worst_ratio(residuals, targets);
      if (worst <= 1) return worst * tol_;
      const bool stalled = !(worst < best / tuning::kGrowth);
      best = std::min(best, worst);
      const bool is_spent = iterations_[0] >= most_iterations;
      const bool improved =
          ((was_slow || stalled) && !is_spent && (invert_near_field() || tighten())) ||
          ((stalled || is_spent) && !is_rounding(matrix, x, residuals) && take_dense_lu());
      if (improved && is_spent) most_iterations += tuning::kLongestCycle;
      if (improved && !(worst <= best)) {  // A bad preconditioner can do harm.
        copy(start, x);
        write_residuals(matrix, b, x, residuals);
        best = kInfinity;
      }
      const bool is_longer = std::exchange(is_cut_short_, false) && lengthen(cycle, b);
      if ((stalled && !was_slow && !improved && !is_longer) || iterations_[0] >= most_iterations) {
        if (!std::isfinite(worst)) copy(start, x);
        least_residual_ = best * tol_;
        return worst * tol_;
      }

      run_.begin("solving");
      was_slow = false;
      auto keep_going = [&](const std::vector<double>& history) {
        run_.advance(1 + std::log(history.back()) / std::log(tol_));
        was_slow = is_worth_improving(history);
        return !was_slow;
      };
      const ScaledMap<T> inverse = inverse_for(weights);
      const Index taken = gmres_cycle<T>(matrix, inverse, residuals, aims, std::min(cycle, size),
                                         keep_going, x, run_);
      is_cut_short_ = taken == cycle;
      iterations_[0] += taken;
      if (preconditioner_.inverse) iterations_[1] += taken;
    }
  }

  /// For the matrix with these weights on its rows. Without factors, the scales stand in for them.
  [[nodiscard]] ScaledMap<T> inverse_for(const std::vector<double>& weights) const {
    Scales sides{{{}, reciprocals(weights)}};
    if (!preconditioner_.inverse && !scales_[0].empty()) {
      sides[0] = scales_[1];
      sides[1] = weights.empty() ? scales_[0] : std::vector<double>();
    }
    return {preconditioner_.inverse.get(), matrix_.rows(), std::move(sides), transposes_};
  }

  static double worst_ratio(ConstMatrixRef<T> residuals, const std::vector<double>& targets) {
    const std::vector<double> norms2 = column_norms2(residuals);
    double worst = 0;
    for (std::size_t j = 0; j < targets.size(); ++j) {
      if (std::isnan(norms2[j])) return kInfinity;
      if (norms2[j] > 0) worst = std::max(worst, std::sqrt(norms2[j]) / targets[j]);
    }
    return worst;
  }

  /// A wave may need many steps to cross the object, and restarts forget them.
  bool lengthen(Index& cycle, ConstMatrixRef<T> b) const {
    if (!system_.has_cones || 2 * cycle > tuning::kMostIterations ||
        !fits_in_memory(4 * sizeof(T) * static_cast<double>(cycle * b.rows * b.cols)))
      return false;
    cycle *= 2;
    return true;
  }

  [[nodiscard]] bool is_worth_improving(const std::vector<double>& history) const {
    const double left = iterations_left(history);
    if (may_invert_near_) return left > tuning::kFactorizationCost;
    const double share = 1 / std::sqrt(static_cast<double>(columns_));
    // Under a wave the rate varies, so large factors wait until as much has been spent.
    const double wave_cost = share * next_factors_.products;
    return can_tighten() && static_cast<double>(iterations_[0] + size_of(history)) > wave_cost &&
           left > std::max(tuning::kFactorizationCost /
                               std::sqrt(std::min(columns_, tuning::kNarrowPanel)),
                           wave_cost);
  }

  [[nodiscard]] double next_tolerance() const {
    return std::max(tuning::kPreconditionerStep * preconditioner_.tol, system_.tol);
  }

  void estimate_next_factors() {
    next_factors_ = can_tighten() ? cost_of_factorizing(system_, next_tolerance()) : WaveCost();
    lacks_memory_ = !fits_in_memory(tuning::kMemoryHeadroom * next_factors_.bytes);
    if (next_factors_.bytes < tuning::kLargeFactorBytes) next_factors_ = {};
  }

  [[nodiscard]] bool can_tighten() const {
    return can_factorize_ && !lacks_memory_ && preconditioner_.tol > system_.tol;
  }

  bool invert_near_field() {
    if (!std::exchange(may_invert_near_, false)) return false;
    preconditioner_.inverse = schwarz_inverse(system_, run_);
    system_.cache->offer(preconditioner_);
    return preconditioner_.inverse != nullptr;
  }

  bool tighten() {
    if (!can_tighten()) return false;
    const double tol = next_tolerance();
    try {
      preconditioner_ = {skeletonize_recursively(system_, Effort(tol), run_), tol};
    } catch (const SingularError& error) {
      // A singular system may still have a solution that the iteration finds.
      cause_ = text(" No preconditioner could be made, since ", error.what());
      can_factorize_ = false;
      return false;
    } catch (const std::bad_alloc&) {
      lacks_memory_ = true;
      may_invert_near_ = !preconditioner_.inverse;
      return invert_near_field();
    }
    system_.cache->offer(preconditioner_);
    estimate_next_factors();
    return true;
  }

  /// Whether the residuals are no more than a product's rounding, which no solver gets below.
  bool is_rounding(const LinearMap<T>& matrix, MatrixRef<T> x, ConstMatrixRef<T> residuals) const {
    Random random(0);
    Matrix<T> shaken = random_matrix<T>(x.rows, x.cols, random);
    for (Index j = 0; j < x.cols; ++j) {
      for (Index i = 0; i < x.rows; ++i) shaken(i, j) *= x(i, j);
    }
    Matrix<T> products(x.rows, x.cols);
    matrix.apply(shaken, products, false, run_);
    return safe_norm(residuals) <= tuning::kValueRounding * kEpsilon * safe_norm(products);
  }

  /// Factors approximate the kernel, not the matrix. Where that is too ill-conditioned for its
  /// tolerance, or has rows and columns in different orders, only its own LU will serve.
  bool take_dense_lu() {
    const Index size = matrix_.rows();
    if (preconditioner_.tol == 0 || !cause_.empty() || size > tuning::kLargestDenseLu ||
        !fits_in_memory(3 * sizeof(T) * abs2(static_cast<double>(size))))
      return false;
    preconditioner_ = {dense_inverse(matrix_, run_), 0};
    return true;
  }

  const System<T>& system_;
  const LinearMap<T>& matrix_;
  bool transposes_;
  double tol_;
  Run& run_;
  Preconditioner<T> preconditioner_;
  Index columns_;
  bool can_factorize_;
  bool may_invert_near_ = false;
  bool lacks_memory_ = false;  // For the next factors.
  bool is_cut_short_ = false;  // The last cycle ran to its end.
  WaveCost next_factors_;      // Zeros unless they are large.
  Scales scales_;              // In the caller's order; empty if the matrix is balanced.
  Both<Index> iterations_{};   // In all, and preconditioned.
  double least_residual_ = 0;  // Of the last iteration that stalled.
  std::string cause_;
};

}  // namespace

template <class T>
SolveReport solve_system(const System<T>& system, MatrixView<const T> b,
                         const MatrixView<const T>* x0, MatrixView<T> x, Op op, double tol,
                         const Progress& progress) {
  const LinearMap<T>& matrix = *system.matrix;
  Run run(matrix.threads, progress);
  require(matrix.rows() == matrix.cols(), "solve needs a square matrix, not one of ", matrix.rows(),
          " x ", matrix.cols());
  require_tolerance(tol);
  require_shape(b, matrix.rows(), b.cols, "b");
  require_shape(x, matrix.rows(), b.cols, "x");
  Matrix<T> sides(b);
  require(std::isfinite(largest(sides)), "b must be finite, but it holds NaN or infinity");
  if (x0 != nullptr) require_shape(*x0, b.rows, b.cols, "x0");
  Matrix<T> solution = x0 != nullptr ? Matrix<T>(*x0) : Matrix<T>::zeros(b.rows, b.cols);
  require(std::isfinite(largest(solution)), "x0 must be finite, but it holds NaN or infinity");
  auto conjugate_if_adjoint = [&](Matrix<T>& vectors) {
    if (op == Op::adjoint) conjugate_in_place(vectors);
  };
  conjugate_if_adjoint(sides);
  conjugate_if_adjoint(solution);
  const bool transposes = op != Op::none && !system.is_symmetric;
  std::vector<double> factors(b.cols);
  for (Index j = 0; j < b.cols; ++j) factors[j] = 1 / normalize(sides.col_range(j, 1));
  scale(solution, 1, nullptr, reciprocals(factors).data());

  // Columns go in groups, which bounds the memory of their Krylov spaces.
  const Index group = std::clamp<Index>(tuning::kBatchEntries / std::max<Index>(b.rows, 1), 1,
                                        tuning::kNarrowPanel);
  Solver<T> solver(system, transposes, tol, b.cols, run);
  SolveReport report;
  for (Index first = 0; first < b.cols; first += group) {
    const Index count = std::min(group, b.cols - first);
    solver.solve(sides.col_range(first, count), solution.col_range(first, count), report);
  }
  report.kernel_residual = std::hypot(
      report.residual,
      system.kernel_residual ? system.kernel_residual(transposes, solution, sides, run) : 0);
  if (report.kernel_residual > std::max(tuning::kWorstQuietResidual, 2 * tol)) {
    report.warning = text("the relative residual is ", report.residual,
                          " against the compressed matrix, but about ", report.kernel_residual,
                          " against the true entries: the matrix is too ill-conditioned for the "
                          "tolerance it was built with. ",
                          advise_tolerance(report.kernel_residual, system.tol));
  }
  if (report.residual > tol && report.warning.empty())
    solver.fail(report.residual, report.iterations);
  scale(solution, 1, nullptr, factors.data());
  conjugate_if_adjoint(solution);
  copy(solution.view(), x);
  report.seconds = run.seconds();
  return report;
}

SIXLR_INSTANTIATE(solve_system);

}  // namespace detail

template <class T>
SolveReport Hierarchical<T>::solve_from(MatrixView<const T> b, const MatrixView<const T>* x0,
                                        MatrixView<T> x, Op op, double tol,
                                        const Progress& progress) const {
  const detail::System<T> system(detail::Access::map<detail::HierarchicalMap<T>>(*this));
  return detail::solve_system(system, b, x0, x, op, tol, progress);
}

template SolveReport Hierarchical<double>::solve_from(MatrixView<const double>,
                                                      const MatrixView<const double>*,
                                                      MatrixView<double>, Op, double,
                                                      const Progress&) const;
template SolveReport Hierarchical<Complex>::solve_from(MatrixView<const Complex>,
                                                       const MatrixView<const Complex>*,
                                                       MatrixView<Complex>, Op, double,
                                                       const Progress&) const;

}  // namespace sixlr
