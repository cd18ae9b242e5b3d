#include "bem/pair_integrals.hpp"

#include "bem/elasticity.hpp"
#include "bem/kronrod.hpp"
#include "bem/potentials.hpp"

namespace sixlr::detail::bem {
namespace {

/// Past this order, the closed form is quicker than a rule.
constexpr int kHighestInnerOrder = 6;

/// Those that are integrated. The rest follow from them.
std::size_t integrated_terms(const Integrand& integrand, const Triangle& test) {
  return std::count_if(integrand.terms.begin(), integrand.terms.end(),
                       [&](const Term& term) { return test.is_point() || term.derivatives() < 2; });
}

template <class N>
Vector3 lane_of(const std::array<N, 3>& x, int k) {
  return {lane(x[0], k), lane(x[1], k), lane(x[2], k)};
}

/// Integrals whose inner one is in closed form. Until they are finished, each term is in units of
/// its usual size.
class ClosePair {
 public:
  ClosePair(const Integrand& integrand, const Triangle& test, const Triangle& trial, double tol)
      : integrand_(integrand),
        sides_{&test, &trial},
        tol_(tol),
        count_(integrated_terms(integrand, test)) {
    const double span = std::max({test.radius, trial.radius, length(test.centre - trial.centre)});
    // A sliver's integrals with its neighbours are far larger than its area suggests.
    const double area = std::max(test.area, trial.area);
    for (std::size_t t = 0; t < count_; ++t)
      units_[t] = 1 / ((test.is_point() ? 1 : std::min(test.area, trial.area)) * area *
                       std::pow(span, integrand.terms[t].degree()));
  }

  [[nodiscard]] Locals at_point() const {
    std::array sums{Locals(count_)};
    add<double>(0, {1, 0, 0}, {1}, sums);
    return finished(sums[0]);
  }

  /// With the outer integral over this side.
  [[nodiscard]] Locals by_rule(int side, int order) const {
    const TriangleRule& rule = rule_of(order);
    std::array sums{Locals(count_)};
    for (Index first = 0; first < size_of(rule.nodes); first += Batch::kSize) {
      std::array<Batch, 3> nodes{};
      Batch weights = 0;
      for (int k = 0; k < Batch::kSize; ++k) {
        const Index q = std::min(first + k, size_of(rule.nodes) - 1);
        for (int c = 0; c < 3; ++c) nodes[c].lanes[k] = rule.nodes[q][c];
        if (q == first + k) weights.lanes[k] = sides_[side]->area * rule.weights[q];
      }
      add<Batch>(side, nodes, {weights}, sums);
    }
    return finished(sums[0]);
  }

  /// Along rays from the sharpest corner, so that a needle takes few.
  [[nodiscard]] Locals adaptively(int side) const {
    const PerCorner& lengths = sides_[side]->lengths;
    const auto tip = std::min_element(lengths.begin(), lengths.end()) - lengths.begin();
    const Locals zero(count_);
    const double doubled = 2 * sides_[side]->area;
    auto along_ray = [&](double v) {
      return integrate_adaptively(
          zero, tol_, [&](const Batch& u, const Both<Batch>& weights, Both<Locals>& sums) {
            std::array<Batch, 3> nodes{};
            nodes[tip] = 1 - u;
            nodes[(tip + 1) % 3] = u * (1 - v);
            nodes[(tip + 2) % 3] = u * v;
            add(side, nodes, {doubled * u * weights[0], doubled * u * weights[1]}, sums);
          });
    };
    return finished(integrate_adaptively(
        zero, tol_, [&](const Batch& v, const Both<Batch>& weights, Both<Locals>& sums) {
          for (int k = 0; k < Batch::kSize && weights[0].lanes[k] != 0; ++k) {
            const Locals ray = along_ray(v.lanes[k]);
            for (const int n : {0, 1}) sums[n].add(weights[n].lanes[k], ray);
          }
        }));
  }

