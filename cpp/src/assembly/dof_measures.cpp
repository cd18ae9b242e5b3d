#include "assembly/dof_measures.hpp"

#include "assembly/tuning.hpp"
#include "base/recycling.hpp"
#include "dense/algebra.hpp"

namespace sixlr::detail {
namespace {

/// Row i gets the direction of dof member(i), on the scale of a cloud of this length.
template <class Member>
void write_directions(const Dofs& dofs, Member member, double length, MatrixRef<double> out) {
  for_each_entry(out.rows, out.cols, [&](Index i, Index k) {
    const Index point = std::min(dofs.first_point(member(i)), dofs.points.size() - 1);
    out(i, k) = dofs.directions(point, static_cast<int>(k));
  });
  scale(out, tuning::kDirectionLength * length * unit_scale(largest(out)));
}

/// A few quadrature points of each side, and the entries between them.
template <class T>
struct RoundingProbe {
  Both<Dofs> dofs;
  std::vector<Index> positions;
  Both<std::vector<double>> weights;
  Matrix<T> gradients;
  std::vector<double> sizes;

  [[nodiscard]] Index entries() const { return size_of(sizes); }

  /// Each point with a normal is taken along every axis. Returns the largest normal's size, or 1.
  double choose(int side, const Dofs& all, bool by_weights) {
    const Index size = all.points.size();
    const Index count = std::min(tuning::kProbes, size);
    const int axes = all.has_normals() ? all.dim() : 1;
    const double norm = by_weights ? safe_norm(as_column(all.weights)) : 0;
    positions.resize(count * axes);
    weights[side].assign(count * axes, 1);
    for (Index i = 0; i < count * axes; ++i) {
      positions[i] = i / axes * size / count;
      if (norm > 0)
        weights[side][i] = all.weights[positions[i]] / norm * std::sqrt(static_cast<double>(size));
    }
    Dofs& few = dofs[side];
    few.assign_points(all, as_indices(positions));
    if (!all.has_normals()) return 1;
    few.repeats *= axes;
    const MatrixRef<double> normals = few.directions.matrix();
    const double length = largest(normals);
    for_each_entry(normals.rows, axes, [&](Index i, Index k) { normals(i, k) = i % axes == k; });
    return length;
  }
};

}  // namespace

PointSet spreading_features(const Dofs& dofs, const std::vector<Index>& members, bool jitter,
                            Random& random, const Metric& metric) {
  PointSet places = transformed(dofs.locations().select(members), metric);
  const bool directed = dofs.has_directions() && dofs.points.size() > 0;
  if (!directed && !jitter) return places;
  const int dim = dofs.dim();
  PointSet features(places.size(), dim + (directed ? dofs.axes() : 0) + (jitter ? 1 : 0));
  copy(places.matrix(), features.matrix().col_range(0, dim));
  const double width = Bounds(places.range()).diameter();
  const double length = width > 0 ? width : 1;
  if (directed) {
    write_directions(
        dofs, [&](Index i) { return members[i]; }, length,
        features.matrix().col_range(dim, dofs.axes()));
  }
  for (Index i = 0; jitter && i < features.size(); ++i) {
    features(i, features.dim() - 1) = tuning::kJitterLength * length * random.uniform();
  }
  return features;
}

void write_spreading_features(const Dofs& dofs, double diameter, PointSet& features) {
  features.resize(dofs.size(), dofs.dim() + dofs.axes());
  copy(dofs.locations().matrix(), features.matrix().col_range(0, dofs.dim()));
  write_directions(
      dofs, [](Index i) { return i; }, diameter > 0 ? diameter : 1,
      features.matrix().col_range(dofs.dim(), dofs.axes()));
}

bool weights_cancel(const Dofs& dofs) {
  if (dofs.has_one_point_each) return false;
  double sums = 0;
  double sizes = 0;
  const Index count = std::min(tuning::kFewSamples, dofs.size());
  for (Index i = 0; i < count; ++i) {
    const Index dof = i * dofs.size() / count;
    const double size = dofs.total_weight(dof);
    for (int k = 0; k < dofs.axes() && size > 0; ++k) {
      Both<double> parts{};
      double terms = 0;
      for (Index q = dofs.offsets[dof]; q < dofs.offsets[dof + 1]; ++q) {
        const double term =
            dofs.weights[q] / size * (dofs.has_directions() ? dofs.directions(q, k) : 1);
        parts[dofs.is_imaginary(q) ? 1 : 0] += term;
        terms += std::abs(term);
      }
      sums += abs2(parts[0]) + abs2(parts[1]);
      sizes += abs2(terms);
    }
  }
  return sums < tuning::kCancelledShare * sizes;
}

template <class T>
double entry_rounding(const Dofs& a, const Dofs& b, const Assembler<T>& kernel, bool transpose,
                      bool by_weights) {
  const auto probe = Recycling<RoundingProbe<T>>::take();
  const double rounding = tuning::kValueRounding * kEpsilon * probe->choose(0, a, by_weights) *
                          probe->choose(1, b, by_weights);
  auto& [dofs, positions, weights, gradients, sizes] = *probe;
  gradients.resize(dofs[0].size(), dofs[1].size());
  kernel.fill(dofs[0], dofs[1], gradients, transpose);
  scale<T>(gradients, 1, weights[0].data(), weights[1].data());
  sizes.resize(gradients.rows * gradients.cols);
  if (sizes.empty()) return 0;
  std::transform(gradients.data(), gradients.data() + sizes.size(), sizes.begin(),
                 [](T value) { return magnitude(value); });
  // The upper quartile, since one close pair could rule a mean.
  const auto quartile = sizes.begin() + size_of(sizes) * 3 / 4;
  std::nth_element(sizes.begin(), quartile, sizes.end());
  return rounding * *quartile;
}

SIXLR_INSTANTIATE(entry_rounding);

}  // namespace sixlr::detail
