#include "lowrank/cloud.hpp"

#include "assembly/dof_measures.hpp"
#include "dense/algebra.hpp"
#include "lowrank/tuning.hpp"

namespace sixlr::detail {
namespace {

void find_closest(Cloud& cloud) {
  const Floats& closeness = cloud.closeness;
  std::vector<Index>& best = cloud.closest;
  best.clear();
  best.reserve(tuning::kProbes + 1);
  float bar = -1;
  // A coarse pass first raises the bar, or sorted points would each be the closest so far.
  for (const std::size_t step : {97, 1}) {
    for (std::size_t i = 0; i < closeness.size(); i += step) {
      if (closeness[i] <= bar || std::count(best.begin(), best.end(), static_cast<Index>(i)) > 0)
        continue;
      best.insert(std::find_if(best.begin(), best.end(),
                               [&](Index j) { return closeness[j] < closeness[i]; }),
                  i);
      if (best.size() > tuning::kProbes) best.pop_back();
      if (best.size() == tuning::kProbes) bar = closeness[best.back()];
    }
  }
}

void set_closeness_by_distance(Cloud& cloud) {
  cloud.closeness = std::move(cloud.proximity.distance);
  const float usual = make_closeness(cloud.closeness);
  find_closest(cloud);
  cloud.is_distant = cloud.closeness[cloud.closest[0]] < tuning::kDistantRatio * usual;
}

}  // namespace

float make_closeness(Floats& values) {
  const float mean =
      std::reduce(values.begin(), values.end(), 0.0F) / static_cast<float>(values.size());
  const float level = tuning::kClosenessLevel * mean + 1e-15F;
  auto closeness = [level](float distance) {
    const float ratio = level / (distance + level);
    return ratio * ratio;
  };
  std::transform(values.begin(), values.end(), values.begin(), closeness);
  return closeness(mean);
}

Cloud::Cloud(const Dofs& members, std::vector<double> masses) {
  restart(members);
  mass = std::move(masses);
}

void Cloud::restart(const Dofs& members) {
  dofs = &members;
  mass.clear();
  proximity.partner.clear();
  weight2.resize(members.is_summed() ? size() : 0);
  for (Index dof = 0; dof < size_of(weight2); ++dof) weight2[dof] = abs2(members.total_weight(dof));
}

InclusionProbabilities Cloud::probabilities(double draws) const {
  InclusionProbabilities result(size());
  const bool uneven = !mass.empty() || !weight2.empty();
  const double share = draws / (uneven ? 3 : 2);
  result.add_even(is_distant ? 2 * share : share);
  if (!is_distant) result.add(closeness, share);
  if (uneven) {
    double top = std::numeric_limits<double>::min();
    for (Index i = 0; i < size(); ++i) top = std::max(top, mass_of(i) * weight2_of(i));
    Floats sizes(size());
    for (Index i = 0; i < size(); ++i)
      sizes[i] = static_cast<float>(mass_of(i) * weight2_of(i) / top);
    result.add(sizes, share);
  }
  for (const Index dof : closest) result.force(dof);
  return result;
}

Sample Cloud::draw(Index draws, Random& random) const {
  if (!is_distant || !mass.empty() || !weight2.empty())
    return probabilities(static_cast<double>(draws)).draw(random);
  Sample sample;
  for (Index k = 0; k < draws; ++k) {
    const Index first = k * size() / draws;
    const Index count = (k + 1) * size() / draws - first;
    sample.add(first + random.below(count), static_cast<double>(count));
  }
  for (const Index dof : closest) sample.add_if_new(dof, 1);
  return sample;
}

Weighted Cloud::weigh(const Sample& sample) const {
  Weighted result{dofs->select(sample.members), sample.mass};
  for (Index k = 0; k < sample.size(); ++k) {
    result.weights[k] = std::sqrt(sample.mass[k] * mass_of(sample.members[k]));
  }
  return result;
}

double point_mass_unit(const Dofs& dofs) {
  if (!dofs.is_summed()) return 1;
  return std::max(largest(as_column(dofs.weights)), std::numeric_limits<double>::min());
}

// By Cauchy-Schwarz, |sum of w e|^2 <= (sum of |w|) (sum of |w| |e|^2).
void point_masses(const Dofs& dofs, std::vector<double>& masses) {
  const double unit = 1 / point_mass_unit(dofs);
  masses.resize(dofs.weights.size());
  for (Index dof = 0; dof < dofs.size(); ++dof) {
    const double sum = dofs.total_weight(dof) * unit;
    for (Index q = dofs.offsets[dof]; q < dofs.offsets[dof + 1]; ++q)
      masses[q] = std::max(sum * (std::abs(dofs.weights[q]) * unit), 1e-60);
  }
}

void measure_closeness(Both<Cloud>& clouds, Run& run) {
  Both<Proximity> found = measure_proximity(clouds[0].dofs->locations(),
                                            clouds[1].dofs->locations(), tuning::kCoarseness, run);
  auto finish = [&](Index side) {
    clouds[side].proximity = std::move(found[side]);
    set_closeness_by_distance(clouds[side]);
  };
  run.for_each(2, finish,
               std::min(clouds[0].size(), clouds[1].size()) >= 2 * tuning::kStepsPerTask);
}

template <class T>
void measure_closeness_by_entries(Both<Cloud>& clouds, const Assembler<T>& kernel, Run& run) {
  Both<Proximity> found =
      measure_proximity(clouds[0].dofs->locations(), clouds[1].dofs->locations(), 0, run);
  // Single entries come from the diagonals of small blocks.
  const Index group = tuning::kNarrowPanel;
  for (const int side : {0, 1}) {
    Cloud& cloud = clouds[side];
    cloud.proximity = std::move(found[side]);
    cloud.is_distant = false;
    const Dofs partners = clouds[1 - side].dofs->select(cloud.proximity.partner);
    std::vector<double> peaks(cloud.size());
    auto measure = [&](Index task) {
      const Index first = task * group;
      const Index count = std::min(group, cloud.size() - first);
      Matrix<T> values(count, count);
      kernel.fill({*cloud.dofs, first, count}, {partners, first, count}, values, side == 1);
      for (Index j = 0; j < count; ++j) {
        for (Index i = 0; i < count; ++i)
          peaks[first + i] = std::max(peaks[first + i], magnitude(values(i, j)));
      }
    };
    run.for_each(ceil_div(cloud.size(), group), measure, kernel.traits().concurrent);
    const double top = *std::max_element(peaks.begin(), peaks.end());
    if (top == 0) {
      set_closeness_by_distance(cloud);
      continue;
    }
    // The root, because at a tight tolerance small entries need as much care as large ones.
    for (Index i = 0; i < cloud.size(); ++i)
      cloud.closeness[i] = static_cast<float>(std::sqrt(peaks[i] / top) + 1e-8);
    find_closest(cloud);
  }
}

void add_partners(const Both<Cloud>& clouds, Both<Sample>& samples) {
  Both<std::vector<Index>> wanted;
  for (const int side : {0, 1}) {
    const std::vector<Index>& partner = clouds[side].proximity.partner;
    if (partner.empty()) continue;
    for (const Index member : samples[side].members) {
      if (partner[member] >= 0) wanted[1 - side].push_back(partner[member]);
    }
  }
  for (const int side : {0, 1}) {
    for (const Index member : wanted[side]) samples[side].add_if_new(member, 1);
  }
}

template <class T>
double rounding_floor(const Both<Cloud>& clouds, const Assembler<T>& kernel) {
  if (!clouds[0].dofs->has_normals() && !clouds[1].dofs->has_normals()) return 0;
  double floor = entry_rounding(*clouds[0].dofs, *clouds[1].dofs, kernel, false);
  for (const Cloud& cloud : clouds) {
    double sum = 0;
    for (Index i = 0; i < cloud.size(); ++i) sum += cloud.mass_of(i) * cloud.weight2_of(i);
    floor *= std::sqrt(sum);
  }
  return floor;
}

SIXLR_INSTANTIATE(measure_closeness_by_entries);
SIXLR_INSTANTIATE(rounding_floor);

}  // namespace sixlr::detail
