#include "lowrank/candidates/search.hpp"

#include "dense/algebra.hpp"
#include "lowrank/tuning.hpp"

namespace sixlr::detail {
namespace {

/// The error that a cross without pivot k, and those after it, has on that pivot's own row and
/// column. It may sit in a few repeated or isolated dofs, which a trial's sample does not meet.
template <class T>
double pivot_error(const Cross<T>& cross, Index k) {
  return std::abs(cross.lu.upper(k, k)) / cross.lu.scale * cross.weights[0][k] *
         cross.weights[1][k];
}

struct Trimmed {
  Index rank;
  double error;
};

/// The fewest of the pivots in use that keep the error within `aim`. The error does not fall
/// steadily with the rank, so the scan goes on past a few misses.
template <class T>
std::optional<Trimmed> trim(const Residual<T>& residual, const Cross<T>& cross, double aim,
                            bool is_sampled) {
  const Index top = residual.rank();
  const Index most_misses = tuning::kMostRetries + top / 16;
  std::optional<Trimmed> shortest;
  std::vector<double> errors2;
  Index misses = 0;
  for (Index dropped = 0; dropped <= top && misses < most_misses; ++dropped) {
    if (dropped > 0 && dropped >= size_of(errors2)) {
      const Index span = std::max(4 * ceil_div(most_misses + top / 3, 4), 2 * (dropped - 1));
      residual.scan_without(std::min(span, top), errors2);
      poll_progress();
    }
    double error = dropped == 0 ? residual.error() : residual.relative(errors2[dropped]);
    if (is_sampled && dropped > 0)
      error = std::max(error, pivot_error(cross, top - dropped) / residual.norm());
    misses = error <= aim ? 0 : misses + 1;
    if (misses == 0) shortest = {top - dropped, error};
  }
  return shortest;
}

/// Whether many entries vanish beside the largest.
template <class T>
bool falls_steeply(ConstMatrixRef<T> values) {
  const double negligible = tuning::kNegligible * largest(values);
  const Index count = values.rows * values.cols;
  return 4 * std::count_if(values.data(), values.data() + count,
                           [&](T value) { return magnitude(value) <= negligible; }) >
         count;
}

}  // namespace

template <class T>
CrossSearch<T>::CrossSearch(Both<Cloud>& clouds, Both<std::optional<AdaptiveTensorGrid>> grids,
                            Goal goal, const Assembler<T>& kernel, Random random, Run& run)
    : clouds_(clouds),
      grids_(std::move(grids)),
      goal_(goal),
      kernel_(kernel),
      random_(random),
      run_(run),
      floors_{rounding_floor(clouds, kernel), goal.atol} {
  start_samplers();
  Index first = first_count();
  if (is_small()) first = first / kOverread * kOverread;  // Whole registers.
  if (goal.rank)
    first = std::min(scaled(*goal.rank, 1 / tuning::kSaturation) + 32,
                     std::max(tuning::kMostCandidates, scaled(*goal.rank, 1.5)));
  for (const int side : {0, 1}) {
    counts_[side] = goal.as_written ? clouds[side].size() : first;
    if (goal.rank && grids_[side] && !goal.as_written && count(side) < first)
      grids_[side]->refine(first);
  }
}

template <class T>
void CrossSearch<T>::start_samplers() {
  for (const int side : {0, 1})
    samplers_[side].emplace(clouds_[side], kernel_.traits().by_index, random_.fork());
}

template <class T>
Index CrossSearch<T>::first_count() const {
  const double per_digit = tuning::kCandidatesPerDigit * std::min(clouds_[0].dofs->dim(), 3);
  return static_cast<Index>(tuning::kFewSamples - per_digit * std::log10(goal_.tol)) *
         kernel_.traits().fewest_components();
}

// At the highest rank that the first candidates allow, a trial would take all entries anyway. Past
// a small sample, a retry on all entries costs more than that saves.
template <class T>
bool CrossSearch<T>::is_small() const {
  const Index trial = std::min(2 * first_count() + tuning::kCheapDofs, tuning::kSmallSample);
  return kernel_.traits().cost != Cost::high && !clouds_[0].dofs->is_summed() &&
         !clouds_[1].dofs->is_summed() &&
         static_cast<double>(clouds_[0].size()) * static_cast<double>(clouds_[1].size()) <=
             tuning::kExhaustiveTrial * abs2(static_cast<double>(trial));
}

template <class T>
Index CrossSearch<T>::count(int side) const {
  return grids_[side] ? static_cast<Index>(grids_[side]->size())
                      : std::min(counts_[side], clouds_[side].size());
}

template <class T>
double CrossSearch<T>::cost(Index rank) const {
  return static_cast<double>(count(0) * count(1) * (rank + tuning::kPanel)) *
         (kIsComplex<T> ? 3 : 1);
}

// Close boxes need fine nodes only where they face each other, and a tensor grid has them all over.
template <class T>
bool CrossSearch<T>::are_grids_wasteful() const {
  return goal_.may_give_way && (grids_[0] || grids_[1]) &&
         count(0) * count(1) > tuning::kMostGridNodes * tuning::kMostGridNodes;
}

template <class T>
bool CrossSearch<T>::is_final(int side) const {
  if (grids_[side]) return grids_[side]->is_final();
  const Index other = std::min(clouds_[1 - side].size(), tuning::kMostCandidates);
  return count(side) >=
         std::min(clouds_[side].size(), tuning::kMostCandidates * tuning::kMostCandidates / other);
}

template <class T>
bool CrossSearch<T>::grow(double factor) {
  bool grew = false;
  for (const int side : {0, 1}) {
    if (is_final(side)) continue;
    grew = true;
    const Index wanted = scaled(count(side), factor);
    if (grids_[side]) {
      grids_[side]->refine(wanted);
    } else {
      const Index other = std::min(clouds_[1 - side].size(), tuning::kMostCandidates);
      counts_[side] = std::min(wanted, tuning::kMostCandidates * tuning::kMostCandidates / other);
    }
  }
  return grew;
}

template <class T>
Both<Weighted> CrossSearch<T>::draw_candidates() {
  Both<Weighted> candidates;
  auto draw = [&](Index side) {
    const Cloud& cloud = clouds_[side];
    const double mass = cloud.mass.empty() ? static_cast<double>(cloud.size()) : total(cloud.mass);
    candidates[side] = grids_[side] ? grids_[side]->nodes(mass)
                                    : cloud.weigh(samplers_[side]->candidates(counts_[side]));
  };
  run_.for_each(2, draw, is_large());
  return candidates;
}

template <class T>
Matrix<T> CrossSearch<T>::evaluate(Both<Weighted>& candidates) {
  candidates = draw_candidates();
  Matrix<T> values = kernel_.matrix(candidates[0].dofs, candidates[1].dofs, run_);
  const bool has_directions =
      clouds_[0].dofs->has_directions() || clouds_[1].dofs->has_directions();
  if (std::exchange(examined_, true) || has_directions || !falls_steeply(values)) return values;
  measure_closeness_by_entries(clouds_, kernel_, run_);
  start_samplers();
  candidates = draw_candidates();
  return kernel_.matrix(candidates[0].dofs, candidates[1].dofs, run_);
}

template <class T>
Found<T> CrossSearch<T>::find_unenforced() {
  Both<Weighted> candidates;
  const Matrix<T> values = evaluate(candidates);
  Truncation truncation{goal_.tol, std::min(values.rows, values.cols)};
  if (goal_.rank) {
    // A few spare pivots give pruning a choice.
    const Index spare = goal_.as_written ? 0 : 2 + *goal_.rank / tuning::kRankPerSpare;
    truncation = {0, std::min(*goal_.rank + spare, truncation.most)};
    truncation.max_swap_passes = goal_.as_written ? 0 : tuning::kMostRetries;
    truncation.rank = goal_.rank;
  }
  truncation.may_stop_early = may_stop_early();
  const Cross<T> cross = *pick_cross(candidates, values, truncation, random_, run_).cross;
  return {cross.leading(goal_.rank.value_or(cross.rank())),
          {candidates[0].dofs.locations().clone(), candidates[1].dofs.locations().clone()}};
}

/// On success, gives `found` the shortest leading part of the cross that passes.
template <class T>
void CrossSearch<T>::try_out(const Cross<T>& cross, Index likely_rank, Found<T>& found) {
  // Where entries are cheap, a steadier estimate gives a lower rank.
  // For a large block, it also makes a failed check, which fills the factors again, rare.
  const Index usual =
      (kernel_.traits().cost != Cost::high ? 2 * cross.rank() + tuning::kCheapDofs
                                           : cross.rank() * 3 / 2 + tuning::kExpensiveDofs) *
      (is_large() && !grids_[0] ? 2 : 1);
  const Index wanted = scaled(std::min(usual, tuning::kMostTrialDofs), trial_growth_);
  const bool on_all =
      is_small() ||
      static_cast<double>(clouds_[0].size()) * static_cast<double>(clouds_[1].size()) <=
          tuning::kExhaustiveTrial * abs2(static_cast<double>(std::max(wanted, cross.rank())));
  Both<Sample> samples;
  auto draw = [&](Index side) {
    samples[side] = samplers_[side]->trial(on_all ? clouds_[side].size() : wanted);
  };
  run_.for_each(2, draw, is_large());
  if (!on_all) add_partners(clouds_, samples);
  // On all entries there is no doubt, so the trial climbs from the likely rank until it passes.
  Residual<T> residual(clouds_, std::move(samples), cross, on_all ? likely_rank : cross.rank(), {},
                       floors_, goal_.tol, kernel_, run_);
  const double aim = goal_.tol * strictness_ *
                     (on_all ? abs2(tuning::kExactMargin)
                             : (is_large() ? tuning::kCautiousAim : tuning::kSampledAim));
  while (residual.error() > aim && residual.rank() < cross.rank()) {
    residual.add_pivot();
    poll_progress();
  }
  if (found.rank == 0 || residual.error() < found.error) {
    found.error = residual.error();
    found.rank = residual.rank();
  }
  if (residual.error() > aim) pin(residual.leading(residual.error_shares(), tuning::kFewSamples));
  norm_ = residual.norm();
  // Fewer pivots are worth a look only if the first try passed with room to spare.
  const bool is_settled = on_all && residual.error() <= aim && likely_rank < cross.rank() &&
                          (residual.rank() > likely_rank || residual.error() > aim / 2);
  const std::optional<Trimmed> shortest =
      is_settled ? Trimmed{residual.rank(), residual.error()} : trim(residual, cross, aim, !on_all);
  if (!shortest) return;
  found.cross = cross.leading(shortest->rank);
  found.rank = shortest->rank;
  found.error = residual.without_atol(shortest->error);
  found.is_checked = on_all;
}

template <class T>
void CrossSearch<T>::pass(Found<T>& found) {
  Both<Weighted> candidates;
  const Matrix<T> values = evaluate(candidates);
  const double tol = goal_.tol * strictness_;
  Truncation truncation{tol * depth_, goal_.rank_limit, tol * tuning::kSampledAim, norm_,
                        std::max(floors_.rounding, floors_.atol * strictness_ * depth_)};
  truncation.spare = tol;
  truncation.may_stop_early = may_stop_early();
  if (passes_.deepenings < 2)
    truncation.max_swap_passes = is_small() && found.rank == 0 ? 1 : tuning::kMostRetries;
  truncation.limit = goal_.rank_limit;
  for (const int side : {0, 1}) {
    const double share = grids_[side]
                             ? 1 / tuning::kMargin
                             : (is_small() ? tuning::kSmallSaturation : tuning::kSaturation);
    if (!is_final(side)) truncation.most = std::min(truncation.most, scaled(count(side), share));
  }
  const Picked<T> picked = pick_cross(candidates, values, truncation, random_, run_);
  const Index rank = passes_.last_rank = picked.cross ? picked.cross->rank() : truncation.most;
  work_ += cost(rank);
  if (!picked.cross) {
    is_exhausted_ = truncation.most == goal_.rank_limit;
    if (found.rank == 0 || is_exhausted_ || picked.left < found.error) {
      found.error = std::min(picked.left, 1.0);
      found.rank = truncation.most;
    }
    // Ranks grow about like a power of the digits gained.
    const double digits = std::log(truncation.tol) / std::log(std::min(picked.left, 0.5));
    if (!is_exhausted_) {
      grow(std::clamp(tuning::kGrowthMargin * digits * digits, tuning::kGrowth,
                      tuning::kSlack * tuning::kGrowth));
    }
    return;
  }
  try_out(*picked.cross, picked.likely_rank, found);
  if (found.cross) {
    for (const int side : {0, 1})
      found.candidates[side] = candidates[side].dofs.locations().clone();
  } else if (rank >= goal_.rank_limit &&
             (goal_.may_give_way || rank > goal_.max_rank.value_or(rank))) {
    is_exhausted_ = true;
  } else if (grow(tuning::kGrowth)) {
    depth_ = std::max(depth_ / tuning::kGrowth, tuning::kFirstDepth * abs2(tuning::kLastTryDepth));
  } else {
    is_exhausted_ = ++passes_.deepenings > 3 || (rank >= goal_.rank_limit && !goal_.unlimited);
    depth_ *= passes_.deepenings == 3 ? tuning::kNegligible : tuning::kLastTryDepth;
  }
}

template <class T>
Found<T> CrossSearch<T>::propose() {
  run_.begin("choosing the skeleton");
  if (!goal_.is_enforced()) return find_unenforced();
  Found<T> found;
  found.rank = passes_.best_rank;
  found.error = passes_.best_error;
  is_exhausted_ = are_grids_wasteful() ||
                  (!goal_.unlimited && work_ + cost(passes_.last_rank) > tuning::kMostWork);
  if (!is_exhausted_) pass(found);
  passes_.best_rank = found.rank;
  passes_.best_error = found.error;
  if (found.cross) passes_ = {};
  return found;
}

template <class T>
void CrossSearch<T>::pin(const Both<Sample>& dofs) {
  for (const int side : {0, 1}) samplers_[side]->pin(dofs[side]);
  norm_ = 0;
}

template <class T>
void CrossSearch<T>::tighten() {
  strictness_ /= tuning::kGrowth;
  trial_growth_ *= tuning::kGrowth;
  grow(tuning::kGrowth);
}

template class CrossSearch<double>;
template class CrossSearch<Complex>;

}  // namespace sixlr::detail
