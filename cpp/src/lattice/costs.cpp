#include "lattice/costs.hpp"

#include <string_view>

#include "lattice/tuning.hpp"
#include "simd/routines.hpp"

namespace sixlr::detail {

Costs::Costs(const KernelTraits& traits, double rank, int reflections, const Workload& work)
    : entry_(traits.is_inverse ? 1 : tuning::kEntryPrice * (traits.is_complex ? 2 : 1)),
      cell_entry_(traits.is_inverse && std::string_view(instruction_set().name) == "avx512"
                      ? tuning::kAvx512InversePrice
                      : entry_),
      multiply_(tuning::kMultiplyPrice * (traits.is_complex ? 4 : 1)),
      parts_(traits.is_complex ? 2 : 1),
      rank_(rank),
      reflections_(reflections),
      mirror_(work.symmetric ? 0.5 : 1),
      products_(work.is_single_use ? 1 : tuning::kExpectedProducts) {
  if (work.is_rounded) cell_entry_ /= tuning::kGrowth;
  // All axes take about as long as a second value, and gain nothing from symmetry.
  if (work.siblings > 1) cell_entry_ = tuning::kSlack * cell_entry_ / (mirror_ * work.siblings);
}

double Costs::translation(double rank) const {
  return rank * (multiply_ * tuning::kStairFill * rank + tuning::kMovePrice);
}

double Costs::least_cell() const {
  return std::max(
      std::sqrt(tuning::kTranslationBias * translation(rank_) / (cell_entry_ * mirror_)),
      tuning::kSmallestCell);
}

double Costs::shared(const Subdivision& sample, double stride, const std::vector<double>& ranks,
                     double most_values) const {
  double near = 0;
  double far = 0;
  double setup = 0;
  for (std::size_t level = 0; level < sample.lattice.levels.size(); ++level) {
    const std::vector<Cell>& cells = sample.lattice.levels[level];
    for (const auto& [a, b] : sample.near[level])
      near += static_cast<double>(cells[a].size[0] * cells[b].size[1]);
    if (far == 0 && sample.far[level].empty()) continue;
    const double rank = ranks.empty() ? rank_ : ranks[level];
    const double nodes = tuning::kGrowth * rank;
    // Each cell also goes to and from its parent, by whole matrices.
    far += translation(rank) * static_cast<double>(sample.far[level].size() + 4 * cells.size());
    for (const Cell& cell : cells) {
      if (cell.children == 0)
        far += cell_entry_ * nodes * stride * static_cast<double>(cell.size[0] + cell.size[1]);
    }
    setup +=
        2 * mirror_ * abs2(nodes) / reflections_ *
        (tuning::kSetupPrice * multiply_ * nodes / reflections_ + tuning::kSetupEntries * entry_);
  }
  near *= cell_entry_ * mirror_ * abs2(stride);
  if (setup > tuning::kEntryPrice * parts_ * most_values) return kInfinity;
  return setup + products_ * (near + far);
}

double Costs::per_cluster(Both<Index> sizes, double share) const {
  const double rank = share * rank_;
  const auto dofs = static_cast<double>(sizes[0] + sizes[1]) * mirror_;
  const double unbounded = tuning::kClusterEntriesPerRank * (rank + tuning::kSmallestCell) * dofs;
  const double entries =
      1 / (1 / unbounded + 1 / (static_cast<double>(sizes[0] * sizes[1]) * mirror_));
  const double skeletons =
      tuning::kClusterSkeletonPrice * multiply_ * abs2(rank) * dofs * entries / unbounded;
  return skeletons + products_ * entry_ * entries;
}

}  // namespace sixlr::detail
