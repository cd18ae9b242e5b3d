// From a built-in kernel's name, or from its record in a file, to its evaluator.
#include <string_view>
#include <utility>

#include "kernels/formula_list.hpp"
#include "kernels/native.hpp"

namespace sixlr::detail {
namespace {

template <class F>
KernelTraits traits_of(const F& formula, std::vector<double> stretch) {
  require(stretch.empty() || F::kComponents == 1,
          "a kernel with components cannot have a length per axis");
  KernelTraits traits = radial_traits(std::move(stretch));
  traits.components = {F::kComponents, F::kComponents};
  traits.cost = F::kIsCheap ? Cost::low : Cost::moderate;
  traits.is_inverse = F::kIsInverse;
  traits.differentiable = F::kDifferentiable || F::kComponents > 1;
  traits.degree = formula.degree();
  traits.singular = F::kIsSingular;
  if constexpr (F::kOscillates) {
    traits.wavenumber = std::abs(formula.wavenumber);
    traits.carrier = formula.wavenumber;
    traits.damping = formula.falloff(1);
  }
  traits.falloffs = {[=](double r) { return formula.falloff(r); }};
  return traits;
}

/// One formula or table.
template <class T>
EvaluatorPtr<T> plain_kernel(const Formula& formula, const std::vector<double>& stretch) {
  if (formula.id == (kIsComplex<T> ? Formula::kComplexTable : Formula::kRealTable))
    return tabulated_kernel<T>(formula, stretch);
  std::optional<KernelTraits> traits;
  built_in::for_each_formula([&](auto blank) {
    using F = decltype(blank);
    if constexpr (std::is_same_v<typename F::Scalar, T>) {
      if (F::kId != formula.id || formula.parameters.size() != built_in::kParameters<F>) return;
      const F given = built_in::with_parameters<F>(formula.parameters.data());
      if (given.is_valid()) traits = traits_of(given, stretch);
    }
  });
  if constexpr (kIsComplex<T>) {
    if (!traits) return promoted(plain_kernel<double>(formula, stretch));
  } else {
    if (formula.id == Formula::kAnyMatern) return any_matern_kernel(formula, stretch);
  }
  require(traits.has_value(), "the kernel's formula is not a known one");
  return native_kernel<T>(formula, std::move(*traits));
}

template <class... Numbers, std::size_t... Places>
Formula call_with(Formula (*make)(Numbers...), const std::vector<Complex>& arguments,
                  std::index_sequence<Places...> /*places*/) {
  return make(argument_as<Numbers>(arguments[Places])...);
}

template <class... Numbers>
Formula call_with(Formula (*make)(Numbers...), const std::vector<Complex>& arguments) {
  require(arguments.size() == sizeof...(Numbers), "this kernel takes ", sizeof...(Numbers),
          " arguments, not ", arguments.size());
  return call_with(make, arguments, std::index_sequence_for<Numbers...>());
}

Formula named_formula(std::string_view name, const std::vector<Complex>& arguments) {
#define SIXLR_KERNEL(Name, ...) \
  if (name == #Name) return call_with(built_in::Name::make, arguments);
#include "base/floating_point.hpp"
#include "sixlr/kernels.def"
#undef SIXLR_KERNEL
  reject("there is no built-in kernel named ", name);
}

}  // namespace

std::optional<Index> parameter_count(int id) {
  std::optional<Index> count;
  built_in::for_each_formula([&](auto formula) {
    if (decltype(formula)::kId == id) count = built_in::kParameters<decltype(formula)>;
  });
  return count;
}

template <class T>
EvaluatorPtr<T> built_in_kernel(const Formula& formula) {
  if (formula.id == Formula::kSum || formula.id == Formula::kProduct)
    return combined_kernel<T>(formula);
  if (formula.id == Formula::kLayers) return layered_kernel<T>(formula);
  if (formula.id != Formula::kStretched) return plain_kernel<T>(formula, {});
  require(formula.operands.size() == 1, "a kernel with a length per axis is malformed");
  for (const double factor : formula.parameters) built_in::positive(factor, "the lengths' ratio");
  return plain_kernel<T>(formula.operands[0], formula.parameters);
}

void KernelArguments::add(const kernels::Length& length) {
  const DefaultEnvironment environment;
  require(!length.values.empty(), "length must be a number, or have one for each axis");
  for (const double value : length.values) built_in::positive(value, "length");
  const double least = *std::min_element(length.values.begin(), length.values.end());
  numbers.emplace_back(least);
  if (!length.is_per_axis) return;
  for (const double value : length.values)
    stretch.push_back(built_in::positive(least / value, "the lengths' ratio"));
}

template <class T>
EvaluatorPtr<T> named_kernel(const char* name, const KernelArguments& arguments) {
  const DefaultEnvironment environment;
  return built_in_kernel<T>(
      with_stretch(named_formula(name, arguments.numbers), arguments.stretch));
}

SIXLR_INSTANTIATE(built_in_kernel);
SIXLR_INSTANTIATE(named_kernel);

}  // namespace sixlr::detail
