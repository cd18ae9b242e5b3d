// The layers of elasticity and of Stokes flow that take tractions. All are 4 pi times the true
// ones, for a shear modulus of 1.
#pragma once

#include "bem/integrand.hpp"

namespace sixlr::detail::bem {

/// What is taken of a stress: its product with a symmetric tensor.
struct Traction {
  std::array<double, 6> entries{};  ///< For each of kAxisPairs.

  /// The traction along an axis, on a plane with this normal.
  static Traction along(int axis, Vector3 normal) {
    Traction result;
    for (std::size_t k = 0; k < kAxisPairs.size(); ++k) {
      const auto [p, q] = kAxisPairs[k];
      result.entries[k] = ((p == axis ? normal[q] : 0) + (q == axis ? normal[p] : 0)) / 2;
    }
    return result;
  }

  [[nodiscard]] double trace() const { return entries[0] + entries[1] + entries[2]; }
  [[nodiscard]] Vector3 times(Vector3 d) const {
    const auto& [xx, yy, zz, xy, xz, yz] = entries;
    return {dot({xx, xy, xz}, d), dot({xy, yy, yz}, d), dot({xz, yz, zz}, d)};
  }
  [[nodiscard]] double times(const Traction& other) const {
    const auto& [a, b] = std::tie(entries, other.entries);
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + 2 * (a[3] * b[3] + a[4] * b[4] + a[5] * b[5]);
  }
};

/// The displacement at x from a traction at y, for d = x - y, whose length is 1 / inverse.
inline Vector3 double_layer(double poisson, const Traction& at_y, Vector3 d, double inverse) {
  const Vector3 image = at_y.times(d);
  const double size = abs2(inverse) * inverse * (0.5 / (1 - poisson));
  return size * (2 - 4 * poisson) * image +
         size * (3 * dot(d, image) * abs2(inverse) - (1 - 2 * poisson) * at_y.trace()) * d;
}

/// Its stress.
inline Traction hypersingular_layer(double poisson, const Traction& at_y, Vector3 d,
                                    double inverse) {
  const Vector3 e = inverse * d;
  const Vector3 image = at_y.times(e);
  const double along = dot(e, image);
  const double size = abs2(inverse) * inverse * (1 / (1 - poisson));
  const double isotropic = size * ((3 - 6 * poisson) * along - (1 - 4 * poisson) * at_y.trace());
  const Vector3 half =
      size * ((1.5 - 3 * poisson) * at_y.trace() - 7.5 * along) * e + size * 6 * poisson * image;
  auto entry = [&](int k, int p, int q) {
    return size * (2 - 4 * poisson) * at_y.entries[k] + half[p] * e[q] + half[q] * e[p];
  };
  return {{entry(0, 0, 0) + isotropic, entry(1, 1, 1) + isotropic, entry(2, 2, 2) + isotropic,
           entry(3, 0, 1), entry(4, 0, 2), entry(5, 1, 2)}};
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
