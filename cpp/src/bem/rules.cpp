#include "bem/rules.hpp"

#include "bem/elasticity.hpp"
#include "bem/tuning.hpp"

namespace sixlr::detail::bem {

const TriangleRule& rule_of(int order) {
  // It is never destroyed, so that a host's exit handlers can still use it.
  static const auto* const rules = [] {
    auto* all = new std::array<TriangleRule, kHighestOrder + 1>();
    for (int k = 0; k <= kHighestOrder; ++k) (*all)[k] = triangle_rule(k);
    return all;
  }();
  return (*rules)[order];
}

const TriangleRule& far_rule(int order, bool shares_nodes) {
  static const auto* const closed = [] {
    auto* both = new Both<TriangleRule>{{{}, {{{1.0 / 3, 1.0 / 3, 1.0 / 3}}, {9.0 / 20}}}};
    auto add = [&](int which, PerCorner node, double weight) {
      (*both)[which].nodes.push_back(node);
      (*both)[which].weights.push_back(weight);
    };
    for (int c = 0; c < 3; ++c) {
      const Vector3 middle = 0.5 * (unit((c + 1) % 3) + unit((c + 2) % 3));
      add(0, middle, 1.0 / 3);
      add(1, middle, 2.0 / 15);
      add(1, unit(c), 1.0 / 20);
    }
    return both;
  }();
  return shares_nodes && (order == 2 || order == 3) ? (*closed)[order - 2] : rule_of(order);
}

RuleError::RuleError(double tol, double lost)
    : allowed_(std::min(tol / tuning::kRuleError, 1.0)), lost_(lost) {
  for (int order = 1; order <= kHighestOrder; ++order) {
    const double fall = std::pow(allowed_, -1.0 / (order + 1 - lost_));
    radii_[order] = (fall + 1 / fall) / 2;
  }
}

int RuleError::order_at(double radii) const {
  int order = 1;
  while (order <= kHighestOrder && radii < radii_[order]) ++order;
  return order;
}

int RuleError::far_order(double phase, bool shares_nodes) const {
  int order = std::max(order_at(tuning::kMostCorrectedRadii), 2);
  auto wave_error = [&](double degree) {
    return std::pow(phase / 2, degree) / std::tgamma(degree + 1);
  };
  while (order <= kHighestOrder && tuning::kSlack * wave_error(order + 1 - lost_) > allowed_)
    ++order;
  return order == 3 && shares_nodes ? order : order + order % 2;
}

namespace {

constexpr std::size_t kMostNodes = (kHighestOrder / 2 + 1) * (kHighestOrder / 2 + 1) + 1;
/// The outer nodes go two at a time, as the baseline's registers hold them.
constexpr std::size_t kLanes = 2;
using Lanes = std::array<double, kLanes>;

/// A rule's nodes, and then the last again with no weight.
struct Nodes {  // NOLINT(*-member-init): only so many are used.
  std::size_t count;
  std::array<Vector3, kMostNodes> places;
  std::array<PerCorner, kMostNodes> weights;  // For each hat function.
  std::array<double, kMostNodes> heights;     // Over the other triangle's plane.

  Nodes(const Triangle& own, const TriangleRule& rule, const Triangle& other) {
    count = own.is_point() ? 1 : rule.nodes.size();
    for (std::size_t q = 0; q < count; ++q) {
      places[q] = own.is_point() ? own.centre : own.at(rule.nodes[q]);
      weights[q] =
          own.is_point() ? Vector3{1, 0, 0} : own.area * rule.weights[q] * Vector3{rule.nodes[q]};
      heights[q] = dot(other.normal, places[q] - other.centre);
    }
    places[count] = places[count - 1];
    weights[count] = {};
    heights[count] = 0;
  }
};

/// The powers of r between a few outer nodes and all inner ones.
class PowerTable {
 public:
  // NOLINTNEXTLINE(*-member-init): likewise.
  PowerTable(const Nodes& outer, std::size_t first, const Nodes& inner, Both<int> range)
      : outer_(outer), inner_(inner), first_(first) {
    std::array<Lanes, 3> x{};
    for (std::size_t n = 0; n < 3 * kLanes; ++n)
      x[n % 3][n / 3] = outer.places[first + n / 3][n % 3];
    Lanes least{kInfinity, kInfinity};
    for (std::size_t j = 0; j < inner.count; ++j) {
      const Vector3 y = inner.places[j];
#pragma omp simd
      for (std::size_t l = 0; l < kLanes; ++l) {
        const double square = abs2(x[0][l] - y[0]) + abs2(x[1][l] - y[1]) + abs2(x[2][l] - y[2]);
        least[l] = least[l] < square ? least[l] : square;
        squares_[j][l] = square;
        powers_[place(-1)][j][l] = 1 / std::sqrt(square > 0 ? square : kInfinity);
      }
    }
    least2 = std::min(least[0], least[1]);
    auto next = [&](int power, int from, auto factor) {
      for (std::size_t j = 0; j < inner.count; ++j) {
#pragma omp simd
        for (std::size_t l = 0; l < kLanes; ++l)
          powers_[place(power)][j][l] = at(from, j, l) * factor(j, l);
      }
    };
    for (int power = -3; power >= range[0]; power -= 2)
      next(power, power + 2, [&](std::size_t j, std::size_t l) { return abs2(at(-1, j, l)); });
    for (int power = 1; power <= range[1]; power += 2)
      next(power, power - 2, [&](std::size_t j, std::size_t l) { return squares_[j][l]; });
  }

  double least2;

