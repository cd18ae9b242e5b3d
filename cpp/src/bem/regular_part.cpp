#include "bem/regular_part.hpp"

#include "base/access.hpp"
#include "bem/tensor_kernels.hpp"
#include "dofs/sparse_quadrature.hpp"

namespace sixlr::detail::bem {
namespace {

using Weight = OperatorSide::Weight;

/// `list(weight, add)` calls add(unknown, component, value), for so many components at a node.
template <class List>
Sparse<double> weights_of(const OperatorSide& side, Index nodes, int components, List list) {
  std::vector<Sparse<double>::Entry> entries;
  side.for_each_weight([&](const Weight& weight) {
    list(weight, [&](int unknown, int component, double value) {
      entries.push_back(
          {weight.function * side.unknowns + unknown, weight.node * components + component, value});
    });
  });
  return {side.functions.size() * side.unknowns, nodes * components, std::move(entries)};
}

template <class List>
Quadrature on_components(const OperatorSide& side, int components, List list) {
  const PointSet nodes = std::move(side.nodes()[0]);
  const Sparse<double> values = weights_of(side, nodes.size(), components, list);
  return Access::wrap<Quadrature>(
      std::make_shared<const Dofs>(sparse_dofs<double>(nodes, &values, nullptr)));
}

/// Of G, or of dG / dn, with a row for each function.
Quadrature on_kernel(const OperatorSide& given, bool is_derived) {
  const OperatorSide side{given.functions, given.is_collocated, given.order};
  const PointSet nodes = std::move(side.nodes()[0]);
  const int axes = is_derived ? 3 : 1;
  const Sparse<double> weights =
      weights_of(side, nodes.size(), axes, [&](const Weight& weight, auto add) {
        for (int k = 0; k < axes; ++k)
          add(0, k, weight.value * (is_derived ? weight.normal[k] : 1));
      });
  return Access::wrap<Quadrature>(std::make_shared<const Dofs>(
      sparse_dofs(nodes, is_derived ? nullptr : &weights, is_derived ? &weights : nullptr)));
}

Quadrature on_scalar_tensor(const OperatorSide& side) {
  return on_components(side, 4, [](const Weight& weight, auto add) {
    for (int k = 0; k < 4; ++k) add(0, k, weight.value * (k < 3 ? weight.normal[k] : 1));
  });
}

Quadrature on_elastic_tensor(const OperatorSide& side, LayerSide taken) {
  return on_components(side, taken.components(), [&](const Weight& weight, auto add) {
    for (int axis = 0; axis < 3 && taken.has_value; ++axis) add(axis, axis, weight.value);
    for (int k = 0; k < 6 && taken.has_derivative; ++k) {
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
  const Both<LayerSide> taken{{{layers, 0}, {layers, 1}}};
  if (series.family == Series::Family::elastic &&
      (taken[0].has_derivative || taken[1].has_derivative)) {
    return {elastic_tensor(kernel, series, layers),
            {on_elastic_tensor(sides[0], taken[0]), on_elastic_tensor(sides[1], taken[1])}};
  }
  if ((taken[0].has_value && taken[0].has_derivative) ||
      (taken[1].has_value && taken[1].has_derivative))
    return {scalar_tensor(kernel, layers),
            {on_scalar_tensor(sides[0]), on_scalar_tensor(sides[1])}};
  // One layer keeps the kernel with all its short cuts. The identity alone takes a kernel of zeros.
  const T factor =
      layers.single_layer + layers.double_layer + layers.adjoint + layers.hypersingular;
  return {
      factor == T{1} ? kernel : factor * kernel,
      {on_kernel(sides[0], taken[0].has_derivative), on_kernel(sides[1], taken[1].has_derivative)}};
}

SIXLR_INSTANTIATE(regular_part);

}  // namespace sixlr::detail::bem
