#include "lowrank/lines/test_lines.hpp"

#include <cstring>

#include "assembly/dof_measures.hpp"
#include "dense/algebra.hpp"
#include "lowrank/tuning.hpp"

namespace sixlr::detail {
namespace {

/// The squared norms of the rows, in any unit.
template <class T>
std::vector<double> row_sizes(ConstMatrixRef<T> values) {
  Matrix<T> unit = clone(values);
  normalize<T>(unit);
  return row_norms2<T>(unit);
}

/// Non-negative floats are ordered as their bits are.
std::uint32_t bits_of(float value) {
  std::uint32_t bits = 0;
  std::memcpy(&bits, &value, sizeof bits);
  return bits;
}

}  // namespace

template <class T>
void TestLines<T>::restart(Random random, Run& run) {
  random_ = random;
  run_ = &run;
  covered_ = {};
  has_doubted_ = false;
  find_closeness();
  for (const int side : {0, 1}) {
    const Cloud& cloud = clouds_[side];
    // A pseudo-random factor breaks ties, as between the unknowns of one location.
    auto state = static_cast<std::uint32_t>(random_.bits());
    work_.resize(cloud.size());
    for (Index i = 0; i < size_of(work_); ++i) {
      state += 0x9e3779b9U;
      work_[i] = (cloud.closeness[i] + 1e-30) * (1 + 0x1p-36 * static_cast<std::int32_t>(state));
    }
    const PointSet features =
        cloud.dofs->has_directions()
            ? spreading_features(*cloud.dofs, sequence(cloud.size()), false, random_)
            : PointSet();
    spreads_[side].restart((features.size() > 0 ? features : cloud.dofs->locations()).range(),
                           work_);
  }
}

// If either cloud is well separated, the distances to their boxes tell enough.
template <class T>
void TestLines<T>::find_closeness() {
  for (const int side : {0, 1}) boxes_[side].assign(clouds_[side].dofs->locations().range());
  const Both<double> widths{boxes_[0].diameter(), boxes_[1].diameter()};
  const double gap = boxes_[0].gap(boxes_[1]);
  if (!(std::min(widths[0], widths[1]) < tuning::kCoarseness * gap))
    return measure_closeness(clouds_, *run_);
  const double unit = 1 / abs2(widths[0] + widths[1] + gap);
  for (const int side : {0, 1}) {
    Cloud& cloud = clouds_[side];
    const Bounds& box = boxes_[1 - side];
    work_.resize(cloud.size() + kOverread);
    instruction_set().geometry->distances2(cloud.dofs->locations().range(), box.lo.data(),
                                           box.hi.data(), work_.data());
    cloud.closeness.resize(cloud.size());
    std::transform(
        work_.begin(), work_.end() - kOverread, cloud.closeness.begin(),
        [unit](double length2) { return std::sqrt(static_cast<float>(length2 * unit)); });
    make_closeness(cloud.closeness);
  }
}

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
      const Indices rest = cross_.lines().unknown_dofs(side);
      fresh_.assign(rest.data, rest.data + rest.size);  // The error is then exact.
    } else {
      catch_up(side);
      fresh_.resize(count);
      for (Index& dof : fresh_) {
        dof = spreads_[side].next();
        spreads_[side].choose(dof);
      }
      covered_[side] += count;
    }
    cross_.add_tests(side, as_indices(fresh_));
  }
}

