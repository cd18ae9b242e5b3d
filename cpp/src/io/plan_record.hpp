#pragma once

#include "factor/elimination_plan.hpp"
#include "io/archive.hpp"

namespace sixlr::detail {

/// What a plan must agree with in each step.
struct StepShape {
  Index rank;
  Index redundant;
  Index front;
};

void write_plan(Writer& out, const EliminationPlan& plan);
/// It follows the plan through the cuts, so that selected inversion can rely on every size.
EliminationPlan read_plan(Reader& in, const std::vector<std::vector<StepShape>>& batches,
                          Index unknowns);

}  // namespace sixlr::detail
