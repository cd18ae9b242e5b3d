// Kernels whose components are what the layers take of a field. Functions then weigh those by their
// geometry alone, and any combination of layers is one product.
#pragma once

#include "bem/integrand.hpp"

namespace sixlr::detail::bem {

using sixlr::bem::Layers;

/// On each side: the gradient's three axes, and then the value.
template <class T>
Kernel<T> scalar_tensor(const Kernel<T>& kernel, const Layers<T>& layers);

/// What the layers take on one side. In elasticity, its components are the displacement's three and
/// then the stress on each of kAxisPairs, without either if no layer takes it.
struct LayerSide {
  bool has_value;
  bool has_derivative;

  template <class T>
  LayerSide(const Layers<T>& layers, int side)
      : has_value(layers.single_layer != T{} ||
                  (side == 0 ? layers.double_layer : layers.adjoint) != T{}),
        has_derivative(layers.hypersingular != T{} ||
                       (side == 0 ? layers.adjoint : layers.double_layer) != T{}) {}

  [[nodiscard]] int first_stress() const { return has_value ? 3 : 0; }
  [[nodiscard]] int components() const { return first_stress() + (has_derivative ? 6 : 0); }
};

template <class T>
Kernel<T> elastic_tensor(const Kernel<T>& kernel, const Series& series, const Layers<T>& layers);

/// A side has a current's three components, and then its divergence over Series::wavenumber. Points
/// have only the first three, as have both sides without the single layer.
Kernel<Complex> maxwell_tensor(const Kernel<Complex>& kernel, const Series& series,
                               const Layers<Complex>& layers, bool is_collocated);

}  // namespace sixlr::detail::bem
