#include "verify/accuracy.hpp"

#include "base/require.hpp"
#include "dense/algebra.hpp"
#include "verify/check.hpp"
#include "verify/random_product.hpp"
#include "verify/tuning.hpp"

namespace sixlr::detail {
namespace {

/// Each column's |(K - A) x|, from a sample of rows.
template <class T>
std::vector<double> measure_errors(const H2Matrix<T>& compressed, bool transposes,
                                   ConstMatrixRef<T> x, double draws, Run& run) {
  const Assembler<T> kernel(*compressed.kernel);
  const Both<ClusteredDofs> sides{compressed.side(0), compressed.side(1)};
  Matrix<T> products(sides[transposes ? 1 : 0].dofs->size(), x.cols);
  compressed.apply(x.view(), products.view(), transposes, run, BlockKind::compressed);
  return errors_on<T>(x, products, {sides, compressed.near_pairs(), {}, kernel}, transposes ? 1 : 0,
                      draws, Random(compressed.seed), run);
}

}  // namespace

// A file of version 1 has only the relative error.
template <class T>
double absolute_error(const HierarchicalMap<T>& matrix, Run& run) {
  const H2Matrix<T>& compressed = *matrix.compressed;
  if (compressed.error >= 0) return compressed.error;
  Random random(compressed.seed);
  const RandomProduct<T> product(HierarchicalMap<T>(matrix.compressed, {}), 2, random, run);
  return matrix.report.error * product.gain() * std::sqrt(static_cast<double>(matrix.cols()));
}

template <class T>
double estimate_kernel_residual(const HierarchicalMap<T>& matrix, bool transposes,
                                ConstMatrixRef<T> x, const std::vector<double>& norms, Run& run) {
  const double worth_measuring = tuning::kWorstQuietResidual / tuning::kGuessMargin;
  if (x.rows == 0) return 0;
  const double gain = absolute_error(matrix, run) / std::sqrt(static_cast<double>(x.rows));
  auto worst_of = [&](const std::vector<double>& errors) {
    double worst = 0;
    for (Index j = 0; j < x.cols; ++j) {
      if (errors[j] > 0) worst = std::max(worst, errors[j] / norms[j]);
    }
    return worst;
  };
  std::vector<double> typical(x.cols);
  for (Index j = 0; j < x.cols; ++j) typical[j] = gain * safe_norm(x.col_range(j, 1));
  const double guess = worst_of(typical);
  if (guess < worth_measuring || !matrix.compressed->kernel->is_present()) return guess;
  const double measured =
      worst_of(measure_errors(*matrix.compressed, transposes, x, tuning::kResidualRows, run));
  // Errors may lie in few rows, so a result a little short of the warning gets a closer look.
  const bool is_in_doubt = std::max(measured, guess) > tuning::kWorstQuietResidual / 10 &&
                           measured <= tuning::kWorstQuietResidual;
  return is_in_doubt ? worst_of(measure_errors(*matrix.compressed, transposes, x,
                                               tuning::kMostEffort * tuning::kResidualRows, run))
                     : measured;
}

std::string advise_tolerance(double residual, double tol) {
  const double aim = tuning::kWorstQuietResidual / tuning::kAdviceMargin;

  if (tol < 3 * kTightestTolerance) return "It is singular or nearly so: add a diagonal.";
  double wanted = tol * std::min(aim / residual, 0.1);
  if (!(residual < tuning::kWorstWeakest))
    wanted = std::isfinite(residual) ? std::min(wanted, tuning::kNegligible) : 0;
  wanted = std::pow(10.0, std::floor(std::log10(std::max(wanted, 1.5 * kTightestTolerance))));
  return text("Build it with tol = ", wanted, ", or add a diagonal.");
}

SIXLR_INSTANTIATE(absolute_error);
SIXLR_INSTANTIATE(estimate_kernel_residual);

}  // namespace sixlr::detail
