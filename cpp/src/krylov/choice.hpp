// Whether to change the preconditioner. These are pure functions of counts, and never of the clock.
#pragma once

#include <vector>

#include "base/scalar.hpp"

namespace sixlr::detail {

/// A way to go on. Costs are in the entries that a product would go through meanwhile.
struct Course {
  double setup = 0;
  double iteration = 0;  ///< On one column.
  double rate = 0;       ///< The fall of the residual's logarithm in an iteration.
};

/// The work that is left. Columns count as in `shared_cost`.
struct Standing {
  double columns = 1;        ///< In the present group.
  double left = 0;           ///< The logarithm of its residual over its target.
  double later_columns = 0;  ///< In all later groups.
  double whole = 0;          ///< What each of those has to gain.
};

/// That of a product with so many vectors at once, in products with one.
double shared_cost(Index columns);

/// Over so many of the last iterations.
double mean_rate(const std::vector<double>& history, Index iterations);

/// Whether `next` is estimated to finish all right-hand sides clearly sooner than `present`. A rate
/// holds for only so long, so a setup waits until a share of it has been `spent` on each group.
bool is_worth_changing(const Course& present, const Course& next, const Standing& standing,
                       double spent);

}  // namespace sixlr::detail
