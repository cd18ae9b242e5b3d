#include "lattice/similar_levels.hpp"

namespace sixlr::detail {
namespace {

/// A derivative's direction grows with the cell, so that the values on the nodes all scale alike.
template <class T>
NodalMap<T> magnified_map(const NodalMap<T>& map, double ratio, double factor) {
  NodalMap<T> result{map.group, map.nodes.clone(), {}, map.parities};
  Dofs& nodes = result.nodes;
  scale<double>(nodes.points.matrix(), ratio);
  for (int k = 0; k < nodes.axes() && nodes.has_derivatives(); ++k) {
    if (k % (nodes.dim() + 1) < nodes.dim())
      scale(nodes.directions.matrix().col_range(k, 1), ratio);
  }
  for (const Matrix<T>& block : map.blocks)
    scale<T>(result.blocks.emplace_back(clone<T>(block)), factor);
  return result;
}

/// That of the kernel between the dofs: each side with derivatives takes 1 from it.
double degree_of_entries(const CellView& view, const KernelTraits& traits) {
  const Both<std::vector<double>>& directions = view.functionals.directions;
  return traits.degree.value_or(0) - (directions[0].empty() ? 0 : 1) -
         (directions[1].empty() ? 0 : 1);
}

}  // namespace

std::optional<LevelGoal> common_goal(const std::vector<LevelGoal>& goals,
                                     const KernelTraits& traits) {
  LevelGoal common = goals.back();
  const CellView& finest = goals.back().views[0];
  for (int k = 0; k < finest.dim; ++k) {
    if (finest.widths[k] != finest.spacing[k] && finest.widths[k] > 0) return std::nullopt;
  }
  if (!traits.degree) return std::nullopt;
  for (const LevelGoal& goal : goals) {
    const double size = std::exp2(static_cast<double>(common.level - goal.level) *
                                  degree_of_entries(finest, traits));
    const double weight = abs2(size * common.basis_error / goal.basis_error);
    if (!std::isnormal(weight)) return std::nullopt;
    for (const int side : {0, 1}) {
      std::vector<Shell>& all = common.views[side].shells;
      const std::vector<Shell>& own = goal.views[side].shells;
      if (own.size() > all.size()) return std::nullopt;
      for (std::size_t k = 0; k < own.size(); ++k)
        all[k].entries = std::max(all[k].entries, weight * own[k].entries);
    }
  }
  return common;
}

template <class T>
CellBasis<T> magnified(const CellBasis<T>& basis, double ratio, double degree) {
  return {magnified_map(basis.outer, ratio, std::pow(ratio, -degree)),
          magnified_map(basis.inner, ratio, 1)};
}

SIXLR_INSTANTIATE(magnified);

}  // namespace sixlr::detail
