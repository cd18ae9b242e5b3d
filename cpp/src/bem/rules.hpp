// Which rule a triangle needs, and what rules give for a pair.
#pragma once

#include "bem/integrand.hpp"
#include "geometry/rules.hpp"

namespace sixlr::detail::bem {

inline constexpr int kHighestOrder = 24;

/// triangle_rule, made once.
const TriangleRule& rule_of(int order);

/// The far field's rule. Where functions join neighbouring faces, those of orders 2 and 3 have
/// nodes on the edges, which the faces share. That halves the nodes.
const TriangleRule& far_rule(int order, bool shares_nodes);

/// The error of the rules on one side. Where the integrand is analytic within z radii of a
/// triangle, it falls by z + sqrt(z^2 - 1) with each order.
class RuleError {
 public:
  /// The functions take `lost` orders from the rule.
  RuleError(double tol, double lost);

  /// Past kHighestOrder if none will do.
  [[nodiscard]] int order_at(double radii) const;
  /// From so many radii on, this order will do.
  [[nodiscard]] double radii_for(int order) const { return radii_[order]; }
  /// The order for the far field, where a wave may turn by `phase` over a radius. Past
  /// kHighestOrder if none will do.
  [[nodiscard]] int far_order(double phase, bool shares_nodes) const;

 private:
  double allowed_;
  double lost_;
  std::array<double, kHighestOrder + 1> radii_{};
};

struct RuleSums {
  Locals terms;
  Local coincident{};  ///< The weights of the nodes that coincide, which add nothing to those.
  double closest2 = kInfinity;  ///< The least squared distance between others.
};

/// The first `count` terms, by a rule on each side.
RuleSums by_rules(const Integrand& integrand, const Triangle& test, const Triangle& trial,
                  Both<const TriangleRule*> rules, std::size_t count);

}  // namespace sixlr::detail::bem
