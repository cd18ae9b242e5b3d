#include "compress/sharing.hpp"

#include "assembly/dof_measures.hpp"
#include "compress/tuning.hpp"
#include "lattice/choice.hpp"
#include "lattice/functionals.hpp"
#include "tree/tuning.hpp"

namespace sixlr::detail {
namespace {

/// Halves along the Z-order curve, until each leaf lies within a leaf of the lattice and is small.
Tree tree_on(const Lattice& lattice, int side, const MortonOrder& sorted, Index leaf_size) {
  std::vector<Index> starts;
  for (const std::vector<Cell>& cells : lattice.levels) {
    for (const Cell& cell : cells) {
      if (cell.children == 0) starts.push_back(cell.first[side]);
    }
  }
  std::sort(starts.begin(), starts.end());
  std::vector<Tree::Cluster> clusters{{0, size_of(sorted.keys), 0}};
  for (std::vector<Index> pending{0}; !pending.empty();) {
    const Index c = pending.back();
    pending.pop_back();
    const Index first = clusters[c].first;
    const Index end = first + clusters[c].size;
    const auto next = std::upper_bound(starts.begin(), starts.end(), first);
    if (end - first <= leaf_size && (next == starts.end() || *next >= end)) continue;
    int bits = -1;  // Below the highest in which the keys differ.
    for (std::uint64_t rest = sorted.keys[first] ^ sorted.keys[end - 1]; rest > 0; rest /= 2)
      ++bits;
    const Index middle = bits < 0 ? (first + end) / 2 : sorted.end_of_run(first, end, bits);
    clusters[c].child = size_of(clusters);
    pending.insert(pending.end(), {size_of(clusters) + 1, size_of(clusters)});
    clusters.insert(clusters.end(), {{first, middle - first, 0}, {middle, end - middle, 0}});
  }
  clusters.shrink_to_fit();
  return {std::move(clusters), sorted.order};
}

/// For each cell of each level, its cluster in that tree; 0 if it has no dofs on this side.
std::vector<std::vector<Index>> clusters_of_cells(const Lattice& lattice, int side,
                                                  const Tree& tree) {
  std::vector<std::vector<Index>> clusters;
  for (const std::vector<Cell>& cells : lattice.levels) {
    std::vector<Index> own(cells.size());
    for (std::size_t k = 0; k < cells.size() && !clusters.empty(); ++k) {
      if (cells[k].size[side] == 0) continue;
      Index c = clusters.back()[cells[k].parent];
      while (tree[c].size > cells[k].size[side])
        c = tree[c].child + (cells[k].first[side] >= tree[tree[c].child + 1].first ? 1 : 0);
      own[k] = c;
    }
    clusters.push_back(std::move(own));
  }
  return clusters;
}

std::vector<Pair> pairs_of(const Subdivision& blocks, const Both<ClusteredDofs>& sides,
                           bool with_far) {
  const Lattice& lattice = blocks.lattice;
  const Both<const Tree*> trees{sides[0].tree.get(), sides[1].tree.get()};
  const Both<std::vector<std::vector<Index>>> clusters{clusters_of_cells(lattice, 0, *trees[0]),
                                                       clusters_of_cells(lattice, 1, *trees[1])};
  std::vector<Pair> pairs;
  std::size_t count = 0;
  for (const std::vector<CellPair>& near : blocks.near) count += near.size();
  pairs.reserve(2 * count);  // Pages that stay unused cost nothing.
  std::vector<ClusterPair> pending;
  for (std::size_t level = 0; level < lattice.levels.size(); ++level) {
    for (const auto& [a, b] : blocks.far[level]) {
      if (!with_far) break;
      pairs.push_back(
          {Node::skeleton(clusters[0][level][a]), Node::skeleton(clusters[1][level][b])});
    }
    for (const auto& [a, b] : blocks.near[level]) {
      for (pending = {{clusters[0][level][a], clusters[1][level][b]}}; !pending.empty();) {
        const auto [row, col] = pending.back();
        pending.pop_back();
        if (const Index child = (*trees[0])[row].child; child > 0) {
          pending.insert(pending.end(), {{child + 1, col}, {child, col}});
        } else if (const Index other = (*trees[1])[col].child; other > 0) {
          pending.insert(pending.end(), {{row, other + 1}, {row, other}});
        } else {
          pairs.push_back({Node::raw(row), Node::raw(col)});
        }
      }
    }
  }
  return pairs;
}

/// Whether the two sides would share a tree, which a factorization needs and a lattice cannot give.
bool are_paired(const Both<Dofs>& dofs, const KernelTraits& traits, const Plan& plan, Run& run) {
  if (dofs[0].size() != dofs[1].size()) return false;
  const Both<ClusteredDofs> sides = order_sides(dofs[0], dofs[1], false, plan.leaf_size, false,
                                                diagonal_metric(traits.stretch), run);
  return sides[0].tree == sides[1].tree;
}

LatticeSides ordered_by(Subdivision cells, const Both<Dofs>& dofs, bool same,
                        const KernelTraits& traits, Index leaf_size) {
  Both<ClusteredDofs> sides;
  for (const int side : {0, 1}) {
    sides[side] = {sides[0].tree, sides[0].dofs, diagonal_metric(traits.stretch)};
    if (side < size_of(cells.sides)) {
      sides[side].tree =
          std::make_shared<const Tree>(tree_on(cells.lattice, side, cells.sides[side], leaf_size));
    }
    if (side == 0 || !same)
      sides[side].dofs = std::make_shared<Dofs>(dofs[side].select(sides[side].tree->order()));
  }
  std::vector<Pair> pairs = pairs_of(cells, sides, !traits.is_analytic || !traits.radial);
  return {{std::make_shared<const Lattice>(std::move(cells.lattice)), std::move(cells.far)},
          sides,
          std::move(pairs)};
}

}  // namespace

template <class T>
std::optional<LatticeSides> order_on_lattice(const Both<Dofs>& dofs, bool same,
                                             const Assembler<T>& kernel, const Plan& plan,
                                             Run& run) {
  if (!plan.may_share || !suits_cells(dofs[0]) || !suits_cells(dofs[1])) return std::nullopt;
  if (weights_cancel(dofs[0]) || weights_cancel(dofs[1])) return std::nullopt;
  const bool has_same_points = same || same_points(dofs[0].locations(), dofs[1].locations());
  const Workload work{tuning::kSharedAim * plan.tol, plan.symmetric, plan.is_single_use,
                      plan.store ? 1 : kernel.siblings(dofs[0], dofs[1]),
                      plan.may_round && kernel.traits().is_inverse};
  // The estimate must leave room in the account that pays for the real thing.
  const double most_work =
      plan.most_work * static_cast<double>(dofs[0].size() * dofs[1].size()) + plan.free_values;
  const double most_values =
      most_work / abs2(tuning::kGrowth) * plan.steps_per_value / tuning::kStepsPerValue;
  std::optional<Subdivision> cells;
  try {
    cells = choose_subdivision({&dofs[0].locations(), &dofs[has_same_points ? 0 : 1].locations()},
                               measure_functionals({&dofs[0], &dofs[1]}), kernel, work, most_values,
                               run);
  } catch (const NotFinite&) {
    return std::nullopt;  // Cells reach past the points, where the kernel need not have a value.
  }
  if (!cells || (!has_same_points && are_paired(dofs, kernel.traits(), plan, run)))
    return std::nullopt;
  // Products that evaluate the near field are faster with whole cells as leaves.
  return ordered_by(
      std::move(*cells), dofs, same, kernel.traits(),
      plan.store
          ? plan.leaf_size
          : scaled(tuning::kLargestLeaf,
                   std::max(1.0, work.siblings / std::min(dofs[0].repeats, dofs[1].repeats))));
}

SIXLR_INSTANTIATE(order_on_lattice);

}  // namespace sixlr::detail
