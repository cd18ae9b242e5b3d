#pragma once

#include "bem/rules.hpp"

namespace sixlr::detail::bem {

/// The integrals of all terms between two triangles, or a point and a triangle, in any position.
///
///   - Well apart, each side takes the rule that its distance needs.
///   - Closer, the larger is integrated in closed form, and the smaller by a rule. Where an edge
///     passes too near for any rule, as between thin plates, that is adaptive.
///   - If they share a corner, each term is homogeneous about it. Euler's theorem then leaves only
///     integrals along the two opposite edges.
///
/// Between triangles, terms with two derivatives take Maue's or Han's form. That differs from them
/// by integrals along edges, which cancel in a sum over the faces of two hat functions.
class PairIntegrator {
 public:
  PairIntegrator(const Integrand& integrand, const Both<RuleError>& errors, double tol)
      : integrand_(integrand), errors_(errors), tol_(tol) {}

  /// The orders that rules on both sides would need.
  [[nodiscard]] Both<int> orders(const Triangle& test, const Triangle& trial) const;
  /// `known` is what rules of the `known_orders` gave.
  [[nodiscard]] Locals integrals(const Triangle& test, const Triangle& trial, const Locals& known,
                                 Both<int> known_orders) const;

 private:
  const Integrand& integrand_;
  const Both<RuleError>& errors_;
  double tol_;
};

}  // namespace sixlr::detail::bem
