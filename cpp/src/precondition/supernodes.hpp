// The sparsity pattern of the local preconditioners, from geometry alone. Both steps are O(n log
// n).
#pragma once

#include <cstdint>

#include "base/run.hpp"
#include "geometry/point_set.hpp"

namespace sixlr::detail {

/// A few close points that share their neighbours.
struct Supernode {
  std::vector<std::int32_t> members;  ///< The neighbours, if they are known, and then its own.
  Index own = 0;
  double width = 0;  ///< Of the cluster that it was formed in.

  [[nodiscard]] std::vector<Index> own_points() const {
    return {members.end() - own, members.end()};
  }
};

/// Divides the points into supernodes that suit so many neighbours, the widest first. With
/// `is_multiscale`, each leaves a few well-spread points to a wider one, so that this is an order
/// from coarse to fine. Points at one place stay together.
std::vector<Supernode> group_points(const PointSet& points, Index neighbours, bool is_multiscale,
                                    Run& run);

/// Gives each supernode about so many of the nearest points. With `turns`, which has a number for
/// each point that rises along the order and is equal within a supernode, those are the nearest
/// earlier ones.
void find_neighbours(std::vector<Supernode>& supernodes, const PointSet& points, Index neighbours,
                     const std::vector<Index>& turns, Run& run);

/// The turns of these supernodes' points, where there are no others.
std::vector<Index> turns_of(const std::vector<Supernode>& supernodes, Index points);

}  // namespace sixlr::detail
