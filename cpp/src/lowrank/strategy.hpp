#pragma once

#include "lowrank/candidates/search.hpp"

namespace sixlr::detail {

/// One way to look for a block's skeleton.
struct Strategy {
  /// For a side that has a box, candidates are grids on it, and otherwise its own dofs.
  Both<std::optional<OrientedBox>> boxes;
  Both<GridPlan> plans;
  /// For sums: the skeleton is one of quadrature points, so that the factors need only single
  /// integrals.
  bool on_points = true;
  /// The search is that of line_search.hpp, and not that of search.hpp.
  bool by_lines = false;
  /// If positive: the block is this many random points of each domain, and its skeleton must pass
  /// on four times as many others too. It could fit the first and miss between them.
  Index random_points = 0;
  /// If positive, it gives up at this rank.
  Index most_rank = 0;
  /// The lines only propose a skeleton, from a sample if they are too long. It is checked as one
  /// from candidates is.
  bool proposes = false;

  [[nodiscard]] bool has_grid() const { return boxes[0] || boxes[1]; }
};

/// A small block may take any rank and time. For a large one, limits keep a failure quick and
/// small.
void set_limits(Goal& goal, Both<Index> shape, bool has_grid, bool on_points);

/// Whether there are sums, whose skeleton is first sought among their quadrature points.
bool suits_points(Both<const Dofs*> dofs);

/// What low_rank tries for these dofs, in order.
std::vector<Strategy> strategies_for(const Both<std::shared_ptr<const Dofs>>& dofs,
                                     NodeChoice nodes, const Goal& goal,
                                     const KernelTraits& traits);

}  // namespace sixlr::detail
