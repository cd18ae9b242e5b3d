// The checked factorization, and its use.
#include "solve/inverse.hpp"

#include "base/access.hpp"
#include "base/require.hpp"
#include "dense/algebra.hpp"
#include "sixlr/errors.hpp"
#include "sixlr/hierarchical.hpp"

namespace sixlr {
namespace detail {

template <class T>
Index InverseMap<T>::bytes() const {
  Index sum = bytes_of(order);
  for (const Batch<T>& batch : batches) {
    sum += bytes_of(batch);
    for (const Step<T>& step : batch) sum += step.bytes();
  }
  return sum;
}

template <class T>
void InverseMap<T>::apply(Block<T> in, Block<T> out, bool transpose, Run& run) const {
  const Matrix<T> x = take_rows(in, order);
  for (const Batch<T>& batch : batches) {
    run.for_each(size_of(batch), [&](Index k) { batch[k].forward(x, transpose); });
  }
  for (auto batch = batches.rbegin(); batch != batches.rend(); ++batch) {
    run.for_each(size_of(*batch), [&](Index k) { (*batch)[k].backward(x, transpose); });
  }
  put_rows(x, order, out);
}

template class InverseMap<double>;
template class InverseMap<Complex>;

namespace {

template <class T>
Matrix<T> product(const LinearMap<T>& map, Block<T> in, Run& run) {
  Matrix<T> out(map.rows(), in.cols);
  map.apply(in, out, false, run);
  return out;
}

template <class T>
double length(Block<T> a) {
  const Matrix<T> unit = clone(a);
  const double factor = normalize(unit);
  return std::sqrt(norm2(unit)) / factor;
}

template <class T>
double distance(Block<T> a, Block<T> b) {
  const Matrix<T> difference = clone(a);
  scale(difference, -1);
  add(b, difference);
  return length(difference);
}

struct Trial {
  double backward_error = 0;
  /// The relative error of a solve along the matrix's weakest direction.
  double weakest_error = 0;
};

template <class T>
Trial try_solves(const HierarchicalMap<T>& matrix, const InverseMap<T>& inverse, Run& run) {
  constexpr Index kVectors = 4;
  run.begin("checking");
  Random random(matrix.compressed->seed);
  const Matrix<T> x = random_matrix<T>(matrix.rows(), kVectors + 1, random);
  const Block<T> weakest = x.col_range(kVectors, 1);
  for (int step = 0; step < 2; ++step) {  // Inverse iteration.
    copy(product(inverse, weakest, run), weakest);
    normalize(weakest);
  }
  const Matrix<T> b = product(matrix, x, run);
  const Matrix<T> solved = product(inverse, b, run);
  const Block<T> usual = solved.col_range(0, kVectors);
  const double residual = distance(product(matrix, usual, run), b.col_range(0, kVectors));
  const double gain = length(b.col_range(0, kVectors)) / length(x.col_range(0, kVectors));
  return {residual / length(usual) / gain,
          distance(solved.col_range(kVectors, 1), weakest) / length(weakest)};
}

}  // namespace
}  // namespace detail

template <class T>
Factorization<T> Hierarchical<T>::factorize(std::optional<double> tol,
                                            const Progress& progress) const {
  using namespace detail;
  constexpr int kMostBuilds = 3;
  constexpr double kMargin = 0.8;
  constexpr double kRounding = 2e-14;
  const auto& matrix = Access::map<HierarchicalMap<T>>(*this);
  const Compressed<T>& compressed = *matrix.compressed;
  Run run(matrix.threads, progress);
  require(this->rows() == this->cols(), "only a square matrix can be factorized, not one of ",
          this->rows(), " x ", this->cols());
  require(this->rows() == 0 || compressed.side(0).tree == compressed.side(1).tree,
          "factorize needs row i to lie at or near column i, but X and Y are different sets or in "
          "different orders");
  const double wanted = tol.value_or(compressed.tol);
  require_tolerance(wanted);
  require(wanted >= compressed.tol, "tol must not be below the matrix's own, ", compressed.tol,
          ", but it is ", wanted);

  SkeletonGoal goal{wanted};
  Index evaluations = 0;
  for (int builds = 1;; ++builds) {
    const std::shared_ptr<InverseMap<T>> inverse = skeletonize_recursively(matrix, goal, run);
    evaluations += inverse->report.evaluations;
    const Trial trial = this->rows() > 0 ? try_solves(matrix, *inverse, run) : Trial{};
    // The matrix and its factors approximate the kernel independently. Where that alone changes a
    // solution entirely, neither can be told from a singular matrix.
    if (!std::isfinite(trial.backward_error) ||
        (wanted == compressed.tol && !(trial.weakest_error < 0.5))) {
      throw SingularError(text("the matrix is singular, or too ill-conditioned for tol = ", wanted,
                               ". Add a diagonal, or build it with a smaller tol."));
    }
    if (trial.backward_error <= std::max(kMargin * wanted, kRounding)) {
      inverse->report = {trial.backward_error, evaluations, run.seconds(), "", {}};
      return Access::wrap<Factorization<T>>(Access::wrap<Operator<T>>(inverse));
    }
    if (builds == kMostBuilds) {
      throw ToleranceError(
          text("the factorization missed tol = ", wanted, ": its error is still about ",
               trial.backward_error, ". Raise tol, and use solve() for the remaining digits."),
          trial.backward_error);
    }
    goal.tol /= std::clamp(2 * trial.backward_error / wanted, 3.0, 100.0);
    goal.sampling *= 2;
  }
}

template <class T>
LogDeterminant<T> Factorization<T>::slogdet() const {
  LogDeterminant<T> result;
  for (const detail::Batch<T>& batch :
       detail::Access::map<detail::InverseMap<T>>(inverse_).batches) {
    for (const detail::Step<T>& step : batch)
      step.pivot.add_determinant(result.sign, result.logarithm);
  }
  return result;
}

template class Factorization<double>;
template class Factorization<Complex>;
template Factorization<double> Hierarchical<double>::factorize(std::optional<double>,
                                                               const Progress&) const;
template Factorization<Complex> Hierarchical<Complex>::factorize(std::optional<double>,
                                                                 const Progress&) const;

}  // namespace sixlr
