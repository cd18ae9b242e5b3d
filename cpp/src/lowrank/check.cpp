#include "lowrank/check.hpp"

#include "dense/algebra.hpp"
#include "lowrank/candidates/residual.hpp"
#include "lowrank/tuning.hpp"

namespace sixlr::detail {
namespace {

using Scores = Floats;
constexpr double kHighestScore = 1e30;

float as_score(double value) {
  return static_cast<float>(value < kHighestScore ? value : kHighestScore);
}

/// Each dof's scores for importance sampling, which predict its share of the norm and of the error.
struct ImportanceScores {
  /// The squared norm of its entries with the skeleton; empty where closeness tells as much.
  Scores size;
  /// The squared norm of its interpolation coefficients. The skeleton's own dofs have 1 or more.
  Scores leverage;
  /// Its squared error against a few dofs of the other side.
  Scores residual;
};

/// Random vectors on the skeleton's dofs, with entries in proportion to their weights, or with a
/// negative power to the reciprocals. Products with them estimate row norms.
template <class T>
void write_probes(const std::vector<double>& weights, int power, MatrixRef<T> probes,
                  Random& random) {
  const double heaviest = weights.empty() ? 1 : *std::max_element(weights.begin(), weights.end());
  for (Index j = 0; j < probes.cols; ++j) {
    for (Index i = 0; i < probes.rows; ++i) {
      probes(i, j) = random.centred() * (power > 0 ? weights[i] / heaviest : heaviest / weights[i]);
    }
  }
}

bool lies_on(const PointSet& points, Index i, const PointSet& others) {
  for (Index j = 0; j < others.size(); ++j) {
    int k = 0;
    while (k < points.dim() && points(i, k) == others(j, k)) ++k;
    if (k == points.dim()) return true;
  }
  return false;
}

/// A few dofs of `cloud`, of the same kind as `like`: at random, or where `scores` are high. They
/// avoid the places of `skeleton`, where the cross is exact.
Dofs draw_test_dofs(const Cloud& cloud, const Dofs& like, const PointSet& skeleton,
                    const Scores& scores, Index count, Random& random) {
  std::vector<Index> members(count);
  for (Index& member : members) member = random.below(cloud.size());
  if (!scores.empty()) {
    InclusionProbabilities probabilities(cloud.size());
    probabilities.add(scores, static_cast<double>(count));
    const std::vector<Index> drawn = probabilities.draw(random).members;
    std::copy_n(drawn.begin(), std::min(size_of(drawn), count), members.begin());
  }
  for (Index& member : members) {
    for (int k = 0; k < tuning::kFewSamples && lies_on(cloud.dofs->locations(), member, skeleton);
         ++k)
      member = random.below(cloud.size());
  }
  if (like.is_summed()) return cloud.dofs->select(members);
  for (Index& member : members)
    member = std::min(cloud.dofs->first_point(member), cloud.dofs->points.size() - 1);
  return cloud.dofs->select_points(members);
}

template <class T>
ImportanceScores sweep_and_score(const Cloud& cloud, const Cross<T>& cross, int side,
                                 const Dofs& tests, Factor<T>& factor, bool store,
                                 const Assembler<T>& kernel, Random& random, Run& run) {
  constexpr Index kScoreVectors = 2;
  const Index count = tests.size();
  // Between plain points, a radial kernel's size follows from the distance.
  const bool is_even = kernel.traits().radial && kernel.traits().stretch.empty() &&
                       cloud.weight2.empty() && !cloud.dofs->has_directions();
  const Index size_probes = is_even ? 0 : kScoreVectors;
  Matrix<T> probes(cross.rank(), count + kScoreVectors + size_probes);
  kernel.fill(cross.dofs[side], tests, probes.col_range(0, count), side == 1);
  // The QRs leave errors of one size in the weighted rows, so a lighter dof passes on more.
  write_probes(cross.weights[side], -1, probes.col_range(count, kScoreVectors), random);
  cross.lu.solve(probes.col_range(0, count + kScoreVectors), side == 1);
  write_probes(cross.weights[1 - side], 1, probes.col_range(count + kScoreVectors, size_probes),
               random);

  double unit = 1;  // Takes the scale of quadrature weights out of the scores.
  if (!cloud.weight2.empty() && !cross.dofs[side].is_summed()) {
    unit = 1 / std::sqrt(
                   std::max(*std::max_element(cloud.weight2.begin(), cloud.weight2.end()), 1e-300));
  }
  ImportanceScores scores{Scores(is_even ? 0 : factor.rows()), Scores(factor.rows()),
                          Scores(factor.rows())};
  auto score_tile = [&](ConstMatrixRef<T> tile, Index first, Index /*task*/) {
    Matrix<T> values(tile.rows, probes.cols);
    kernel.fill({*cloud.dofs, first, tile.rows}, tests, values.col_range(0, count), side == 1);
    set_zero(values.col_range(count, kScoreVectors + size_probes));
    multiply_add(Product::ab, -1, tile, probes, values);
    auto record = [&](MatrixRef<T> part, double factor, float* out) {
      // The sums gather in the first column.
      for (Index i = 0; i < part.rows; ++i)
        part(i, 0) = abs2(part(i, 0) * factor) + abs2(part(i, 1) * factor);
      for (Index j = 2; j < part.cols; ++j) {
        for (Index i = 0; i < part.rows; ++i) part(i, 0) += abs2(part(i, j) * factor);
      }
      for (Index i = 0; i < part.rows && !cloud.mass.empty(); ++i)
        part(i, 0) *= cloud.mass[first + i];
      for (Index i = 0; i < part.rows; ++i) out[i] = as_score(std::real(part(i, 0)));
    };
    // Residuals lie far below the entries, and are raised toward the middle of float's range.
    record(values.col_range(0, count), 1e6 * unit * cross.lu.scale, &scores.residual[first]);
    record(values.col_range(count, kScoreVectors), unit, &scores.leverage[first]);
    if (!is_even)
      record(values.col_range(count + kScoreVectors, kScoreVectors), unit * cross.lu.scale,
             &scores.size[first]);
  };
  store ? factor.store(score_tile, kernel, run) : factor.sweep(score_tile, kernel, run);
  return scores;
}

/// `values` for the dofs that have next to no entries with the skeleton, and 0 for the others.
/// Empty if there are none.
Scores only_uncovered(const Scores& leverage, const Scores& values) {
  if (std::count_if(leverage.begin(), leverage.end(),
                    [](float score) { return score < tuning::kNegligible; }) == 0)
    return {};
  Scores result(leverage.size());
  for (std::size_t i = 0; i < result.size(); ++i) {
    result[i] = leverage[i] >= tuning::kNegligible ? 0 : (values.empty() ? 1 : values[i]);
  }
  return result;
}

/// A dof is uncovered if it has no entries with the skeleton. Leverage says nothing of the entries
/// between uncovered rows and uncovered columns, as between two walls that meet. A few such rows,
/// evaluated in full, show which columns have any; and the other way round.
template <class T>
Both<Scores> scan_uncovered(const Both<Cloud>& clouds, const Both<ImportanceScores>& scores,
                            const Assembler<T>& kernel, Random& random, Run& run) {
  Both<Dofs> few;
  for (const int side : {0, 1}) {
    const Scores uncovered = only_uncovered(scores[side].leverage, {});
    if (uncovered.empty()) return {};
    few[side] =
        draw_test_dofs(clouds[side], *clouds[side].dofs, {}, uncovered, tuning::kProbes, random);
  }
  Both<Scores> scanned;
  for (const int side : {0, 1}) {
    Matrix<T> values(clouds[side].size(), tuning::kProbes);
    side == 0 ? kernel.fill(*clouds[0].dofs, few[1], values.view(), run)
              : kernel.fill(few[0], *clouds[1].dofs, values.view().transposed(), run);
    normalize(values);
    for (const double norm2 : row_norms2(values)) scanned[side].push_back(as_score(norm2));
    scanned[side] = only_uncovered(scores[side].leverage, scanned[side]);
  }
  return scanned;
}

/// How many rows and columns to sample: about half of the factors' cost, within bounds.
template <class T>
Index sample_size(const Both<Cloud>& clouds, const Cross<T>& cross, const Assembler<T>& kernel) {
  double factor_cost = 0;
  double entry_cost = 1;
  for (const int side : {0, 1}) {
    factor_cost +=
        static_cast<double>(clouds[side].dofs->points.size() * cross.dofs[1 - side].points.size());
    entry_cost *= clouds[side].dofs->points_per_dof();
  }
  double least =
      kernel.traits().cost == Cost::high ? tuning::kFewestExpensiveChecks : tuning::kCheapDofs;
  if (entry_cost > 1) {
    least = std::max<double>(
        tuning::kExpensiveDofs,
        std::min<double>(std::sqrt(tuning::kSummedCheckValues / entry_cost), tuning::kCheapDofs));
  }
  least = std::max(least, static_cast<double>(cross.rank()) / std::sqrt(entry_cost));
  return static_cast<Index>(
      std::max(least, std::min(std::sqrt(factor_cost / (2 * entry_cost)), tuning::kMostCheckDofs)));
}

/// From about `wanted` rows and columns, beside the suspects.
template <class T>
CheckResult estimate(const Both<Cloud>& clouds, const Cross<T>& cross,
                     const Both<Factor<T>>& factors, const Both<ImportanceScores>& scores,
                     Index wanted, const Both<Sample>& suspects, CheckLimits limits,
                     const Assembler<T>& kernel, Random& random, Run& run) {
  const auto [tol, atol] = limits;
  const auto draws = static_cast<double>(wanted);
  const bool on_all =
      static_cast<double>(clouds[0].size()) * static_cast<double>(clouds[1].size()) <=
      2 * abs2(draws);
  Both<Scores> scanned;
  if (!on_all) scanned = scan_uncovered(clouds, scores, kernel, random, run);

  Both<Sample> samples;
  Both<Random> streams{random.fork(), random.fork()};
  auto draw = [&](Index side) {
    if (on_all || clouds[side].size() <= wanted) {
      samples[side] = Sample::all(clouds[side].size());
      return;
    }
    // The residuals guide most draws. Closeness, size and leverage share the rest.
    const double quarter = (1 - tuning::kGuidedShare) / 4 * draws;
    const bool has_sizes = !scores[side].size.empty();
    InclusionProbabilities probabilities =
        clouds[side].probabilities((has_sizes ? 2 : 3) * quarter);
    if (has_sizes) probabilities.add(scores[side].size, quarter);
    probabilities.add(scores[side].leverage, quarter);
    probabilities.add(scores[side].residual, tuning::kGuidedShare * draws);
    if (!scanned[side].empty()) {
      probabilities.add(scanned[side], 2 * quarter);
      probabilities.add(only_uncovered(scores[side].leverage, clouds[side].closeness), 2 * quarter);
    }
    for (const Index dof : suspects[side].members) probabilities.force(dof);
    samples[side] = probabilities.draw(streams[side]);
  };
  run.for_each(2, draw, std::min(clouds[0].size(), clouds[1].size()) >= 2 * tuning::kStepsPerTask);
  if (!on_all) add_partners(clouds, samples);

  Both<Matrix<T>> thin{factors[0].stored_rows(samples[0].members),
                       factors[1].stored_rows(samples[1].members)};
  const Residual<T> residual(clouds, std::move(samples), cross, cross.rank(), std::move(thin),
                             {rounding_floor(clouds, kernel), atol}, tol, kernel, run);
  CheckResult result{residual.without_atol(residual.error()), residual.norm(), false, {}};
  const auto of_norm = residual.norm_shares();
  result.passed =
      residual.error() <= tol * (on_all ? tuning::kExactMargin : tuning::kSampledMargin) &&
      residual.error_bound(of_norm) <= tol;
  // An error above what the search aimed at may be the tip of one in a few rows and columns.
  if (result.passed && !on_all && suspects[0].size() == 0 &&
      residual.error() > tuning::kSampledAim * tol) {
    return estimate(clouds, cross, factors, scores, scaled(wanted, tuning::kSlack),
                    residual.leading(residual.error_shares(), tuning::kProbes), limits, kernel,
                    random, run);
  }
  result.hard = residual.leading(result.passed ? of_norm : residual.error_shares(),
                                 std::min(wanted / 2, tuning::kSmallSample));
  return result;
}

}  // namespace

template <class T>
CheckResult check(const Both<Cloud>& clouds, const Cross<T>& cross, Both<Factor<T>>& factors,
                  bool store, CheckLimits limits, const Assembler<T>& kernel, Random& random,
                  Run& run) {
  if (store) Factor<T>::make_room(factors);
  Both<ImportanceScores> scores;
  const Index test_count =
      std::clamp<Index>(cross.rank() / 24 * 2, tuning::kFewestDraws, tuning::kMostTestDofs);
  for (const int side : {0, 1}) {
    run.begin(side == 0 ? "evaluating the rows" : "evaluating the columns");
    const Dofs tests =
        draw_test_dofs(clouds[1 - side], cross.dofs[1 - side], cross.dofs[1 - side].locations(),
                       scores[1 - side].residual, test_count, random);
    scores[side] = sweep_and_score(clouds[side], cross, side, tests, factors[side], store, kernel,
                                   random, run);
  }
  run.begin("checking");
  return estimate(clouds, cross, factors, scores, sample_size(clouds, cross, kernel), {}, limits,
                  kernel, random, run);
}

SIXLR_INSTANTIATE(check);

}  // namespace sixlr::detail
