// The layers of elasticity and of Stokes flow that take tractions. All are 4 pi times the true
// ones, for a shear modulus of 1.
#pragma once

#include "bem/integrand.hpp"

namespace sixlr::detail::bem {

/// What is taken of a displacement: its traction along `axis` on a plane with this normal.
struct Traction {
  Vector3 axis;
  Vector3 normal;

  /// As a symmetric tensor: its trace, its product with a vector, and with another such tensor.
  [[nodiscard]] double trace() const { return dot(axis, normal); }
  [[nodiscard]] Vector3 times(Vector3 d) const {
    return 0.5 * dot(normal, d) * axis + 0.5 * dot(axis, d) * normal;
  }
  [[nodiscard]] double times(const Traction& other) const {
    return dot(other.axis, times(other.normal));
  }
};

/// For d = x - y, whose length is 1 / inverse: between a displacement at x and a traction at y.
inline double double_layer(double poisson, Vector3 u, const Traction& at_y, Vector3 d,
                           double inverse) {
  const Vector3 image = at_y.times(d);
  const double along = dot(u, d);
  return ((1 - 2 * poisson) * (2 * dot(u, image) - along * at_y.trace()) +
          3 * along * dot(d, image) * abs2(inverse)) *
         abs2(inverse) * inverse * (0.5 / (1 - poisson));
}

/// Between two tractions.
inline double hypersingular_layer(double poisson, const Traction& at_x, const Traction& at_y,
                                  Vector3 d, double inverse) {
  const Vector3 e = inverse * d;
  const Both<Vector3> images{at_x.times(e), at_y.times(e)};
  const Both<double> along{dot(e, images[0]), dot(e, images[1])};
  const double compressible =
      3 * (at_x.trace() * along[1] + at_y.trace() * along[0]) + 2 * at_x.times(at_y);
  return ((1 - 2 * poisson) * compressible + 12 * poisson * dot(images[0], images[1]) -
          15 * along[0] * along[1] - (1 - 4 * poisson) * at_x.trace() * at_y.trace()) *
         abs2(inverse) * inverse * (1 / (1 - poisson));
}

/// The nine entries of a layer, row by row, integrated in closed form against the hat functions of
/// one side. `x` lies on the other side, whose number is `outer`.
std::array<PerCorner, 9> traction_integrals(Term::Kind kind, double poisson,
                                            const Both<const Triangle*>& sides, int outer,
                                            Vector3 x);

/// Appends the hypersingular layer between triangles, with its derivatives moved onto the hat
/// functions. It takes the integrals of 1 / r and of the dyads, which come first (Han, "The
/// boundary integro-differential equations of three-dimensional Neumann problem in linear
/// elasticity").
void append_hans_form(double poisson, const Triangle& test, const Triangle& trial, Locals& locals);

}  // namespace sixlr::detail::bem
