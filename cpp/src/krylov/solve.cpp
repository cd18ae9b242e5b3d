// The iterative solve: which iteration runs, when it starts again, and when it gives up.
#include "krylov/solve.hpp"

#include "base/access.hpp"
#include "base/require.hpp"
#include "dense/algebra.hpp"
#include "krylov/cg.hpp"
#include "krylov/ladder.hpp"
#include "krylov/tuning.hpp"
#include "operators/adapters.hpp"
#include "probe/scaling.hpp"
#include "sixlr/errors.hpp"
#include "system/equilibration.hpp"
#include "verify/accuracy.hpp"
#include "verify/tuning.hpp"
#include "verify/zero_rows.hpp"

namespace sixlr {
namespace detail {
namespace {

/// Nothing for "auto". The caller's operator is flipped as the solver will flip it back.
template <class T>
std::optional<Preconditioner<T>> wish_of(const SolveOptions<T>& options, Index size,
                                         bool transposes) {
  if (const auto* name = std::get_if<std::string>(&options.preconditioner)) {
    const std::optional<Method> method = method_named(*name);
    return method ? std::optional(Preconditioner<T>{*method}) : std::nullopt;
  }
  const MapPtr<T>& given = Access::impl(std::get<Operator<T>>(options.preconditioner));
  require(given->rows() == size && given->cols() == size, "preconditioner must have shape (", size,
          ", ", size, "), not (", given->rows(), ", ", given->cols(), ")");
  return {{Method::given,
           std::make_shared<FlippedMap<T>>(given, transposes, options.op == Op::adjoint)}};
}

double worst_ratio(const std::vector<double>& norms2, const std::vector<double>& targets) {
  double worst = 0;
  for (std::size_t j = 0; j < targets.size(); ++j) {
    if (std::isnan(norms2[j])) return kInfinity;
    if (norms2[j] > 0) worst = std::max(worst, std::sqrt(norms2[j]) / targets[j]);
  }
  return worst;
}

template <class T>
class Solver {
 public:
  Solver(const LinearMap<T>& matrix, const System<T>& system, const SolveOptions<T>& options,
         const Augmented* augmented, Run& run)
      : matrix_(matrix),
        system_(system),
        options_(options),
        augmented_(augmented),
        is_symmetric_(system.is_symmetric && system.is_complete),
        transposes_(options.op != Op::none && !is_symmetric_),
        tol_(options.tol),
        run_(run),
        ladder_(matrix, system, wish_of(options, matrix.rows(), transposes_),
                augmented != nullptr ? std::optional(augmented->factor_tol) : std::nullopt, run),
        may_be_definite_(is_symmetric_ && system.border.empty() && augmented == nullptr) {
    if (system.kernel == nullptr || augmented != nullptr) return;
    const Scales scales = equilibrating_scales(system, run);
    if (imbalance(scales) > tuning::kLeastImbalance)
      row_scales_ = in_callers_order(scales, system.tree().order())[transposes_ ? 1 : 0];
  }

  [[nodiscard]] bool transposes() const { return transposes_; }

  /// The columns of b have their largest entries near 1, or are zero. x starts as the guess. They
  /// go in even groups, which bounds the memory of their Krylov spaces. Of many, one goes alone
  /// to try each preconditioner at the least cost.
  SolveReport solve(ConstMatrixRef<T> b, MatrixRef<T> x) {
    const Index widest = std::clamp<Index>(tuning::kBatchEntries / std::max<Index>(b.rows, 1), 1,
                                           tuning::kNarrowPanel);
    SolveReport report;
    for (Index first = 0, count = 0; first < b.cols; first += count) {
      const Index left = b.cols - first;
      auto as_shared = [&](Index columns) {
        return static_cast<double>(columns) * shared_cost(widest) / static_cast<double>(widest);
      };
      if (ladder_.prefers_another({1, 0, as_shared(left), -std::log(tol_)})) ladder_.climb();
      count = left > tuning::kProbes && ladder_.is_undecided()
                  ? 1
                  : ceil_div(left, ceil_div(left, widest));
      later_columns_ = as_shared(left - count);
      solve_group(b.col_range(first, count), x.col_range(first, count), report);
    }
    report.preconditioner = name_of(ladder_.present().method);
    return report;
  }

