#include "lowrank/lines/test_lines.hpp"

#include <cstring>

#include "assembly/dof_measures.hpp"
#include "dense/algebra.hpp"
#include "lowrank/tuning.hpp"

namespace sixlr::detail {
namespace {

FarthestPoints spread_over(const Cloud& cloud, Random& random) {
  std::vector<double> priority;
  priority.reserve(cloud.size() + kOverread);
  priority.assign(cloud.closeness.begin(), cloud.closeness.end());
  // A pseudo-random factor breaks ties, as between the unknowns of one location.
  auto state = static_cast<std::uint32_t>(random.bits());
  for (double& value : priority) {
    state += 0x9e3779b9U;
    value = (value + 1e-30) * (1 + 0x1p-36 * static_cast<std::int32_t>(state));
  }
  return {cloud.dofs->has_directions()
              ? spreading_features(*cloud.dofs, sequence(cloud.size()), false, random)
              : cloud.dofs->locations().clone(),
          std::move(priority)};
}

/// Whether many entries of some line are far below its largest.
template <class T>
bool has_steep_line(ConstMatrixRef<T> lines) {
  for (Index j = 0; j < lines.cols; ++j) {
    const double low = tuning::kFaint * largest(lines.col_range(j, 1));
    double count = 0;
#pragma omp simd reduction(+ : count)
    for (Index i = 0; i < lines.rows; ++i) count += magnitude(lines(i, j)) <= low ? 1.0 : 0.0;
    if (count > tuning::kSteepShare * static_cast<double>(lines.rows)) return true;
  }
  return false;
}

/// The squared norms of the rows, in any unit.
template <class T>
std::vector<double> row_sizes(ConstMatrixRef<T> values) {
  Matrix<T> unit = clone(values);
  normalize<T>(unit);
  return row_norms2<T>(unit);
}

/// For each row, the sum of its squared shares of the columns' squared norms. It is largest where a
/// column has a spike.
template <class T>
std::vector<double> spikiness(ConstMatrixRef<T> half) {
  std::vector<double> scores(half.rows);
  const std::vector<double> norms2 = column_norms2(half);
  for (Index j = 0; j < half.cols; ++j) {
    const double factor = 1 / std::max(norms2[j], std::numeric_limits<double>::min());
    const T* column = half.column(j);
    for (Index i = 0; i < half.rows; ++i) scores[i] += abs2(abs2(column[i]) * factor);
  }
  return scores;
}

/// Appends the places of the `count` highest scores, which it spoils. Negative ones are left
/// out. Each score carries its place in its last bits, so that a vector maximum finds
/// both; a partial sort would take a tenth of a small block's time, in mispredicted branches.
void append_highest(std::vector<double>& scores, Index count, std::vector<Index>& places) {
  constexpr std::uint64_t kMask = (std::uint64_t{1} << 32U) - 1;
  std::uint64_t bits = 0;
  for (std::size_t i = 0; i < scores.size(); ++i) {
    const double score = scores[i] < 1e300 ? scores[i] + 1e-300 : 1e300;
    std::memcpy(&bits, &score, sizeof bits);
    bits = score < 0 ? 0 : (bits | kMask) - i;
    std::memcpy(&scores[i], &bits, sizeof bits);
  }
  for (Index k = 0; k < count; ++k) {
    const double top = largest<double>(as_column(scores));
    std::memcpy(&bits, &top, sizeof bits);
    places.push_back(static_cast<Index>(~bits & kMask));
    scores[places.back()] = 0;
  }
}

}  // namespace

template <class T>
TestLines<T>::TestLines(const Both<Cloud>& clouds, PartialCross<T>& cross, Random random, Run& run)
    : clouds_(clouds),
      cross_(cross),
      random_(random),
      run_(run),
      spreads_{spread_over(clouds[0], random_), spread_over(clouds[1], random_)} {}

template <class T>
Index TestLines<T>::tested_rank() const {
  return std::min(cross_.rank(), tuning::kMostTestedRank);
}

template <class T>
void TestLines<T>::catch_up(int side) {
  const KnownLines<T>& lines = cross_.lines();
  while (covered_[side] < lines.count(side))
    spreads_[side].choose(lines.order(side)[covered_[side]++]);
}

template <class T>
void TestLines<T>::replenish() {
  const Index wanted = tuning::kProbes + tested_rank() / tuning::kRankPerTestLine;
  for (int side = 0; side < 2 && !cross_.is_exact(); ++side) {
    const Index count = wanted - size_of(cross_.tests(side));
    if (count <= 0) continue;
    if (cross_.lines().unknown(side) <= count + tuning::kProbes) {
      fresh_ = cross_.lines().unknown_dofs(side);  // The error is then exact.
    } else {
      catch_up(side);
      fresh_.resize(count);
      for (Index& dof : fresh_) {
        dof = spreads_[side].next();
        spreads_[side].choose(dof);
      }
      covered_[side] += count;
    }
    cross_.add_tests(side, {fresh_.data(), size_of(fresh_)});
  }
}

template <class T>
bool TestLines<T>::are_in_doubt() const {
  if (has_doubted_ || cross_.rank() > tuning::kDoubtfulRank) return true;
  for (const int side : {0, 1}) {
    const ConstMatrixRef<T> values = cross_.lines().values(side);
    if (spreads_[side].distance2(spreads_[side].next()) == 0) return true;
    if (!clouds_[side].proximity.partner.empty()) return true;
    if (has_steep_line(values.col_range(0, std::min(values.cols, tuning::kProbes + 2))))
      return true;
  }
  return false;
}

// The nearest unknown pairs may hide the last entries of a compact support, or the peak of a
// singular kernel. So that lines which are already explained do not stand in their way, there is a
// queue for each kind.
template <class T>
std::vector<double> TestLines<T>::queue_by_nearness(int side, const Unknown& unknown,
                                                    const std::vector<double>& sizes,
                                                    InclusionProbabilities& probabilities) const {
  const Floats& distances = unknown.distances;
  std::vector<Index> order = sequence(size_of(distances));
  std::stable_sort(order.begin(), order.end(),
                   [&](Index a, Index b) { return distances[a] < distances[b]; });
  struct Queue {
    Index length = 0;
    float last = -1;
  };
  std::array<Queue, 4> queues;
  std::vector<double> nearness(clouds_[side].size());
  for (const Index place : order) {
    const Index dof = unknown.dofs[place];
    const bool is_uncovered = sizes[dof] < abs2(tuning::kNegligible);
    const bool is_repeat = spreads_[side].distance2(dof) == 0;
    Queue& queue = queues[(is_uncovered ? 2 : 0) + (is_repeat ? 1 : 0)];
    const bool is_tied = std::exchange(queue.last, distances[place]) == distances[place];
    if (!is_tied && queue.length++ < tuning::kFewestDraws) probabilities.force(place);
    nearness[dof] = 1 / static_cast<double>(queue.length);
  }
  return nearness;
}

template <class T>
Sample TestLines<T>::draw(int side, const Unknown& unknown, Index count) {
  const Cloud& cloud = clouds_[side];
  const std::vector<Index>& dofs = unknown.dofs;
  if (size_of(dofs) <= count) return {dofs, std::vector<double>(dofs.size(), 1.0)};
  catch_up(side);
  InclusionProbabilities probabilities(size_of(dofs));
  const std::vector<double> sizes = row_sizes(cross_.lines().values(1 - side));
  const std::vector<double> residuals = row_sizes(cross_.residuals(1 - side));
  const std::vector<double> nearness = queue_by_nearness(side, unknown, sizes, probabilities);
  const std::vector<double> spikes = spikiness(cross_.half(side));
  auto apart2 = [&](Index i) { return spreads_[side].distance2(i); };
  auto spend = [&](double tenths, auto importance) {
    std::vector<double> values(dofs.size());
    std::transform(dofs.begin(), dofs.end(), values.begin(), importance);
    normalize(as_column(values));
    probabilities.add({values.begin(), values.end()}, tenths * static_cast<double>(count) / 10);
  };
  spend(1, [](Index /*i*/) { return 1.0; });
  spend(2, [&](Index i) { return nearness[i]; });
  spend(2, [&](Index i) { return residuals[i]; });
  spend(2, [&](Index i) { return std::sqrt(spikes[i]); });
  spend(1, [&](Index i) { return apart2(i) * cloud.closeness[i]; });
  spend(1, [&](Index i) { return apart2(i) * abs2(nearness[i]); });
  spend(1, [&](Index i) { return std::sqrt(sizes[i] * cloud.mass_of(i) * apart2(i)); });
  Sample sample = probabilities.draw(random_);
  sample.members = take(dofs, sample.members);
  return sample;
}

template <class T>
void TestLines<T>::draw() {
  has_doubted_ = true;
  const Both<std::vector<Index>> dofs{cross_.lines().unknown_dofs(0),
                                      cross_.lines().unknown_dofs(1)};
  Both<Proximity> found = measure_proximity(clouds_[0].dofs->locations().select(dofs[0]),
                                            clouds_[1].dofs->locations().select(dofs[1]), 0, run_);
  const Index count = tuning::kDrawnLines + tested_rank() / tuning::kRankPerSpare;
  for (int side = 0; side < 2 && !cross_.is_exact(); ++side) {
    const Sample sample = draw(side, {dofs[side], std::move(found[side].distance)}, count);
    cross_.add_tests(side, {sample.members.data(), sample.size()}, sample.mass);
  }
}

template <class T>
std::vector<Index> TestLines<T>::choose_spots(int side, Index count) const {
  std::vector<Index> dofs = cross_.lines().unknown_dofs(side);
  if (size_of(dofs) <= count) return dofs;
  std::vector<Index> chosen;
  chosen.reserve(count);
  std::vector<double> scores(dofs.size());
  auto take_highest = [&](Index more, auto score) {
    std::transform(dofs.begin(), dofs.end(), scores.begin(), score);
    for (const Index place : chosen) scores[place] = -1;
    append_highest(scores, more, chosen);
  };
  const Floats& closeness = clouds_[side].closeness;
  const std::vector<double> spikes = spikiness(cross_.half(side));
  const Index ends = count / 4;
  take_highest(count - 2 * ends, [&](Index i) { return spikes[i]; });
  take_highest(ends, [&](Index i) { return closeness[i]; });
  take_highest(ends, [&](Index i) { return 1 / (closeness[i] + 1e-30); });
  return take(dofs, chosen);
}

template <class T>
bool TestLines<T>::passes_spot_check(double allowed) {
  if (cross_.is_exact()) return true;
  const KnownLines<T>& lines = cross_.lines();
  const auto entries = static_cast<double>(lines.size(0) * lines.size(1));
  const double known = entries - static_cast<double>(lines.unknown(0) * lines.unknown(1));
  const auto count = static_cast<Index>(
      std::ceil(std::sqrt(std::min<double>(tuning::kSpotShare * known, tuning::kLargeSample))));
  const Spots<T> spots = lines.spots({choose_spots(0, count), choose_spots(1, count)});
  const double share = static_cast<double>(spots.values.rows * spots.values.cols) / entries;
  const double usual = cross_.error() * std::sqrt(share);
  if (cross_.error_on(spots) <= std::clamp(tuning::kStandardErrors * usual,
                                           tuning::kHarmlessSpots * allowed,
                                           tuning::kLineAim * allowed))
    return true;
  has_doubted_ = true;
  cross_.add_tests(spots);
  return false;
}

template class TestLines<double>;
template class TestLines<Complex>;

}  // namespace sixlr::detail
