#include "bem/integrand.hpp"

#include "base/access.hpp"
#include "bem/tuning.hpp"
#include "kernels/built_in/inverse_distance.hpp"
#include "kernels/built_in/kelvin.hpp"
#include "kernels/built_in/maxwell.hpp"
#include "kernels/evaluator.hpp"

namespace sixlr::detail::bem {
namespace {

void add_wave(Complex weight, Complex k, Series::Factors& factors) {
  for (std::size_t n = 0; n < factors.size(); weight *= times_i(k) / static_cast<double>(++n))
    factors[n] += weight;
}

void add_formula(const Formula& formula, Complex weight, Series& series) {
  using built_in::Helmholtz3D, built_in::Maxwell, built_in::with_parameters;
  const double* given = formula.parameters.data();
  if (formula.id == Formula::kSum) {
    for (std::size_t k = 0; k < formula.operands.size(); ++k)
      add_formula(formula.operands[k], weight * Complex(given[2 * k], given[2 * k + 1]), series);
    return;
  }
  Series::Family family = Series::Family::scalar;
  if (formula.id == built_in::InverseDistance::kId) {
    series.factors[0] += weight * with_parameters<built_in::InverseDistance>(given).factor;
  } else if (formula.id == built_in::Kelvin::kId) {
    const auto kelvin = with_parameters<built_in::Kelvin>(given);
    family = Series::Family::elastic;
    series.factors[0] += weight * kelvin.factor * kelvin.isotropic;
    series.dyad += weight * kelvin.factor;
    ++series.materials;
    series.weight = weight;
    series.poisson = (3 - kelvin.isotropic) / 4;
    series.shear = 1 / (16 * kPi * kelvin.factor * (1 - series.poisson));
  } else {
    const bool is_maxwell = formula.id == Maxwell::kId || formula.id == Maxwell::Damped::kId;
    require(is_maxwell || formula.id == Helmholtz3D::kId || formula.id == Helmholtz3D::Damped::kId,
            "bem has the singular integrals of Laplace3D, Helmholtz3D, Stokes, Kelvin, Maxwell and "
            "sums of their multiples. For another kernel, give your own to hierarchical, as a "
            "correction");
    const auto wave = with_parameters<Helmholtz3D::Damped>(given);  // Maxwell's are the same.
    const Complex k(wave.wavenumber, wave.damping);
    series.wavenumber = std::max(series.wavenumber, std::abs(k));
    add_wave(weight * wave.factor, k, series.factors);
    if (is_maxwell) {
      family = Series::Family::maxwell;
      add_wave(weight * wave.factor / (k * k), k, series.charges);
      series.waves.push_back({weight, k});
    }
  }
  require(series.family == family || series.family == Series::Family::scalar,
          "Maxwell takes other functions than Stokes and Kelvin, so bem cannot take their sum");
  series.family = family;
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

int Integrand::add_powers(Term::Kind kind) {
  const auto first = static_cast<int>(terms.size());
  for (int power = -1; power <= highest_power; power += 2) {
    for (int axis = 0; axis < (kind == Term::Kind::gradient ? 3 : 1); ++axis)
      terms.push_back({kind, power, axis});
  }
  return first;
}

int Integrand::add_tensor(Term::Kind kind) {
  const auto first = static_cast<int>(terms.size());
  if (kind == Term::Kind::dyad) {
    for (const auto& [row, col] : kAxisPairs) terms.push_back({kind, -1, row, col});
  } else {
    for (int n = 0; n < 9; ++n) terms.push_back({kind, -1, n / 3, n % 3});
  }
  return first;
}

void Integrand::add_part(Part::Form form, int term, Complex factor,
                         std::optional<Complex> mirrored) {
  const Part part{form, term, factor, mirrored.value_or(factor)};
  if (part.factor != 0.0 || part.mirrored != 0.0) parts.push_back(part);
}

void Integrand::add_series(Part::Form form, int first, int step, Complex factor,
                           const Series::Factors& factors, std::optional<Complex> mirrored) {
  for (int power = -1; power <= highest_power; power += 2)
    add_part(form, first + step * (power + 1) / 2, factor * factors[power + 1],
             mirrored.value_or(factor) * factors[power + 1]);
}

Integrand::Integrand(const Series& series, const sixlr::bem::Layers<Complex>& layers,
                     bool is_collocated, bool is_mirrored, double radius, double tol)
    : poisson(series.poisson) {
  using Form = Part::Form;
  using Kind = Term::Kind;
  // A rule's error on a triangle with itself falls about as fast with the power as the terms do.
  // Under two derivatives, even r is singular, and a rule misses nearly all of it.
  double error = layers.hypersingular != 0.0 ? 1 : tuning::kRuleError;
  while (highest_power < 2 * kMostPowers - 3) {
    error *= abs2(series.wavenumber * radius / (highest_power + 3));
    if (error <= tol) break;
    highest_power += 2;
  }
  const auto [single, double_layer, adjoint, hypersingular, identity] = layers;
  const Form plain = series.family == Series::Family::maxwell ? Form::currents : Form::scalar;
  if (single != 0.0 || hypersingular != 0.0)
    add_series(plain, add_powers(Kind::value), 1, single, series.factors);
  if (series.family == Series::Family::maxwell) {
    const bool has_gradients = double_layer != 0.0 || (is_collocated && single != 0.0);
    const int gradients = has_gradients ? add_powers(Kind::gradient) : 0;
    add_series(Form::curls, gradients, 3, double_layer, series.factors);
    is_collocated ? add_series(Form::charges, gradients, 3, single, series.charges)
                  : add_series(Form::charges, 0, 1, -single, series.charges);
  } else if (series.family == Series::Family::elastic) {
    if (!terms.empty()) add_part(Form::symmetric, add_tensor(Kind::dyad), single * series.dyad);
    for (const auto& [kind, factor] :
         {std::pair(Kind::trial_traction, double_layer), std::pair(Kind::test_traction, adjoint),
          std::pair(Kind::both_tractions, series.shear * hypersingular)}) {
      if (factor != 0.0)
        add_part(Form::tensor, add_tensor(kind), factor * series.weight / (4 * kPi));
    }
  } else {
    for (const auto& [kind, factor, opposite] :
         {std::tuple(Kind::trial_normal, double_layer, adjoint),
          std::tuple(Kind::test_normal, adjoint, double_layer),
          std::tuple(Kind::both_normals, hypersingular, hypersingular)}) {
      if (factor != 0.0 || (is_mirrored && opposite != 0.0))
        add_series(plain, add_powers(kind), 1, factor, series.factors, opposite);
    }
  }
  const auto extras = static_cast<int>(terms.size());
  add_part(plain, extras + kCoincident, single * series.factors[1]);
  if (!is_collocated) add_part(Form::charges, extras + kCoincident, -single * series.charges[1]);
  add_part(plain, extras + kCoincidentNormals, -2.0 * hypersingular * series.factors[3]);
  add_part(plain, extras + kMass, identity);
}

bool Integrand::has_same_parts(const Integrand& other) const {
  return poisson == other.poisson &&
         std::equal(terms.begin(), terms.end(), other.terms.begin(), other.terms.end(),
                    [](const Term& a, const Term& b) { return a.key() == b.key(); }) &&
         std::equal(
             parts.begin(), parts.end(), other.parts.begin(), other.parts.end(),
             [](const Part& a, const Part& b) { return a.form == b.form && a.term == b.term; });
}

}  // namespace sixlr::detail::bem
