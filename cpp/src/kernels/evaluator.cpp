#include "kernels/evaluator.hpp"

#include "base/access.hpp"
#include "base/require.hpp"

namespace sixlr::detail {

Sites make_sites(const KernelTraits& traits, const Side& side, const char* name) {
  const std::optional<Quadrature>& quadrature = Access::quadrature(side);
  Sites sites =
      quadrature ? Access::impl(*quadrature)->clone() : Sites(PointSet(Access::points(side), name));
  if (traits.by_index) {
    Sites located(sites.is_summed() ? std::move(sites.centres) : std::move(sites.atoms));
    located.ids = sequence(located.size());
    located.radii = std::move(sites.radii);
    return located;
  }
  require(traits.differentiable || !sites.has_directions(), name,
          " has normals, but this kernel has no derivative; use a Laplace or Helmholtz kernel, or "
          "Entries");
  if (traits.components == 1) return sites;
  require(sites.dim() == traits.components, "this kernel needs points in ", traits.components,
          " dimensions, but ", name, " has ", sites.dim());
  return sites.along_axes();
}

void require_same_dimension(int x_dim, int y_dim, const char* x_name, const char* y_name) {
  require(x_dim == y_dim, x_name, " and ", y_name, " must have the same dimension, not ", x_dim,
          " and ", y_dim, "; each row is one point");
}

}  // namespace sixlr::detail
