#include "bem/integrand.hpp"

#include "base/access.hpp"
#include "bem/tuning.hpp"
#include "kernels/built_in/helmholtz_3d.hpp"
#include "kernels/built_in/inverse_distance.hpp"
#include "kernels/built_in/kelvin.hpp"
#include "kernels/evaluator.hpp"

namespace sixlr::detail::bem {
namespace {

void add_formula(const Formula& formula, Complex weight, Series& series) {
  using built_in::with_parameters;
  const double* given = formula.parameters.data();
  if (formula.id == Formula::kSum) {
    for (std::size_t k = 0; k < formula.operands.size(); ++k)
      add_formula(formula.operands[k], weight * Complex(given[2 * k], given[2 * k + 1]), series);
  } else if (formula.id == built_in::InverseDistance::kId) {
    series.factors[0] += weight * with_parameters<built_in::InverseDistance>(given).factor;
  } else if (formula.id == built_in::Kelvin::kId) {
    const auto kelvin = with_parameters<built_in::Kelvin>(given);
    series.factors[0] += weight * kelvin.factor * kelvin.isotropic;
    series.dyad += weight * kelvin.factor;
  } else {
    using Wave = built_in::Helmholtz3D;
    require(formula.id == Wave::kId || formula.id == Wave::Damped::kId,
            "bem has the singular integrals of Laplace3D, Helmholtz3D, Stokes, Kelvin and sums of "
            "their multiples. For another kernel, give your own to hierarchical, as a correction");
    const auto wave = with_parameters<Wave::Damped>(given);
    const Complex ik(-wave.damping, wave.wavenumber);
    series.wavenumber = std::max(series.wavenumber, std::abs(ik));
    weight *= wave.factor;
    for (std::size_t n = 0; n < series.factors.size(); weight *= ik / static_cast<double>(++n))
      series.factors[n] += weight;
  }
}

}  // namespace

template <class T>
Series Series::of(const Kernel<T>& kernel) {
  Series series;
  add_formula(Access::impl(kernel)->formula().value_or(Formula{Formula::kUnfitted, {}}), 1, series);
  return series;
}

template Series Series::of(const Kernel<double>&);
template Series Series::of(const Kernel<Complex>&);

Integrand::Integrand(const Series& series, const sixlr::bem::Layers<Complex>& layers, double radius,
                     double tol)
    : limits{layers.single_layer * series.factors[1],
             -2.0 * layers.hypersingular * series.factors[3]} {
  // A rule's error on a triangle with itself falls about as fast with the power as the terms do.
  double error = tuning::kRuleError;
  while (highest_power < 2 * kMostPowers - 3) {
    error *= abs2(series.wavenumber * radius / (highest_power + 3));
    if (error <= tol) break;
    highest_power += 2;
  }
  auto add = [&](Term::Kind kind, Complex factor, bool is_needed) {
    for (int power = -1; power <= highest_power && (is_needed || factor != 0.0); power += 2)
      terms.push_back({kind, power, factor * series.factors[power + 1]});
  };
  add(Term::Kind::value, layers.single_layer, layers.hypersingular != 0.0);
  add(Term::Kind::trial_normal, layers.double_layer, false);
  add(Term::Kind::test_normal, layers.adjoint, false);
  add(Term::Kind::both_normals, layers.hypersingular, false);
  for (int col = 0; col < 3 && series.dyad != 0.0; ++col) {
    for (int row = 0; row <= col; ++row)
      terms.push_back({Term::Kind::dyad, -1, layers.single_layer * series.dyad, row, col});
  }
}

}  // namespace sixlr::detail::bem
