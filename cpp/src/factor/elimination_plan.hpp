#pragma once

#include <cstdint>
#include <vector>

#include "base/matrix.hpp"

namespace sixlr::detail {

/// The choices that a factorization made, apart from its numbers. Replay and selected inversion go
/// by them.
struct EliminationPlan {
  struct Step {
    std::vector<Index> group;         ///< The cluster, followed by its neighbours.
    std::vector<std::int32_t> order;  ///< Of the cluster's unknowns: its skeleton comes first.
  };

  /// Clusters of a cut through the tree, and the pairs of them whose blocks mattered.
  struct Cut {
    std::vector<Index> clusters;  ///< In the tree's order.
    std::vector<Index> sizes;
    std::vector<Both<Index>> links;
  };

  struct Round {
    Cut before;
    std::vector<Index> parents;  ///< The cut rises to these,
    std::vector<Index> owners;   ///< and this has the new cluster for each of the old.
    std::vector<std::vector<Step>> batches;
  };

  std::vector<Round> rounds;
  Cut last;  ///< Dense Cholesky took what is left of it.
  Index clusters = 0;
  bool is_symmetric = false;
  bool links_all = false;  ///< As for SchurComplement.
};

}  // namespace sixlr::detail
