#include "bem/potentials.hpp"

#include "base/tuning.hpp"

namespace sixlr::detail::bem {

namespace {

constexpr auto kReciprocals = [] {
  std::array<double, 2 * kMostPowers + 1> values{};
  for (std::size_t n = 1; n < values.size(); ++n) values[n] = 1 / static_cast<double>(n);
  return values;
}();

}  // namespace

// NOLINTNEXTLINE(*-member-init): only the powers that are asked for are set.
Potentials::Potentials(const Triangle& triangle, Vector3 x, int highest_power)
    : triangle_(triangle), height_(dot(triangle.normal, x - triangle.centre)) {
  const double size = std::abs(x[0]) + std::abs(x[1]) + std::abs(x[2]) + triangle.radius;
  if (std::abs(height_) <= tuning::kValueRounding * kEpsilon * size) height_ = 0;
  std::array<Vector3, 3> ways{};
  PerCorner r{};
  for (int c = 0; c < 3; ++c) {
    ways[c] = triangle.corners[c] - x;
    r[c] = length(ways[c]);
    hats_[c] = 1 - dot(triangle.slopes[c], ways[c]);
  }
  double cosine = r[0] * r[1] * r[2];
  for (int e = 0; e < 3; ++e) {
    const int a = (e + 1) % 3;
    const int b = (e + 2) % 3;
    const double span = triangle.lengths[e];
    Edge& edge = edges_[e];
    edge.start = dot(ways[a], triangle.tangents[e]);
    edge.distance = dot(ways[a], triangle.outward[e]);
    edge.square = abs2(edge.distance) + abs2(height_);
    const double end = edge.start + span;
    const double inner = edge.start * end + edge.square;
    cosine += r[e] * inner;
    // Beside the edge, the first form would cancel. On it, all that diverges is multiplied by 0.
    const double detour = std::max(
        inner >= 0 ? r[a] * r[b] + inner : edge.square * abs2(span) / (r[a] * r[b] - inner),
        abs2(kEpsilon * span));
    edge.ends = {r[a], r[b]};
    edge.detour = detour;
    edge.plain[1] = std::log(1 + span * (r[a] + r[b] + span) / detour);
    Both<double> ends = edge.ends;  // r^(power + 2)
    for (int power = -1; power <= highest_power; power += 2) {
      const int n = place(power);
      edge.moments[n] = (ends[1] - ends[0]) * kReciprocals[power + 2];
      edge.plain[n + 1] =
          (end * ends[1] - edge.start * ends[0] + (power + 2) * edge.square * edge.plain[n]) *
          kReciprocals[power + 3];
      ends = {ends[0] * abs2(r[a]), ends[1] * abs2(r[b])};
    }
  }
  // Van Oosterom and Strackee, "The solid angle of a plane triangle".
  solid_angle_ = height_ == 0 ? 0 : 2 * std::atan2(2 * triangle.area * height_, cosine);
  for (int power = -1; power <= highest_power; power += 2) {
    double sum = power * height_ * times_height(power - 2);
    for (const Edge& edge : edges_) sum += edge.distance * edge.plain[place(power)];
    surface_[place(power)] = sum * kReciprocals[power + 2];
  }
}

PerCorner Potentials::on_edge(int e, double plain, double moment) const {
  PerCorner result{};
  result[(e + 2) % 3] = (moment - edges_[e].start * plain) / triangle_.lengths[e];
  result[(e + 1) % 3] = plain - result[(e + 2) % 3];
  return result;
}

PerCorner Potentials::on_edge(int e, int power) const {
  const Edge& edge = edges_[e];
  if (power > -3) return on_edge(e, edge.plain[place(power)], edge.moments[place(power)]);
  const double span = triangle_.lengths[e];
  const auto [first, second] = edge.ends;
  const double product = std::max(first * second, abs2(kEpsilon * span));
  return on_edge(e, (first + second) * span / (product * edge.detour), (second - first) / product);
}

Vector3 Potentials::flux(int power) const {
  Vector3 sum{};
  for (int e = 0; e < 3; ++e) sum = sum + edges_[e].plain[place(power)] * triangle_.outward[e];
  return sum;
}

PerCorner Potentials::value(int power) const {
  const Vector3 moment = kReciprocals[power + 2] * flux(power + 2);
  PerCorner result{};
  for (int a = 0; a < 3; ++a)
    result[a] = hats_[a] * surface_[place(power)] + dot(triangle_.slopes[a], moment);
  return result;
}

PerCorner Potentials::own_normal(int power) const {
  const Vector3 moment = height_ * flux(power);
  PerCorner result{};
  for (int a = 0; a < 3; ++a)
    result[a] = -power * hats_[a] * times_height(power - 2) - dot(triangle_.slopes[a], moment);
  return result;
}

PerCorner Potentials::along(Vector3 direction, int power) const {
  PerCorner result = own_normal(power);
  for (int a = 0; a < 3; ++a) {
    result[a] = dot(direction, triangle_.slopes[a]) * surface_[place(power)] -
                dot(direction, triangle_.normal) * result[a];
  }
  for (int e = 0; e < 3; ++e) {
    const PerCorner line = on_edge(e, power);
    for (int a = 0; a < 3; ++a) result[a] -= dot(direction, triangle_.outward[e]) * line[a];
  }
  return result;
}

// The second derivative along the normal is the Laplacian less its part in the plane.
PerCorner Potentials::own_normal_along(Vector3 direction, int power) const {
  const double up = dot(direction, triangle_.normal);
  PerCorner result = power > 0 ? value(power - 2) : PerCorner{};
  for (int a = 0; a < 3; ++a) {
    result[a] = -up * (power * (power + 1) * result[a] + dot(triangle_.slopes[a], flux(power))) -
                power * dot(direction, triangle_.slopes[a]) * times_height(power - 2);
  }
  for (int e = 0; e < 3; ++e) {
    const PerCorner line = on_edge(e, power - 2);
    const double weight = up * edges_[e].distance + height_ * dot(direction, triangle_.outward[e]);
    for (int a = 0; a < 3; ++a) result[a] += power * weight * line[a];
  }
  return result;
}

// With d = height n - p, the part p in the plane gives p / r^3 = -grad(1 / r).
PerCorner Potentials::dyad(int row, int col) const {
  const Vector3& n = triangle_.normal;
  const PerCorner values = value(-1);
  const PerCorner doubles = own_normal(-1);
  // What multiplies a derivative of 1 / r in the plane, along v.
  auto lifted = [&](Vector3 v) { return height_ * (n[row] * v[col] + v[row] * n[col]); };
  PerCorner result{};
  for (int a = 0; a < 3; ++a) {
    const Vector3& slope = triangle_.slopes[a];
    result[a] = n[row] * n[col] * (height_ * doubles[a] - values[a]) +
                (row == col ? values[a] : 0) + slope[row] * flux(1)[col] -
                lifted(slope) * surface_[1];
  }
  for (int e = 0; e < 3; ++e) {
    const Edge& edge = edges_[e];
    const Vector3& out = triangle_.outward[e];
    const PerCorner line = on_edge(e, -1);
    const PerCorner moment =
        on_edge(e, edge.moments[1], edge.plain[2] - edge.square * edge.plain[1]);
    for (int a = 0; a < 3; ++a) {
      result[a] += (lifted(out) - edge.distance * out[row] * out[col]) * line[a] -
                   out[row] * triangle_.tangents[e][col] * moment[a];
    }
  }
  return result;
}

}  // namespace sixlr::detail::bem