  [[noreturn]] void fail(double residual, Index iterations) const {
    throw ConvergenceError(
        text("the solve missed tol = ", tol_, ": after ", iterations,
             " iterations the relative residual is ", residual, ".", advice(residual, iterations)),
        residual);
  }

 private:
  void solve_group(ConstMatrixRef<T> b, MatrixRef<T> x, SolveReport& report) {
    drop_poor_guesses(b, x);
    iterations_ = {};
    // Equations in small units hardly show in the residual, so they get their turn first.
    if (!row_scales_.empty()) iterate(b, x, row_scales_);
    const double residual = iterate(b, x, augmented_ ? augmented_->weights : std::vector<double>());
    // A narrow miss may yet prove to be nothing beside the error of the matrix itself.
    if (!(residual <= std::max(tol_, tuning::kWorstQuietResidual / 100)))
      fail(least_residual_, iterations_[0]);
    if (const Preconditioner<T>& last = ladder_.present(); last.tol == 0)
      matrix_.cache.change([&](auto& kept) { kept.preconditioner = last; });
    report.residual = std::max(report.residual, residual);
    report.iterations = std::max(report.iterations, iterations_[0]);
    report.preconditioned_iterations = std::max(report.preconditioned_iterations, iterations_[1]);
  }

  [[nodiscard]] std::string advice(double residual, Index iterations) const {
    if (augmented_ != nullptr) return " Raise damp." + ladder_.obstacle();
    if (system_.is_complete) {
      const std::string zeros = describe_zero_rows(*system_.matrix, is_symmetric_, run_);
      if (!zeros.empty()) return " The cause: " + zeros;
    }
    if (options_.maxiter && iterations >= *options_.maxiter) return " Raise maxiter, or tol.";
    if (has_met_rounding_ && residual < tuning::kWorstQuietResidual)
      return " That is all its condition allows: raise tol above that, or add a diagonal.";
    const auto* name = std::get_if<std::string>(&options_.preconditioner);
    if (name == nullptr || (*name != "auto" && *name != "factors"))
      return " Try another preconditioner, or leave the choice to \"auto\".";
    if (!ladder_.obstacle().empty()) return ladder_.obstacle();
    if (system_.kernel == nullptr || !system_.is_complete)
      return " Parts of the matrix have no entries to make a preconditioner from: pass your own.";
    return " The matrix is singular, or too ill-conditioned for the tolerance it was built with. " +
           advise_tolerance(1, system_.tol);
  }

  /// b - A x
  void write_residuals(const LinearMap<T>& matrix, ConstMatrixRef<T> b, ConstMatrixRef<T> x,
                       MatrixRef<T> out) const {
    if (largest(x) == 0) return copy(b, out);
    matrix.apply(x, out, false, run_);
    subtract_from(b, out);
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
    Matrix<T> b = clone(sides);
    if (!weights.empty()) {
      scale(b, 1, weights.data());
      scale(as_column(weights), normalize(b));
    }
    const ScaledMap<T> matrix(&matrix_, b.rows, {weights, {}}, transposes_);
    std::vector<double> targets = column_norms2(b);
    for (double& target : targets) target = tol_ * std::sqrt(target);
    Matrix<T> best_x = clone(x);
    Matrix<T> residuals = clone(b);
    Index limit = options_.maxiter.value_or(iterations_[0] + tuning::kMostIterations);
    double best = kInfinity;
    Index length = tuning::kLongestCycle;
    for (End end = End::finished;;) {
      write_residuals(matrix, b, x, residuals);
      const double worst = worst_ratio(column_norms2(residuals), targets);
      if (worst <= 1) return worst * tol_;
      const bool has_stalled = end <= End::full && !(worst < best / tuning::kGrowth);
      if (worst < best) {
        best = worst;
        copy(x, best_x);
      } else {  // A bad preconditioner can do harm.
        copy(best_x, x);
        if (worst != best) write_residuals(matrix, b, x, residuals);
      }
      least_residual_ = best * tol_;
      const bool is_spent = iterations_[0] >= limit;
      if (is_spent && options_.maxiter) return least_residual_;
      if (has_stalled || is_spent) {
        const bool is_rounding = is_at_rounding(matrix, x, residuals);
        has_met_rounding_ = has_met_rounding_ || is_rounding;
        const bool is_longer = !is_spent && end == End::full && lengthen(length, b);
        if (is_rounding || !(is_longer || ladder_.climb() || ladder_.take_dense_lu()))
          return least_residual_;
        if (is_spent) limit += tuning::kLongestCycle;
      } else if (end == End::slow) {
        ladder_.climb();
      } else if (end == End::full) {
        lengthen(length, b);
      }
      end = run_cycle(matrix, weights, residuals, targets, length, limit - iterations_[0], x);
    }
  }

