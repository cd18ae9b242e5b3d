#include "compress/policy.hpp"

#include "compress/tuning.hpp"

namespace sixlr::detail {
namespace {

Decision give_up(const Recipe& recipe, Cause cause, const Facts& facts) {
  if (facts.is_erratic) return {Action::refuse, recipe, Cause::erratic};
  return {facts.dense_fits ? Action::go_dense : Action::refuse, recipe, cause};
}

/// Unlike going dense, this keeps the far blocks apart from the near ones, which the solvers rely
/// on.
Decision stop_compressing(Recipe recipe) {
  recipe.work = recipe.keeps_at = 0;
  recipe.storage = {};
  return {Action::stop_compressing, recipe};
}

/// Drops all that the first recipe risked in order to save time or memory.
Recipe without_shortcuts(Recipe recipe, double tol) {
  recipe.tolerance = {std::min(recipe.tolerance.clusters, tol), recipe.tolerance.shared};
  recipe.sampling.density = std::max(recipe.sampling.density, 1.0);
  recipe.sampling.focus = Focus::wide;
  recipe.sampling.spares_entries = false;
  recipe.storage = {};
  return recipe;
}

/// Shared skeletons get one more try after a small miss.
Decision after_shared_miss(Recipe recipe, double miss) {
  if (recipe.tolerance.shared < tuning::kSharedAim || miss > tuning::kMostTightening)
    return {Action::unshare, recipe};
  recipe.tolerance.shared /= tuning::kMargin * miss;
  return {Action::tighten, recipe};
}

/// A small miss means that errors added up, and a large one that the samples overlooked something.
Decision after_miss(Recipe recipe, const Verdict& verdict, double tol) {
  const bool is_large = verdict.miss > tuning::kSlack;
  recipe.storage.is_rounded = false;
  recipe.keeps_at = recipe.attempt == 1 ? recipe.tolerance.clusters : 0;
  if (is_large || recipe.attempt > 1) recipe = without_shortcuts(recipe, tol);
  if (recipe.attempt++ >= tuning::kMostBuilds / 2) recipe.sampling.on_points = false;
  const bool starts_validating = is_large && !std::exchange(recipe.sampling.is_validated, true);
  // Validated builds are expensive, so they should not miss narrowly.
  if (starts_validating) recipe.tolerance.clusters /= tuning::kGrowth;
  if (is_large && !verdict.search_found_nothing) return {Action::store_rough_blocks, recipe};
  if (starts_validating) return {Action::tighten, recipe};
  recipe.tolerance.clusters /= std::min(tuning::kMargin * verdict.miss, tuning::kMostTightening);
  recipe.sampling.density *= is_large ? abs2(tuning::kGrowth) : tuning::kMargin;
  return {Action::tighten, recipe};
}

Decision after_check(const Recipe& recipe, const Verdict& verdict, const Facts& facts) {
  if (verdict.miss <= 1) {
    if (facts.is_erratic) return give_up(recipe, Cause::erratic, facts);
    // Only storing every block is certain to serve all equilibrations.
    const double saving = facts.far_share - facts.work_share;
    if (facts.is_very_uneven && facts.dense_fits && saving > 0 && saving < tuning::kLeastSaving)
      return {Action::go_dense, recipe, Cause::little_saving};
    return {Action::accept, recipe};
  }
  if (facts.tol < tuning::kGrowth * tuning::kLeastOverNoise * facts.noise && facts.dense_fits)
    return give_up(recipe, Cause::noise, facts);
  if (facts.is_shared) return after_shared_miss(recipe, verdict.miss);
  const bool is_dense_cheaper =
      facts.dense_fits &&
      (facts.work + facts.check_work > facts.most_work || facts.work_share > 0.5);
  if (recipe.attempt < tuning::kMostBuilds && (!is_dense_cheaper || verdict.search_found_nothing))
    return after_miss(recipe, verdict, facts.tol);
  // A faint far field may resist all repairs, and still be far too small to matter.
  if (!verdict.miss_if_faint) return {Action::measure_near_field, recipe};
  if (*verdict.miss_if_faint <= 1) return {Action::accept, recipe};
  if (is_dense_cheaper && facts.is_radial && facts.may_stop && recipe.work > 0)
    return stop_compressing(recipe);
  return give_up(recipe, Cause::miss, facts);
}

/// Where products evaluate the kernel, the check of a poor far field costs several direct sums. The
/// kernel's own entries need none.
Decision before_check(const Recipe& recipe, const Facts& facts) {
  const bool is_poor = facts.far_share > 0 && saves_little(facts.work_share / facts.far_share);
  if (!facts.far_fits && is_poor) return {Action::refuse, recipe, Cause::rank};
  // What is allowed beyond kMostBuildWork takes no time to speak of.
  const double most = facts.most_work - (is_poor ? tuning::kMostBuildWork : 0);
  if (!facts.may_stop || !facts.dense_fits || recipe.work == 0 || facts.check_work < 0.5 ||
      facts.work + facts.check_work <= most)
    return {Action::check, recipe};
  return stop_compressing(recipe);
}

Decision action_after(const Recipe& recipe, const Verdict& verdict, const Facts& facts) {
  if (verdict.kind == Verdict::Kind::checked) return after_check(recipe, verdict, facts);
  if (verdict.kind == Verdict::Kind::built) return before_check(recipe, facts);
  if (verdict.kind == Verdict::Kind::not_built) {
    const bool is_too_noisy = !facts.is_local && facts.tol < tuning::kLeastOverNoise * facts.noise;
    return is_too_noisy ? give_up(recipe, Cause::noise, facts) : Decision{Action::build, recipe};
  }
  // A kernel that vanishes across a block can give it a high rank.
  if (recipe.attempt >= tuning::kMostBuilds || facts.is_local || verdict.search_found_nothing)
    return give_up(recipe, Cause::rank, facts);
  Decision retry{Action::store_rough_blocks, recipe};
  ++retry.recipe.attempt;
  return retry;
}

}  // namespace

bool saves_little(double share_left) { return tuning::kMargin * share_left > 1; }

// They leave a part for the check. Where there is no dense matrix to fall back on, every attempt
// gets enough to succeed.
double work_for_skeletons(const Facts& facts) {
  return std::max(facts.most_work - facts.work, facts.dense_fits ? 0 : facts.most_work / 2) /
         tuning::kGrowth;
}

Recipe first_recipe(const Plan& plan, const Diagnosis& diagnosis, bool has_cones) {
  Recipe recipe{{plan.tol, tuning::kSharedAim}, {}, {}};
  auto& [tolerance, sampling, storage, keeps_at, work, attempt] = recipe;
  const double digits = -std::log10(plan.tol);
  storage.in_float32 = (plan.store || has_cones) && plan.tol >= tuning::kSingleTolerance;
  storage.is_rounded = plan.may_round;
  if (plan.is_expensive) {
    const bool is_even = !diagnosis.is_very_uneven;
    if (is_even) tolerance.clusters *= tuning::kExpensiveGain;
    if (plan.is_hosts_kernel && (is_even || diagnosis.noise > 0))
      tolerance.noise = tuning::kNoiseShare * plan.tol;
    sampling.on_points = diagnosis.suits_point_skeletons;
    // Samples between points are cheap, and a skeleton of points needs many.
    if (is_even && !sampling.on_points)
      sampling = {tuning::kLeastSampling, Focus::close, false, true};
  } else if (diagnosis.is_uniform) {
    tolerance.follows_rank = true;
    sampling.density = std::clamp(digits * tuning::kSamplingPerDigit, tuning::kRadialSampling, 1.0);
    sampling.focus = Focus::closest;
  }
  if (has_cones) {
    const double least = plan.dim == 2 ? tuning::kPlaneConeSampling : tuning::kLeastSampling;
    const double for_cones = std::max(tuning::kSamplingPerDigit * (1 + digits), least);
    sampling.density = plan.is_expensive ? std::max(sampling.density, for_cones) : for_cones;
  }
  return recipe;
}

Decision next(const Recipe& recipe, const Verdict& verdict, const Facts& facts) {
  Decision decision = action_after(recipe, verdict, facts);
  if (decision.action != Action::stop_compressing && decision.action != Action::check)
    decision.recipe.work = work_for_skeletons(facts);
  return decision;
}

}  // namespace sixlr::detail