  /// `twins` has, for each corner of the test triangle, the same one of the other, or -1. An
  /// integrand of degree q about a corner integrates to 1 / (4 + q) times its flux through the
  /// opposite edges. The hat functions of the other corners have degree 1, and 1 has degree 0.
  [[nodiscard]] Locals touching(const std::array<int, 3>& twins) const {
    const auto own = static_cast<int>(std::max_element(twins.begin(), twins.end()) - twins.begin());
    const Both<int> origins{own, twins[own]};
    Locals flux(count_);
    for (const int side : {0, 1}) {
      std::array<bool, 3> is_shared{};
      for (int c = 0; c < 3; ++c) {
        if (twins[c] >= 0) is_shared[side == 0 ? c : twins[c]] = true;
      }
      const Both<int> ends{(origins[side] + 1) % 3, (origins[side] + 2) % 3};
      const int touches = int{is_shared[ends[0]]} + int{is_shared[ends[1]]};
      for (const int from : {0, 1}) {
        if (touches == 0 ? from == 0 : is_shared[ends[from]])
          flux.add(1, along_edge(side, ends[from], ends[1 - from], touches));
      }
    }
    for (std::size_t t = 0; t < count_; ++t) {
      Local& local = flux[t];
      add_to_origins(local, origins, 1);
      for (int i = 0; i < 3; ++i) {
        for (int a = 0; a < 3; ++a)
          local[i][a] /=
              4 + integrand_.terms[t].degree() + int{i != origins[0]} + int{a != origins[1]};
      }
      add_to_origins(local, origins, -1);
    }
    return finished(flux);
  }

 private:
  /// Takes the origins' hat functions to the function 1, or with a sign of -1 back.
  static void add_to_origins(Local& local, Both<int> origins, double sign) {
    const auto [i, a] = origins;
    for (PerCorner& row : local) row[a] += sign * (row[(a + 1) % 3] + row[(a + 2) % 3]);
    for (int b = 0; b < 3; ++b)
      local[i][b] += sign * (local[(i + 1) % 3][b] + local[(i + 2) % 3][b]);
  }

  /// Times the edge's distance from the third corner. Nodes crowd toward a start that touches the
  /// other triangle. If both ends do, it stops at the middle.
  [[nodiscard]] Locals along_edge(int side, int start, int end, int touches) const {
    const double reach = touches == 2 ? 0.5 : 1;
    // A short rule could not follow the higher power.
    const int power = touches == 0 ? 1 : takes_short_rule(tol_) ? 2 : 4;
    return integrate_adaptively(
        Locals(count_), tol_, [&](const Batch& u, const Both<Batch>& weights, Both<Locals>& sums) {
          const Batch factor = power == 1 ? 1 : power == 2 ? u : u * u * u;
          const Batch slope = 2 * sides_[side]->area * reach * power * factor;
          std::array<Batch, 3> nodes{};
          nodes[end] = reach * factor * u;
          nodes[start] = 1 - nodes[end];
          add(side, nodes, {slope * weights[0], slope * weights[1]}, sums, touches == 2);
        });
  }

  /// As traction_integrals, at the places that have a weight.
  template <class N>
  void set_tractions(Term::Kind kind, int side, const std::array<N, 3>& x, const N& weights,
                     std::array<std::array<N, 3>, 9>& tensor) const {
    tensor = {};
    for (int k = 0; k < kLanesOf<N>; ++k) {
      if (lane(weights, k) == 0) continue;
      const auto own = traction_integrals(kind, integrand_.poisson, sides_, side, lane_of(x, k));
      for_each_entry(9, 3, [&](Index n, Index a) { lane(tensor[n][a], k) = own[n][a]; });
    }
  }

  /// To each of the sums, with its weights: the integrals over the other side from nodes of this
  /// one, times its hat functions there.
  template <class N, std::size_t Count>
  void add(int side, const std::array<N, 3>& nodes, const std::array<N, Count>& weights,
           std::array<Locals, Count>& sums, bool is_coplanar = false) const {
    using Triple = std::array<N, 3>;
    const Triangle& outer = *sides_[side];
    Triple x{};
    for (int k = 0; k < kLanesOf<N>; ++k) {
      const Vector3 place = outer.is_point() ? outer.centre : outer.at(lane_of(nodes, k));
      for (int axis = 0; axis < 3; ++axis) lane(x[axis], k) = place[axis];
    }
    std::array<Triple, Count> hats{};
    for_each_entry(Count, 3, [&](Index n, Index i) { hats[n][i] = weights[n] * nodes[i]; });
    const Potentials<N> inner(*sides_[1 - side], x, integrand_.highest_power);
    std::array<Triple, 9> tensor;  // NOLINT(*-member-init): the first of its terms sets it.
    std::size_t first = 0;
    for (std::size_t t = 0; t < count_; ++t) {
      using Kind = Term::Kind;
      const Term& term = integrand_.terms[t];
      Triple values;  // NOLINT(*-member-init)
      if (term.kind >= Kind::dyad) {
        if (term.row + term.col == 0) first = t;
        if (t == first && term.kind == Kind::dyad)
          std::copy_n(inner.dyads().begin(), 6, tensor.begin());
        if (t == first && term.kind != Kind::dyad)
          set_tractions(term.kind, side, x, weights[0], tensor);
        values = tensor[t - first];
      } else if (term.kind == Kind::value) {
        values = inner.value(term.power);
      } else if (term.kind == Kind::both_normals) {
        values = inner.own_normal_along(outer.normal, term.power);
      } else if (is_coplanar) {
        continue;  // Between currents too, only the derivative along the normal counts.
      } else if (term.kind == Kind::gradient) {
        values = inner.along((side == 0 ? 1.0 : -1.0) * unit(term.row), term.power);
      } else {
        values = (term.kind == Kind::trial_normal) == (side == 0)
                     ? inner.own_normal(term.power)
                     : inner.along(outer.normal, term.power);
      }
      for (std::size_t n = 0; n < Count; ++n) {
        Local& local = sums[n][t];
        for_each_entry(3, 3, [&](Index i, Index a) {
          (side == 0 ? local[i][a] : local[a][i]) +=
              units_[t] * sum_of_lanes(hats[n][i] * values[a]);
        });
      }
    }
  }