  /// Why a cycle ended. Only the first two can show that the iteration has stalled.
  enum class End : unsigned char { finished, full, slow, indefinite };

  End run_cycle(const LinearMap<T>& matrix, const std::vector<double>& weights,
                ConstMatrixRef<T> residuals, std::vector<double> aims, Index length, Index most,
                MatrixRef<T> x) {
    run_.begin("solving");
    for (double& aim : aims) aim /= tuning::kMargin;
    const Preconditioner<T>& present = ladder_.present();
    const ScaledMap<T> inverse(present.inverse.get(), x.rows, {{{}, reciprocals(weights)}},
                               transposes_);
    const bool takes_cg = !kIsComplex<T> && may_be_definite_ && weights.empty() &&
                          present.method != Method::near_field && present.method != Method::given &&
                          present.tol > 0;
    End end = End::finished;
    auto keep_going = [&](const std::vector<double>& history) {
      if (history.size() == 1) return true;
      ++iterations_[0];
      if (present.method > Method::diagonal) ++iterations_[1];
      run_.advance(1 + std::log(history.back()) / std::log(tol_));
      if (options_.callback) {
        const InHostEnvironment hosts;
        options_.callback(iterations_[0], history.back() * tol_ / tuning::kMargin);
      }
      if (is_slow(history, x.cols, takes_cg)) end = End::slow;
      return end != End::slow;
    };
    if constexpr (!kIsComplex<T>) {
      if (takes_cg) {
        cg_cycle(matrix, inverse, residuals, aims, most, keep_going, x, may_be_definite_, run_);
        return may_be_definite_ || end == End::slow ? end : End::indefinite;
      }
    }
    const Index taken = gmres_cycle<T>(matrix, inverse, residuals, aims,
                                       std::min({length, most, x.rows}), keep_going, x, run_);
    return taken == length && end != End::slow ? End::full : end;
  }

  bool is_slow(const std::vector<double>& history, Index columns, bool takes_cg) {
    // GMRES reads each column's basis four times.
    const double basis = takes_cg ? 0 : 4 * static_cast<double>(matrix_.rows() * size_of(history));
    return ladder_.observe(history, system_.product_entries + basis, shared_cost(columns)) &&
           history.back() > 1 &&
           ladder_.prefers_another(
               {shared_cost(columns), std::log(history.back()), later_columns_, -std::log(tol_)});
  }

  /// A wave may need many steps to cross the object, and restarts forget them.
  bool lengthen(Index& length, ConstMatrixRef<T> b) const {
    if (!system_.has_cones || 2 * length > tuning::kMostIterations ||
        !fits_in_memory(4 * sizeof(T) * static_cast<double>(length * b.rows * b.cols)))
      return false;
    length *= 2;
    return true;
  }

  bool is_at_rounding(const LinearMap<T>& matrix, MatrixRef<T> x,
                      ConstMatrixRef<T> residuals) const {
    Random random(0);
    Matrix<T> shaken = random_matrix<T>(x.rows, x.cols, random);
    for_each_entry(x.rows, x.cols, [&](Index i, Index j) { shaken(i, j) *= x(i, j); });
    return safe_norm(residuals) <=
           tuning::kValueRounding * kEpsilon * safe_norm(product<T>(matrix, shaken, run_));
  }

