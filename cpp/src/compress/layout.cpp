#include "compress/layout.hpp"

#include "compress/tuning.hpp"
#include "probe/metric.hpp"

namespace sixlr::detail {
namespace {

using Geometries = Both<std::shared_ptr<ClusterGeometry>>;

/// Copies that can be changed. They are one where the sides are the same.
Geometries copies_of(const Layout& layout) {
  const auto rows = std::make_shared<ClusterGeometry>(*layout.geometries[0]);
  if (layout.geometries[1] == layout.geometries[0]) return {rows, rows};
  return {rows, std::make_shared<ClusterGeometry>(*layout.geometries[1])};
}

Layout without_blocks(Both<ClusteredDofs> sides, bool is_same, const Plan& plan) {
  const auto rows = std::make_shared<ClusterGeometry>(sides[0], plan.separation);
  const auto cols = is_same ? rows : std::make_shared<ClusterGeometry>(sides[1], plan.separation);
  return {std::move(sides), {rows, cols}, nullptr};
}

void set_blocks(Layout& layout, std::vector<Pair> pairs) {
  const auto& [rows, cols] = layout.boxes();
  Index sum = 0;
  for (const Pair& pair : pairs) {
    const auto [a, b] = clusters_of(pair);
    if (is_near(pair)) sum += rows->clusters[a].size * cols->clusters[b].size;
  }
  layout.near_entries = static_cast<double>(sum);
  layout.blocks = std::make_shared<const std::vector<Pair>>(std::move(pairs));
}

/// The near blocks' size is known exactly, and the rest follows from the expected rank.
void require_room(const Layout& layout, const Plan& plan) {
  double far = 0;
  for (const Pair& pair : layout.pairs()) {
    if (!plan.store || layout.cells) break;
    double count = is_near(pair) ? 0 : 1;
    for (const int side : {0, 1}) {
      const Index size = layout.geometries[side]->clusters[pair[side].cluster()].size;
      count *=
          static_cast<double>(pair[side].is_skeleton() ? std::min(size, plan.rank_guess) : size);
    }
    far += count / (plan.symmetric ? 2 : 1);
  }
  const Index dofs =
      layout.sides[0].dofs->size() + (plan.symmetric ? 0 : layout.sides[1].dofs->size());
  const double bytes = layout.near_bytes(plan) +
                       plan.entry_bytes * (far + static_cast<double>(dofs * plan.rank_guess));
  if (fits_in_memory(bytes)) return;
  std::string advice = cause_of_crowding(layout.boxes(), plan.coincident_is_admissible);
  advice = advice.empty() ? (plan.store ? kMemoryAdvice : "") : "; " + advice;
  require_memory(bytes, "the matrix", advice.c_str());
}

Layout with_cones(Layout layout, const KernelTraits& wave, const Plan& plan,
                  const Collective& processes) {
  const Geometries measured = copies_of(layout);
  for (int side = 0; side < (measured[0] == measured[1] ? 1 : 2); ++side)
    measured[side]->measure_waves(*layout.sides[side].dofs, wave, plan.modes.cone);
  layout.geometries = {measured[0], measured[1]};
  layout.has_cones = processes.any(measured[0]->is_wide(0) || measured[1]->is_wide(0));
  if (plan.may_demodulate && !layout.cells && processes.sum(1.0) == 1)
    layout.demodulation =
        plan_demodulation(layout.sides, layout.boxes(), layout.pairs(), wave.carrier);
  return layout;
}

}  // namespace

template <class T>
Layout Layout::of(const Both<Dofs>& dofs, const Plan& plan, double phase,
                  const Assembler<T>& kernel, const Collective& processes, Run& run) {
  run.begin("sorting the points");
  const KernelTraits& traits = kernel.traits();
  const bool is_same = plan.symmetric || same_dofs(dofs[0], dofs[1]);
  auto sorted_by = [&](const Metric& metric) {
    return without_blocks(order_sides(dofs[0], dofs[1], is_same, plan.leaf_size, plan.near_is_hosts,
                                      metric, run),
                          is_same, plan)
        .unshared(plan, run);
  };
  Layout layout;
  if (auto lattice = order_on_lattice(dofs, is_same, kernel, plan, run)) {
    layout = without_blocks(std::move(lattice->sides), is_same, plan);
    set_blocks(layout, std::move(lattice->pairs));
    layout.cells = std::make_shared<const SharedCells>(std::move(lattice->cells));
    require_room(layout, plan);
  } else {
    layout = sorted_by(diagonal_metric(traits.stretch));
  }
  // Beside a host's near field, the kernel must not be evaluated on whole rows.
  if (!traits.isotropic && !plan.near_is_hosts) {
    const Metric metric = fit_metric(dofs[0], dofs[1], kernel, processes, run);
    if (!metric.empty()) layout = sorted_by(metric);
  }
  return phase > 0 ? with_cones(std::move(layout), traits, plan, processes) : layout;
}

double Layout::near_bytes(const Plan& plan) const {
  if (!plan.store && !plan.near_is_hosts) return 0;
  return plan.entry_bytes * near_entries / (plan.symmetric_near ? 2 : 1);
}

Layout Layout::unshared(const Plan& plan, Run& run,
                        const std::vector<ClusterPair>& more_rough) const {
  Layout next{sides, geometries, nullptr, nullptr, rough, has_cones};
  extend(next.rough, more_rough);
  std::vector<Pair> found;
  partition(boxes(), {0, 0}, next.rough, plan.coincident_is_admissible, found, run);
  set_blocks(next, std::move(found));
  require_room(next, plan);
  return next;
}

std::optional<Layout> Layout::storing_within(const std::vector<Decay>& decays, const Scales& scales,
                                             const Plan& plan, const Collective& processes,
                                             Run& run) const {
  const Geometries widened = copies_of(*this);
  bool has_changed = false;
  for (const Decay& decay : decays) {
    for (const std::shared_ptr<ClusterGeometry>& geometry : widened)
      has_changed = geometry->widen_admissible_gaps(decay.range, decay.width) || has_changed;
    for (int side = 0; side < (widened[0] == widened[1] ? 1 : 2) && !scales[side].empty(); ++side) {
      const std::vector<double> radii = lone_ranges(decay, scales[side], *widened[side]);
      has_changed = widened[side]->widen_support(sides[side], radii) || has_changed;
    }
  }
  if (!processes.any(has_changed)) return std::nullopt;
  Layout next = *this;
  next.geometries = {widened[0], widened[1]};
  return next.unshared(plan, run);
}

Layout Layout::dense(const Plan& plan, Run& run) const {
  const Geometries closed = copies_of(*this);
  for (const std::shared_ptr<ClusterGeometry>& geometry : closed) geometry->admit_nothing();
  return Layout{sides, {closed[0], closed[1]}, nullptr, nullptr, rough, has_cones}.unshared(plan,
                                                                                            run);
}

template Layout Layout::of(const Both<Dofs>&, const Plan&, double, const Assembler<double>&,
                           const Collective&, Run&);
template Layout Layout::of(const Both<Dofs>&, const Plan&, double, const Assembler<Complex>&,
                           const Collective&, Run&);

}  // namespace sixlr::detail
