#pragma once

#include "bem/functions.hpp"

namespace sixlr::detail::bem {

/// A layer operator by one rule on all triangles: a kernel between two quadratures.
template <class T>
struct RegularPart {
  Kernel<T> kernel;
  Both<Quadrature> sides;
};

template <class T>
RegularPart<T> regular_part(const Kernel<T>& kernel, const Series& series,
                            const sixlr::bem::Layers<T>& layers, const Both<OperatorSide>& sides);

}  // namespace sixlr::detail::bem
