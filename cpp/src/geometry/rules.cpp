#include "geometry/rules.hpp"

namespace sixlr::detail {
namespace {

/// Adds the distinct permutations of (a, b, 1 - a - b).
void add_orbit(TriangleRule& rule, double weight, double a, double b) {
  std::array<double, 3> node{a, b, 1 - a - b};
  std::sort(node.begin(), node.end());
  do {
    rule.nodes.push_back(node);
    rule.weights.push_back(weight);
  } while (std::next_permutation(node.begin(), node.end()));
}

void add_centroid(TriangleRule& rule, double weight) {
  rule.nodes.push_back({1.0 / 3, 1.0 / 3, 1.0 / 3});
  rule.weights.push_back(weight);
}

/// Gauss-Legendre on the square, with one side collapsed to a vertex.
TriangleRule collapsed_rule(int degree) {
  const LineRule line = legendre_rule((degree + 3) / 2);
  TriangleRule rule;
  for (std::size_t i = 0; i < line.nodes.size(); ++i) {
    for (std::size_t j = 0; j < line.nodes.size(); ++j) {
      const double a = (1 + line.nodes[i]) / 2;
      const double b = (1 - a) * (1 + line.nodes[j]) / 2;
      rule.nodes.push_back({a, b, 1 - a - b});
      rule.weights.push_back(line.weights[i] * line.weights[j] * (1 - a) / 2);
    }
  }
  return rule;
}

}  // namespace

LineRule chebyshev_rule(Index order) {
  LineRule rule;
  const double step = kPi / static_cast<double>(order);
  for (Index k = 0; k < order; ++k) {
    // Measured from the middle, the nodes are exactly symmetric.
    const double angle = step * static_cast<double>(order - 1 - 2 * k) / 2;
    rule.nodes.push_back(std::sin(angle));
    rule.weights.push_back(step * std::cos(angle));
  }
  return rule;
}

LineRule legendre_rule(Index order) {
  constexpr int kNewtonSteps = 8;
  const auto n = static_cast<double>(order);
  LineRule rule;
  for (Index k = 0; k < order; ++k) {
    double x = std::cos(kPi * (static_cast<double>(k) + 0.75) / (n + 0.5));
    double slope = 0;
    for (int step = 0; step < kNewtonSteps; ++step) {
      double value = x;
      double previous = 1;
      for (Index degree = 2; degree <= order; ++degree) {
        const auto j = static_cast<double>(degree);
        previous = std::exchange(value, ((2 * j - 1) * x * value - (j - 1) * previous) / j);
      }
      slope = n * (x * value - previous) / (x * x - 1);
      x -= value / slope;
    }
    rule.nodes.push_back(x);
    rule.weights.push_back(2 / ((1 - x * x) * slope * slope));
  }
  return rule;
}

Grid tensor_grid(const OrientedBox& box, const std::vector<LineRule>& rules) {
  Index count = 1;
  for (const LineRule& rule : rules) count *= size_of(rule.nodes);
  Grid grid{PointSet(count, box.dim()), std::vector<double>(count, 1.0)};
  std::vector<double> offsets(box.dim());
  for (Index i = 0; i < count; ++i) {
    Index digits = i;
    for (int k = 0; k < box.dim(); ++k) {
      const Index order = size_of(rules[k].nodes);
      offsets[k] = box.half[k] * rules[k].nodes[digits % order];
      if (box.half[k] > 0) grid.weights[i] *= rules[k].weights[digits % order];
      digits /= order;
    }
    grid.points.set_point(i, box.global(offsets));
  }
  return grid;
}

// Up to degree 6, the symmetric rules of Strang and Fix, Radon and Dunavant.
TriangleRule triangle_rule(int degree) {
  TriangleRule rule;
  if (degree <= 1) {
    add_centroid(rule, 1);
  } else if (degree == 2) {
    add_orbit(rule, 1.0 / 3, 1.0 / 6, 1.0 / 6);
  } else if (degree <= 4) {
    for (const double sign : {1.0, -1.0}) {
      const double a = (8 - std::sqrt(10.0) + sign * std::sqrt(38 - 44 * std::sqrt(0.4))) / 18;
      add_orbit(rule, (620 + sign * std::sqrt(213125 - 53320 * std::sqrt(10.0))) / 3720, a, a);
    }
  } else if (degree == 5) {
    add_centroid(rule, 9.0 / 40);
    for (const double root : {std::sqrt(15.0), -std::sqrt(15.0)}) {
      add_orbit(rule, (155 + root) / 1200, (6 + root) / 21, (6 + root) / 21);
    }
  } else if (degree == 6) {
    add_orbit(rule, 0.050844906370206817, 0.063089014491502228, 0.063089014491502228);
    add_orbit(rule, 0.11678627572637937, 0.24928674517091042, 0.24928674517091042);
    add_orbit(rule, 0.082851075618373575, 0.053145049844816947, 0.31035245103378441);
  } else {
    return collapsed_rule(degree);
  }
  return rule;
}

}  // namespace sixlr::detail
