#include "lattice/level_goals.hpp"

#include "lattice/cell_basis.hpp"
#include "lattice/tuning.hpp"

namespace sixlr::detail {
namespace {

/// The entries of a level's far blocks that are one cell apart, and two.
Both<double> entries_by_gap(const std::vector<Cell>& cells, const std::vector<CellPair>& far) {
  Both<double> entries{};
  for (const auto& [a, b] : far) {
    entries[steps_in(offset_between(cells[a], cells[b])) - 2] +=
        static_cast<double>(cells[a].size[0] * cells[b].size[1]);
  }
  return entries;
}

/// With those entries of every level, for the side's cells at one of them.
CellView view_from(const Lattice& lattice, Index level, int side,
                   const std::vector<Both<double>>& far_entries) {
  CellView view{lattice.root.dim, lattice.widths(level), lattice.spacing(level), {}, {}};
  for (int k = 0; k < view.dim; ++k)
    view.reach[k] = view.widths[k] / 2 + (lattice.is_flat(k) ? 0 : lattice.root.extents[k]);
  auto dofs_at = [&](Index some) {
    Index sum = 0;
    for (const Cell& cell : lattice.levels[some]) sum += cell.size[side];
    return static_cast<double>(sum);
  };
  const double own = dofs_at(level);
  for (Index above = level; above >= 0 && own > 0; --above) {
    const double side_length = std::ldexp(1.0, static_cast<int>(level - above));
    const double share = own / dofs_at(above);
    for (const int gap : {1, 2}) {
      view.shells.push_back(
          {gap * side_length, (gap + 2) * side_length - 1, share * far_entries[above][gap - 1]});
    }
  }
  return view;
}

/// The density that a level's dofs find around them, over their cells' mean: 1 if cells are filled
/// evenly. Points that crowd into a corner meet more than the mean error.
double unevenness(const Lattice& lattice, Index level) {
  double corners = 1;
  for (int k = 0; k < lattice.root.dim; ++k) corners *= lattice.is_flat(k) ? 1 : 2;
  auto size = [](const Cell& cell) { return static_cast<double>(cell.size[0] + cell.size[1]); };
  double sum = 0;
  double weights = 0;
  for (const Cell& cell : lattice.levels[level]) {
    weights += abs2(size(cell));
    if (cell.children == 0) sum += abs2(size(cell));
    for (Index c = cell.child; c < cell.child + cell.children; ++c)
      sum += corners * abs2(size(lattice.levels[level + 1][c]));
  }
  return sum / weights;
}

}  // namespace

template <class T>
std::vector<LevelGoal> share_tolerance(const Lattice& lattice, const PairsByLevel& far, double tol,
                                       const Assembler<T>& kernel, Run& run) {
  const Index depth = size_of(lattice.levels);
  std::vector<Both<double>> entries(depth);
  double norm = 0;
  double pairs = 0;
  Index top = depth;
  for (Index level = depth - 1; level >= 0; --level) {
    if (far[level].empty()) continue;
    entries[level] = entries_by_gap(lattice.levels[level], far[level]);
    CellView own = view_from(lattice, level, 0, entries);
    own.shells.resize(2);
    norm = std::hypot(norm, estimate_far_norm(own, kernel, Random(level), run));
    pairs += static_cast<double>(far[level].size());
    top = level;
  }
  std::vector<LevelGoal> goals;
  for (Index level = top; level < depth && norm > 1e-100 && norm < 1e100; ++level) {
    const double share =
        (1 / static_cast<double>(depth - top) + static_cast<double>(far[level].size()) / pairs) / 2;
    const double allowed =
        tol * norm * std::sqrt(share) / std::pow(unevenness(lattice, level), tuning::kUnevenPower);
    goals.push_back(
        {level,
         {view_from(lattice, level, 0, entries), view_from(lattice, level, 1, entries)},
         tuning::kPartShare * allowed,
         tuning::kPartShare * allowed / std::sqrt(entries[level][0] + entries[level][1] + 1)});
  }
  return goals;
}

SIXLR_INSTANTIATE(share_tolerance);

}  // namespace sixlr::detail
