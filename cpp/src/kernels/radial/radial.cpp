// Functions of distance: as they are given, and as tables.
#include "base/floating_point.hpp"
#include "dense/algebra.hpp"
#include "kernels/native.hpp"
#include "kernels/radial/envelope.hpp"
#include "kernels/radial/matern_function.hpp"
#include "kernels/radial/radial_fit.hpp"
#include "kernels/tuning.hpp"

namespace sixlr::detail {
namespace {

template <class T>
EvaluatorPtr<T> kernel_of(RadialFit fit, KernelTraits traits) {
  const Envelope envelope(fit.table);
  traits.is_tabulated = true;
  traits.error = fit.error;
  traits.radial = fit.is_smooth && envelope.has_one_scale();
  traits.singular = magnitude(fit.table.at_zero()) < envelope.innermost() / 2;
  traits.wavenumber = envelope.wavenumber();
  if (traits.radial) traits.falloffs = {envelope};
  traits.kinks = std::move(fit.kinks);
  for (Kink& kink : traits.kinks) kink.stretch = traits.stretch;
  Formula formula{kIsComplex<T> ? Formula::kComplexTable : Formula::kRealTable,
                  {fit.is_smooth ? 1.0 : 0.0, fit.error}};
  return native_kernel<T>(std::move(formula), std::move(traits), std::move(fit.table));
}

/// The distance, under this stretch, from which a kernel is 40 decades below its size at `closest`.
double horizon_of(const KernelTraits& damper, const std::vector<double>& stretch, double closest) {
  auto along = [](const std::vector<double>& factors, std::size_t k) {
    return k < factors.size() ? factors[k] : 1;
  };
  Both<double> ratios{kInfinity, 0};  // The least and the greatest, of its distances to these.
  for (std::size_t k = 0; k < std::max({stretch.size(), damper.stretch.size(), std::size_t{1}});
       ++k) {
    const double ratio = along(damper.stretch, k) / along(stretch, k);
    ratios = {std::min(ratios[0], ratio), std::max(ratios[1], ratio)};
  }
  double horizon = 0;
  for (const Falloff& falloff : damper.falloffs) {
    const double start = closest * ratios[1];
    horizon = std::max(horizon, (start + length_of_fall(falloff, start, 1e-40)) / ratios[0]);
  }
  return horizon;
}

/// Calls the function for every entry. The builders use it only to make a table.
template <class T>
class Unfitted final : public Evaluator<T> {
 public:
  Unfitted(RadialFunction<T> function, Formula formula, std::vector<double> stretch)
      : Evaluator<T>(slow(radial_traits(stretch))),
        function_(std::move(function)),
        formula_(std::move(formula)),
        stretch_(std::move(stretch)) {}

  [[nodiscard]] std::optional<Formula> formula() const override {
    return with_stretch(formula_, this->traits().stretch);
  }

  [[nodiscard]] EvaluatorPtr<T> fitted(const Reach& reach, double tol) const override {
    const Index pairs = reach.points[0]->size() * reach.points[1]->size();
    if (tol == 0 && !reach.has_derivatives &&
        (formula_.id != Formula::kAnyMatern || pairs < tuning::kWorthTable))
      return nullptr;
    Distances distances = measure_distances(reach, this->traits().stretch);
    if (formula_.id == Formula::kAnyMatern)  // It has no narrow features to be probed for.
      distances.drawn = take(distances.drawn, evenly_spaced(64, size_of(distances.drawn)));
    RadialFunction<T> function = function_;
    function.is_differentiated = reach.has_derivatives;
    const double closest = distances.may_be_zero ? 0 : std::sqrt(distances.attained.lo);
    for (const KernelTraits* damper : reach.dampers)
      function.horizon = std::min(function.horizon, horizon_of(*damper, stretch_, closest));
    return kernel_of<T>(fit_radial(function, distances, tol > 0 ? tol : 1e-13),
                        radial_traits(stretch_));
  }

