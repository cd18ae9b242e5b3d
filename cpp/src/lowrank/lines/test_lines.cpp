#include "lowrank/lines/test_lines.hpp"

#include <cstring>

#include "assembly/dof_measures.hpp"
#include "dense/algebra.hpp"
#include "lowrank/tuning.hpp"

namespace sixlr::detail {
namespace {

void write_distances(const std::vector<double>& squares, double unit, Floats& distances) {
  distances.resize(squares.size() - kOverread);
  std::transform(squares.begin(), squares.end() - kOverread, distances.begin(),
                 [unit](double square) { return std::sqrt(static_cast<float>(square * unit)); });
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
    const bool is_directed = cloud.dofs->has_directions();
    if (is_directed) write_spreading_features(*cloud.dofs, boxes_[side].diameter(), points_[side]);
    spreads_[side].restart((is_directed ? points_[side] : cloud.dofs->locations()).range(), work_);
  }
}

// If either cloud is well separated, the distances to their boxes tell enough.
template <class T>
void TestLines<T>::find_closeness() {
  for (const int side : {0, 1}) boxes_[side].assign(clouds_[side].dofs->locations().range());
  const Both<double> widths{boxes_[0].diameter(), boxes_[1].diameter()};
  const double gap = boxes_[0].gap(boxes_[1]);
  const double reach = widths[0] + widths[1] + gap;
  unit_ = reach > 0 ? 1 / abs2(reach) : 1;
  are_close_ = !(std::min(widths[0], widths[1]) < tuning::kCoarseness * gap);
  if (are_close_ && clouds_[0].size() * clouds_[1].size() > tuning::kMostPairs) {
    // Large clouds may be far apart, though their boxes are not.
    measure_closeness(clouds_, *run_);
    are_close_ = !clouds_[0].proximity.partner.empty() || !clouds_[1].proximity.partner.empty();
    return;
  }
  if (are_close_) measure_distances({&clouds_[0].dofs->locations(), &clouds_[1].dofs->locations()});
  for (const int side : {0, 1}) {
    Cloud& cloud = clouds_[side];
    if (are_close_) {
      cloud.closeness = distances_[side];
    } else {
      const Bounds& box = boxes_[1 - side];
      work_.resize(cloud.size() + kOverread);
      instruction_set().geometry->distances2(cloud.dofs->locations().range(), box.lo.data(),
                                             box.hi.data(), work_.data());
      write_distances(work_, unit_, cloud.closeness);
    }
    make_closeness(cloud.closeness);
  }
}

template <class T>
void TestLines<T>::measure_distances(Both<const PointSet*> points) {
  if (points[0]->size() * points[1]->size() > tuning::kMostPairs) {
    Both<Proximity> found = measure_proximity(*points[0], *points[1], 0, *run_);
    distances_ = {std::move(found[0].distance), std::move(found[1].distance)};
    return;
  }
  for (const int side : {0, 1}) {
    work_.resize(points[side]->size() + kOverread);
    instruction_set().geometry->nearest2(points[side]->range(), points[1 - side]->range(),
                                         work_.data());
    write_distances(work_, unit_, distances_[side]);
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
  if (has_doubted_ || are_close_ || cross_.rank() > tuning::kDoubtfulRank) return true;
  for (const int side : {0, 1}) {
    const ConstMatrixRef<T> values = cross_.lines().values(side);
    if (spreads_[side].distance2(spreads_[side].next()) == 0) return true;
    for (Index j = 0; j < std::min(values.cols, tuning::kProbes + 2); ++j) {
      const Index faint =
          dense<T>().lines.count_faint(values.column(j), values.rows, tuning::kFaint);
      if (static_cast<double>(faint) > tuning::kSteepShare * static_cast<double>(values.rows))
        return true;
    }
  }
  return false;
}

/// The squared norms of the rows on these columns, or by default on all, in any unit.
template <class T>
void TestLines<T>::measure_rows(ConstMatrixRef<T> lines, Indices columns,
                                std::vector<double>& sizes) {
  columns_.resize(lines.rows, columns.size > 0 ? columns.size : lines.cols);
  for (Index j = 0; j < columns_.cols; ++j)
    std::copy_n(lines.column(columns.size > 0 ? columns[j] : j), lines.rows, columns_.column(j));
  normalize<T>(columns_);
  sizes.assign(lines.rows, 0);
  dense<T>().row_norms2(columns_, sizes.data());
}

/// Makes the nearest lines certain, and sets each dof's nearness to 1 over its place in its queue.
/// The nearest unknown pairs may hide the last entries of a compact support, or the peak of a
/// singular kernel. So that lines which are already explained do not stand in their way, there is a
/// queue for each kind.
template <class T>
void TestLines<T>::queue_by_nearness(int side) {
  const Floats& distances = distances_[side];
  fresh_.resize(distances.size());
  std::iota(fresh_.begin(), fresh_.end(), 0);
  std::sort(fresh_.begin(), fresh_.end(), [&](Index a, Index b) {
    return std::pair(distances[a], a) < std::pair(distances[b], b);
  });
  struct Queue {
    Index length = 0;
    float last = -1;
  };
  std::array<Queue, 4> queues;
  nearness_.resize(clouds_[side].size());
  for (const Index place : fresh_) {
    const Index dof = unknown_[side][place];
    const bool is_uncovered = sizes_[dof] < abs2(tuning::kNegligible);
    const bool is_repeat = spreads_[side].distance2(dof) == 0;
    Queue& queue = queues[(is_uncovered ? 2 : 0) + (is_repeat ? 1 : 0)];
    const bool is_tied = std::exchange(queue.last, distances[place]) == distances[place];
    if (!is_tied && queue.length++ < tuning::kFewestDraws) probabilities_.force(place);
    nearness_[dof] = 1 / static_cast<double>(queue.length);
  }
}

template <class T>
void TestLines<T>::draw(int side, Index count) {
  const Cloud& cloud = clouds_[side];
  const std::vector<Index>& dofs = unknown_[side];
  if (size_of(dofs) <= count) {
    drawn_.members = dofs;
    drawn_.mass.assign(dofs.size(), 1);
    return;
  }
  catch_up(side);
  probabilities_.restart(size_of(dofs));
  measure_rows(cross_.lines().values(1 - side), {}, sizes_);
  measure_rows(cross_.residuals(1 - side), as_indices(cross_.tests(1 - side)), residuals_);
  queue_by_nearness(side);
  const std::vector<double>& spikes = cross_.spikiness(side);
  auto apart2 = [&](Index i) { return spreads_[side].distance2(i); };
  auto spend = [&](double tenths, auto importance) {
    work_.resize(dofs.size());
    std::transform(dofs.begin(), dofs.end(), work_.begin(), importance);
    normalize(as_column(work_));
    importance_.assign(work_.begin(), work_.end());
    probabilities_.add(importance_, tenths * static_cast<double>(count) / 10);
  };
  spend(1, [](Index /*i*/) { return 1.0; });
  spend(2, [&](Index i) { return nearness_[i]; });
  spend(2, [&](Index i) { return residuals_[i]; });
  spend(2, [&](Index i) { return std::sqrt(spikes[i]); });
  spend(1, [&](Index i) { return apart2(i) * cloud.closeness[i]; });
  spend(1, [&](Index i) { return apart2(i) * abs2(nearness_[i]); });
  spend(1, [&](Index i) { return std::sqrt(sizes_[i] * cloud.mass_of(i) * apart2(i)); });
  probabilities_.draw(random_, drawn_);
  for (Index& member : drawn_.members) member = dofs[member];
}

template <class T>
void TestLines<T>::draw() {
  has_doubted_ = true;
  for (const int side : {0, 1}) {
    const Indices dofs = cross_.lines().unknown_dofs(side);
    unknown_[side].assign(dofs.data, dofs.data + dofs.size);
    points_[side].assign(clouds_[side].dofs->locations(), dofs);
  }
  measure_distances({points_.data(), &points_[1]});
  const Index count = tuning::kDrawnLines + tested_rank() / tuning::kRankPerSpare;
  for (int side = 0; side < 2 && !cross_.is_exact(); ++side) {
    draw(side, count);
    cross_.add_tests(side, as_indices(drawn_.members), drawn_.mass);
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
