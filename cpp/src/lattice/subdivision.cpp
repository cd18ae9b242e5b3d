#include "lattice/subdivision.hpp"

#include "lattice/tuning.hpp"

namespace sixlr::detail {
namespace {

std::vector<Cell> children_of(const Cell& cell, Index number, const Both<const MortonOrder*>& sides,
                              int dim, int bits) {
  std::vector<Cell> children;
  Both<Index> next = cell.first;
  for (unsigned corner = 0; corner < 1U << dim; ++corner) {
    Cell child{{}, number, 0, 0, next, {}};
    for (const int side : {0, 1}) {
      const Index end = cell.first[side] + cell.size[side];
      if (next[side] < end && (sides[side]->keys[next[side]] >> bits) % (1U << dim) == corner)
        next[side] = sides[side]->end_of_run(next[side], end, bits);
      child.size[side] = next[side] - child.first[side];
    }
    for (int k = 0; k < dim; ++k)
      child.place[k] = 2 * cell.place[k] + static_cast<int>((corner >> (dim - 1 - k)) & 1U);
    if (child.size != Both<Index>{}) children.push_back(child);
  }
  return children;
}

double entries_of(const Cell& rows, const Cell& cols) {
  return static_cast<double>(rows.size[0] * cols.size[1]);
}

/// Adds a level below the last, unless no cell is worth splitting.
bool split_cells(Lattice& lattice, const Both<const MortonOrder*>& sides,
                 const std::vector<CellPair>& neighbours, double least_cell) {
  const RootCell& root = lattice.root;
  const int bits = root.dim * (root.depth() - static_cast<int>(lattice.levels.size()));
  if (bits < 0) return false;
  // Sides of unlike size count as their geometric mean.
  const double ratio = std::sqrt(static_cast<double>(sides[1]->keys.size()) /
                                 static_cast<double>(sides[0]->keys.size()));
  std::vector<Cell>& cells = lattice.levels.back();
  std::vector<std::vector<Cell>> children(cells.size());
  std::vector<bool> is_crowded(cells.size());
  for (Index c = 0; c < size_of(cells); ++c) {
    children[c] = children_of(cells[c], c, sides, root.dim, bits);
    const double size = static_cast<double>(cells[c].size[0]) * ratio +
                        static_cast<double>(cells[c].size[1]) / ratio;
    is_crowded[c] = size > 2 * least_cell * static_cast<double>(children[c].size());
  }
  std::vector<double> gains(cells.size());
  for (const auto& [a, b] : neighbours) {
    if (is_crowded[a] == is_crowded[b]) continue;
    gains[is_crowded[a] ? b : a] +=
        tuning::kSplitSaving * entries_of(cells[a], cells[b]) -
        abs2(least_cell) * static_cast<double>(children[a].size() * children[b].size());
  }
  std::vector<Cell> below;
  for (Index c = 0; c < size_of(cells); ++c) {
    if (!is_crowded[c] && gains[c] <= 0) continue;
    cells[c].child = size_of(below);
    cells[c].children = size_of(children[c]);
    extend(below, children[c]);
  }
  if (below.empty()) return false;
  below.shrink_to_fit();
  lattice.levels.push_back(std::move(below));
  return true;
}

/// Appends each pair of two neighbours' children to one of the lists: of far blocks, of those too
/// small to be worth a translation, and of neighbours. It has no branch, since none is predictable.
void sort_children(const Cell& rows, const Cell& cols, const std::vector<Cell>& cells,
                   double fewest_far, std::array<std::vector<CellPair>*, 3> lists) {
  std::array<std::array<CellPair, 1 << 2 * kMostLatticeAxes>, 3> found;  // NOLINT(*-member-init)
  std::array<Index, 3> counts{};
  const auto fewest = static_cast<Index>(std::min(fewest_far, 1e18));
  for (Index a = rows.child; a < rows.child + rows.children; ++a) {
    const Cell own = cells[a];
    for (Index b = cols.child; b < cols.child + cols.children; ++b) {
      const Index entries = own.size[0] * cells[b].size[1];
      const int touches = int{are_neighbours(offset_between(own, cells[b]))};
      const int is_large = int{entries > fewest};
      const int is_any = int{entries > 0};
#pragma GCC unroll 3
      for (std::size_t k = 0; k < 3; ++k) {
        found[k][counts[k]][0] = static_cast<std::int32_t>(a);
        found[k][counts[k]][1] = static_cast<std::int32_t>(b);
      }
      counts[0] += is_large & (1 - touches);
      counts[1] += (is_any - is_large) & (1 - touches);
      counts[2] += is_any & touches;
    }
  }
  for (std::size_t k = 0; k < lists.size(); ++k)
    lists[k]->insert(lists[k]->end(), found[k].begin(), found[k].begin() + counts[k]);
}

}  // namespace

Subdivision subdivide(const Both<const PointSet*>& points, const RootCell& root, double least_cell,
                      Run& run) {
  Subdivision result{{}, {root, {{Cell{}}}}, {{}}, {{}}};
  for (int side = 0; side < (points[0] == points[1] ? 1 : 2); ++side)
    result.sides.emplace_back(*points[side], root, run);
  std::vector<std::vector<Cell>>& levels = result.lattice.levels;
  levels[0][0].size = {points[0]->size(), points[1]->size()};
  const double fewest_far = abs2(least_cell) / tuning::kTranslationBias;
  std::vector<CellPair> neighbours{{0, 0}};
  while (split_cells(result.lattice, {&result.sides.front(), &result.sides.back()}, neighbours,
                     least_cell)) {
    const std::vector<Cell>& parents = levels[levels.size() - 2];
    const std::vector<Cell>& cells = levels.back();
    std::vector<CellPair>& far = result.far.emplace_back();
    std::vector<CellPair>& near = result.near.emplace_back();
    const std::vector<CellPair> above = std::exchange(neighbours, {});
    Index most = 0;
    for (const auto& [a, b] : above) most += parents[a].children * parents[b].children;
    far.reserve(most);
    for (const CellPair& pair : above) {
      const Cell& rows = parents[pair[0]];
      const Cell& cols = parents[pair[1]];
      if (rows.children == 0 || cols.children == 0) result.near[levels.size() - 2].push_back(pair);
      sort_children(rows, cols, cells, fewest_far, {&far, &near, &neighbours});
    }
    poll_progress();
  }
  extend(result.near.back(), neighbours);
  return result;
}

}  // namespace sixlr::detail
