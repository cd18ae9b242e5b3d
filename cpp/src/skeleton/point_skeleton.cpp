#include "skeleton/point_skeleton.hpp"

#include "dense/algebra.hpp"
#include "skeleton/tuning.hpp"

namespace sixlr::detail {
namespace {

/// The inputs' quadrature points, as positions for Dofs::select, with their inputs' weights.
ActiveDofs points_of(const ActiveDofs& inputs, const Dofs& dofs) {
  ActiveDofs points;
  std::vector<Index> owners;
  for (Index k = 0; k < inputs.size(); ++k) {
    const Index dof = inputs.positions[k];
    if (dof < dofs.size()) {
      for (Index q = dofs.offsets[dof]; q < dofs.offsets[dof + 1]; ++q)
        points.positions.push_back(dofs.size() + q);
    } else {
      points.positions.push_back(dof);
    }
    owners.resize(points.positions.size(), k);
  }
  points.weights = take(inputs.weights, owners);
  if (!inputs.scaled_weights.empty()) points.scaled_weights = take(inputs.scaled_weights, owners);
  return points;
}

/// These of them, with their weights times a factor. They interpolate nothing yet.
ActiveDofs part_of(const ActiveDofs& all, const std::vector<Index>& members, double factor) {
  ActiveDofs part{take(all.positions, members), take(all.weights, members),
                  std::vector<ActiveDofs::NormSketch>(members.size())};
  if (!all.scaled_weights.empty()) part.scaled_weights = take(all.scaled_weights, members);
  for (std::vector<double>* weights : {&part.weights, &part.scaled_weights})
    scale(as_column(*weights), factor);
  return part;
}

}  // namespace

template <class T>
std::optional<ClusterSkeleton<T>> skeletonize_on_points(const ActiveDofs& inputs,
                                                        const Bounds& bounds,
                                                        const std::vector<FarView>& views,
                                                        const SkeletonGoal& goal,
                                                        const Assembler<T>& kernel, Random random) {
  const Dofs& dofs = *views.front().own;
  const ActiveDofs points = points_of(inputs, dofs);
  if (points.size() <= inputs.size()) return std::nullopt;
  const Index count = std::min(
      scaled(std::max(inputs.size(), goal.rank_guess), tuning::kPointsPerInput), points.size());
  FarthestPoints spread(
      spreading_features(dofs.select(points.positions), sequence(points.size()), false, random),
      std::vector<double>(points.size(), 1.0));
  const std::vector<Index> members =
      spread.take(count, std::vector<double>(points.size(), 1.0)).members;

  ActiveDofs rows = part_of(
      points, members, std::sqrt(static_cast<double>(inputs.size()) / static_cast<double>(count)));
  // A sum that the points do not fit becomes a pivot itself.
  rows.append(part_of(inputs, sequence(inputs.size()), tuning::kFittedWeight));
  const InterpolativeDecomposition<T> all =
      skeletonize_cluster<T>(rows, bounds, views, {}, goal, kernel, random);
  const Index rank = all.rank();
  if (rank > inputs.size() + scaled(points.size(), tuning::kSparePointShare)) return std::nullopt;

  // Only the pivots and the inputs remain, in that order.
  InterpolativeDecomposition<T> fit{std::vector<std::int32_t>(rank + inputs.size()),
                                    Matrix<T>::zeros(rank, inputs.size())};
  std::iota(fit.order.begin(), fit.order.end(), 0);
  for (Index k = 0; k < all.size(); ++k) {
    const Index input = all.order[k] - count;
    if (input >= 0 && k < rank) fit.coefficients(k, input) = 1;
    if (input >= 0 && k >= rank)
      std::copy_n(all.coefficients.column(k - rank), rank, fit.coefficients.column(input));
  }
  rows = part_of(rows, {all.order.begin(), all.order.begin() + rank}, abs2(tuning::kFittedWeight));
  rows.append(inputs);
  ClusterSkeleton<T> result{{}, rows.skeleton(fit)};
  fit.order.resize(inputs.size());
  result.transfer = {std::move(fit.order), std::move(fit.coefficients), result.skeleton.positions};
  return result;
}

SIXLR_INSTANTIATE(skeletonize_on_points);

}  // namespace sixlr::detail