  [[nodiscard]] Locals finished(Locals sums) const {
    sums.for_each([&](std::size_t t, int i, int a) { sums[t][i][a] /= units_[t]; });
    return sums;
  }

  const Integrand& integrand_;
  Both<const Triangle*> sides_;
  double tol_;
  std::size_t count_;
  std::array<double, kMostTerms> units_{};
};

/// For a function f of r, the derivative along both normals is -curl . curl f - n . n Laplacian(f).
void append_maues_form(const Integrand& integrand, const Triangle& test, const Triangle& trial,
                       Locals& locals) {
  const double cosine = dot(test.normal, trial.normal);
  for (int power = -1, n = 0; power <= integrand.highest_power; power += 2, ++n) {
    const double whole = sum_of(locals[n]);
    Local local{};
    for (int i = 0; i < 3; ++i) {
      const Vector3 curl = cross(test.normal, test.slopes[i]);
      for (int a = 0; a < 3; ++a) {
        local[i][a] = -whole * dot(curl, cross(trial.normal, trial.slopes[a])) -
                      (n == 0 ? 0 : cosine * power * (power + 1) * locals[n - 1][i][a]);
      }
    }
    locals.push_back(local);
  }
}

}  // namespace

Both<int> PairIntegrator::orders(const Triangle& test, const Triangle& trial) const {
  const double distance = length(test.centre - trial.centre);
  return {test.is_point() ? 0 : errors_[0].order_at((distance - trial.radius) / test.radius),
          errors_[1].order_at((distance - test.radius) / trial.radius)};
}

Locals PairIntegrator::integrals(const Triangle& test, const Triangle& trial, const Locals& known,
                                 Both<int> known_orders) const {
  const std::size_t count = integrated_terms(integrand_, test);
  auto integrate = [&] {
    const Both<int> needed = orders(test, trial);
    if (needed[0] <= known_orders[0] && needed[1] <= known_orders[1]) return known;
    const int side = test.radius <= trial.radius ? 0 : 1;
    if (needed[1 - side] <= kHighestInnerOrder && needed[side] <= kHighestOrder)
      return by_rules(integrand_, test, trial,
                      {&rule_of(std::max(needed[0], known_orders[0])),
                       &rule_of(std::max(needed[1], known_orders[1]))},
                      count)
          .terms;
    const ClosePair pair(integrand_, test, trial, tol_);
    if (test.is_point()) return pair.at_point();
    std::array<int, 3> twins{};
    for (int c = 0; c < 3; ++c) {
      const auto* const twin =
          std::find(trial.corners.begin(), trial.corners.end(), test.corners[c]);
      twins[c] = twin == trial.corners.end() ? -1 : static_cast<int>(twin - trial.corners.begin());
    }
    if (twins != std::array{-1, -1, -1}) return pair.touching(twins);
    // The closed form is analytic up to the inner triangle's edges.
    const Triangle& outer = side == 0 ? test : trial;
    const int order = errors_[side].order_at(
        (side == 0 ? trial : test).distance_to_edges(outer.centre) / outer.radius);
    return order <= kHighestOrder ? pair.by_rule(side, order) : pair.adaptively(side);
  };
  Locals locals = integrate();
  if (count == integrand_.terms.size()) return locals;
  locals.keep_first(count);
  integrand_.terms.back().kind == Term::Kind::both_normals
      ? append_maues_form(integrand_, test, trial, locals)
      : append_hans_form(integrand_.poisson, test, trial, locals);
  return locals;
}

}  // namespace sixlr::detail::bem