template <class T>
bool TestLines<T>::are_in_doubt() const {
  if (has_doubted_ || cross_.rank() > tuning::kDoubtfulRank) return true;
  for (const int side : {0, 1}) {
    const ConstMatrixRef<T> values = cross_.lines().values(side);
    if (spreads_[side].distance2(spreads_[side].next()) == 0) return true;
    if (!clouds_[side].proximity.partner.empty()) return true;
    for (Index j = 0; j < std::min(values.cols, tuning::kProbes + 2); ++j) {
      const Index faint =
          dense<T>().lines.count_faint(values.column(j), values.rows, tuning::kFaint);
      if (static_cast<double>(faint) > tuning::kSteepShare * static_cast<double>(values.rows))
        return true;
    }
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
  const std::vector<double> residuals =
      row_sizes<T>(take_columns(cross_.residuals(1 - side), cross_.tests(1 - side)));
  const std::vector<double> nearness = queue_by_nearness(side, unknown, sizes, probabilities);
  const std::vector<double>& spikes = cross_.spikiness(side);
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
  const Both<std::vector<Index>> dofs{as_vector(cross_.lines().unknown_dofs(0)),
                                      as_vector(cross_.lines().unknown_dofs(1))};
  Both<Proximity> found = measure_proximity(clouds_[0].dofs->locations().select(dofs[0]),
                                            clouds_[1].dofs->locations().select(dofs[1]), 0, *run_);
  const Index count = tuning::kDrawnLines + tested_rank() / tuning::kRankPerSpare;
  for (int side = 0; side < 2 && !cross_.is_exact(); ++side) {
    const Sample sample = draw(side, {dofs[side], std::move(found[side].distance)}, count);
    cross_.add_tests(side, as_indices(sample.members), sample.mass);
  }
}

// Each key is a score with the dof in its last bits, so that a vector maximum finds both. A partial
// sort would take a tenth of a small block's time, in mispredicted branches.
template <class T>
void TestLines<T>::choose_spots(int side, Index count) {
  const KnownLines<T>& lines = cross_.lines();
  std::vector<Index>& chosen = spots_.dofs[side];
  chosen.clear();
  if (lines.unknown(side) <= count) {
    chosen.assign(lines.order(side).begin() + lines.count(side), lines.order(side).end());
    return;
  }
  const auto size = static_cast<std::uint32_t>(lines.size(side));
  std::uint32_t mask = 0;
  while (mask < size) mask = 2 * mask + 1;
  const Index padded = ceil_div(size, LineSet<T>::kPadding) * LineSet<T>::kPadding;
  keys_.assign(padded + count, 0);
  std::uint32_t* const keys = keys_.data();
  auto take_highest = [&](Index more, auto score) {
    for (std::uint32_t i = 0; i < size; ++i) keys[i] = (score(i) | mask) - i;
    for (Index line = 0; line < lines.count(side); ++line) keys[lines.order(side)[line]] = 0;
    for (const Index dof : chosen) keys[dof] = 0;
    dense<T>().lines.highest_keys(keys, padded, more, keys + padded);
    for (Index k = 0; k < more; ++k) chosen.push_back(~keys[padded + k] & mask);
  };
  const float* closeness = clouds_[side].closeness.data();
  const double* spikes = cross_.spikiness(side).data();
  const Index ends = count / 4;
  take_highest(count - 2 * ends,
               [&](std::size_t i) { return bits_of(static_cast<float>(spikes[i])); });
  take_highest(ends, [&](std::size_t i) { return bits_of(closeness[i]); });
  take_highest(ends, [&](std::size_t i) { return ~bits_of(closeness[i]); });
}

template <class T>
bool TestLines<T>::passes_spot_check(double allowed) {
  if (cross_.is_exact()) return true;
  KnownLines<T>& lines = cross_.lines();
  const auto entries = static_cast<double>(lines.size(0) * lines.size(1));
  const double known = entries - static_cast<double>(lines.unknown(0) * lines.unknown(1));
  const auto count = static_cast<Index>(
      std::ceil(std::sqrt(std::min<double>(tuning::kSpotShare * known, tuning::kLargeSample))));
  for (const int side : {0, 1}) choose_spots(side, count);
  lines.evaluate(spots_);
  const double share = static_cast<double>(spots_.values.rows * spots_.values.cols) / entries;
  const double usual = cross_.error() * std::sqrt(share);
  if (cross_.error_on(spots_) <= std::clamp(tuning::kStandardErrors * usual,
                                            tuning::kHarmlessSpots * allowed,
                                            tuning::kLineAim * allowed))
    return true;
  has_doubted_ = true;
  cross_.add_spots();
  return false;
}

template class TestLines<double>;
template class TestLines<Complex>;

}  // namespace sixlr::detail
