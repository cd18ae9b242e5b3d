#include "compress/diagnosis.hpp"

#include "assembly/declarations.hpp"
#include "compress/context.hpp"
#include "compress/tuning.hpp"
#include "probe/noise.hpp"
#include "probe/tuning.hpp"
#include "skeleton/point_skeleton.hpp"

namespace sixlr::detail {
namespace {

bool weights_differ(const Both<ClusteredDofs>& sides, const Collective& processes) {
  if (!processes.any(sides[0].dofs->is_summed() || sides[1].dofs->is_summed())) return false;
  Scales weights;
  for (const int side : {0, 1}) {
    for (Index i = 0; i < sides[side].dofs->size(); ++i) {
      const double weight = sides[side].dofs->total_weight(i);
      if (weight > 0) weights[side].push_back(weight);
    }
  }
  return !(imbalance(weights, processes) <= tuning::kSlack);
}

/// In ascending order.
std::vector<double> leaf_widths(const ClusterGeometry& geometry) {
  std::vector<double> widths;
  for (Index c = 0; c < geometry.size(); ++c) {
    const Tree::Cluster& cluster = geometry.clusters[c];
    if (cluster.is_leaf()) widths.push_back(cluster.size > 0 ? geometry.diameters[c] : 0);
  }
  std::sort(widths.begin(), widths.end());
  return widths;
}

/// In a graded cloud, distant clusters may hold most of a far field, and errors pass through many
/// levels.
bool is_graded(const ClusterGeometry& geometry) {
  const std::vector<double> widths = leaf_widths(geometry);
  const std::size_t tenth = widths.size() / 10;
  return widths[widths.size() - 1 - tenth] > tuning::kMostGrading * widths[tenth];
}

/// Between the clusters of any far block; 0 if there is none.
double least_gap(const Layout& layout) {
  double least = kInfinity;
  for (const Pair& pair : layout.pairs()) {
    const auto [a, b] = clusters_of(pair);
    if (!is_near(pair))
      least = std::min(least, layout.geometries[0]->bounds[a].gap(layout.geometries[1]->bounds[b]));
  }
  return std::isfinite(least) ? least : 0;
}

template <class T>
RoughSearch<T> rough_search(const Findings& findings, Context<T>& context) {
  const Survey& survey = *findings.diagnosis.survey;
  return {{&context.sampler(findings, 0), &context.sampler(findings, 1)},
          {&survey.scales[0], &survey.scales[1]},
          findings.layout.pairs(),
          survey,
          context.kernel,
          context.plan.tol,
          context.plan.symmetric};
}

template <class T>
Repair store_blocks(Roughness roughness, Findings findings, const std::vector<Index>& suspect_rows,
                    Context<T>& context) {
  const RoughSearch<T> search = rough_search(findings, context);
  const std::vector<ClusterPair> found =
      find_rough_blocks(search, roughness, suspect_rows, context.run);
  const bool has_more =
      context.others.find_rough_blocks(search, roughness, suspect_rows, findings.layout, context);
  if (!context.processes.any(has_more || !found.empty())) return {std::move(findings), false};
  findings.layout = findings.layout.unshared(context.plan, context.run, found);
  context.others.follow(findings.layout, context);
  context.steps.emplace_back(std::holds_alternative<Steep>(roughness)
                                 ? "stored steep blocks: the kernel vanishes across them"
                             : std::holds_alternative<Kinked>(roughness)
                                 ? "stored rough blocks: the kernel has a kink across them"
                                 : "stored rough blocks: they have a high rank");
  return {std::move(findings), true};
}

}  // namespace

const Scales& Diagnosis::scales() const {
  static const Scales kNone;
  return is_balanced() ? kNone : survey->scales;
}

Both<double> Diagnosis::floors() const {
  if (!survey) return {};
  return {is_local ? tuning::kFaint * survey->norms[0] : 0, survey->norms[1]};
}

template <class T>
Findings diagnose(Layout layout, Context<T>& context) {
  const Plan& plan = context.plan;
  const KernelTraits& traits = context.kernel.traits();
  const Collective& processes = context.processes;
  Diagnosis found{traits.radial};
  if (declares_invariance(traits) && context.problem.entries() > 0) {
    Bounds box = layout.geometries[0]->bounds[0];
    box.include(layout.geometries[1]->bounds[0]);
    box.include_processes(processes);
    require_invariance(context.kernel, box);
    if (processes.any(traits.radial && !falls_gently(context.kernel, box))) found.is_radial = false;
  }
  if (!traits.is_analytic) {
    found.noise = measure_noise(layout.sides, layout.pairs(), context.kernel, plan.tol,
                                2 * plan.rank_guess, processes, context.run);
  } else if (traits.wavenumber > 0) {
    found.noise = kEpsilon * traits.wavenumber * (context.problem.is_alone ? least_gap(layout) : 0);
  }
  found.suits_point_skeletons = plan.is_expensive && plan.prefers_points &&
                                processes.any(suits_point_skeletons(*layout.sides[0].dofs) ||
                                              suits_point_skeletons(*layout.sides[1].dofs));
  if (!found.is_radial) {
    Findings findings = surveyed({std::move(layout), found}, context);
    if (!traits.kinks.empty())
      findings = store_blocks(Kinked{}, std::move(findings), {}, context).findings;
    const double own = share_of_local_rows(rough_search(findings, context)) *
                       static_cast<double>(findings.layout.sides[0].dofs->size());
    if (!(processes.sum(own / std::max(context.problem.size[0], 1.0)) > tuning::kMajority))
      return findings;
    return store_steep_blocks(std::move(findings), {}, context).findings;
  }
  found.decays = decays_of(traits, plan.tol, layout.sides, layout.boxes(), processes);
  // A singular kernel has no diagonal, so the row of a lone point may be of any size.
  const bool is_uneven =
      weights_differ(layout.sides, processes) || (!found.decays.empty() && traits.singular);
  const bool is_plain = !is_uneven && !processes.any(is_graded(*layout.geometries[0]) ||
                                                     is_graded(*layout.geometries[1]));
  Findings findings{std::move(layout), found};
  if (is_uneven) findings = surveyed(std::move(findings), context);
  findings = store_steep_blocks(std::move(findings), {}, context).findings;
  findings.diagnosis.is_even = is_plain && !findings.diagnosis.is_local;
  findings.diagnosis.is_uniform =
      findings.diagnosis.is_even && traits.wavenumber == 0 && !traits.is_complex;
  return findings;
}

template <class T>
Findings surveyed(Findings findings, Context<T>& context) {
  auto& [layout, diagnosis] = findings;
  if (diagnosis.survey) return findings;
  const Plan& plan = context.plan;
  std::function<Matrix<T>(ClusterPair)> hosts_block;
  if (plan.near_is_hosts) {
    hosts_block = [&, &sides = layout.sides](ClusterPair leaves) {
      const Tree::Cluster& a = (*sides[0].tree)[leaves[0]];
      const Tree::Cluster& b = (*sides[1].tree)[leaves[1]];
      return context.ask_host(sides, {sequence(a.size, a.first), sequence(b.size, b.first)},
                              context.numbers[1]);
    };
  }
  const bool is_concurrent = context.kernel.traits().concurrent && context.near.traits().concurrent;
  diagnosis.survey = std::make_shared<const Survey>(
      take_survey<T>({layout.sides, layout.boxes(), layout.pairs(), context.kernel, hosts_block,
                      is_concurrent, plan.symmetric, plan.tol},
                     context.diagonal_blocks, context.processes, context.run));
  if (!plan.store && !plan.near_is_hosts) context.diagonal_blocks.clear();
  if (diagnosis.is_balanced()) return findings;
  diagnosis.is_very_uneven =
      imbalance(diagnosis.scales(), context.processes) > tuning::kHighImbalance;
  context.steps.emplace_back("equilibrated: the rows or columns differ in size");
  return findings;
}

template <class T>
Repair store_steep_blocks(Findings findings, const std::vector<Index>& suspect_rows,
                          Context<T>& context) {
  const bool was_local = findings.diagnosis.is_local;
  if (!findings.diagnosis.is_radial) {
    findings.diagnosis.is_local = true;
    return store_blocks(Steep{was_local ? tuning::kSteepFall : abs2(tuning::kSteepFall)},
                        std::move(findings), suspect_rows, context);
  }
  std::vector<Decay> steep = findings.diagnosis.decays;
  if (steep.empty()) return {std::move(findings), false};
  const double widest =
      context.processes.maximum(std::max(leaf_widths(*findings.layout.geometries[0]).back(),
                                         leaf_widths(*findings.layout.geometries[1]).back()));
  auto is_gentle = [&](const Decay& decay) { return widest <= decay.width; };
  steep.erase(std::remove_if(steep.begin(), steep.end(), is_gentle), steep.end());
  if (steep.empty()) return {std::move(findings), false};
  const std::optional<Layout> next = findings.layout.storing_within(
      steep, findings.diagnosis.scales(), context.plan, context.processes, context.run);
  if (next) {
    findings.layout = *next;
    context.others.follow(*next, context);
    context.steps.emplace_back("stored steep blocks: the kernel vanishes across them");
  }
  findings.diagnosis.is_local = true;
  return {surveyed(std::move(findings), context), next || !was_local};
}

template <class T>
Repair store_rough_blocks(Findings findings, const FarError& checked, bool is_first_search,
                          Context<T>& context) {
  const KernelTraits& traits = context.kernel.traits();
  if (findings.diagnosis.is_radial && traits.is_analytic && !traits.is_tabulated) {
    for (Decay& decay : findings.diagnosis.decays) decay.width /= tuning::kGrowth;
    return store_steep_blocks(std::move(findings), {}, context);
  }
  findings.diagnosis.is_radial = false;  // The host, or the table, may have overlooked a kink.
  findings = surveyed(std::move(findings), context);
  const Survey& survey = *findings.diagnosis.survey;
  const double norm = survey.is_balanced && survey.norms[0] > 0
                          ? checked.norms[0] * (survey.norms[1] / survey.norms[0])
                          : checked.norms[1];
  const HighRank high{norm / std::sqrt(context.problem.entries()), context.plan.rank_guess / 2};
  Repair kinks = store_blocks(high, std::move(findings), checked.worst_rows, context);
  // Many kernels have zeros that do no harm, so without other signs those are suspected last.
  if (is_first_search && !kinks.findings.diagnosis.is_local) return kinks;
  Repair zeros = store_steep_blocks(std::move(kinks.findings), checked.worst_rows, context);
  zeros.has_found_blocks = zeros.has_found_blocks || kinks.has_found_blocks;
  return zeros;
}

SIXLR_INSTANTIATE(diagnose);
SIXLR_INSTANTIATE(surveyed);
SIXLR_INSTANTIATE(store_steep_blocks);
SIXLR_INSTANTIATE(store_rough_blocks);

}  // namespace sixlr::detail
