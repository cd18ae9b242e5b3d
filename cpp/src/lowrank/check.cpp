#include "lowrank/check.hpp"

#include "dense/algebra.hpp"
#include "lowrank/residual.hpp"

namespace sixlr::detail {
namespace {

using Scores = Floats;
constexpr double kHighestScore = 1e30;

float as_score(double value) {
  return static_cast<float>(value < kHighestScore ? value : kHighestScore);
}

/// Guesses at each site's share of the norm and of the error.
struct Suspicion {
  /// The squared norm of its entries with the skeleton; empty where closeness tells as much.
  Scores size;
  /// The squared norm of its interpolation coefficients. The skeleton's own sites have 1 or more.
  Scores leverage;
  /// Its squared error against a few sites of the other side.
  Scores misfit;
};

/// Random combinations of the skeleton's sites, each in proportion to its weight to this power.
template <class T>
void write_probes(const std::vector<double>& weights, int power, Block<T> probes, Random& random) {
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

/// A few sites of `cloud`, of the same kind as `like`: at random, or where `scores` are high. They
/// avoid the places of `skeleton`, where the cross is exact.
Sites draw_witnesses(const Cloud& cloud, const Sites& like, const PointSet& skeleton,
                     const Scores& scores, Index count, Random& random) {
  constexpr int kMostTries = 16;
  std::vector<Index> members(count);
  for (Index& member : members) member = random.below(cloud.size());
  if (!scores.empty()) {
    Chances chances(cloud.size());
    chances.add(scores, static_cast<double>(count));
    const std::vector<Index> drawn = chances.draw(random).members;
    std::copy_n(drawn.begin(), std::min(size_of(drawn), count), members.begin());
  }
  for (Index& member : members) {
    for (int k = 0; k < kMostTries && lies_on(cloud.sites->locations(), member, skeleton); ++k)
      member = random.below(cloud.size());
  }
  if (like.is_summed()) return cloud.sites->select(members);
  for (Index& member : members)
    member = std::min(cloud.sites->first_atom(member), cloud.sites->atoms.size() - 1);
  return cloud.sites->select_atoms(members);
}

template <class T>
Suspicion sweep_and_score(const Cloud& cloud, const Cross<T>& cross, int side,
                          const Sites& witnesses, Factor<T>& factor, bool store,
                          const Assembler<T>& kernel, Random& random, Run& run) {
  constexpr Index kProbes = 2;
  const Index count = witnesses.size();
  // Between plain points, a built-in kernel's size follows from the distance.
  const bool is_even =
      kernel.formula() != nullptr && cloud.bulk.empty() && !cloud.sites->has_directions();
  const Index size_probes = is_even ? 0 : kProbes;
  const Matrix<T> probes(cross.rank(), count + kProbes + size_probes);
  kernel.fill(cross.sites[side], witnesses, probes.col_range(0, count), side == 1);
  // The QRs leave errors of one size in the weighted rows, so a lighter site passes on more.
  write_probes(cross.weights[side], -1, probes.col_range(count, kProbes), random);
  cross.lu.solve(probes.col_range(0, count + kProbes), side == 1);
  write_probes(cross.weights[1 - side], 1, probes.col_range(count + kProbes, size_probes), random);

  double unit = 1;  // Takes the scale of quadrature weights out of the scores.
  if (!cloud.bulk.empty() && !cross.sites[side].is_summed()) {
    unit = 1 / std::sqrt(std::max(*std::max_element(cloud.bulk.begin(), cloud.bulk.end()), 1e-300));
  }
  Suspicion scores{Scores(is_even ? 0 : factor.rows()), Scores(factor.rows()),
                   Scores(factor.rows())};
  auto score_tile = [&](Block<T> tile, Index first, Index /*task*/) {
    const Matrix<T> values(tile.rows, probes.cols);
    kernel.fill({*cloud.sites, first, tile.rows}, witnesses, values.col_range(0, count), side == 1);
    set_zero(values.col_range(count, kProbes + size_probes));
    multiply_add(Product::ab, -1, tile, probes, values);
    auto record = [&](Block<T> part, double factor, float* out) {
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
    // Misfits lie far below the entries, and are raised toward the middle of float's range.
    record(values.col_range(0, count), 1e6 * unit * cross.lu.scale, &scores.misfit[first]);
    record(values.col_range(count, kProbes), unit, &scores.leverage[first]);
    if (!is_even)
      record(values.col_range(count + kProbes, kProbes), unit * cross.lu.scale,
             &scores.size[first]);
  };
  store ? factor.store(score_tile, kernel, run) : factor.sweep(score_tile, kernel, run);
  return scores;
}

/// `values` for the sites that have next to no entries with the skeleton, and 0 for the others.
/// Empty if there are none.
Scores only_silent(const Scores& leverage, const Scores& values) {
  constexpr float kSilent = 1e-10F;
  if (std::count_if(leverage.begin(), leverage.end(),
                    [](float score) { return score < kSilent; }) == 0)
    return {};
  Scores result(leverage.size());
  for (std::size_t i = 0; i < result.size(); ++i) {
    result[i] = leverage[i] >= kSilent ? 0 : (values.empty() ? 1 : values[i]);
  }
  return result;
}

/// Leverage cannot see entries between silent rows and silent columns, as between two walls that
/// meet. A few such rows, evaluated in full, show which columns have any; and the other way round.
template <class T>
Both<Scores> listen_to_silent(const Both<Cloud>& clouds, const Both<Suspicion>& scores,
                              const Assembler<T>& kernel, Random& random, Run& run) {
  constexpr Index kListeners = 4;
  Both<Sites> few;
  for (const int side : {0, 1}) {
    const Scores silent = only_silent(scores[side].leverage, {});
    if (silent.empty()) return {};
    few[side] = draw_witnesses(clouds[side], *clouds[side].sites, {}, silent, kListeners, random);
  }
  Both<Scores> heard;
  for (const int side : {0, 1}) {
    const Matrix<T> values(clouds[side].size(), kListeners);
    side == 0 ? kernel.fill(*clouds[0].sites, few[1], values.view(), run)
              : kernel.fill(few[0], *clouds[1].sites, values.view().transposed(), run);
    normalize(values);
    for (const double norm2 : row_norms2(values)) heard[side].push_back(as_score(norm2));
    heard[side] = only_silent(scores[side].leverage, heard[side]);
  }
  return heard;
}

/// How many rows and columns to sample: about half of the factors' cost, within bounds.
template <class T>
Index sample_size(const Both<Cloud>& clouds, const Cross<T>& cross, const Assembler<T>& kernel) {
  constexpr double kMost = 200;
  double factor_cost = 0;
  double entry_cost = 1;
  for (const int side : {0, 1}) {
    factor_cost +=
        static_cast<double>(clouds[side].sites->atoms.size() * cross.sites[1 - side].atoms.size());
    entry_cost *= clouds[side].sites->atoms_per_site();
  }
  const bool is_cheap = kernel.formula() != nullptr && entry_cost == 1;
  const double least = std::max(is_cheap ? 48.0 : (entry_cost > 1 ? 24.0 : 32.0),
                                static_cast<double>(cross.rank()) / std::sqrt(entry_cost));
  return static_cast<Index>(
      std::max(least, std::min(std::sqrt(factor_cost / (2 * entry_cost)), kMost)));
}

}  // namespace

template <class T>
Verdict check(const Both<Cloud>& clouds, const Cross<T>& cross, Both<Factor<T>>& factors,
              bool store, double tol, const Assembler<T>& kernel, Random& random, Run& run) {
  constexpr double kSampledMargin = 0.75;
  constexpr double kExactMargin = 0.98;
  constexpr Index kMostHard = 96;
  constexpr Index kWorthThreads = 1 << 14;
  if (store) Factor<T>::make_room(factors);
  Both<Suspicion> scores;
  const Index witness_count = std::clamp<Index>(cross.rank() / 24 * 2, 2, 6);
  for (const int side : {0, 1}) {
    run.begin(side == 0 ? "evaluating the rows" : "evaluating the columns");
    const Sites witnesses =
        draw_witnesses(clouds[1 - side], cross.sites[1 - side], cross.sites[1 - side].locations(),
                       scores[1 - side].misfit, witness_count, random);
    scores[side] = sweep_and_score(clouds[side], cross, side, witnesses, factors[side], store,
                                   kernel, random, run);
  }
  run.begin("checking");
  // Under a steep kernel, errors gather in a few rows and columns at once.
  const Index wanted = sample_size(clouds, cross, kernel) * (clouds[0].is_steep ? 3 : 1);
  const auto draws = static_cast<double>(wanted);
  const bool on_all =
      static_cast<double>(clouds[0].size()) * static_cast<double>(clouds[1].size()) <=
      2 * abs2(draws);
  Both<Scores> heard;
  if (!on_all) heard = listen_to_silent(clouds, scores, kernel, random, run);

  Both<Sample> samples;
  Both<Random> streams{random.fork(), random.fork()};
  auto draw = [&](Index side) {
    if (on_all || clouds[side].size() <= wanted) {
      samples[side] = Sample::all(clouds[side].size());
      return;
    }
    const bool has_sizes = !scores[side].size.empty();
    Chances chances = clouds[side].chances((has_sizes ? 0.3 : 0.45) * draws);
    if (has_sizes) chances.add(scores[side].size, 0.15 * draws);
    chances.add(scores[side].leverage, 0.15 * draws);
    chances.add(scores[side].misfit, 0.4 * draws);
    if (!heard[side].empty()) {
      chances.add(heard[side], draws / 4);
      chances.add(only_silent(scores[side].leverage, clouds[side].closeness), draws / 4);
    }
    samples[side] = chances.draw(streams[side]);
  };
  run.for_each(2, draw, std::min(clouds[0].size(), clouds[1].size()) >= kWorthThreads);
  if (!on_all) add_partners(clouds, samples);

  Both<Matrix<T>> thin{factors[0].stored_rows(samples[0].members),
                       factors[1].stored_rows(samples[1].members)};
  const Residual<T> residual(clouds, std::move(samples), cross, cross.rank(), std::move(thin),
                             rounding_floor(clouds, kernel) / tol, kernel, run);
  Verdict verdict{residual.error(), residual.norm(), false, {}};
  const auto of_norm = residual.norm_shares();
  verdict.passed = verdict.error <= tol * (on_all ? kExactMargin : kSampledMargin) &&
                   residual.error_bound(of_norm) <= tol;
  verdict.hard = residual.leading(verdict.passed ? of_norm : residual.error_shares(),
                                  std::min(wanted / 2, kMostHard));
  return verdict;
}

template Verdict check(const Both<Cloud>&, const Cross<double>&, Both<Factor<double>>&, bool,
                       double, const Assembler<double>&, Random&, Run&);
template Verdict check(const Both<Cloud>&, const Cross<Complex>&, Both<Factor<Complex>>&, bool,
                       double, const Assembler<Complex>&, Random&, Run&);

}  // namespace sixlr::detail
