// The checked factorization: how it is tried, when it is made again, and when it is distrusted.
#include "base/access.hpp"
#include "base/arena.hpp"
#include "base/require.hpp"
#include "dense/algebra.hpp"
#include "factor/inverse.hpp"
#include "factor/tuning.hpp"
#include "factor/wave_cost.hpp"
#include "sixlr/errors.hpp"
#include "sixlr/hierarchical.hpp"
#include "system/equilibration.hpp"
#include "verify/accuracy.hpp"
#include "verify/random_product.hpp"
#include "verify/tuning.hpp"
#include "verify/zero_rows.hpp"

namespace sixlr {
namespace detail {
namespace {

/// For b = A x, where x has this norm. `solved` is the factors' x, and `back` is A times that.
template <class T>
double backward_error(double x_norm, ConstMatrixRef<T> b, ConstMatrixRef<T> solved,
                      ConstMatrixRef<T> back) {
  return safe_norm(difference(back, b)) / safe_norm(b) * (x_norm / safe_norm(solved));
}

/// |a^H b| / |a|^2, for matrices taken as long vectors.
template <class T>
double share_along(ConstMatrixRef<T> a, ConstMatrixRef<T> b) {
  Matrix<T> conjugated = clone(a);
  conjugate_in_place(conjugated);
  const Index size = a.rows * a.cols;
  return std::abs(multiply(Product::at_b, as_column(conjugated.data(), size),
                           as_column(b.data(), size))(0, 0)) /
         norm2(conjugated);
}

/// Factors from the kernel approximate it independently of the matrix. So where their solves differ
/// much, neither can be trusted. Factors from the matrix's own entries share its error, which is
/// then added to the residual.
struct Trial {
  double backward_error = 0;
  double residual = 0;       ///< Relative, for random right-hand sides.
  double weakest_error = 0;  ///< Relative, of the smallest eigenvalue.
  double condition = 1;
  double determinant_error = 0;  ///< Of its logarithm: Hutchinson's estimate of tr(A F^-1 - I).
};

/// Compressed steps may err on smooth vectors, so they also solve for products with random ones.
/// Exact factors differ from the matrix only by its own error. Such products may be `known`.
template <class T, class SharedResidual>
Trial try_solves(const LinearMap<T>& matrix, const LinearMap<T>& inverse, bool is_exact,
                 std::optional<RandomProduct<T>> known, SharedResidual shared_residual,
                 Random& random, Run& run) {
  const Index count = tuning::kProbes;
  const Index size = matrix.rows();
  // Columns: random vectors, and then those products, or one that only shows the matrix's gain.
  auto randoms = [&](auto& all) { return all.col_range(0, count); };
  auto others = [&](auto& all) { return all.col_range(count, all.cols - count); };
  if (is_exact) known.reset();
  if (!is_exact && !known) known.emplace(matrix, count, random, run);
  Matrix<T> b = random_matrix<T>(size, count + (known ? count : 1), random);
  const double x_norm = known ? safe_norm(known->x) : safe_norm(others(b));
  if (known) copy(known->b, others(b));
  known.reset();
  Matrix<T> solved = clone(b);
  const Index sides = is_exact ? count : b.cols;
  inverse.apply(b.col_range(0, sides), solved.col_range(0, sides), false, run);
  const Matrix<T> back = product<T>(matrix, solved, run);
  const Matrix<T> residuals = difference<T>(randoms(back), randoms(b));
  const double gain = safe_norm(is_exact ? others(back) : others(std::as_const(b))) / x_norm;
  Trial trial{is_exact ? safe_norm(residuals) / gain / safe_norm(randoms(solved))
                       : backward_error<T>(x_norm, others(b), others(solved), others(back)),
              safe_norm(residuals) / safe_norm(randoms(b))};
  trial.residual = std::hypot(trial.residual, shared_residual(randoms(b), randoms(solved)));
  trial.determinant_error = share_along<T>(randoms(b), residuals) * static_cast<double>(size);
  // No eigenvalue is off by more than the Frobenius norm of A F^-1 - I.
  if (10 * trial.residual * std::sqrt(static_cast<double>(size)) < tuning::kWorstWeakest)
    return trial;
  Matrix<T> weakest = clone(solved.col_range(0, 1));  // One step of inverse iteration.
  normalize(weakest);
  const Matrix<T> image = product<T>(inverse, weakest, run);
  trial.weakest_error =
      share_along<T>(weakest, difference<T>(product<T>(matrix, image, run), weakest));
  trial.condition = gain * safe_norm(image) / safe_norm(weakest);
  return trial;
}

/// On the equilibrated matrix; the backward error is the worse of that and the plain one's.
template <class T>
Trial try_factors(const System<T>& system, const InverseMap<T>& inverse, Run& run,
                  std::optional<RandomProduct<T>> probes = {}) {
  const LinearMap<T>& matrix = *system.matrix;
  if (matrix.rows() == 0) return {};
  run.begin("checking");
  Random random = Random(system.seed).fork();
  const Scales scales = in_callers_order(inverse.scales, inverse.order);
  auto shared_residual = [&](ConstMatrixRef<T> sides, ConstMatrixRef<T> solved) {
    if (!system.kernel_residual || !system.kernel->traits().by_index) return 0.0;
    Matrix<T> b = clone(sides);
    Matrix<T> x = clone(solved);
    scale(b, 1, reciprocals(scales[0]).data());
    scale(x, 1, scales[1].data());
    const double norm = safe_norm(b) / std::sqrt(static_cast<double>(b.cols));
    return system.kernel_residual(false, x, std::vector<double>(b.cols, norm), run);
  };
  Trial trial = try_solves(
      ScaledMap<T>(&matrix, matrix.rows(), scales),
      ScaledMap<T>(&inverse, matrix.rows(), {reciprocals(scales[1]), reciprocals(scales[0])}),
      inverse.is_exact, std::move(probes), shared_residual, random, run);
  if (!is_uniform(scales)) {
    const RandomProduct<T> known(matrix, tuning::kProbes, random, run);
    const Matrix<T> solved = product<T>(inverse, known.b, run);
    const double plain =
        backward_error<T>(safe_norm(known.x), known.b, solved, product<T>(matrix, solved, run));
    if (!(plain <= trial.backward_error)) trial.backward_error = plain;
  }
  return trial;
}

void require_regular(const Trial& trial) {
  if (std::isfinite(trial.backward_error) && (trial.condition < 1 / kEpsilon || trial.residual < 1))
    return;
  throw SingularError(
      "the matrix is singular to rounding. Look for repeated points, or add a diagonal.");
}

template <class T>
void require_no_zero_rows(const System<T>& system, Run& run) {
  Index first = 0;
  while (first < system.size() && system.diagonal_at(first) != T{}) ++first;
  if (first == system.size()) return;  // Reading the kernel's own diagonal takes longer.
  const std::string zeros = describe_zero_rows(*system.matrix, system.is_symmetric, run);
  if (!zeros.empty()) throw SingularError(zeros);
}

std::string warning_for(const Trial& trial, double tol, double built_tol) {
  const double excess = std::max({trial.residual / tuning::kWorstQuietResidual,
                                  trial.weakest_error / tuning::kWorstWeakest,
                                  trial.determinant_error / tuning::kWorstDeterminant});
  if (excess <= 1) return "";
  const bool is_hidden = trial.weakest_error > 2 * tuning::kWorstWeakest;
  return text("the matrix is too ill-conditioned for factors at tol = ", tol,
              ": solves can leave a relative residual of ", trial.residual,
              ", and the log-determinant can be off by ",
              std::max(trial.determinant_error, trial.weakest_error), ". ",
              tol > built_tol ? "They serve as a preconditioner; otherwise leave tol out."
                              : advise_tolerance(std::max(excess * tuning::kWorstQuietResidual,
                                                          is_hidden ? 1.0 : 0.0),
                                                 tol));
}

template <class T>
bool equals_transpose(const LinearMap<T>& map, double tol, Random& random, Run& run) {
  const RandomProduct<T> known(map, 1, random, run);
  const Matrix<T> mirrored = product<T>(map, known.x, run, /*transpose=*/true);
  return safe_norm(difference<T>(known.b, mirrored)) <= tol * safe_norm(known.b);
}

/// The matrix as a symmetric one, if it was not declared so but is, to within its own tolerance.
/// Its factors then take half the time and memory, and have a square root.
template <class T>
std::optional<System<T>> as_symmetric(const System<T>& system, Run& run) {
  const double tol = std::max(system.tol, tuning::kFactorRounding);
  Random random(system.seed);
  if (system.is_symmetric || system.size() == 0 || system.sides[0].dofs != system.sides[1].dofs ||
      !equals_transpose(*system.matrix, tol, random, run))
    return std::nullopt;
  System<T> twin = system;
  twin.is_symmetric = true;
  twin.cache = twin.keep(std::make_shared<SolverCache<T>>());
  const Scales scales = in_callers_order(equilibrating_scales(twin, run), system.tree().order());
  const bool holds_for_small_rows =
      is_uniform(scales) ||
      equals_transpose(ScaledMap<T>(system.matrix, system.size(), scales), tol, random, run);
  return holds_for_small_rows ? std::optional(twin) : std::nullopt;
}

template <class T>
std::shared_ptr<InverseMap<T>> factorize_checked(const System<T>& system, double tol, Run& run,
                                                 Rounding rounding) {
  require_no_zero_rows(system, run);
  const double dense_bytes = dense_factor_bytes<T>(system.size());
  Effort effort(tol);
  effort.rounding = rounding;
  Report report;
  double least_error = kInfinity;
  std::optional<System<T>> symmetric = as_symmetric(system, run);
  if (symmetric) report.steps.emplace_back("found the matrix to be symmetric");
  for (int attempt = 1;; ++attempt) {
    std::shared_ptr<InverseMap<T>> inverse;
    std::optional<RandomProduct<T>> probes;
    try {
      inverse = skeletonize_recursively(symmetric ? *symmetric : system, effort, run, &probes);
    } catch (const SingularError&) {
      // What was dropped may be all that tells the dependent rows apart.
      report.steps.emplace_back("met a singular pivot block");
      if (std::exchange(symmetric, std::nullopt)) continue;
      if (effort.is_dense || effort.goal.tol <= tuning::kFactorRounding) throw;
      effort.goal.tol = tuning::kFactorRounding;
      continue;
    }
    report.evaluations += inverse->report.evaluations;
    // The check's vectors are then too large for the gaps that the Schur complement has left.
    if (static_cast<double>(inverse->bytes()) > tuning::kProbes * tuning::kWorthAskingBytes)
      release_free_pages();
    const Trial trial = try_factors(system, *inverse, run, std::move(probes));
    // Dense factors are the true matrix's, and what they differ by is the compression.
    const bool passes =
        effort.is_dense || (inverse->is_exact && !symmetric) ||
        trial.backward_error <= std::max(tol / tuning::kMargin, tuning::kFactorRounding);
    const std::string kind =
        effort.is_dense || inverse->is_exact ? "dense factors" : "recursive skeletonization";
    report.steps.push_back(text(kind, passes ? " passed" : " missed", " the check at ",
                                trial.backward_error / tol, " tol"));
    if (passes) {
      require_regular(trial);
      report.error = trial.backward_error;
      report.seconds = run.seconds();
      report.warning = warning_for(trial, tol, system.tol);
      report.steps.push_back(kind);
      inverse->report = std::move(report);
      return inverse;
    }
    least_error = std::min(least_error, trial.backward_error);
    if (attempt > 1) symmetric.reset();
    effort.raise(trial.backward_error / tol);
    effort.is_dense = attempt >= tuning::kMostRetries;
    if (effort.is_dense && !fits_in_memory(tuning::kMemoryHeadroom * dense_bytes)) {
      throw ToleranceError(
          text("the factorization missed tol = ", tol, ": its error is still about ", least_error,
               ", and dense factors would not fit in memory. Factorize with a tol above that, and "
               "use solve() for the remaining digits."),
          least_error);
    }
  }
}

/// For an operator whose entries only its products tell.
template <class T>
std::shared_ptr<InverseMap<T>> factorize_densely(const LinearMap<T>& matrix, Run& run) {
  require_memory(dense_factor_bytes<T>(matrix.rows()), "dense factors",
                 ", and this operator has parts whose entries cannot be read; use solve()");
  System<T> system;
  system.matrix = &matrix;
  const std::shared_ptr<InverseMap<T>> inverse = dense_inverse(matrix, run);
  const Trial trial = try_factors(system, *inverse, run);
  require_regular(trial);
  inverse->threads = matrix.threads;
  inverse->report = {trial.backward_error, 0, run.seconds(), "", {}, "", {"dense factors"}};
  return inverse;
}

}  // namespace

template <class T>
Factorization<T> refactorize(const Factorization<T>& factors, const Operator<T>& matrix,
                             const Kernel<T>& kernel, const std::vector<T>& diagonal,
                             const RunOptions& options) {
  Run run(options);
  System<T> system = system_of(*Access::impl(matrix), Source::kernel, run);
  require(system.kernel != nullptr, lacks_entries("a replay"));
  require_diagonal(diagonal, system.size(), system.size());
  // A table's error would not be smooth in the parameters.
  const EvaluatorPtr<T> fitted =
      fit_kernel(Access::impl(kernel), reach_of(*system.sides[0].dofs, *system.sides[1].dofs),
                 kTightestTolerance);
  system.kernel = fitted.get();
  system.diagonal = &diagonal;
  system.near_blocks = [own = system.near_blocks] {
    std::vector<NearBlock<T>> blocks = own();
    for (NearBlock<T>& block : blocks) block.values = nullptr;
    return blocks;
  };
  const MapPtr<T> inverse =
      replay(Access::map<InverseMap<T>>(factors.inverse()), std::move(system), run);
  return Access::wrap<Factorization<T>>(Access::wrap<Operator<T>>(inverse));
}

template decltype(refactorize<double>) refactorize<double>;

template <class T>
Factorization<T> factorize(const Operator<T>& matrix, std::optional<double> tol, Rounding rounding,
                           const Progress& progress) {
  const LinearMap<T>& map = *Access::impl(matrix);
  Run run(map.threads, progress);
  require(map.rows() == map.cols(), "only a square matrix can be factorized, not one of ",
          map.rows(), " x ", map.cols());
  auto wrap = [](MapPtr<T> inverse) {
    return Access::wrap<Factorization<T>>(Access::wrap<Operator<T>>(std::move(inverse)));
  };
  const System<T> system = system_of(map, Source::cheapest, run);
  require(system.kernel != nullptr || system.matrix != &map, lacks_entries("factorize"));
  const double wanted = tol.value_or(system.tol);
  require_tolerance(wanted);
  require(wanted >= system.tol, "tol must not be below the matrix's own, ", system.tol,
          ", but it is ", wanted);
  if (system.kernel == nullptr || !system.is_complete) return wrap(factorize_densely(map, run));
  require_memory(cost_of_factorizing(system, wanted).bytes, "factors at so many wavelengths",
                 "; solve() needs far less");
  return wrap(factorize_checked(system, wanted, run, rounding));
}

template decltype(factorize<double>) factorize<double>;

}  // namespace detail

template <class T>
Factorization<T> Operator<T>::factorize(std::optional<double> tol, const Progress& progress) const {
  return detail::factorize(*this, tol, detail::Rounding::all, progress);
}

template Factorization<double> Operator<double>::factorize(std::optional<double>,
                                                           const Progress&) const;
template Factorization<Complex> Operator<Complex>::factorize(std::optional<double>,
                                                             const Progress&) const;

}  // namespace sixlr
