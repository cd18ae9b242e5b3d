#include "lattice/candidates.hpp"

#include "dense/algebra.hpp"
#include "lattice/tuning.hpp"

namespace sixlr::detail {
namespace {

/// The inverse powers of the root of x^4 = x + 1, whose multiples fill a cube evenly (Roberts).
constexpr Lengths kKroneckerSteps{0.8191725133961645, 0.6710436067037893, 0.5497004779019703};

/// The faces of the box around a cell, at this many cells' distance, that points can lie on.
struct Faces {
  Lengths half{};  // Of the box, cut to the reach.
  std::vector<int> axes;

  Faces(const CellView& view, double distance) {
    for (int k = 0; k < view.dim; ++k) {
      half[k] = view.widths[k] / 2 + view.gap(k, distance);
      if (half[k] <= view.reach[k]) axes.push_back(k);
      half[k] = std::min(half[k], view.reach[k]);
    }
  }

  /// In cells. An axis without extent does not count.
  [[nodiscard]] double area(const CellView& view, int axis) const {
    double product = 1;
    for (int k = 0; k < view.dim; ++k)
      product *= k == axis || half[k] == 0 ? 1 : half[k] / view.spacing[k];
    return product;
  }
};

}  // namespace

Grid cell_grid(const CellView& view, const Reflections& group, double accuracy, Index extra) {
  std::vector<std::vector<double>> nodes;
  Index count = 1;
  for (int k = 0; k < view.dim; ++k) {
    Index order = 1;
    if (view.widths[k] > 0) {
      // The Bernstein ellipse through the nearest far point, which is beside a flat cell.
      const double gap = 2 * view.gap(k, 1) / view.widths[k];
      const double decay = view.widths[k] < view.spacing[k] ? std::asinh(gap) : std::acosh(1 + gap);
      order = static_cast<Index>(std::max(-std::log(accuracy) / decay, 1.0)) + extra;
      order += order % 2;
    }
    std::vector<double>& line = nodes.emplace_back(chebyshev_rule(order).nodes);
    if (group.halves(k)) line.resize(order / 2);
    count *= size_of(line);
  }
  Grid grid{PointSet(count, view.dim), std::vector<double>(count, 1 / static_cast<double>(count))};
  for (Index i = 0; i < count; ++i) {
    Index rest = i;
    for (int k = 0; k < view.dim; rest /= size_of(nodes[k++]))
      grid.points(i, k) = nodes[k][rest % size_of(nodes[k])] * view.widths[k] / 2;
  }
  return grid;
}

Grid random_cell_points(const CellView& view, const Reflections& group, Index count,
                        Random& random) {
  Grid grid{PointSet(count, view.dim), std::vector<double>(count, 1 / static_cast<double>(count))};
  for (int k = 0; k < view.dim; ++k) {
    for (Index i = 0; i < count; ++i)
      grid.points(i, k) =
          (group.halves(k) ? random.uniform() : random.centred()) * view.widths[k] / 2;
  }
  return grid;
}

Grid far_points(const CellView& view, const Reflections& group, Index count, Random& random) {
  std::vector<Lengths> points;
  std::vector<double> weights;
  double farthest = 0;
  for (int k = 0; k < view.dim; ++k)
    farthest = std::max(farthest, (view.reach[k] - view.widths[k] / 2) / view.spacing[k]);
  for (const auto& [inner, outer, entries] : view.shells) {
    if (entries == 0) continue;
    const double span = std::log(std::clamp(farthest, inner, outer) / inner);
    const Index first = size_of(weights);
    std::array<Lengths, kMostLatticeAxes> sequences{};  // One for each face.
    for (Lengths& u : sequences) u = {random.uniform(), random.uniform(), random.uniform()};
    for (Index i = 0; i < count; ++i) {
      Lengths& u = sequences[i % view.dim];
      for (int k = 0; k < kMostLatticeAxes; ++k) u[k] = std::fmod(u[k] + kKroneckerSteps[k], 1.0);
      const double distance = inner * std::exp(span * std::pow(u[0], tuning::kShellCrowding));
      const Faces faces(view, distance);
      if (faces.axes.empty()) continue;
      const Index turn = i / size_of(faces.axes);
      const int axis = faces.axes[i % size_of(faces.axes)];
      Lengths& point = points.emplace_back(faces.half);
      double weight = distance * std::pow(u[0], tuning::kShellCrowding - 1) *
                      faces.area(view, axis) * static_cast<double>(faces.axes.size());
      if (!group.halves(axis) && turn % 2 == 1) point[axis] = -point[axis];
      for (int k = 0, other = 1; k < view.dim; ++k) {
        if (k == axis) continue;
        const double share = group.halves(k) ? u[other++] : 2 * u[other++] - 1;
        point[k] *= share * (1 + tuning::kFaceCrowding * (share * share - 1));
        weight *= 1 + tuning::kFaceCrowding * (3 * share * share - 1);
      }
      weights.push_back(weight);
    }
    const double sum = std::accumulate(weights.begin() + first, weights.end(), 0.0);
    for (Index i = first; i < size_of(weights); ++i) weights[i] *= entries / sum;
    count = std::max(count / 4, tuning::kFewSamples);
  }
  Grid grid{PointSet(size_of(points), view.dim), std::move(weights)};
  for (Index i = 0; i < size_of(points); ++i) {
    for (int k = 0; k < view.dim; ++k) grid.points(i, k) = points[i][k];
  }
  return grid;
}

}  // namespace sixlr::detail
