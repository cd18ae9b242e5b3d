#include "skeleton/validation.hpp"

#include "dense/algebra.hpp"
#include "skeleton/tuning.hpp"

namespace sixlr::detail {
namespace {

/// A far cluster, or a part of one, and its share of the next trial's draws.
struct FarPart {
  Index cluster = 0;
  double share = 0;
  Index drawn = 0;
};

/// Parts with a large share are halved, so that the next draws close in on the cause.
Sample draw_trial(const FarFieldSampler& sampler, std::vector<FarPart>& parts, double budget,
                  Random& random) {
  const double even = tuning::kEvenShare * budget / static_cast<double>(parts.size());
  Sample sample;
  for (std::size_t k = 0; k < parts.size(); ++k) {
    while (parts[k].share > tuning::kLargestPartShare &&
           !sampler.tree()[parts[k].cluster].is_leaf()) {
      parts[k] = {sampler.tree()[parts[k].cluster].child, parts[k].share / 2};
      parts.push_back({parts[k].cluster + 1, parts[k].share});
    }
    const Index before = sample.size();
    const auto count = static_cast<Index>(even + budget * parts[k].share);
    sampler.add_random(parts[k].cluster, std::max(count, tuning::kFewestDraws), random, sample);
    parts[k].drawn = sample.size() - before;
  }
  return sample;
}

/// Each part's sum of squares, in units of `unit`.
void append_part_sums(const std::vector<double>& values, const std::vector<FarPart>& parts,
                      double unit, std::vector<double>& sums) {
  auto value = values.begin();
  for (const FarPart& part : parts) {
    double& sum = sums.emplace_back();
    for (Index k = 0; k < part.drawn; ++k, ++value)
      sum += *value > 0 ? abs2(std::min(*value / unit, 1e100)) : 0;
  }
}

/// Adds a trial's columns for each view, and sets the next one's shares. Returns whether the basis
/// serves those columns too.
template <class T>
bool passes_trial(const InterpolativeDecomposition<T>& basis, const std::vector<FarView>& views,
                  double budget, std::vector<std::vector<FarPart>>& parts, FarColumns<T>& columns,
                  Random& random) {
  const Index first = columns.count();
  for (std::size_t v = 0; v < views.size(); ++v)
    columns.add(views[v], draw_trial(*views[v].sampler, parts[v], budget, random));
  const Weighting<T> weighting = columns.weigh(0);
  const double allowed = tuning::kSlack * allowed_error(weighting);
  Both<std::vector<double>> sums;  // Of the errors, and of the entries.
  for (std::size_t v = 0; v < views.size(); ++v) {
    const WeightedColumns<T>& fresh = weighting.pieces[first + v];
    append_part_sums(column_errors(basis, fresh, weighting.rows), parts[v], allowed, sums[0]);
    append_part_sums(column_norms(fresh, weighting.rows), parts[v], allowed, sums[1]);
  }
  const bool passes = total(sums[0]) <= 1;
  // By logarithms, so that the worst part does not hide the others. The entries count too: where
  // they fall steeply, the draws may have missed a part's strong corner.
  Both<double> totals{};
  for (const int kind : {0, 1}) {
    for (double& sum : sums[kind]) totals[kind] += sum = std::log1p(sum / tuning::kFaint);
  }
  std::size_t k = 0;
  for (std::vector<FarPart>& some : parts) {
    for (FarPart& part : some) {
      part.share =
          (sums[0][k] / std::max(totals[0], 1.0) + sums[1][k] / std::max(totals[1], 1.0)) / 2;
      ++k;
    }
  }
  return passes;
}

}  // namespace

template <class T>
InterpolativeDecomposition<T> validated(InterpolativeDecomposition<T> basis,
                                        const std::vector<FarView>& views, FarColumns<T>& columns,
                                        Random& random) {
  std::vector<std::vector<FarPart>> parts(views.size());
  for (std::size_t v = 0; v < views.size(); ++v) {
    for (const Index cluster : views[v].clusters) parts[v].push_back({cluster});
  }
  for (int trial = 0; trial < tuning::kMostRetries && basis.rank() < basis.size(); ++trial) {
    const double budget = far_samples(basis.rank(), columns.goal());
    if (!passes_trial(basis, views, budget, parts, columns, random)) {
      basis = columns.decompose(scaled(basis.rank(), tuning::kMargin), random);
    } else if (trial > 0) {  // The first only shows where to look.
      break;
    }
  }
  return basis;
}

template <class T>
bool still_serves(const InterpolativeDecomposition<T>& basis, const ActiveDofs& active,
                  const Bounds& bounds, const std::vector<FarView>& views, const SkeletonGoal& goal,
                  const Assembler<T>& kernel, Random random) {
  if (basis.rank() == basis.size()) return true;
  FarColumns<T> columns(active, {}, goal, kernel);
  for (const FarView& view : views) {
    const std::vector<double> shares =
        importances(view.sampler->geometry(), view.clusters, {bounds, goal.focus, view.wave});
    const double rate = far_samples(basis.rank(), goal) * view.share / (2 * total(shares));
    Sample sample;
    for (std::size_t k = 0; k < shares.size(); ++k)
      view.sampler->add_random(view.clusters[k], static_cast<Index>(rate * shares[k]) + 1, random,
                               sample);
    columns.add(view, std::move(sample));
  }
  const Weighting<T> weighting = columns.weigh(0);
  std::vector<double> errors;
  for (const WeightedColumns<T>& piece : weighting.pieces)
    extend(errors, column_errors(basis, piece, weighting.rows));
  return safe_norm(as_column(errors)) <= tuning::kKeptExcess * allowed_error(weighting);
}

SIXLR_INSTANTIATE(still_serves);
SIXLR_INSTANTIATE(validated);

}  // namespace sixlr::detail
