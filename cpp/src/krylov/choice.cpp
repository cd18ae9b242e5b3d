#include "krylov/choice.hpp"

#include "krylov/tuning.hpp"

namespace sixlr::detail {

double shared_cost(Index columns) {
  return 1 + tuning::kFurtherVector * static_cast<double>(columns - 1);
}

double mean_rate(const std::vector<double>& history, Index iterations) {
  const double fall = std::log(history[history.size() - 1 - iterations] / history.back());
  return std::max(fall, 0.0) / static_cast<double>(iterations);
}

bool is_worth_changing(const Course& present, const Course& next, const Standing& standing,
                       double spent) {
  const double work = standing.columns * standing.left + standing.later_columns * standing.whole;
  const double foreseen =
      tuning::kForesight * spent * (1 + standing.later_columns / standing.columns);
  return next.setup < foreseen &&
         tuning::kMargin * (next.setup + work * next.iteration / next.rate) <
             work * present.iteration / present.rate;
}

}  // namespace sixlr::detail
