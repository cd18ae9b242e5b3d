#include "verify/accuracy.hpp"

#include "base/require.hpp"
#include "dense/algebra.hpp"
#include "factor/tuning.hpp"
#include "verify/exact_rows.hpp"
#include "verify/random_product.hpp"

namespace sixlr::detail {
namespace {

/// Each column's |(K - A) x|, from a sample of rows.
template <class T>
std::vector<double> measure_errors(const H2Matrix<T>& compressed, bool transposes,
                                   ConstMatrixRef<T> x, double draws, Run& run) {
  const Assembler<T> kernel(*compressed.kernel);
  const Both<ClusteredDofs> sides{compressed.side(0), compressed.side(1)};
  const int side = transposes ? 1 : 0;
  Matrix<T> products(x.rows, x.cols);
  compressed.blocks.apply(x.view(), products.view(), transposes && !compressed.is_symmetric, kernel,
                          run, BlockKind::compressed);
  Random random(compressed.seed);
  products = sides[side].tree->template sorted<T>(products, run);
  InclusionProbabilities probabilities = tree_probabilities(*sides[side].tree, draws);
  probabilities.add(row_strengths<T>(products, unit_scale(largest(products))), draws / 4);
  const Sample rows = draw_rows(probabilities, x.rows, draws, random);
  Matrix<T> errors = take_rows(products, rows.members);
  subtract_exact(sample_rows(sides, side, rows, compressed.near_pairs()), sides[1 - side], {}, x,
                 errors, 1, kernel, transposes, run);
  scale(errors, 1, rows.mass.data());
  std::vector<double> norms(x.cols);
  for (Index j = 0; j < x.cols; ++j) norms[j] = safe_norm(errors.col_range(j, 1));
  return norms;
}

/// A file of version 1 has only the relative error.
template <class T>
double absolute_error(const HierarchicalMap<T>& matrix, Run& run) {
  const H2Matrix<T>& compressed = *matrix.compressed;
  if (compressed.error >= 0) return compressed.error;
  Random random(compressed.seed);
  const RandomProduct<T> product(HierarchicalMap<T>(matrix.compressed, {}), 2, random, run);
  return matrix.report.error * product.gain() * std::sqrt(static_cast<double>(matrix.rows()));
}

}  // namespace

template <class T>
double estimate_kernel_residual(const HierarchicalMap<T>& matrix, bool transposes,
                                ConstMatrixRef<T> x, ConstMatrixRef<T> b, Run& run) {
  const double worth_measuring = tuning::kWorstQuietResidual / tuning::kGuessMargin;
  if (x.rows == 0) return 0;
  const double gain = absolute_error(matrix, run) / std::sqrt(static_cast<double>(x.rows));
  auto worst_of = [&](const std::vector<double>& errors) {
    double worst = 0;
    for (Index j = 0; j < b.cols; ++j) {
      if (errors[j] > 0) worst = std::max(worst, errors[j] / safe_norm(b.col_range(j, 1)));
    }
    return worst;
  };
  std::vector<double> typical(x.cols);
  for (Index j = 0; j < x.cols; ++j) typical[j] = gain * safe_norm(x.col_range(j, 1));
  const double guess = worst_of(typical);
  if (guess < worth_measuring || !matrix.compressed->kernel->is_present()) return guess;
  const double measured =
      worst_of(measure_errors(*matrix.compressed, transposes, x, tuning::kFirstResidualRows, run));
  // Errors may lie in few rows, so a result a little short of the warning gets a closer look.
  const bool is_in_doubt = std::max(measured, guess) > tuning::kWorstQuietResidual / 10 &&
                           measured <= tuning::kWorstQuietResidual;
  return is_in_doubt ? worst_of(measure_errors(*matrix.compressed, transposes, x,
                                               tuning::kSecondResidualRows, run))
                     : measured;
}

std::string advise_tolerance(double residual, double tol) {
  const double aim = tuning::kWorstQuietResidual / tuning::kAdviceMargin;
  constexpr double kTightest = 1e-14;
  if (tol < 3 * kTightest) return "It is singular or nearly so: add a diagonal.";
  double wanted = tol * std::min(aim / residual, 0.1);
  if (!(residual < tuning::kSaturatedResidual))
    wanted = std::isfinite(residual) ? std::min(wanted, tuning::kTightAdvice) : 0;
  wanted = std::pow(10.0, std::floor(std::log10(std::max(wanted, 1.5 * kTightest))));
  return text("Build it with tol = ", wanted, ", or add a diagonal.");
}

template double estimate_kernel_residual(const HierarchicalMap<double>&, bool,
                                         ConstMatrixRef<double>, ConstMatrixRef<double>, Run&);
template double estimate_kernel_residual(const HierarchicalMap<Complex>&, bool,
                                         ConstMatrixRef<Complex>, ConstMatrixRef<Complex>, Run&);

}  // namespace sixlr::detail