  [[nodiscard]] bool fill(QuadraturePoints a, QuadraturePoints b, MatrixRef<T> out,
                          bool /*transpose*/) const override {
    const Points x = view_of(a.points);
    const Points y = view_of(b.points);
    std::vector<double> arguments;
    std::vector<T*> entries;
    arguments.reserve(out.rows * out.cols);
    entries.reserve(out.rows * out.cols);
    std::optional<T> at_zero = function_.at_zero;
    for (Index j = 0; j < out.cols; ++j) {
      for (Index i = 0; i < out.rows; ++i) {
        double r2 = 0;
        for (Index k = 0; k < x.cols; ++k)
          r2 += abs2((x(i, k) - y(j, k)) * (stretch_.empty() ? 1 : stretch_[k]));
        if (r2 > 0) {
          arguments.push_back(std::sqrt(r2) / function_.length);
          entries.push_back(&out(i, j));
          continue;
        }
        if (!at_zero) function_.f(&r2, 1, &at_zero.emplace(), /*is_optional=*/true);
        require(is_finite(*at_zero), kNoValueAtZero);
        out(i, j) = *at_zero;
      }
    }
    std::vector<T> values(entries.size());
    if (!values.empty())
      function_.f(arguments.data(), size_of(values), values.data(), /*is_optional=*/false);
    for (std::size_t k = 0; k < values.size(); ++k) *entries[k] = values[k];
    return std::isfinite(largest(out));
  }

 private:
  static KernelTraits slow(KernelTraits traits) {
    traits.cost = Cost::high;
    traits.concurrent = traits.multiplies = false;
    traits.needs_fit = true;
    return traits;
  }

  RadialFunction<T> function_;
  Formula formula_;
  std::vector<double> stretch_;
};

}  // namespace

template <class T>
EvaluatorPtr<T> tabulated_kernel(const Formula& formula, std::vector<double> stretch) {
  const std::vector<double>& numbers = formula.parameters;
  RadialTable table = RadialTable::read(numbers, 2, kIsComplex<T>);
  require(numbers[1] >= 0 && numbers[1] < 1, "a radial kernel's error is out of range");
  return kernel_of<T>({std::move(table), numbers[1], numbers[0] != 0},
                      radial_traits(std::move(stretch)));
}

EvaluatorPtr<double> any_matern_kernel(const Formula& formula, std::vector<double> stretch) {
  auto sample = [matern = MaternFunction(formula.parameters[0])](const double* t, Index count,
                                                                 double* out, bool /*optional*/) {
    std::transform(t, t + count, out, matern);
  };
  const double nu = formula.parameters[0];
  const double length = formula.parameters[1];
  const double slope = nu > 1 ? nu / (1 - nu) / abs2(length) : 0;
  return std::make_shared<Unfitted<double>>(RadialFunction<double>{sample, length, 1.0, slope},
                                            formula, std::move(stretch));
}

template <class T>
EvaluatorPtr<T> radial_kernel(Sampler<T> f, const kernels::Length& length,
                              std::optional<T> at_zero) {
  const DefaultEnvironment environment;
  require(static_cast<bool>(f), "the kernel's callback is empty");
  require(is_finite(at_zero.value_or(0)), "at_zero must be finite, not ", at_zero.value_or(0));
  KernelArguments arguments;
  arguments.add(length);
  const double least = arguments.numbers[0].real();
  const Complex zero = at_zero.value_or(0);
  // An optional sample may lie where f is undefined, so it must not spring the host's traps.
  auto sample = [f = std::move(f)](const double* t, Index count, T* out, bool is_optional) {
    std::optional<InHostEnvironment> hosts;
    if (!is_optional) hosts.emplace();
    f(t, count, out, is_optional);
  };
  return std::make_shared<Unfitted<T>>(
      RadialFunction<T>{std::move(sample), least, at_zero},
      Formula{Formula::kUnfitted, {least, zero.real(), zero.imag()}}, std::move(arguments.stretch));
}

SIXLR_INSTANTIATE(tabulated_kernel);
SIXLR_INSTANTIATE(radial_kernel);

}  // namespace sixlr::detail
