#include "lowrank/compress.hpp"

#include "assembly/declarations.hpp"
#include "base/require.hpp"
#include "lowrank/tuning.hpp"
#include "sixlr/errors.hpp"

namespace sixlr::detail {
namespace {

template <class T>
void test_declarations(const Assembler<T>& kernel, const Both<std::shared_ptr<const Dofs>>& dofs) {
  if (!declares_invariance(kernel.traits()) ||
      dofs[0]->size() * dofs[1]->size() <= tuning::kLargestUntested)
    return;
  Bounds box(dofs[0]->locations().range());
  box.include(Bounds(dofs[1]->locations().range()));
  require_invariance(kernel, box);
}

std::string cause_of(const Miss& miss, const Strategy& strategy, const Goal& goal) {
  if (goal.max_rank && miss.rank >= *goal.max_rank) {
    return text("It needs a rank above max_rank = ", *goal.max_rank,
                ": hold it dense, split it, or raise max_rank or tol.");
  }
  if (strategy.plans[0].fixed || strategy.plans[1].fixed) {
    return "The fixed grids are too coarse: raise the orders, lower delta, or pass refine=False to "
           "have the error reported only.";
  }
  if (strategy.has_grid()) {
    return text("No grid of up to ", AdaptiveTensorGrid::kMostNodes,
                " nodes is fine enough: the boxes are too close or have too many dimensions. Use "
                "nodes='points'.");
  }
  if (miss.error < 1e-11) return "That is near the rounding in the kernel's values: raise tol.";
  return text("It is not of low rank (the limit at this size is ", miss.rank_limit,
              "): the two sets touch or overlap, or the kernel oscillates, is rough or is noisy at "
              "this level, as in single precision. Split them into separated parts, raise tol, or "
              "pass rank= to accept the error.");
}

[[noreturn]] void refuse(const Miss& miss, const Strategy& strategy, const Goal& goal) {
  if (miss.is_between_points) {
    throw ToleranceError(
        text("the skeleton missed tol = ", goal.domain_tol,
             " between its nodes, by an error of about ", miss.error,
             ". The domains touch, or the kernel is rough on them: separate them or raise tol."),
        miss.error);
  }
  const bool is_narrow = miss.error < goal.tol && !(goal.max_rank && miss.rank > *goal.max_rank);
  throw ToleranceError(text("the ", miss.shape[0], " x ", miss.shape[1], " block missed tol = ",
                            goal.tol, ": at rank ", miss.rank, " its error is about ", miss.error,
                            is_narrow ? ", too near tol for a sampled check to confirm. " : ". ",
                            cause_of(miss, strategy, goal)),
                       miss.error);
}

/// Whether the later strategies would fail too.
bool is_hopeless(const Miss& miss, const Strategy& strategy, const Goal& goal) {
  // More random points mend only a miss between them.
  if (strategy.random_points > 0) return !miss.is_between_points;
  return strategy.proposes && miss.rank >= miss.rank_limit &&
         miss.error > tuning::kTrimmableMiss * goal.tol;
}

}  // namespace

void require_goal(const Goal& goal) {
  require_tolerance(goal.tol);
  const Index rank = goal.rank.value_or(0);
  const Index max_rank = goal.max_rank.value_or(rank);
  require(rank >= 0, "rank must not be negative, but it is ", rank);
  require(max_rank >= 0, "max_rank must not be negative, but it is ", max_rank);
  require(rank <= max_rank, "rank is ", rank, ", above max_rank = ", max_rank);
  require(goal.atol >= 0 && std::isfinite(goal.atol), "atol must be finite and not negative, not ",
          goal.atol);
}

// The one loop of retries. Each turn takes one step of an attempt, or starts the next attempt.
template <class T>
Compressed<T> compress(Job<T>& job, const BlockDofs& block, const std::vector<Strategy>& strategies,
                       const RandomBlocks& random_blocks) {
  test_declarations(job.kernel, block.dofs);
  std::optional<Attempt<T>> attempt;
  for (auto next = strategies.begin();;) {
    if (attempt && !attempt->is_over()) {
      Compressed<T> result = attempt->step();
      const Index points = attempt->strategy().random_points;
      if (result.map && (points == 0 || attempt->holds_on(random_blocks(4 * points), result)))
        return result;
      continue;
    }
    if (next == strategies.end() || (attempt && is_hopeless(attempt->miss(), next[-1], job.goal)))
      refuse(attempt->miss(), next[-1], job.goal);
    attempt.emplace(job, next->random_points > 0 ? random_blocks(next->random_points) : block,
                    *next, next + 1 == strategies.end());
    ++next;
  }
}

template <class T>
std::shared_ptr<LowRankMap<T>> compress_with(std::shared_ptr<const SkeletonData<T>> skeleton,
                                             Job<T>& job, const BlockDofs& block) {
  test_declarations(job.kernel, block.dofs);
  if (auto map = assemble(job, block, clouds_of(block, job.run), std::move(skeleton),
                          {job.goal.tol, job.goal.atol})
                     .map)
    return map;
  return compress(job, block,
                  strategies_for(block.dofs, NodeChoice::points, job.goal, job.kernel.traits()))
      .map;
}

SIXLR_INSTANTIATE(compress);
SIXLR_INSTANTIATE(compress_with);

}  // namespace sixlr::detail
