#include "lowrank/point_sampler.hpp"

#include "dense/algebra.hpp"

namespace sixlr::detail {

PointSampler::PointSampler(const Cloud& cloud, bool scatter, Random random)
    : cloud_(cloud), scatter_(scatter), random_(random) {}

void PointSampler::fill_pool(Index at_least) {
  constexpr Index kSmallestPool = 1024;
  if (pool_.size() >= std::min(at_least, cloud_.size())) return;
  const Index wanted = std::max(3 * at_least, kSmallestPool);
  pool_ = cloud_.size() <= 2 * wanted ? Sample::all(cloud_.size())
                                      : cloud_.chances(static_cast<double>(wanted)).draw(random_);
  spread_.reset();
}

// Distance is measured in place and direction together, so that both faces of a thin wing, or all
// three components at a point, get candidates.
FarthestPoints PointSampler::spread() {
  constexpr double kDirectionLength = 0.2;
  constexpr double kScatterLength = 1e-6;
  const Sites& sites = *cloud_.sites;
  const int dim = sites.dim();
  const bool directed = sites.has_directions() && sites.atoms.size() > 0;
  PointSet features(pool_.size(), dim + (directed ? dim : 0) + (scatter_ ? 1 : 0));
  const PointSet places = sites.locations().select(pool_.members);
  copy(places.block(), features.block().col_range(0, dim));
  const double width = Bounds(places.range()).diameter();
  const double length = width > 0 ? width : 1;
  if (directed) {
    std::vector<Index> atoms = pool_.members;
    for (Index& atom : atoms) atom = std::min(sites.first_atom(atom), sites.atoms.size() - 1);
    const Block<double> directions = features.block().col_range(dim, dim);
    copy(sites.directions.select(atoms).block(), directions);
    scale(directions, kDirectionLength * length * unit_scale(largest(directions)));
  }
  for (Index i = 0; scatter_ && i < pool_.size(); ++i) {
    features(i, features.dim() - 1) = kScatterLength * length * random_.uniform();
  }
  std::vector<double> urgency(pool_.size());
  for (Index i = 0; i < pool_.size(); ++i) urgency[i] = cloud_.closeness[pool_.members[i]];
  return {std::move(features), std::move(urgency)};
}

Sample PointSampler::with_pins(Sample sample) const {
  for (Index k = 0; k < pins_.size(); ++k) sample.add_if_new(pins_.members[k], pins_.mass[k]);
  return sample;
}

Sample PointSampler::candidates(Index count) {
  constexpr Index kPoolPerCandidate = 5;
  if (count >= cloud_.size()) return Sample::all(cloud_.size());
  fill_pool(kPoolPerCandidate * count);
  if (!spread_) spread_ = spread();
  auto size = [&](Index site) { return cloud_.mass_of(site) * cloud_.bulk_of(site); };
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
  std::vector<float> sizes(pool_.size());
  std::vector<float> closeness(pool_.size());
  for (Index i = 0; i < pool_.size(); ++i) {
    const Index site = pool_.members[i];
    sizes[i] = static_cast<float>(pool_.mass[i] * cloud_.mass_of(site));
    closeness[i] = static_cast<float>(pool_.mass[i]) * cloud_.closeness[site];
  }
  const auto draws = static_cast<double>(count);
  Chances chances(pool_.size());
  chances.add_even(0.2 * draws);
  chances.add(sizes, 0.4 * draws);
  chances.add(closeness, 0.4 * draws);
  Sample sample = chances.draw(random_);
  for (Index k = 0; k < sample.size(); ++k) {
    sample.mass[k] *= pool_.mass[sample.members[k]];
    sample.members[k] = pool_.members[sample.members[k]];
  }
  for (const Index site : cloud_.closest) sample.add_if_new(site, 1);
  return with_pins(std::move(sample));
}

void PointSampler::pin(const Sample& hard) {
  for (Index k = 0; k < hard.size(); ++k) pins_.add_if_new(hard.members[k], hard.mass[k]);
}

}  // namespace sixlr::detail
