#pragma once

#include "bem/integrand.hpp"

namespace sixlr::detail::bem {

/// The integrals of powers of r times a triangle's hat functions, in closed form, from a point
/// anywhere. The divergence theorem takes them to its edges (Wilton and others, "Potential
/// integrals for uniform and linear source distributions on polygonal and polyhedral domains"), and
/// each power follows from the one below. It takes three logarithms and an arctangent.
///
/// On the triangle's plane, to within rounding, they are principal values or finite parts.
class Potentials {
 public:
  Potentials(const Triangle& triangle, Vector3 x, int highest_power);

  [[nodiscard]] PerCorner value(int power) const;
  /// Of the derivative along the triangle's normal, in its own variable.
  [[nodiscard]] PerCorner own_normal(int power) const;
  /// The derivatives of those two in x, along a direction.
  [[nodiscard]] PerCorner along(Vector3 direction, int power) const;
  [[nodiscard]] PerCorner own_normal_along(Vector3 direction, int power) const;
  /// As in Term.
  [[nodiscard]] PerCorner dyad(int row, int col) const;

 private:
  /// For r^-3, 1 / r, r, ..., up to one past the highest.
  using ByPower = std::array<double, kMostPowers + 2>;
  static int place(int power) { return (power + 3) / 2; }

  struct Edge {
    double start;       // Of s, which runs along it from the foot of x.
    double distance;    // From x's projection to its line; positive on the triangle's side.
    double square;      // Of the distance from x to that line.
    Both<double> ends;  // Their distances from x.
    double detour;    // Half the amount by which the square of their sum passes that of its length.
    ByPower plain;    // The integrals of r^power from 1 / r on,
    ByPower moments;  // and of s r^power.
  };

  /// The integrals along an edge of each hat function times g, from those of g and s g.
  [[nodiscard]] PerCorner on_edge(int e, double plain, double moment) const;
  [[nodiscard]] PerCorner on_edge(int e, int power) const;
  /// The sum of the edges' normals, each times its integral of r^power.
  [[nodiscard]] Vector3 flux(int power) const;
  /// The height times the triangle's integral of r^power, which is finite for r^-3 too.
  [[nodiscard]] double times_height(int power) const {
    return power == -3 ? solid_angle_ : height_ * surface_[place(power)];
  }

  const Triangle& triangle_;
  double height_;
  double solid_angle_;
  PerCorner hats_;  // At the projection of x.
  std::array<Edge, 3> edges_;
  ByPower surface_;  // The triangle's integrals of r^power.
};

}  // namespace sixlr::detail::bem
