#include "geometry/sampling.hpp"

#include "base/tuning.hpp"

namespace sixlr::detail {
namespace {

struct Tally {
  double sum = 0;      ///< Of the values below the cap.
  double above = 0;    ///< How many others there are.
  double largest = 0;  ///< Of those below the cap.
};

Tally tally(const Floats& values, float cap) {
  constexpr std::size_t kRun = 256;  // Short enough for sums in float.
  Tally result;
  for (std::size_t first = 0; first < values.size(); first += kRun) {
    const std::size_t end = std::min(first + kRun, values.size());
    float sum = 0;
    float largest = 0;
    int above = 0;
#pragma omp simd reduction(+ : sum, above) reduction(max : largest)
    for (std::size_t i = first; i < end; ++i) {
      const float below = values[i] < cap ? values[i] : 0.0F;
      sum += below;
      largest = std::max(largest, below);
      above += static_cast<int>(values[i] >= cap);
    }
    result = {result.sum + sum, result.above + above, std::max<double>(result.largest, largest)};
  }
  return result;
}

}  // namespace

void InclusionProbabilities::add_even(double draws) {
  const auto share = static_cast<float>(draws / static_cast<double>(probabilities_.size()));
  for (float& chance : probabilities_) chance += share;
}

void InclusionProbabilities::add(const Floats& importance, double draws) {
  constexpr double kSmallest = 1e-36;
  double certain = 1e36;  // The importance at which the probability reaches 1.
  for (int round = 0; round < tuning::kMostSweeps; ++round) {
    const auto [sum, above, largest] = tally(importance, static_cast<float>(certain));
    if (above >= draws) break;
    const double lower = std::max(sum / (draws - above), kSmallest);
    const bool settled = lower > certain / tuning::kSettled || lower >= largest;
    certain = std::min(certain, lower);
    if (settled) break;
  }
  const auto cap = static_cast<float>(certain);
  const auto factor = static_cast<float>(1 / certain);
  for (std::size_t i = 0; i < probabilities_.size(); ++i)
    probabilities_[i] += std::min(importance[i], cap) * factor;
}

Sample InclusionProbabilities::draw(Random& random) const {
  Sample sample;
  draw(random, sample);
  return sample;
}

void InclusionProbabilities::draw(Random& random, Sample& sample) const {
  // Each unit of probability gets an offset of its own, so that draws cannot fall in step with a
  // grid.
  constexpr float kCertain = 0.999F;
  constexpr Index kRun = 32;
  sample.members.clear();
  sample.mass.clear();
  double position = 0;
  double unit = 0;
  double target = random.uniform();
  const Index count = size_of(probabilities_);
  for (Index first = 0; first < count; first += kRun) {
    const Index end = std::min(first + kRun, count);
    float run = 0;
#pragma omp simd reduction(+ : run)
    for (Index i = first; i < end; ++i) run += probabilities_[i];
    if (run < kCertain && position + run < target) {
      position += run;
      continue;
    }
    for (Index i = first; i < end; ++i) {
      if (probabilities_[i] >= kCertain) {
        sample.add(i, 1);
        continue;
      }
      position += probabilities_[i];
      double mass = 0;
      while (position > target && probabilities_[i] > 0) {
        mass += 1 / static_cast<double>(probabilities_[i]);
        target = ++unit + random.uniform();
      }
      if (mass > 0) sample.add(i, mass);
    }
  }
}

FarthestPoints::FarthestPoints(PointSet points, std::vector<double> priority)
    : points_(std::move(points)),
      priority_(std::move(priority)),
      owner_(points_.size() + kOverread) {
  start();
}

void FarthestPoints::restart(PointRange points, const std::vector<double>& priority) {
  points_.assign(points);
  priority_ = priority;
  owner_.clear();
  start();
}

void FarthestPoints::start() {
  double lowest = kInfinity;
  double highest = -kInfinity;
  instruction_set().geometry->span(priority_.data(), size_of(priority_), &lowest, &highest);
  next_ = std::find(priority_.begin(), priority_.end(), highest) - priority_.begin();
  // A negative distance marks the padding, and the points that are already chosen.
  const Index padded = points_.size() + kOverread;
  distance2_.assign(padded, kInfinity);
  std::fill_n(distance2_.begin() + points_.size(), kOverread, -1);
  chosen_.clear();
  priority_.resize(padded, 1);
}

void FarthestPoints::choose(Index point) {
  const auto label = static_cast<double>(chosen_.size());
  chosen_.push_back(point);
  distance2_[point] = -1;
  if (!owner_.empty()) owner_[point] = label;
  next_ = instruction_set().geometry->cover(points_.range(), point, label, priority_.data(),
                                            distance2_.data(),
                                            owner_.empty() ? nullptr : owner_.data());
}

Sample FarthestPoints::take(Index count, const std::vector<double>& mass) {
  while (size_of(chosen_) < std::min(count, points_.size())) choose(next_);
  Sample sample{chosen_, std::vector<double>(chosen_.size())};
  for (Index i = 0; i < points_.size(); ++i) sample.mass[static_cast<Index>(owner_[i])] += mass[i];
  return sample;
}

}  // namespace sixlr::detail