  [[nodiscard]] double at(int power, std::size_t j, std::size_t l) const {
    return powers_[place(power)][j][l];
  }
  /// From the outer node to the inner one.
  [[nodiscard]] Vector3 way(std::size_t j, std::size_t l) const {
    return inner_.places[j] - outer_.places[first_ + l];
  }

  /// Adds the rules' sum of value(inner node, lane) times the factor, and with `on_heights` times
  /// the outer node's height. Rows are for the outer hat functions.
  template <class Value>
  void add(double factor, bool on_heights, Local& to, Value value) const {
    std::array<Lanes, 3> sums{};
    for (std::size_t j = 0; j < inner_.count; ++j) {
      const PerCorner weights = inner_.weights[j];
#pragma omp simd
      for (std::size_t l = 0; l < kLanes; ++l) {
        const double entry = value(j, l);
        sums[0][l] += entry * weights[0];
        sums[1][l] += entry * weights[1];
        sums[2][l] += entry * weights[2];
      }
    }
    for (std::size_t l = 0; l < kLanes; ++l) {
      const Vector3 row = factor * (on_heights ? outer_.heights[first_ + l] : 1) *
                          Vector3{sums[0][l], sums[1][l], sums[2][l]};
      for (int i = 0; i < 3; ++i) to[i] = Vector3{to[i]} + outer_.weights[first_ + l][i] * row;
    }
  }

 private:
  static int place(int power) { return (power + 5) / 2; }

  const Nodes& outer_;
  const Nodes& inner_;
  std::size_t first_;
  std::array<Lanes, kMostNodes> squares_;
  std::array<std::array<Lanes, kMostNodes>, kMostPowers + 2> powers_;
};

void add_traction(const Term& term, double poisson, const Both<Vector3>& normals,
                  const PowerTable& r, Local& to) {
  const Traction at_x = Traction::along(term.row, normals[0]);
  const Traction at_y = Traction::along(term.col, normals[1]);
  if (term.kind == Term::Kind::both_tractions) {
    return r.add(1, false, to, [&](std::size_t j, std::size_t l) {
      return at_x.times(hypersingular_layer(poisson, at_y, r.way(j, l), r.at(-1, j, l)));
    });
  }
  const bool is_adjoint = term.kind == Term::Kind::test_traction;
  const Vector3 u = unit(is_adjoint ? term.col : term.row);
  const Traction& traction = is_adjoint ? at_x : at_y;
  r.add(is_adjoint ? -1 : 1, false, to, [&](std::size_t j, std::size_t l) {
    return dot(u, double_layer(poisson, traction, r.way(j, l), r.at(-1, j, l)));
  });
}

void transpose(Local& local) {
  for (int i = 0; i < 3; ++i) std::swap(local[i][(i + 1) % 3], local[(i + 1) % 3][i]);
}

}  // namespace

// The trial side is the outer one, since the other may be a single point.
RuleSums by_rules(const Integrand& integrand, const Triangle& test, const Triangle& trial,
                  Both<const TriangleRule*> rules, std::size_t count) {
  const Nodes outer(trial, *rules[1], test);
  const Nodes inner(test, *rules[0], trial);
  RuleSums sums{Locals(count)};
  int lowest = -1;
  for (std::size_t t = 0; t < count; ++t) {
    const Term& term = integrand.terms[t];
    lowest =
        std::min(lowest, term.kind >= Term::Kind::dyad ? -3 : term.power - 2 * term.derivatives());
  }
  for (std::size_t first = 0; first < outer.count; first += kLanes) {
    const PowerTable r(outer, first, inner, {lowest, integrand.highest_power});
    using Place = std::size_t;
    if (r.least2 == 0) {
      r.add(1, false, sums.coincident,
            [&](Place j, Place l) { return r.at(-1, j, l) == 0 ? 1.0 : 0.0; });
    } else {
      sums.closest2 = std::min(sums.closest2, r.least2);
    }
    for (std::size_t t = 0; t < count; ++t) {
      const Term& term = integrand.terms[t];
      const int p = term.power;
      Local& to = sums.terms[t];
      auto plain = [&](int power) {
        return [&r, power](Place j, Place l) { return r.at(power, j, l); };
      };
      auto on_heights = [&](int power) {
        return [&, power](Place j, Place l) { return r.at(power, j, l) * inner.heights[j]; };
      };
      switch (term.kind) {
        case Term::Kind::value:
          r.add(1, false, to, plain(p));
          break;
        case Term::Kind::trial_normal:
          r.add(-p, false, to, on_heights(p - 2));
          break;
        case Term::Kind::test_normal:
          r.add(-p, true, to, plain(p - 2));
          break;
        case Term::Kind::both_normals:
          r.add(-p * dot(test.normal, trial.normal), false, to, plain(p - 2));
          r.add(p * (p - 2), true, to, on_heights(p - 4));
          break;
        case Term::Kind::gradient:
          r.add(p, false, to,
                [&](Place j, Place l) { return r.way(j, l)[term.row] * r.at(p - 2, j, l); });
          break;
        case Term::Kind::dyad:
          r.add(1, false, to, [&](Place j, Place l) {
            return r.way(j, l)[term.row] * r.way(j, l)[term.col] * r.at(-3, j, l);
          });
          break;
        default:
          add_traction(term, integrand.poisson, {test.normal, trial.normal}, r, to);
      }
    }
  }
  for (std::size_t t = 0; t < count; ++t) transpose(sums.terms[t]);
  transpose(sums.coincident);
  return sums;
}

}  // namespace sixlr::detail::bem
