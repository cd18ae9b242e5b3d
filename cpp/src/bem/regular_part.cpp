#include "bem/regular_part.hpp"

#include "base/access.hpp"
#include "base/tuning.hpp"
#include "bem/tensor_kernels.hpp"
#include "dofs/sparse_quadrature.hpp"

namespace sixlr::detail::bem {
namespace {

using Weight = OperatorSide::Weight;

/// `list(weight, add)` calls add(unknown, component, value), for so many components at a node.
template <class T, class List>
Sparse<T> weights_of(const OperatorSide& side, Index nodes, int components, List list) {
  std::vector<typename Sparse<T>::Entry> entries;
  side.for_each_weight([&](const Weight& weight) {
    list(weight, [&](int unknown, int component, T value) {
      entries.push_back(
          {weight.function * side.unknowns + unknown, weight.node * components + component, value});
    });
  });
  return {side.functions.size() * side.unknowns, nodes * components, std::move(entries)};
}

template <class List>
Quadrature on_components(const OperatorSide& side, int components, List list) {
  const PointSet nodes = std::move(side.nodes()[0]);
  const Sparse<double> values = weights_of<double>(side, nodes.size(), components, list);
  return Access::wrap<Quadrature>(
      std::make_shared<const Dofs>(sparse_dofs<double>(nodes, &values, nullptr)));
}

/// Of value * G + derivative * dG / dn, with a row for each function.
template <class T>
Quadrature on_kernel(const OperatorSide& given, T value, T derivative) {
  if constexpr (kIsComplex<T>) {
    if (value.imag() == 0 && derivative.imag() == 0)
      return on_kernel(given, value.real(), derivative.real());
  }
  const OperatorSide side{given.functions, given.is_collocated, given.order};
  const PointSet nodes = std::move(side.nodes()[0]);
  const Sparse<T> values =
      weights_of<T>(side, nodes.size(), 1, [&](const Weight& weight, auto add) {
        if (value != T{}) add(0, 0, weight.value * value);
      });
  const Sparse<T> gradients =
      weights_of<T>(side, nodes.size(), 3, [&](const Weight& weight, auto add) {
        for (int k = 0; k < 3 && derivative != T{}; ++k)
          add(0, k, weight.value * weight.normal[k] * derivative);
      });
  return Access::wrap<Quadrature>(std::make_shared<const Dofs>(
      sparse_dofs(nodes, &values, derivative != T{} ? &gradients : nullptr)));
}

/// The layers' factors are a 2 x 2 matrix between G and dG / dn on each side. The usual
/// combinations have rank one, and then keep the kernel with all its short cuts.
template <class T>
std::optional<RegularPart<T>> of_rank_one(const Kernel<T>& kernel, const Layers<T>& layers,
                                          const Both<OperatorSide>& sides) {
  const std::array<T, 4> factors{layers.single_layer, layers.double_layer, layers.adjoint,
                                 layers.hypersingular};
  const T product = factors[0] * factors[3];
  if (std::abs(product - factors[1] * factors[2]) >
      tuning::kValueRounding * kEpsilon * std::abs(product))
    return std::nullopt;
  // A real factor costs least. The identity alone takes a kernel of zeros.
  auto merit = [](T factor) { return int{factor != T{}} * (std::imag(factor) == 0 ? 2 : 1); };
  const auto place = std::max_element(factors.begin(), factors.end(),
                                      [&](T a, T b) { return merit(a) < merit(b); }) -
                     factors.begin();
  const T size = factors[place];
  auto ratio = [&](std::ptrdiff_t k) {
    return k == place ? T{1} : factors[k] == T{} ? T{} : factors[k] / size;
  };
  // Where the sides differ anyway, the columns' weights take it.
  const T share = merit(size) == 2 && factors[1] != factors[2] ? size : T{1};
  return RegularPart<T>{
      size == share ? kernel : size * kernel,
      {on_kernel(sides[0], ratio(place % 2), ratio(place % 2 + 2)),
       on_kernel(sides[1], share * ratio(place / 2 * 2), share * ratio(place / 2 * 2 + 1))}};
}

Quadrature on_scalar_tensor(const OperatorSide& side) {
  return on_components(side, 4, [](const Weight& weight, auto add) {
    for (int k = 0; k < 4; ++k) add(0, k, weight.value * (k < 3 ? weight.normal[k] : 1));
  });
}

Quadrature on_elastic_tensor(const OperatorSide& side, ElasticSide taken) {
  return on_components(side, taken.components(), [&](const Weight& weight, auto add) {
    for (int axis = 0; axis < 3 && taken.has_displacement; ++axis) add(axis, axis, weight.value);
    for (int k = 0; k < 6 && taken.has_stress; ++k) {
      const auto [p, q] = kAxisPairs[k];
      add(p, taken.first_stress() + k, weight.value * weight.normal[q]);
      if (p != q) add(q, taken.first_stress() + k, weight.value * weight.normal[p]);
    }
  });
}

Quadrature on_maxwell_tensor(const OperatorSide& side, int components, double wavenumber) {
  return on_components(side, components, [&](const Weight& weight, auto add) {
    for (int axis = 0; axis < 3; ++axis)
      side.is_collocated ? add(axis, axis, 1) : add(0, axis, weight.current[axis]);
    if (components == 4) add(0, 3, weight.value / wavenumber);
  });
}

}  // namespace

template <class T>
RegularPart<T> regular_part(const Kernel<T>& kernel, const Series& series, const Layers<T>& layers,
                            const Both<OperatorSide>& sides) {
  if constexpr (kIsComplex<T>) {
    if (series.family == Series::Family::maxwell) {
      const Kernel<T> tensor = maxwell_tensor(kernel, series, layers, sides[0].is_collocated);
      const Both<int> components = Access::impl(tensor)->traits().components;
      return {tensor,
              {on_maxwell_tensor(sides[0], components[0], series.wavenumber),
               on_maxwell_tensor(sides[1], components[1], series.wavenumber)}};
    }
  }
  const Both<ElasticSide> taken{{{layers, 0}, {layers, 1}}};
  if (series.family == Series::Family::elastic && (taken[0].has_stress || taken[1].has_stress)) {
    return {elastic_tensor(kernel, series, layers),
            {on_elastic_tensor(sides[0], taken[0]), on_elastic_tensor(sides[1], taken[1])}};
  }
  if (std::optional<RegularPart<T>> part = of_rank_one(kernel, layers, sides)) return *part;
  return {scalar_tensor(kernel, layers), {on_scalar_tensor(sides[0]), on_scalar_tensor(sides[1])}};
}

SIXLR_INSTANTIATE(regular_part);

}  // namespace sixlr::detail::bem
