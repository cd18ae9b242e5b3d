#pragma once

#include "bem/batch.hpp"
#include "bem/integrand.hpp"

namespace sixlr::detail::bem {

/// The integrals of powers of r times a triangle's hat functions, in closed form, from a point
/// anywhere. The divergence theorem takes them to its edges (Wilton and others, "Potential
/// integrals for uniform and linear source distributions on polygonal and polyhedral domains"), and
/// each power follows from the one below. It takes three logarithms and an arctangent.
///
/// On the triangle's plane, to within rounding, they are principal values or finite parts. N is
/// double, a Batch for several points, or a Dual for their derivatives in the point.
template <class N>
class Potentials {
 public:
  using Triple = std::array<N, 3>;
  using Coordinate = std::conditional_t<(kLanesOf<N> > 1), N, double>;

  Potentials(const Triangle& triangle, const std::array<Coordinate, 3>& x, int highest_power);

  [[nodiscard]] Triple value(int power) const;
  /// Of the derivative along the triangle's normal, in its own variable.
  [[nodiscard]] Triple own_normal(int power) const;
  /// The derivatives of those two in x, along a direction.
  [[nodiscard]] Triple along(Vector3 direction, int power) const;
  [[nodiscard]] Triple own_normal_along(Vector3 direction, int power) const;
  /// As in Term, for each of kAxisPairs.
  [[nodiscard]] std::array<Triple, 6> dyads() const;

 private:
  /// For r^-3, 1 / r, r, ..., up to one past the highest.
  using ByPower = std::array<N, kMostPowers + 2>;
  static int place(int power) { return (power + 3) / 2; }

  struct Edge {
    N start;          // Of s, which runs along it from the foot of x.
    N distance;       // From x's projection to its line; positive on the triangle's side.
    N square;         // Of the distance from x to that line.
    Both<N> ends;     // Their distances from x.
    N detour;         // Half the amount by which the square of their sum passes that of its length.
    ByPower plain;    // The integrals of r^power from 1 / r on,
    ByPower moments;  // and of s r^power.
  };

  /// The integrals along an edge of each hat function times g, from those of g and s g.
  [[nodiscard]] Triple on_edge(int e, N plain, N moment) const;
  [[nodiscard]] Triple on_edge(int e, int power) const;
  /// Along a direction: the sum of the edges' normals, each times its integral of r^power.
  [[nodiscard]] N flux(Vector3 direction, int power) const;
  /// The height times the triangle's integral of r^power, which is finite for r^-3 too.
  [[nodiscard]] N times_height(int power) const {
    return power == -3 ? solid_angle_ : height_ * surface_[place(power)];
  }

  const Triangle& triangle_;
  N height_;
  N solid_angle_;
  Triple hats_;  // At the projection of x.
  std::array<Edge, 3> edges_;
  ByPower surface_;  // The triangle's integrals of r^power.
};

}  // namespace sixlr::detail::bem
