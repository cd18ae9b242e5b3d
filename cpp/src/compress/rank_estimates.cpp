#include "compress/rank_estimates.hpp"

#include "dense/algebra.hpp"
#include "dense/lu.hpp"

namespace sixlr::detail {
namespace {

/// `count` positions at even steps through these clusters, which must have that many.
std::vector<Index> spread_over(const Tree& tree, const std::vector<Index>& clusters, Index count) {
  std::vector<Index> all;
  for (const Index c : clusters) extend(all, sequence(tree[c].size, tree[c].first));
  if (size_of(all) < count) return {};
  std::vector<Index> steps = sequence(count);
  for (Index& step : steps) step = step * size_of(all) / count;
  return take(all, steps);
}

}  // namespace

template <class T>
bool exceeds_rank_limit(const Tree& tree, Index cluster, const FarView& view, double tol,
                        const Assembler<T>& kernel, Random random) {
  const Index most = std::min(tree[cluster].size, kHighestRank * 9 / 8);
  // Partial pivoting overstates what is left.
  const double strong = most > kHighestRank ? std::min(tol / tuning::kFaint, tuning::kWeakestPivot)
                                            : tuning::kWeakestPivot;
  for (Index count = most / 8; count <= most; count *= 2) {
    const std::vector<Index> rows = spread_over(tree, {cluster}, count);
    std::vector<Index> cols = spread_over(view.sampler->tree(), view.clusters, count);
    if (rows.empty() || cols.empty()) return false;
    random.shuffle(cols);
    Matrix<T> values(count, count);
    kernel.fill(view.own->select(rows), view.other->select(cols), values, view.transpose);
    const Lu<T> lu = SquareLu<T>::of(std::move(values)).lu;
    const Index first = count - tuning::kFewSamples;
    if (!(largest(lu.upper.part(first, first, tuning::kFewSamples, tuning::kFewSamples)) > strong))
      return false;
  }
  return true;
}

bool has_too_many_modes(const std::vector<FarView>& views, Index dofs) {
  const WaveViewer& wave = views.front().wave;
  if (wave.moments == nullptr || wave.damping > 0 ||
      !exceeds_dofs(modes_between(*wave.moments, Moments::of_all_directions()), dofs))
    return false;
  Moments all;
  double sum = 0;
  for (const FarView& view : views) {
    for (const Index c : view.clusters) {
      const Moments directions =
          directions_between(*wave.moments, view.sampler->geometry().moments[c]);
      sum += modes_between(*wave.moments, directions);
      all.add(directions);
    }
  }
  return exceeds_dofs(std::min(sum, modes_between(*wave.moments, all)), dofs);
}

double phase_rounding(const Bounds& box, const std::vector<FarView>& views, double wavenumber,
                      double tol) {
  double least = kInfinity;
  for (const FarView& view : views) {
    for (const Index c : view.clusters) {
      least = std::min(least, kEpsilon * wavenumber * box.gap(view.sampler->geometry().bounds[c]));
      if (least <= tol) return least;
    }
  }
  return least;
}

SIXLR_INSTANTIATE(exceeds_rank_limit);

}  // namespace sixlr::detail
