// One product, from the caller's arrays to the direct sum or to a matrix for a single use.
#include "sixlr/evaluate.hpp"

#include "assembly/direct_sum.hpp"
#include "base/access.hpp"
#include "base/quantiles.hpp"
#include "compress/basis_build.hpp"
#include "compress/driver.hpp"
#include "compress/tuning.hpp"
#include "dofs/distinct_points.hpp"
#include "skeleton/error_budget.hpp"
#include "verify/tuning.hpp"

namespace sixlr {
namespace detail {
namespace {

/// For one product, sums are just points with strengths. Plain points that repeat are merged. Very
/// uneven weights stay with their points, since they tell which entries matter.
template <class T>
void take_sums_apart(Dofs& cols, Matrix<T>& in) {
  if (!cols.is_summed()) return;
  Dofs points = cols.clone_points();
  std::vector<Index> places = sequence(points.size());
  if (!points.has_directions() && points.repeats > 1) {
    DistinctPoints distinct(points.points.range());
    points = Dofs(std::move(distinct.points));
    places = std::move(distinct.places);
  }
  auto strengths = Matrix<T>::zeros(points.size(), in.cols);
  std::vector<double> weights(points.size());
  for (Index q = 0; q < cols.points.size(); ++q) weights[places[q]] += std::abs(cols.weights[q]);
  const auto [least, most] = std::minmax_element(weights.begin(), weights.end());
  const bool is_even = weights.empty() || *most <= tuning::kHighImbalance * *least;
  for (Index j = 0; j < in.cols; ++j) {
    for (Index i = 0; i < cols.size(); ++i) {
      for (Index q = cols.offsets[i]; q < cols.offsets[i + 1]; ++q) {
        if (cols.weights[q] == 0) continue;
        T strength = cols.weights[q] / (is_even ? 1 : weights[places[q]]) * in(i, j);
        if constexpr (kIsComplex<T>) {
          if (cols.is_imaginary(q)) strength = times_i(strength);
        }
        strengths(places[q], j) += strength;
      }
    }
  }
  cols = is_even ? std::move(points) : points.times(weights);
  in = std::move(strengths);
}

/// Each row gives way to its derivative along each axis, and then itself.
Dofs with_gradients(const KernelTraits& traits, const Side& x) {
  require(traits.differentiable,
          "a gradient needs a built-in or Radial kernel; give the derivatives of your own as its "
          "components");
  KernelTraits scalar = traits;
  scalar.components = {1, 1};
  const std::optional<Quadrature>& given = Access::quadrature(x);
  require(!given || !Access::impl(*given)->has_directions(),
          "for a gradient, X must have no normals, gradients or weights per component");
  const Dofs places = make_dofs(scalar, 0, x, "X");
  require(!traits.has_components() || places.dim() == traits.components[0],
          "this kernel needs points in ", traits.components[0], " dimensions, but X has ",
          places.dim());
  return with_components(traits, 0, places.along_axes(Direction::mixed, places.dim() + 1));
}

/// A length that gives the gradient the size of the values, so that one norm holds both to tol. A
/// row's size is that of its sum, or of its terms if those cancel.
template <class T>
double balancing_length(const Dofs& rows, const Dofs& cols, ConstMatrixRef<T> in,
                        const Assembler<T>& kernel, Run& run) {
  const Index each = Index{rows.dim() + 1} * rows.components();
  std::vector<double> ratios;
  const std::vector<double> strengths2 = row_norms2(in);
  for (const Index place : evenly_spaced(tuning::kProbes + 1, rows.size() / each)) {
    Matrix<T> entries(cols.size(), each);
    kernel.fill({rows, place * each, each}, cols, entries.view().transposed(), run);
    const std::vector<double> sums2 = row_norms2<T>(multiply(Product::at_b, entries, in));
    Both<double> sizes2{};
    for (Index k = 0; k < each; ++k) {
      double terms2 = 0;
      for (Index j = 0; j < entries.rows; ++j) terms2 += abs2(entries(j, k)) * strengths2[j];
      sizes2[k < each - rows.components() ? 1 : 0] += std::max(sums2[k], terms2);
    }
    if (std::isnormal(sizes2[0] / sizes2[1])) ratios.push_back(std::sqrt(sizes2[0] / sizes2[1]));
  }
  return ratios.empty() ? 1 : order_statistic(ratios, size_of(ratios) / 2);
}

/// Whether skeletons would take longer than all entries. They take about a squared rank of
/// values for each dof, twice that if complex, and a gradient takes two more digits.
template <class T>
bool is_direct_quicker(const Evaluator<T>& kernel, const Dofs& rows, const Dofs& cols, double tol) {
  if (rows.has_derivatives()) tol /= 100;
  const auto rank = static_cast<double>(typical_rank(tol, rows.dim(), 1) + tuning::kSpareRank);
  const auto m = static_cast<double>(rows.size());
  const auto n = static_cast<double>(cols.size());
  return m * n * direct_work(Assembler<T>(kernel).siblings(rows, cols)) <=
         kParts<T> * abs2(rank) * (m + n);
}

/// Gives each column a mean square of 1, and returns the factors that undo this.
template <class T>
std::vector<double> normalise_columns(MatrixRef<T> in) {
  std::vector<double> sizes(in.cols);
  for (Index j = 0; j < in.cols; ++j) {
    const double norm = safe_norm(in.col_range(j, 1));
    sizes[j] = norm / std::sqrt(static_cast<double>(std::max<Index>(in.rows, 1)));
    for (Index i = 0; i < in.rows && sizes[j] > 0; ++i) in(i, j) /= sizes[j];
  }
  return sizes;
}

/// The sources of a product with their strengths, for any rows.
template <class T>
struct Sources {
  const EvaluatorPtr<T>& kernel;
  Dofs cols;
  Matrix<T> in;
  double tol;
  std::uint64_t seed;
  Run& run;

