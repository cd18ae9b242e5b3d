#include "kernels/evaluator.hpp"

#include "base/access.hpp"
#include "base/require.hpp"

namespace sixlr::detail {

Dofs with_components(const KernelTraits& traits, int side, Dofs dofs) {
  const int count = traits.components[side];
  return count == 1 ? std::move(dofs) : dofs.along_axes(Direction::component, count);
}

Dofs make_dofs(const KernelTraits& traits, int side, const Side& given, const char* name) {
  const std::optional<Quadrature>& quadrature = Access::quadrature(given);
  Dofs dofs =
      quadrature ? Access::impl(*quadrature)->clone() : Dofs(PointSet(Access::points(given), name));
  if (traits.by_index) {
    Dofs located(dofs.is_summed() ? std::move(dofs.centres) : std::move(dofs.points));
    located.ids = sequence(located.size());
    located.radii = std::move(dofs.radii);
    return located;
  }
  require(traits.differentiable || !dofs.has_derivatives(), name,
          " has normals, but this kernel has no derivative, and so takes no gradients either; use "
          "a built-in or Radial kernel, or give the derivatives as components of your own");
  require(traits.is_complex || !dofs.is_complex(), name,
          " has complex weights, but the kernel is real; use a complex one, which in C++ is "
          "kernels::as_complex(kernel)");
  require(traits.dim == 0 || dofs.dim() == traits.dim, "the kernel's length has ", traits.dim,
          " values, but ", name, " has ", dofs.dim(),
          " coordinates; give one length for each, or a single number");
  const int count = traits.components[side];
  require(traits.suits(dofs.dim()), "this kernel needs points in ", count, " dimensions, but ",
          name, " has ", dofs.dim());
  if (dofs.components() == 1) return with_components(traits, side, std::move(dofs));
  require(dofs.components() == count, "the weights of ", name, " have ", dofs.components(),
          " columns per point, but the kernel's components are (", traits.components[0], ", ",
          traits.components[1], ")");
  return dofs;
}

void require_same_dimension(int x_dim, int y_dim, const char* x_name, const char* y_name) {
  require(x_dim == y_dim, x_name, " and ", y_name, " must have the same dimension, not ", x_dim,
          " and ", y_dim, "; each row is one point");
}

}  // namespace sixlr::detail
