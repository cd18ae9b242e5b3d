#include "lattice/functionals.hpp"

#include "dense/algebra.hpp"

namespace sixlr::detail {
namespace {

void include_overhang(const Dofs& dofs, Lengths& overhang) {
  const double radius = largest(as_column(dofs.radii.data(), size_of(dofs.radii)));
  for (int k = 0; k < dofs.dim(); ++k) {
    overhang[k] = std::max(overhang[k], radius);
    for (Index i = 0; i < dofs.size() && !dofs.has_one_point_each; ++i) {
      for (Index q = dofs.offsets[i]; q < dofs.offsets[i + 1]; ++q)
        overhang[k] = std::max(overhang[k], std::abs(dofs.points(q, k) - dofs.centres(i, k)));
    }
  }
}

/// With the points' weights, and scaled to length 1.
std::vector<double> typical_direction(const Dofs& dofs) {
  std::vector<double> sizes(dofs.axes());
  Matrix<double> column(dofs.points.size(), 1);
  for (int k = 0; k < dofs.axes(); ++k) {
    copy(dofs.directions.matrix().col_range(k, 1), column);
    if (dofs.is_summed()) scale<double>(column, 1, dofs.weights.data());
    sizes[k] = safe_norm<double>(column);
  }
  const double length = safe_norm(as_column(sizes));
  for (double& size : sizes) size = length > 0 ? size / length : 1;
  return sizes;
}

}  // namespace

Functionals measure_functionals(const Both<const Dofs*>& dofs) {
  Functionals found;
  for (const int side : {0, 1}) {
    include_overhang(*dofs[side], found.overhang);
    if (dofs[side]->has_derivatives()) found.directions[side] = typical_direction(*dofs[side]);
  }
  return found;
}

}  // namespace sixlr::detail
