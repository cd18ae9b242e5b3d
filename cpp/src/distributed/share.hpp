// From the sites that each rank was given to those that it owns.
#pragma once

#include "distributed/route.hpp"

namespace sixlr::detail {

/// How vectors travel between the caller's split of the rows and columns and their owners.
struct Split {
  Team team;
  Both<Index> totals{};
  /// They are one route where row i lies with column i, on every rank.
  Both<std::shared_ptr<const Route>> routes;

  [[nodiscard]] Index given(int side) const { return routes[side]->departures(); }
  [[nodiscard]] Index bytes() const {
    return routes[0]->bytes() + (routes[1] == routes[0] ? 0 : routes[1]->bytes());
  }
};

struct Share {
  Split split;
  int dim = 1;
  bool same_sides = false;
  double atoms_per_entry = 1;
  Both<Sites> sites;
  Both<std::vector<Index>> numbers;  ///< Each site's in the whole matrix.
};

/// Collective: checks that the ranks gave the same kind of sites, and sends each to its owner.
Share take_share(Both<Sites> given, const Team& team);

}  // namespace sixlr::detail
