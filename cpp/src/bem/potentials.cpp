#include "bem/potentials.hpp"

#include "base/tuning.hpp"
#include "bem/dual.hpp"

namespace sixlr::detail::bem {

namespace {

constexpr auto kReciprocals = [] {
  std::array<double, 2 * kMostPowers + 1> values{};
  for (std::size_t n = 1; n < values.size(); ++n) values[n] = 1 / static_cast<double>(n);
  return values;
}();

template <class Factor, class N>
SIXLR_INLINE N inner_product(const std::array<Factor, 3>& a, const std::array<N, 3>& b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

template <class N>
N at_least(const N& x, double least) {
  return lanewise([&](auto own) { return value_of(own) < least ? least : own; }, x);
}

}  // namespace

template <class N>
// NOLINTNEXTLINE(*-member-init): only the powers that are asked for are set.
Potentials<N>::Potentials(const Triangle& triangle, const std::array<Coordinate, 3>& x,
                          int highest_power)
    : triangle_(triangle) {
  using std::atan2, std::log, std::sqrt;
  const Coordinate rounding = lanewise(
      [&](double a, double b, double c) {
        return tuning::kValueRounding * kEpsilon *
               (std::abs(a) + std::abs(b) + std::abs(c) + triangle.radius);
      },
      x[0], x[1], x[2]);
  auto way_to = [&](Vector3 place) {
    Triple way;
    for (int axis = 0; axis < 3; ++axis) {
      if constexpr (std::is_same_v<N, Coordinate>) {
        way[axis] = place[axis] - x[axis];
      } else {
        way[axis] = -1.0 * N::coordinate(x[axis] - place[axis], axis);
      }
    }
    return way;
  };
  auto rounded = [&](const N& length) {
    return lanewise(
        [](auto own, double least) {
          if (std::abs(value_of(own)) <= least) set_value(own, 0);
          return own;
        },
        length, rounding);
  };
  height_ = rounded(-1.0 * inner_product(triangle.normal, way_to(triangle.centre)));
  std::array<Triple, 3> ways;
  Triple r;
  for (int c = 0; c < 3; ++c) {
    ways[c] = way_to(triangle.corners[c]);
    r[c] = sqrt(inner_product(ways[c], ways[c]));
    hats_[c] = 1 - inner_product(triangle.slopes[c], ways[c]);
  }
  N cosine = r[0] * r[1] * r[2];
  std::array<bool, kLanesOf<N>> is_on_edge{};
  for (int e = 0; e < 3; ++e) {
    const int a = (e + 1) % 3;
    const int b = (e + 2) % 3;
    const double span = triangle.lengths[e];
    Edge& edge = edges_[e];
    edge.start = inner_product(triangle.tangents[e], ways[a]);
    edge.distance = rounded(inner_product(triangle.outward[e], ways[a]));
    edge.square = edge.distance * edge.distance + height_ * height_;
    const N end = edge.start + span;
    const N inner = edge.start * end + edge.square;
    cosine = cosine + r[e] * inner;
    for (int k = 0; k < kLanesOf<N>; ++k)
      is_on_edge[k] |= value_of(lane(edge.square, k)) == 0 && value_of(lane(inner, k)) <= 0;
    // Beside the edge, the first form would cancel. On it, all that diverges is multiplied by 0, or
    // cancels between the two sides of a pair.
    edge.detour = at_least(lanewise(
                               [&](auto own, auto product, auto square) {
                                 return value_of(own) >= 0 ? product + own
                                                           : abs2(span) * square / (product - own);
                               },
                               inner, r[a] * r[b], edge.square),
                           abs2(kEpsilon * span));
    edge.ends = {r[a], r[b]};
    edge.plain[1] =
        lanewise([](auto own) { return log(own); }, 1 + span * (r[a] + r[b] + span) / edge.detour);
    Both<N> ends = edge.ends;  // r^(power + 2)
    for (int power = -1; power <= highest_power; power += 2) {
      const int n = place(power);
      edge.moments[n] = kReciprocals[power + 2] * (ends[1] - ends[0]);
      edge.plain[n + 1] = kReciprocals[power + 3] * (end * ends[1] - edge.start * ends[0] +
                                                     (power + 2) * edge.square * edge.plain[n]);
      ends = {ends[0] * r[a] * r[a], ends[1] * r[b] * r[b]};
    }
  }
  // Van Oosterom and Strackee, "The solid angle of a plane triangle".
  solid_angle_ = 0;
  for (int k = 0; k < kLanesOf<N>; ++k) {
    const bool is_level = value_of(lane(height_, k)) == 0;
    if (is_on_edge[k] || (is_level && std::is_same_v<N, Coordinate>)) continue;
    lane(solid_angle_, k) = 2 * atan2(2 * triangle.area * lane(height_, k), lane(cosine, k));
    if (is_level) set_value(lane(solid_angle_, k), 0);
  }
  for (int power = -1; power <= highest_power; power += 2) {
    N sum = power * height_ * times_height(power - 2);
    for (const Edge& edge : edges_) sum = sum + edge.distance * edge.plain[place(power)];
    surface_[place(power)] = kReciprocals[power + 2] * sum;
  }
}

template <class N>
std::array<N, 3> Potentials<N>::on_edge(int e, N plain, N moment) const {
  Triple result{};
  result[(e + 2) % 3] = 1 / triangle_.lengths[e] * (moment - edges_[e].start * plain);
  result[(e + 1) % 3] = plain - result[(e + 2) % 3];
  return result;
}

template <class N>
std::array<N, 3> Potentials<N>::on_edge(int e, int power) const {
  const Edge& edge = edges_[e];
  if (power > -3) return on_edge(e, edge.plain[place(power)], edge.moments[place(power)]);
  const double span = triangle_.lengths[e];
  const auto [first, second] = edge.ends;
  const N product = at_least<N>(first * second, abs2(kEpsilon * span));
  return on_edge(e, span * (first + second) / (product * edge.detour), (second - first) / product);
}

template <class N>
N Potentials<N>::flux(Vector3 direction, int power) const {
  N sum = 0;
  for (int e = 0; e < 3; ++e)
    sum = sum + dot(direction, triangle_.outward[e]) * edges_[e].plain[place(power)];
  return sum;
}

template <class N>
std::array<N, 3> Potentials<N>::value(int power) const {
  Triple result;
  for (int a = 0; a < 3; ++a) {
    result[a] = hats_[a] * surface_[place(power)] +
                kReciprocals[power + 2] * flux(triangle_.slopes[a], power + 2);
  }
  return result;
}

template <class N>
std::array<N, 3> Potentials<N>::own_normal(int power) const {
  Triple result;
  for (int a = 0; a < 3; ++a) {
    result[a] =
        -power * hats_[a] * times_height(power - 2) - height_ * flux(triangle_.slopes[a], power);
  }
  return result;
}

template <class N>
std::array<N, 3> Potentials<N>::along(Vector3 direction, int power) const {
  Triple result = own_normal(power);
  for (int a = 0; a < 3; ++a) {
    result[a] = dot(direction, triangle_.slopes[a]) * surface_[place(power)] -
                dot(direction, triangle_.normal) * result[a];
  }
  for (int e = 0; e < 3; ++e) {
    const Triple line = on_edge(e, power);
    for (int a = 0; a < 3; ++a)
      result[a] = result[a] - dot(direction, triangle_.outward[e]) * line[a];
  }
  return result;
}

// The second derivative along the normal is the Laplacian less its part in the plane.
template <class N>
std::array<N, 3> Potentials<N>::own_normal_along(Vector3 direction, int power) const {
  const double up = dot(direction, triangle_.normal);
  Triple result = power > 0 ? value(power - 2) : Triple{};
  for (int a = 0; a < 3; ++a) {
    result[a] = -up * (power * (power + 1) * result[a] + flux(triangle_.slopes[a], power)) -
                power * dot(direction, triangle_.slopes[a]) * times_height(power - 2);
  }
  for (int e = 0; e < 3; ++e) {
    const Triple line = on_edge(e, power - 2);
    const N weight = up * edges_[e].distance + dot(direction, triangle_.outward[e]) * height_;
    for (int a = 0; a < 3; ++a) result[a] = result[a] + power * weight * line[a];
  }
  return result;
}

// With d = height n - p, the part p in the plane gives p / r^3 = -grad(1 / r).
template <class N>
std::array<std::array<N, 3>, 6> Potentials<N>::dyads() const {
  const Vector3& n = triangle_.normal;
  const Triple values = value(-1);
  const Triple doubles = own_normal(-1);
  const Triple fluxes{flux(unit(0), 1), flux(unit(1), 1), flux(unit(2), 1)};
  const N lifted = height_ * surface_[1];
  std::array<Triple, 6> result;
  auto for_each_pair = [&](int a, auto term) {
    for (std::size_t k = 0; k < result.size(); ++k)
      result[k][a] = term(result[k][a], kAxisPairs[k][0], kAxisPairs[k][1]);
  };
  auto with_normal = [&](Vector3 v, int row, int col) { return n[row] * v[col] + v[row] * n[col]; };
  for (int a = 0; a < 3; ++a) {
    const Vector3& slope = triangle_.slopes[a];
    const N normal_part = height_ * doubles[a] - values[a];
    for_each_pair(a, [&](const N& /*unset*/, int row, int col) {
      return n[row] * n[col] * normal_part + (row == col ? values[a] : N(0)) +
             slope[row] * fluxes[col] - with_normal(slope, row, col) * lifted;
    });
  }
  for (int e = 0; e < 3; ++e) {
    const Edge& edge = edges_[e];
    const Vector3& out = triangle_.outward[e];
    const Triple line = on_edge(e, -1);
    const Triple moment = on_edge(e, edge.moments[1], edge.plain[2] - edge.square * edge.plain[1]);
    for (const int a : {(e + 1) % 3, (e + 2) % 3}) {
      const Both<N> across{height_ * line[a], edge.distance * line[a]};
      for_each_pair(a, [&](const N& sum, int row, int col) {
        return sum + with_normal(out, row, col) * across[0] - out[row] * out[col] * across[1] -
               out[row] * triangle_.tangents[e][col] * moment[a];
      });
    }
  }
  return result;
}

template class Potentials<double>;
template class Potentials<Batch>;

#define SIXLR_INSTANTIATE_ELASTIC(N)                                                      \
  template Potentials<N>::Potentials(const Triangle&, const std::array<double, 3>&, int); \
  template std::array<N, 3> Potentials<N>::value(int) const;                              \
  template std::array<std::array<N, 3>, 6> Potentials<N>::dyads() const
SIXLR_INSTANTIATE_ELASTIC(Dual<double>);
SIXLR_INSTANTIATE_ELASTIC(Dual<Dual<double>>);
#undef SIXLR_INSTANTIATE_ELASTIC

}  // namespace sixlr::detail::bem
