// Finds the pairs of leaves that are far apart by their coordinates, but whose blocks samples
// cannot stand for. They are then held exactly, like the near field.
#pragma once

#include <variant>

#include "probe/survey.hpp"
#include "skeleton/far_field_sampler.hpp"

namespace sixlr::detail {

/// Its entries matter, and span many decades or reach zero: the edge of a compact support, or a
/// kernel that is narrow beside the leaves.
struct Steep {
  double fall = 0;  ///< The least entry is at most this share of the largest.
};

/// It has a higher rank than the nearest far blocks do: the seam of a periodic domain, a pole, or a
/// kink.
struct HighRank {
  double typical_entry = 0;  ///< Of the far field, with the scales.
  Index least_rank = 0;
};

/// It reaches across a kink that the kernel's traits list.
struct Kinked {};

/// What makes a block rough.
using Roughness = std::variant<Steep, HighRank, Kinked>;

/// A process's rows, against its own columns or those of all other processes.
template <class T>
struct RoughSearch {
  Both<const FarFieldSampler*> sides;
  Both<const std::vector<double>*> scales;
  const std::vector<Pair>& pairs;
  const Survey& survey;
  const Assembler<T>& kernel;
  double tol;
  bool is_symmetric;
};

/// The share of a few rows whose entries vanish on most of the leaves, or on most of the distant
/// ones, as under compact support.
template <class T>
double share_of_local_rows(const RoughSearch<T>& search);

/// Suspects come from the entries between the extremes of the clouds, from the `suspect_rows`, and
/// for steep blocks from probes of each far block. Each is evaluated in full; if it is rough, its
/// neighbours are suspects too. So the cost is O(n), plus a multiple of the entries found. If most
/// blocks have a high rank, as with noise, none is returned.
template <class T>
std::vector<ClusterPair> find_rough_blocks(const RoughSearch<T>& search, Roughness roughness,
                                           const std::vector<Index>& suspect_rows, Run& run);

}  // namespace sixlr::detail
