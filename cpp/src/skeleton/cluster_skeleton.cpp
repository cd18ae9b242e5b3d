#include "skeleton/cluster_skeleton.hpp"

#include "dense/algebra.hpp"
#include "skeleton/tuning.hpp"
#include "skeleton/validation.hpp"

namespace sixlr::detail {
namespace {

/// Repeats the nearest sums, which stand for no others, at least once, and with what is left of the
/// budget. Each copy becomes one of the sum's points.
Sample with_more_points(const Sample& sample, double budget) {
  auto is_alone = [](double mass) { return mass < tuning::kLumpedMass; };
  const auto alone =
      static_cast<double>(std::count_if(sample.mass.begin(), sample.mass.end(), is_alone));
  const double spare = (budget - static_cast<double>(sample.size())) / std::max(alone, 1.0);
  const auto copies = static_cast<int>(std::clamp(1 + spare, 2.0, tuning::kMostSampledPoints));
  Sample result;
  for (Index k = 0; k < sample.size(); ++k) {
    const int count = is_alone(sample.mass[k]) ? copies : 1;
    for (int copy = 0; copy < count; ++copy) result.add(sample.members[k], sample.mass[k] / count);
  }
  return result;
}

}  // namespace

ActiveDofs ActiveDofs::of_leaf(const Tree::Cluster& leaf) {
  static constexpr auto kSigns = [] {  // For every four bits.
    std::array<std::array<double, 4>, 16> signs{};
    for (std::size_t k = 0; k < 64; ++k)
      signs[k / 4][k % 4] = ((k / 4 >> k % 4) & 1U) == 0 ? -0.25 : 0.25;
    return signs;
  }();
  ActiveDofs active{sequence(leaf.size, leaf.first), std::vector<double>(leaf.size, 1.0),
                    std::vector<NormSketch>(leaf.size)};
  Random random(leaf.first);
  for (NormSketch& sketch : active.sketches) {
    const std::uint64_t bits = random.bits();
    for (std::size_t k = 0; k < sketch.size(); k += 4)
      std::copy_n(kSigns[(bits >> k) & 15U].begin(), 4, sketch.begin() + k);
  }
  return active;
}

// merged_weights takes the children's interpolation functions to be orthogonal. That overstates
// their norms a little at each level, and without bound in the deep tree of a graded cloud. The
// sketches are noisy but have no bias, so the smaller estimate is taken.
template <class T>
ActiveDofs ActiveDofs::skeleton(const InterpolativeDecomposition<T>& basis) const {
  constexpr Index kLength = sizeof(NormSketch) / sizeof(T);
  auto as_block = [](std::vector<NormSketch>& some) {
    return MatrixRef<T>{reinterpret_cast<T*>(some.data()), kLength, size_of(some), kLength};
  };
  ActiveDofs result{basis.skeleton(positions), basis.merged_weights(weights),
                    basis.skeleton(sketches)};
  std::vector<NormSketch> dropped = basis.redundant(sketches);
  multiply_add(Product::a_bt, 1, as_block(dropped), basis.coefficients, as_block(result.sketches));
  const std::vector<double> norms2 = column_norms2(as_block(result.sketches));
  if (!scaled_weights.empty()) result.scaled_weights = basis.merged_weights(scaled_weights);
  for (Index i = 0; i < result.size(); ++i) {
    const double weight =
        std::min(std::max(tuning::kSketchNoise * std::sqrt(norms2[i]), 1.0), result.weights[i]);
    if (!scaled_weights.empty()) {
      result.scaled_weights[i] = std::max(result.scaled_weights[i] * (weight / result.weights[i]),
                                          scaled_weights[basis.order[i]]);
    }
    result.weights[i] = weight;
  }
  return result;
}

template <class T>
InterpolativeDecomposition<T> skeletonize_cluster(const ActiveDofs& active, const Bounds& bounds,
                                                  const std::vector<FarView>& views,
                                                  const std::vector<WeightedColumns<T>>& known,
                                                  SkeletonGoal goal, const Assembler<T>& kernel,
                                                  Random random) {
  if (goal.account != nullptr && !goal.account->affords(1, 0))
    return InterpolativeDecomposition<T>::identity(active.size());
  for (Index guess = std::min(goal.rank_guess, active.size());;) {
    std::vector<Sample> samples;
    Index count = 0;
    for (const FarView& view : views) {
      double budget = std::ceil(far_samples(guess, goal) * view.share);
      // The rank is set by the few sources that lie farthest from the centres of their groups.
      if (goal.carrier != nullptr)
        budget = std::max(
            budget, goal.sampling * static_cast<double>(tuning::kProbes * size_of(view.clusters)));
      Sample& sample = samples.emplace_back(view.sampler->sample(
          view.clusters, {bounds, goal.focus, view.wave}, static_cast<Index>(budget)));
      if (goal.on_points && !view.other->has_one_point_each)
        sample = with_more_points(sample, budget);
      count += sample.size() * (goal.validates ? tuning::kMostRetries : 1);
    }
    if (goal.account != nullptr &&
        !goal.account->affords(static_cast<double>(active.size() * count),
                               decomposition_steps(active.size(), count, guess)))
      return InterpolativeDecomposition<T>::identity(active.size());
    FarColumns<T> columns(active, known, goal, kernel);
    for (std::size_t k = 0; k < views.size(); ++k) columns.add(views[k], std::move(samples[k]));
    InterpolativeDecomposition<T> result = columns.decompose(guess, random);
    if (result.rank() == active.size() || static_cast<double>(result.rank() - tuning::kSpareRank) <=
                                              tuning::kGrowth * static_cast<double>(guess))
      return goal.validates ? validated(std::move(result), views, columns, random)
                            : std::move(result);
    guess = std::min(scaled(result.rank(), tuning::kMargin), active.size());
  }
}

template ActiveDofs ActiveDofs::skeleton(const InterpolativeDecomposition<double>&) const;
template ActiveDofs ActiveDofs::skeleton(const InterpolativeDecomposition<Complex>&) const;
SIXLR_INSTANTIATE(skeletonize_cluster);

}  // namespace sixlr::detail
