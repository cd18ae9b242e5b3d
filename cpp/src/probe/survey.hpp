// A first look at a kernel, before anything is compressed: its scales, norm and range. They come
// from each leaf's block with the closest leaf of the other side, which is the diagonal block if
// the sides are the same.
#pragma once

#include <functional>

#include "assembly/assembler.hpp"
#include "probe/scaling.hpp"
#include "tree/partition.hpp"

namespace sixlr::detail {

struct Survey {
  /// They equilibrate a square matrix, and bring the largest entry of any other near 1.
  Scales scales;
  bool is_balanced = true;  ///< The scales are about equal.
  /// Of all processes' closest blocks, as they are and with the scales: lower bounds for the
  /// matrix's.
  Both<double> norms{};
  /// With the scales, an entry below this does not matter.
  double negligible = 0;
  /// For each row cluster: a little past the distance at which its entries, or most clusters', were
  /// seen to become negligible.
  std::vector<double> ranges;
};

template <class T>
struct SurveyInput {
  const Both<ClusteredDofs>& sides;
  Both<const ClusterGeometry*> geometries;
  const std::vector<Pair>& pairs;
  const Assembler<T>& kernel;
  /// Gives a near block, if those are the host's own.
  std::function<Matrix<T>(ClusterPair)> hosts_block;
  bool is_concurrent;
  bool is_symmetric;
  double tol;
};

/// Collective. It takes about as many entries per unknown as a leaf has unknowns. `blocks` gets
/// those that it evaluated, by row leaf, if they lie on the diagonal and are near.
template <class T>
Survey take_survey(const SurveyInput<T>& input, std::vector<Matrix<T>>& blocks,
                   const Collective& processes, Run& run);

}  // namespace sixlr::detail
