#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "base/run.hpp"
#include "base/tuning.hpp"
#include "bem/batch.hpp"

namespace sixlr::detail::bem {

/// From one end to the middle: a node on [-1, 1], its weight, and that of the Gauss rule within.
using KronrodNode = std::array<double, 3>;
inline constexpr std::array<KronrodNode, 4> kKronrod7{{
    {0.960491268708020283, 0.104656226026467265, 0},
    {0.774596669241483377, 0.268488089868333441, 5.0 / 9},
    {0.434243749346802558, 0.401397414775962223, 0},
    {0, 0.450916538658474142, 8.0 / 9},
}};
inline constexpr std::array<KronrodNode, 8> kKronrod15{{
    {0.991455371120812639, 0.022935322010529225, 0},
    {0.949107912342758525, 0.063092092629978553, 0.129484966168869693},
    {0.864864423359769073, 0.104790010322250184, 0},
    {0.741531185599394440, 0.140653259715525919, 0.279705391489276668},
    {0.586087235467691130, 0.169004726639267903, 0},
    {0.405845151377397167, 0.190350578064785410, 0.381830050505118945},
    {0.207784955007898468, 0.204432940075298892, 0},
    {0, 0.209482141084727828, 0.417959183673469388},
}};

inline bool takes_short_rule(double allowed) { return allowed >= tuning::kFaint; }

/// Integrates over [0, 1] by a rule of Gauss and Kronrod, and halves the worst interval until the
/// errors add up to `allowed`, or there are kPanel intervals. A Sum starts at zero, has
/// add(weight, other) and size(). f(nodes, weights, sums) adds the integrand to two sums, each with
/// its own weights. Lanes that are left over have weights of 0.
template <class Sum, class Function>
Sum integrate_adaptively(const Sum& zero, double allowed, Function f) {
  const bool is_rough = takes_short_rule(allowed);
  const KronrodNode* const rule = is_rough ? kKronrod7.data() : kKronrod15.data();
  const int side = is_rough ? 3 : 7;
  struct Interval {
    double middle;
    double half;
    double error;
    Sum sum;
  };
  auto integrate = [&](double middle, double half) {
    Both<Sum> sums{zero, zero};  // By the finer rule, and its difference from the other.
    for (int first = -side; first <= side; first += Batch::kSize) {
      Batch nodes = middle;
      Both<Batch> weights{0, 0};
      for (int n = 0, k = first; n < Batch::kSize && k <= side; ++n, ++k) {
        const auto& [node, weight, coarse] = rule[side - std::abs(k)];
        nodes.lanes[n] += (k < 0 ? -half : half) * node;
        weights[0].lanes[n] = half * weight;
        weights[1].lanes[n] = half * (weight - coarse);
      }
      f(nodes, weights, sums);
    }
    return Interval{middle, half, sums[1].size(), sums[0]};
  };
  const Interval whole = integrate(0.5, 0.5);
  if (!(whole.error > allowed)) return whole.sum;
  std::vector<Interval> intervals{whole};
  for (double error = whole.error; error > allowed && intervals.size() < tuning::kPanel;) {
    Interval& worst =
        *std::max_element(intervals.begin(), intervals.end(),
                          [](const Interval& a, const Interval& b) { return a.error < b.error; });
    const Interval upper = integrate(worst.middle + worst.half / 2, worst.half / 2);
    error += upper.error - worst.error;
    worst = integrate(worst.middle - worst.half / 2, worst.half / 2);
    error += worst.error;
    intervals.push_back(upper);
    poll_progress();
  }
  Sum total = zero;
  for (const Interval& interval : intervals) total.add(1, interval.sum);
  return total;
}

}  // namespace sixlr::detail::bem
