#include "lattice/level_goals.hpp"

#include "kernels/tuning.hpp"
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
  CellView view{lattice.root.dim,        lattice.widths(level), lattice.spacing(level), {}, {},
                lattice.root.functionals};
  for (int k = 0; k < view.dim; ++k) {
    view.widths[k] += 2 * view.functionals.overhang[k];
    view.reach[k] = view.widths[k] / 2 + (lattice.is_flat(k) ? 0 : lattice.root.extents[k]);
  }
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

/// For each level, the least ratio of a row's squared norm to its number of entries at that level;
/// or a column's. `squares` has each level's mean squared entry. Near blocks are left out of the
/// norms.
std::vector<double> weakest_lines(const Lattice& lattice, const PairsByLevel& far,
                                  const std::vector<double>& squares, int side) {
  const Index depth = size_of(lattice.levels);
  std::vector<std::vector<double>> counts(depth);
  std::vector<std::vector<double>> norms2(depth);
  for (Index level = 0; level < depth; ++level) {
    const std::vector<Cell>& cells = lattice.levels[level];
    counts[level].resize(cells.size());
    for (const CellPair& pair : far[level])
      counts[level][pair[side]] += static_cast<double>(cells[pair[1 - side]].size[1 - side]);
    for (std::size_t c = 0; c < cells.size(); ++c) {
      norms2[level].push_back((level > 0 ? norms2[level - 1][cells[c].parent] : 0) +
                              counts[level][c] * squares[level]);
    }
  }
  std::vector<double> weakest(depth, kInfinity);
  for (Index level = depth - 1; level >= 0; --level) {
    for (std::size_t c = 0; c < norms2[level].size(); ++c) {
      const Cell& cell = lattice.levels[level][c];
      double& least = norms2[level][c];
      if (cell.children > 0 || cell.size[side] == 0) least = kInfinity;
      for (Index k = cell.child; k < cell.child + cell.children; ++k)
        least = std::min(least, norms2[level + 1][k]);
      if (counts[level][c] > 0) weakest[level] = std::min(weakest[level], least / counts[level][c]);
    }
  }
  return weakest;
}

/// Whether the mean squared entry falls from each level to the one above by no more than a power.
bool falls_by_a_power(const std::vector<double>& squares, const PairsByLevel& far) {
  double least = 0;
  for (Index level = size_of(squares) - 1; level >= 0;
       --level, least /= abs2(tuning::kSteepOctave)) {
    if (far[level].empty()) continue;
    if (!(squares[level] > least)) return false;
    least = squares[level];
  }
  return true;
}

}  // namespace

template <class T>
std::vector<LevelGoal> share_tolerance(const Lattice& lattice, const PairsByLevel& far, double tol,
                                       const Assembler<T>& kernel, Run& run) {
  const Index depth = size_of(lattice.levels);
  std::vector<Both<double>> entries(depth);
  std::vector<double> squares(depth);
  double norm = 0;
  double pairs = 0;
  Index top = depth;
  for (Index level = depth - 1; level >= 0; --level) {
    if (far[level].empty()) continue;
    entries[level] = entries_by_gap(lattice.levels[level], far[level]);
    CellView own = view_from(lattice, level, 0, entries);
    own.shells.resize(2);
    const double level_norm = estimate_far_norm(own, kernel, Random(level), run);
    norm = std::hypot(norm, level_norm);
    squares[level] = abs2(level_norm) / (entries[level][0] + entries[level][1]);
    pairs += static_cast<double>(far[level].size());
    top = level;
  }
  if (!(norm > 1e-100 && norm < 1e100)) return {};
  auto share_of = [&](Index level) {
    return (1 / static_cast<double>(depth - top) + static_cast<double>(far[level].size()) / pairs) /
           2;
  };
  // A level whose entries are few, but are all that some rows have, counts as having more.
  for (int side = 0; side < 2 && falls_by_a_power(squares, far); ++side) {
    const std::vector<double> weakest = weakest_lines(lattice, far, squares, side);
    for (Index level = top; level < depth; ++level) {
      if (far[level].empty()) continue;
      const double wanted = abs2(norm / tuning::kRowShare) * share_of(level) / weakest[level];
      const double factor = std::max(wanted / (entries[level][0] + entries[level][1]), 1.0);
      for (double& count : entries[level]) count *= factor;
    }
  }
  std::vector<LevelGoal> goals;
  for (Index level = top; level < depth; ++level) {
    const double allowed = tol * norm * std::sqrt(share_of(level)) /
                           std::pow(unevenness(lattice, level), tuning::kUnevenPower);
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
