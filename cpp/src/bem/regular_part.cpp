#include "bem/regular_part.hpp"

#include "base/access.hpp"
#include "bem/tensor_kernels.hpp"
#include "dofs/distinct_points.hpp"
#include "dofs/sparse_quadrature.hpp"

namespace sixlr::detail::bem {
namespace {

using Weight = OperatorSide::Weight;

/// `list(weight, add)` calls add(unknown, column, value), for so many columns at a node. Those are
/// components, or with `is_derived` the axes of a gradient.
template <class List>
Quadrature quadrature_of(const OperatorSide& side, int columns, bool is_derived, List list) {
  const PointSet listed = std::move(side.nodes()[0]);
  const DistinctPoints nodes(listed.range());
  std::vector<Sparse<double>::Entry> entries;
  entries.reserve(listed.size() * (side.joins_faces() ? 3 : 1) * columns);
  side.for_each_weight([&](const Weight& weight) {
    list(weight, [&](int unknown, int column, double value) {
      entries.push_back({weight.function * side.unknowns + unknown,
                         nodes.places[weight.node] * columns + column, value});
    });
  });
  const Sparse<double> weights(side.functions.size() * side.unknowns, nodes.size() * columns,
                               std::move(entries));
  return Access::wrap<Quadrature>(std::make_shared<const Dofs>(
      sparse_dofs(nodes.points, is_derived ? nullptr : &weights, is_derived ? &weights : nullptr)));
}

/// Of G, or of dG / dn, with a row for each function.
Quadrature on_kernel(const OperatorSide& side, bool is_derived) {
  const int axes = is_derived ? 3 : 1;
  return quadrature_of({side.functions, side.is_collocated, side.order}, axes, is_derived,
                       [&](const Weight& weight, auto add) {
                         for (int k = 0; k < axes; ++k)
                           add(0, k, weight.value * (is_derived ? weight.normal[k] : 1));
                       });
}

Quadrature on_scalar_tensor(const OperatorSide& side) {
  return quadrature_of(side, 4, false, [](const Weight& weight, auto add) {
    for (int k = 0; k < 4; ++k) add(0, k, weight.value * (k < 3 ? weight.normal[k] : 1));
  });
}

Quadrature on_elastic_tensor(const OperatorSide& side, LayerSide taken) {
  return quadrature_of(side, taken.components(), false, [&](const Weight& weight, auto add) {
    for (int axis = 0; axis < 3 && taken.has_value; ++axis) add(axis, axis, weight.value);
    for (int k = 0; k < 6 && taken.has_derivative; ++k) {
      const auto [p, q] = kAxisPairs[k];
      add(p, taken.first_stress() + k, weight.value * weight.normal[q]);
      if (p != q) add(q, taken.first_stress() + k, weight.value * weight.normal[p]);
    }
  });
}

Quadrature on_maxwell_tensor(const OperatorSide& side, int components, double wavenumber) {
  return quadrature_of(side, components, false, [&](const Weight& weight, auto add) {
    for (int axis = 0; axis < 3; ++axis)
      side.is_collocated ? add(axis, axis, 1) : add(0, axis, weight.current[axis]);
    if (components == 4) add(0, 3, weight.value / wavenumber);
  });
}

}  // namespace

template <class T>
RegularPart<T> regular_part(const Kernel<T>& kernel, const Series& series, const Layers<T>& layers,
                            const Both<OperatorSide>& sides) {
  const bool are_alike = &sides[0].functions == &sides[1].functions &&
                         sides[0].is_collocated == sides[1].is_collocated &&
                         sides[0].order == sides[1].order;
  // make(side) gives a quadrature. One serves both sides if they take the same of the kernel.
  auto both = [&](bool take_same, auto make) {
    const Quadrature rows = make(0);
    return Both<Quadrature>{rows, are_alike && take_same ? rows : make(1)};
  };
  if constexpr (kIsComplex<T>) {
    if (series.family == Series::Family::maxwell) {
      const Kernel<T> tensor = maxwell_tensor(kernel, series, layers, sides[0].is_collocated);
      const Both<int> components = Access::impl(tensor)->traits().components;
      return {tensor, both(components[0] == components[1], [&](int side) {
                return on_maxwell_tensor(sides[side], components[side], series.wavenumber);
              })};
    }
  }
  const Both<LayerSide> taken{{{layers, 0}, {layers, 1}}};
  const bool take_same = taken[0].has_value == taken[1].has_value &&
                         taken[0].has_derivative == taken[1].has_derivative;
  if (series.family == Series::Family::elastic &&
      (taken[0].has_derivative || taken[1].has_derivative)) {
    return {elastic_tensor(kernel, series, layers),
            both(take_same, [&](int side) { return on_elastic_tensor(sides[side], taken[side]); })};
  }
  if ((taken[0].has_value && taken[0].has_derivative) ||
      (taken[1].has_value && taken[1].has_derivative))
    return {scalar_tensor(kernel, layers),
            both(true, [&](int side) { return on_scalar_tensor(sides[side]); })};
  // One layer keeps the kernel with all its short cuts. The identity alone takes a kernel of zeros.
  const T factor =
      layers.single_layer + layers.double_layer + layers.adjoint + layers.hypersingular;
  return {factor == T{1} ? kernel : factor * kernel, both(take_same, [&](int side) {
            return on_kernel(sides[side], taken[side].has_derivative);
          })};
}

SIXLR_INSTANTIATE(regular_part);

}  // namespace sixlr::detail::bem
