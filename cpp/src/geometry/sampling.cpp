#include "geometry/sampling.hpp"

#include <array>

namespace sixlr::detail {
namespace {

/// The sum of the values below `cap`, and the count of the others.
std::pair<double, double> sum_below(const std::vector<float>& values, float cap) {
  constexpr std::size_t kLanes = 8;  // Independent sums, which the compiler vectorises.
  constexpr std::size_t kRun = 4096;
  double sum = 0;
  double above = 0;
  for (std::size_t first = 0; first < values.size(); first += kRun) {
    const std::size_t end = std::min(first + kRun, values.size());
    std::array<float, kLanes> sums{};
    int count = 0;
    std::size_t i = first;
    for (; i + kLanes <= end; i += kLanes) {
      for (std::size_t k = 0; k < kLanes; ++k)
        sums[k] += values[i + k] < cap ? values[i + k] : 0.0F;
    }
    for (; i < end; ++i) sums[0] += values[i] < cap ? values[i] : 0.0F;
    for (i = first; i < end; ++i) count += static_cast<int>(values[i] >= cap);
    sum += std::accumulate(sums.begin(), sums.end(), 0.0);
    above += count;
  }
  return {sum, above};
}

}  // namespace

void Chances::add_even(double draws) {
  const auto share = static_cast<float>(draws / static_cast<double>(chance_.size()));
  for (float& chance : chance_) chance += share;
}

void Chances::add(const std::vector<float>& importance, double draws) {
  constexpr int kMostRounds = 12;
  constexpr double kSmallest = 1e-36;
  double certain = 1e36;  // The importance at which the chance reaches 1.
  for (int round = 0; round < kMostRounds; ++round) {
    const auto [sum, above] = sum_below(importance, static_cast<float>(certain));
    if (above >= draws) break;
    const double lower = std::max(sum / (draws - above), kSmallest);
    const bool settled = lower > 0.7 * certain;
    certain = std::min(certain, lower);
    if (settled) break;
  }
  const auto cap = static_cast<float>(certain);
  const auto factor = static_cast<float>(1 / certain);
  for (std::size_t i = 0; i < chance_.size(); ++i)
    chance_[i] += std::min(importance[i], cap) * factor;
}

Sample Chances::draw(Random& random) const {
  // Each unit of chance gets an offset of its own, so that draws cannot fall in step with a grid.
  constexpr float kCertain = 0.999F;
  constexpr Index kRun = 16;
  Sample sample;
  double position = 0;
  double unit = 0;
  double target = random.uniform();
  const Index count = size_of(chance_);
  for (Index first = 0; first < count; first += kRun) {
    const Index end = std::min(first + kRun, count);
    const float run = std::reduce(chance_.begin() + first, chance_.begin() + end, 0.0F);
    if (run < kCertain && position + run < target) {
      position += run;
      continue;
    }
    for (Index i = first; i < end; ++i) {
      if (chance_[i] >= kCertain) {
        sample.add(i, 1);
        continue;
      }
      position += chance_[i];
      double mass = 0;
      for (; position > target && chance_[i] > 0; target = ++unit + random.uniform()) {
        mass += 1 / static_cast<double>(chance_[i]);
      }
      if (mass > 0) sample.add(i, mass);
    }
  }
  return sample;
}

FarthestPoints::FarthestPoints(PointSet points, std::vector<double> urgency)
    : points_(std::move(points)), urgency_(std::move(urgency)) {
  next_ = std::max_element(urgency_.begin(), urgency_.end()) - urgency_.begin();
  distance2_.assign(points_.size(), kInfinity);
  // A negative distance marks the padding, and the points that are already chosen.
  const Index padded = points_.size() + kOverread;
  distance2_.resize(padded, -1);
  urgency_.resize(padded, 1);
  owner_.resize(padded);
}

Sample FarthestPoints::take(Index count, const std::vector<double>& mass) {
  while (size_of(chosen_) < std::min(count, points_.size())) {
    const auto label = static_cast<double>(chosen_.size());
    chosen_.push_back(next_);
    distance2_[next_] = -1;
    owner_[next_] = label;
    next_ = instruction_set().geometry->cover(points_.range(), next_, label, urgency_.data(),
                                              distance2_.data(), owner_.data());
  }
  Sample sample{chosen_, std::vector<double>(chosen_.size())};
  for (Index i = 0; i < points_.size(); ++i) sample.mass[static_cast<Index>(owner_[i])] += mass[i];
  return sample;
}

}  // namespace sixlr::detail
