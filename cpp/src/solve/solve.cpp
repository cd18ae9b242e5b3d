// The iterative solve: when to go on, when to factorize, and when to give up.
#include "base/access.hpp"
#include "base/require.hpp"
#include "dense/algebra.hpp"
#include "sixlr/errors.hpp"
#include "sixlr/hierarchical.hpp"
#include "solve/gmres.hpp"
#include "solve/inverse.hpp"

namespace sixlr {
namespace detail {
namespace {

constexpr Index kLongestCycle = 150;
constexpr Index kMostIterations = 1500;

/// The iterations that are still needed, if the rate of the last few holds.
double iterations_left(const std::vector<double>& history) {
  constexpr Index kRecent = 8;
  if (size_of(history) <= kRecent + 2) return 0;
  const double gain = std::log(history[history.size() - 1 - kRecent] / history.back());
  return gain > 0 ? kRecent * std::log(history.back()) / gain : kInfinity;
}

template <class T>
class Solver {
 public:
  Solver(const HierarchicalMap<T>& matrix, double tol, Index columns, Run& run)
      : matrix_(matrix),
        tol_(tol),
        run_(run),
        preconditioner_(matrix.preconditioner()),
        columns_(columns),
        can_factorize_(matrix.compressed->side(0).tree == matrix.compressed->side(1).tree) {}

  /// The columns of b have their largest entries near 1, or are zero.
  void solve(Block<T> b, Block<T> x, SolveReport& report) {
    std::vector<double> targets = column_norms2(b);
    for (double& target : targets) target = tol_ * std::sqrt(target);
    std::vector<double> aims = targets;
    for (double& aim : aims) aim *= 0.9;
    set_zero(x);
    Matrix<T> residuals = clone(b);
    Both<Index> iterations{};  // In all, and preconditioned.
    double best = kInfinity;
    for (bool was_slow = false;;) {
      const double worst = worst_ratio(residuals, targets);
      if (worst <= 1) {
        report.residual = std::max(report.residual, worst * tol_);
        report.iterations = std::max(report.iterations, iterations[0]);
        report.preconditioned_iterations =
            std::max(report.preconditioned_iterations, iterations[1]);
        return;
      }
      const bool stalled = !(worst < 0.7 * best);
      best = std::min(best, worst);
      const bool improved = (was_slow || stalled) && tighten();
      if (improved && !(worst <= best)) {  // A bad preconditioner can do harm.
        set_zero(x);
        residuals = clone(b);
        best = kInfinity;
      }
      if ((stalled && !was_slow && !improved) || iterations[0] >= kMostIterations)
        fail(best * tol_, iterations[0]);

      run_.begin("solving");
      was_slow = false;
      auto keep_going = [&](const std::vector<double>& history) {
        run_.advance(1 + std::log(history.back()) / std::log(tol_));
        was_slow = can_tighten() && iterations_left(history) > worth_of_factorizing();
        return !was_slow;
      };
      const Index taken = gmres_cycle(matrix_, preconditioner_.inverse.get(), residuals, aims,
                                      std::min(kLongestCycle, b.rows), keep_going, x, run_);
      iterations[0] += taken;
      if (preconditioner_.inverse) iterations[1] += taken;
      matrix_.apply(x, residuals, false, run_);
      scale(residuals, -1);
      add(b, residuals);
    }
  }

 private:
  static double worst_ratio(Block<T> residuals, const std::vector<double>& targets) {
    const std::vector<double> norms2 = column_norms2(residuals);
    double worst = 0;
    for (std::size_t j = 0; j < targets.size(); ++j) {
      if (std::isnan(norms2[j])) return kInfinity;
      if (norms2[j] > 0) worst = std::max(worst, std::sqrt(norms2[j]) / targets[j]);
    }
    return worst;
  }

  /// About what a factorization costs, in iterations on all columns.
  [[nodiscard]] double worth_of_factorizing() const {
    constexpr double kForOneColumn = 60;
    return std::max(kForOneColumn / std::sqrt(static_cast<double>(columns_)), 15.0);
  }

  [[nodiscard]] bool can_tighten() const {
    return can_factorize_ && preconditioner_.tol > matrix_.compressed->tol;
  }

  bool tighten() {
    constexpr double kStep = 1e-3;
    if (!can_tighten()) return false;
    const double tol = std::max(kStep * preconditioner_.tol, matrix_.compressed->tol);
    try {
      preconditioner_ = {skeletonize_recursively(matrix_, SkeletonGoal{tol}, run_), tol};
    } catch (const SingularError& error) {
      // A singular system may still have a solution that the iteration finds.
      cause_ = text(" No preconditioner could be made, since ", error.what());
      can_factorize_ = false;
      return false;
    }
    matrix_.offer(preconditioner_);
    return true;
  }

  [[noreturn]] void fail(double residual, Index iterations) const {
    throw ConvergenceError(
        text("the solve missed tol = ", tol_, ": after ", iterations,
             " iterations the relative residual is ", residual, ".",
             cause_.empty() ? " The matrix is singular or too ill-conditioned: raise tol, add a "
                              "diagonal, or build it with a smaller tol."
                            : cause_),
        residual);
  }

  const HierarchicalMap<T>& matrix_;
  double tol_;
  Run& run_;
  Preconditioner<T> preconditioner_;
  Index columns_;
  bool can_factorize_;
  std::string cause_;
};

}  // namespace
}  // namespace detail

template <class T>
SolveReport Hierarchical<T>::solve(MatrixView<const T> b, MatrixView<T> x, double tol,
                                   const Progress& progress) const {
  using namespace detail;
  const auto& matrix = Access::map<HierarchicalMap<T>>(*this);
  Run run(matrix.threads, progress);
  require(this->rows() == this->cols(), "solve needs a square matrix, not one of ", this->rows(),
          " x ", this->cols());
  require_tolerance(tol);
  require_shape(b, this->rows(), b.cols, "b");
  require_shape(x, this->rows(), b.cols, "x");
  const Matrix<T> sides(b);
  require(std::isfinite(largest(sides)), "b must be finite, but it holds NaN or infinity");
  std::vector<double> factors(b.cols);
  for (Index j = 0; j < b.cols; ++j) factors[j] = 1 / normalize(sides.col_range(j, 1));

  // Columns go in groups, which bounds the memory of their Krylov spaces.
  const Index group = std::clamp<Index>((Index{1} << 20) / std::max<Index>(b.rows, 1), 1, 16);
  const Matrix<T> solution(b.rows, b.cols);
  Solver<T> solver(matrix, tol, b.cols, run);
  SolveReport report;
  for (Index first = 0; first < b.cols; first += group) {
    const Index count = std::min(group, b.cols - first);
    solver.solve(sides.col_range(first, count), solution.col_range(first, count), report);
  }
  scale(solution, 1, nullptr, factors.data());
  copy(solution.view(), x);
  report.seconds = run.seconds();
  return report;
}

template SolveReport Hierarchical<double>::solve(MatrixView<const double>, MatrixView<double>,
                                                 double, const Progress&) const;
template SolveReport Hierarchical<Complex>::solve(MatrixView<const Complex>, MatrixView<Complex>,
                                                  double, const Progress&) const;

}  // namespace sixlr