  const LinearMap<T>& matrix_;
  const System<T>& system_;
  const SolveOptions<T>& options_;
  const Augmented* augmented_;
  bool is_symmetric_;
  bool transposes_;
  double tol_;
  Run& run_;
  Ladder<T> ladder_;
  bool may_be_definite_;
  bool has_met_rounding_ = false;   // That of a product, which no solver gets below.
  std::vector<double> row_scales_;  // In the caller's order; empty if the matrix is balanced.
  double later_columns_ = 0;        // As in Standing.
  Both<Index> iterations_{};        // In all, and preconditioned.
  double least_residual_ = 0;       // Of the last iteration that stalled.
};

}  // namespace

template <class T>
SolveReport solve_system(const LinearMap<T>& matrix, MatrixView<const T> b, MatrixView<T> x,
                         const SolveOptions<T>& options, const Augmented* augmented, Run& run) {
  require(matrix.rows() == matrix.cols(), "solve needs a square matrix, not one of ", matrix.rows(),
          " x ", matrix.cols(), "; a hierarchical matrix of any shape has lstsq");
  const double tol = options.tol;
  require_tolerance(tol);
  require(options.maxiter.value_or(1) > 0, "maxiter must be at least 1, not ",
          options.maxiter.value_or(1));
  require_shape(b, matrix.rows(), b.cols, "b");
  require_shape(x, matrix.rows(), b.cols, "x");
  Matrix<T> sides(b);
  require(std::isfinite(largest(sides)), "b must be finite, but it holds NaN or infinity");
  if (options.x0) require_shape(*options.x0, b.rows, b.cols, "x0");
  Matrix<T> solution = options.x0 ? Matrix<T>(*options.x0) : Matrix<T>::zeros(b.rows, b.cols);
  require(std::isfinite(largest(solution)), "x0 must be finite, but it holds NaN or infinity");
  auto conjugate_if_adjoint = [&](Matrix<T>& vectors) {
    if (options.op == Op::adjoint) conjugate_in_place(vectors);
  };
  conjugate_if_adjoint(sides);
  conjugate_if_adjoint(solution);
  std::vector<double> factors(b.cols);
  for (Index j = 0; j < b.cols; ++j) factors[j] = 1 / normalize(sides.col_range(j, 1));
  scale(solution, 1, nullptr, reciprocals(factors).data());

  const System<T> system = system_of(matrix, Source::cheapest, run);
  Solver<T> solver(matrix, system, options, augmented, run);
  SolveReport report = solver.solve(sides, solution);

  std::vector<double> norms = column_norms2(sides);
  for (double& norm : norms) norm = std::sqrt(norm);
  if (augmented == nullptr) {
    report.kernel_residual = std::hypot(
        report.residual, system.kernel_residual(solver.transposes(), solution, norms, run));
  }
  if (report.kernel_residual > std::max(tuning::kWorstQuietResidual, 2 * tol)) {
    report.warning = text("the relative residual is ", report.residual,
                          " against the compressed matrix, but about ", report.kernel_residual,
                          " against the true entries: the matrix is too ill-conditioned for the "
                          "tolerance it was built with. ",
                          advise_tolerance(report.kernel_residual, system.tol));
  }
  // An augmented system is never singular, so what stalls it is rounding.
  if (report.residual > tol && report.warning.empty() && augmented == nullptr)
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
SolveReport Operator<T>::solve(MatrixView<const T> b, MatrixView<T> x,
                               const SolveOptions<T>& options) const {
  detail::Run run(impl_->threads, options.progress);
  return detail::solve_system(*impl_, b, x, options, nullptr, run);
}

template SolveReport Operator<double>::solve(MatrixView<const double>, MatrixView<double>,
                                             const SolveOptions<double>&) const;
template SolveReport Operator<Complex>::solve(MatrixView<const Complex>, MatrixView<Complex>,
                                              const SolveOptions<Complex>&) const;

}  // namespace sixlr