  [[nodiscard]] bool compresses(const Dofs& rows) const {
    return in.cols > 0 && !is_direct_quicker(*kernel, rows, cols, tol);
  }

  [[nodiscard]] CheckedProduct<T> at(Dofs rows) const {
    if (compresses(rows))
      return multiply_once<T>(kernel, {std::move(rows), cols.clone()}, in, tol, seed, run);
    const EvaluatorPtr<T> fitted = fit_kernel(kernel, reach_of(rows, cols), 0);
    run.begin("multiplying");
    CheckedProduct<T> product{direct_sum<T>(rows, cols, in, Assembler<T>(*fitted), run), {}};
    product.report.error = fitted->traits().error;
    product.report.evaluations = rows.points.size() * cols.points.size();
    product.report.steps = {"summed directly"};
    return product;
  }

  /// The values, and then the gradient as `evaluate` gives it. They share one far field. If that
  /// leaves either short of tol, as on a graded cloud, it gets its own.
  [[nodiscard]] Both<Matrix<T>> with_gradient(const Side& x, Dofs rows, Report& report) const {
    const Index dim = rows.dim();
    const Index count = rows.components();
    double length = 1;
    if (compresses(rows)) {
      const EvaluatorPtr<T> fitted = fit_kernel(kernel, reach_of(rows, cols), tol);
      length = balancing_length<T>(rows, cols, in, Assembler<T>(*fitted), run);
      for (Index c = 0; c < count; ++c)
        scale(rows.directions.matrix().col_range(c * (dim + 1), dim), length);
    }
    Both<std::vector<Index>> places;
    for (Index first = 0; first < rows.size(); first += count * (dim + 1)) {
      for (Index c = 0; c < count; ++c) {
        places[0].push_back(first + dim * count + c);
        for (Index a = 0; a < dim; ++a) places[1].push_back(first + a * count + c);
      }
    }
    CheckedProduct<T> joint = at(std::move(rows));
    report = std::move(joint.report);
    Both<Matrix<T>> parts;
    for (const int k : {0, 1}) {
      parts[k] = take_rows(joint.values, places[k]);
      const bool is_enough =
          joint.error <= std::sqrt(2.0) * tuning::kCheckMargin * tol * safe_norm<T>(parts[k]);
      if (k == 1) scale<T>(parts[k], 1 / length);
      if (is_enough) continue;
      const KernelTraits& traits = kernel->traits();
      CheckedProduct<T> own =
          at(k == 0 ? make_dofs(traits, 0, x, "X") : with_gradients(traits, x).select(places[1]));
      parts[k] = std::move(own.values);
      report.evaluations += own.report.evaluations;
      report.error = std::max(report.error, own.report.error);
      report.steps.emplace_back(k == 0 ? "took the values apart" : "took the gradient apart");
      extend(report.steps, own.report.steps);
    }
    return parts;
  }
};

}  // namespace
}  // namespace detail

template <class T>
Report evaluate(const Kernel<T>& kernel, const Side& x, const Side& y,
                MatrixView<const typename Kernel<T>::Scalar> v,
                MatrixView<typename Kernel<T>::Scalar> out, double tol,
                const EvaluateOptions<T>& options) {
  using namespace detail;
  Run run(options);
  require_tolerance(tol);
  const EvaluatorPtr<T>& evaluator = Access::impl(kernel);
  const KernelTraits& traits = evaluator->traits();
  Dofs rows = options.gradient ? with_gradients(traits, x) : make_dofs(traits, 0, x, "X");
  Dofs cols = make_dofs(traits, 1, y, "Y");
  require_same_dimension(rows.dim(), cols.dim(), "X", "Y");
  const Index dim = options.gradient ? rows.dim() : 0;
  require_shape(v, cols.size(), v.cols, "v");
  require_shape(out, rows.size() / (dim + 1), v.cols, "out");
  if (options.gradient) require_shape(*options.gradient, out.rows * dim, v.cols, "gradient");
  Matrix<T> in(v.rows, v.cols);
  copy(v, in.view());
  require(std::isfinite(largest<T>(in)), "v must be finite");
  take_sums_apart(cols, in);
  const std::vector<double> sizes = normalise_columns<T>(in);
  const Sources<T> sources{evaluator, std::move(cols), std::move(in), tol, options.seed, run};

  Report report;
  Both<Matrix<T>> parts;
  if (options.gradient) {
    parts = sources.with_gradient(x, std::move(rows), report);
  } else {
    CheckedProduct<T> product = sources.at(std::move(rows));
    parts[0] = std::move(product.values);
    report = std::move(product.report);
  }
  for (Matrix<T>& part : parts) {
    scale<T>(part, 1, nullptr, sizes.data());
    require(
        std::isfinite(largest<T>(part)),
        "the result is not finite: two points are too close for this kernel, or v is too large");
  }
  copy(parts[0].view(), out);
  if (options.gradient) copy(parts[1].view(), *options.gradient);
  report.seconds = run.seconds();
  return report;
}

template Report evaluate(const Kernel<double>&, const Side&, const Side&, MatrixView<const double>,
                         MatrixView<double>, double, const EvaluateOptions<double>&);
template Report evaluate(const Kernel<Complex>&, const Side&, const Side&,
                         MatrixView<const Complex>, MatrixView<Complex>, double,
                         const EvaluateOptions<Complex>&);

}  // namespace sixlr
