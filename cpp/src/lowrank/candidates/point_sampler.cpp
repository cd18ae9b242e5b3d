#include "lowrank/candidates/point_sampler.hpp"

#include "assembly/dof_measures.hpp"
#include "lowrank/tuning.hpp"

namespace sixlr::detail {

PointSampler::PointSampler(const Cloud& cloud, bool jitter, Random random)
    : cloud_(cloud), jitter_(jitter), random_(random) {}

void PointSampler::fill_pool(Index at_least) {
  if (pool_.size() >= std::min(at_least, cloud_.size())) return;
  const Index wanted = std::max(tuning::kPoolPerCandidate * at_least, tuning::kLargeSample);
  pool_ = cloud_.size() <= 2 * wanted ? Sample::all(cloud_.size()) : cloud_.draw(wanted, random_);
  spread_.reset();
}

FarthestPoints PointSampler::spread() {
  std::vector<double> priority(pool_.size());
  for (Index i = 0; i < pool_.size(); ++i) priority[i] = cloud_.closeness[pool_.members[i]];
  return {spreading_features(*cloud_.dofs, pool_.members, jitter_, random_), std::move(priority)};
}

Sample PointSampler::with_pins(Sample sample) const {
  for (Index k = 0; k < pins_.size(); ++k) sample.add_if_new(pins_.members[k], pins_.mass[k]);
  return sample;
}

Sample PointSampler::candidates(Index count) {
  if (count >= cloud_.size()) return Sample::all(cloud_.size());
  fill_pool(tuning::kPoolPerCandidate * count);
  if (!spread_) spread_ = spread();
  auto size = [&](Index dof) { return cloud_.mass_of(dof) * cloud_.weight2_of(dof); };
  std::vector<double> sizes = pool_.mass;
  for (Index i = 0; i < pool_.size(); ++i) sizes[i] *= size(pool_.members[i]);
  Sample sample = spread_->take(count, sizes);
  for (Index k = 0; k < sample.size(); ++k) {
    sample.members[k] = pool_.members[sample.members[k]];
    const double own = size(sample.members[k]);
    sample.mass[k] = own > 0 ? sample.mass[k] / own : 1;
  }
  return with_pins(std::move(sample));
}

Sample PointSampler::trial(Index count) {
  if (count >= cloud_.size()) return Sample::all(cloud_.size());
  fill_pool(2 * count);
  Floats sizes(pool_.size());
  Floats closeness(pool_.size());
  for (Index i = 0; i < pool_.size(); ++i) {
    const Index dof = pool_.members[i];
    sizes[i] = static_cast<float>(pool_.mass[i] * cloud_.mass_of(dof));
    closeness[i] = static_cast<float>(pool_.mass[i]) * cloud_.closeness[dof];
  }
  const auto draws = static_cast<double>(count);
  InclusionProbabilities probabilities(pool_.size());
  probabilities.add_even((1 - 2 * tuning::kGuidedShare) * draws);
  probabilities.add(sizes, tuning::kGuidedShare * draws);
  probabilities.add(closeness, tuning::kGuidedShare * draws);
  Sample sample = probabilities.draw(random_);
  for (Index k = 0; k < sample.size(); ++k) {
    sample.mass[k] *= pool_.mass[sample.members[k]];
    sample.members[k] = pool_.members[sample.members[k]];
  }
  for (const Index dof : cloud_.closest) sample.add_if_new(dof, 1);
  return with_pins(std::move(sample));
}

void PointSampler::pin(const Sample& hard) {
  for (Index k = 0; k < hard.size(); ++k) pins_.add_if_new(hard.members[k], hard.mass[k]);
}

}  // namespace sixlr::detail
