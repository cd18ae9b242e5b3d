// From the dofs that each process was given to those that it owns.
#pragma once

#include "compress/problem.hpp"
#include "distributed/scatter_plan.hpp"

namespace sixlr::detail {

/// How vectors travel between the caller's split of the rows and columns and their owners.
struct Distribution {
  Communicator comm;
  Both<Index> totals{};
  /// They are one plan where row i lies with column i, on every process.
  Both<std::shared_ptr<const ScatterPlan>> scatters;

  [[nodiscard]] Index given(int side) const { return scatters[side]->departures(); }
  [[nodiscard]] Index bytes() const {
    return scatters[0]->bytes() + (scatters[1] == scatters[0] ? 0 : scatters[1]->bytes());
  }
};

struct LocalPart : Region {
  Distribution distribution;
};

/// Collective: checks that the processes gave the same kind of dofs, and sends each to its owner.
LocalPart distribute(Both<Dofs> given, const Communicator& comm);

}  // namespace sixlr::detail
