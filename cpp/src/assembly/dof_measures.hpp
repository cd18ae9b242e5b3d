// What sampling needs to know about dofs, for blocks and for whole matrices alike.
#pragma once

#include "assembly/assembler.hpp"
#include "base/random.hpp"

namespace sixlr::detail {

/// Coordinates in which to spread samples over these dofs: place and direction together, so that
/// both faces of a thin wing, or all three components at a point, get some. With `jitter`, dofs
/// at one place are told apart at random, since they may be different unknowns.
PointSet spreading_features(const Dofs& dofs, const std::vector<Index>& members, bool jitter,
                            Random& random, const Metric& metric = {});

/// The same for all dofs, with no jitter and no metric, in the memory that `features` has. The dofs
/// have directions, and `diameter` is that of their locations.
void write_spreading_features(const Dofs& dofs, double diameter, PointSet& features);

/// Whether the sums are mostly far smaller than their terms. An error that is small at the points
/// is then large in the sums.
bool weights_cancel(const Dofs& dofs);

/// The typical rounding in an entry between quadrature points with normals. Between coplanar panels
/// n . (x - y) cancels and leaves only this, which no tolerance should be relative to. It is for
/// weights of 1; or with `by_weights`, for each side's root mean square weight. The two differ on a
/// graded mesh, where the large gradients come with small weights.
template <class T>
double entry_rounding(const Dofs& a, const Dofs& b, const Assembler<T>& kernel, bool transpose,
                      bool by_weights = false);

}  // namespace sixlr::detail
