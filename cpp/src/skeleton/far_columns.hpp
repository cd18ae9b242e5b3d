#pragma once

#include "assembly/dof_measures.hpp"
#include "base/recycling.hpp"
#include "dense/algebra.hpp"
#include "skeleton/cluster_skeleton.hpp"
#include "skeleton/tuning.hpp"
#include "skeleton/weighting.hpp"

namespace sixlr::detail {

/// The far columns that a cluster's skeleton is chosen against.
template <class T>
class FarColumns {
 public:
  FarColumns(const ActiveDofs& active, const std::vector<WeightedColumns<T>>& known,
             const SkeletonGoal& goal, const Assembler<T>& kernel)
      : active_(active), goal_(goal), kernel_(kernel), pieces_(known) {}

  [[nodiscard]] Index count() const { return size_of(pieces_); }

  void add(const FarView& view, Sample sample) {
    Both<Dofs> dofs{view.own->select(active_.positions), view.other->select(sample.members)};
    if (goal_.on_points && !dofs[1].has_one_point_each) {
      // Random points also reach the elements' edges, as those of a far skeleton do.
      Random random(active_.positions.front() + count());
      dofs[1] = dofs[1].lumped({}, &random);
    } else if (goal_.spares_entries && !dofs[1].has_one_point_each) {
      // A sample that stands for its neighbours too need not be integrated.
      dofs[1] = dofs[1].lumped([&](Index k) { return sample.mass[k] >= tuning::kLumpedMass; });
    }
    require_memory(2.0 * sizeof(T) * static_cast<double>(dofs[0].size() * dofs[1].size()),
                   "a cluster's far field");
    Matrix<T>& room = *values_.emplace_back(take_scratch<T>());
    room.resize(whole_lines<T>(dofs[0].size()), dofs[1].size());
    const MatrixRef<T> values = room.row_range(0, dofs[0].size());
    kernel_.fill(dofs[0], dofs[1], values, view.transpose);
    if constexpr (kIsComplex<T>) {
      if (goal_.carrier != nullptr) goal_.carrier->demodulate(dofs[0], sample.members, values);
    }
    if (goal_.account != nullptr) {
      goal_.account->spend(static_cast<double>(dofs[0].points.size() * dofs[1].points.size()),
                           decomposition_steps(values.rows, values.cols, 0));
    }
    for (double& mass : sample.mass) mass = std::sqrt(mass);
    if (dofs[0].has_normals() || dofs[1].has_normals()) {
      const double rounding = entry_rounding(dofs[0], dofs[1], kernel_, view.transpose, true);
      roundings_.push_back({count(), rounding, std::move(dofs)});
    }
    pieces_.push_back({values, std::move(sample.mass)});
    if (!active_.scaled_weights.empty())
      extend(scales_, take(view.sampler->scales(), sample.members));
  }

  [[nodiscard]] InterpolativeDecomposition<T> decompose(Index rank_guess, Random& random) const {
    const Weighting<T> weighting = weigh(std::min(rank_guess, active_.size()));
    InterpolativeDecomposition<T> basis =
        interpolate_rows(weighting.pieces, weighting.rows, weighting.accuracy, random);
    if (goal_.account != nullptr)
      goal_.account->spend(0, decomposition_steps(basis.size(), 0, basis.rank()));
    return basis;
  }

  [[nodiscard]] const SkeletonGoal& goal() const { return goal_; }

  /// With the weights and the accuracy that serve all columns so far.
  [[nodiscard]] Weighting<T> weigh(Index rank_guess) const {
    Weighting<T> result{
        pieces_,
        active_.weights,
        {goal_.tol, goal_.floor, rank_guess, goal_.sampling > tuning::kGrowth || goal_.validates,
         goal_.ceiling, goal_.spares_entries, goal_.noise_tol, goal_.in_float32}};
    if (!scales_.empty())
      blend_weights(result, active_.scaled_weights, scales_, goal_.scaled_floor);
    for (const auto& [piece, rounding, dofs] : roundings_) {
      result.accuracy.floor = std::max(result.accuracy.floor,
                                       rounding * dofs[0].weight_norm(result.rows) *
                                           dofs[1].weight_norm(result.pieces[piece].weights) / 2);
    }
    return result;
  }

 private:
  struct Rounding {
    Index piece;
    double size;
    Both<Dofs> dofs;
  };

  const ActiveDofs& active_;
  const SkeletonGoal& goal_;
  const Assembler<T>& kernel_;
  std::vector<WeightedColumns<T>> pieces_;
  std::vector<Scratch<T>> values_;
  std::vector<double> scales_;
  std::vector<Rounding> roundings_;
};

}  // namespace sixlr::detail
