// How the tolerance of an H^2 matrix is shared among its clusters. The constants are those of
// skeleton/tuning.hpp.
//
// Each cluster's skeleton is held to a relative error against its own far field. Within a level
// these errors lie in distinct rows, so they add in squares to that same share of the whole far
// field. Across levels, and between the row and the column bases, they are nearly orthogonal, and
// add in squares again. A cluster of n dofs, in a tree of N, gets
//
//   tol * kLeafShare * (kBudgetLeafSize / n)^kSizeExponent    if n is above kBudgetLeafSize
//       * (kLargeTree / N)^kSizeExponent                      if N is above kLargeTree
//       * kChainSlope * (1 - n / its parent's n)              within [kLeastChainShare, 1]
//       * kScaledShare                                        if the matrix is equilibrated too
//
// The first line makes the sum over levels geometric, and costs little, since large clusters are
// few. The second offsets the growth of errors through many nested interpolations. The third is for
// graded clouds, where the same rows are compressed again at many levels. The fourth is because a
// matrix without a strong diagonal has many scalings that equilibrate it, and all must be served.
//
// With cones, large clusters cost as much as small ones, so all get a leaf's share.
// For expensive entries, unless their scales are very uneven, tol is first multiplied by
// kExpensiveGain. For cheap radial kernels it is multiplied by rank_factor. A cluster whose error
// has stopped falling, as with noise, may take kNoiseShare of it.
//
// Under a wave, no cluster gets less than the rounding of its phases.
//
// None of this is a bound. The bound is the check, which passes below kCheckMargin * tol; a miss
// lowers the tolerance that is shared out, by kMargin times the miss. The direct solver gives
// every cluster a leaf's share of the first two lines, since large ones are expensive there, and
// has a check of its own.
#pragma once

#include "tree/tree.hpp"

namespace sixlr::detail {

/// Below this, a skeleton would follow rounding.
inline constexpr double kLeastTolerance = 4 * kEpsilon;

/// A first guess, which sizes the leaves and their samples.
Index typical_rank(double tol, int dim, int components);

/// The first line above.
double cluster_tolerance(double tol, Index cluster_size);

/// The second.
double tree_share(double dofs);

/// Errors grow through nested interpolations with their rank, so low ranks need less margin.
double rank_factor(Index expected_rank);

class ErrorBudget {
 public:
  /// `floor` is an absolute error of the whole far field that is always small enough.
  ErrorBudget(const Tree& tree, double tol, double floor, bool is_scaled, bool has_cones = false);

  /// Relative to the cluster's own far field.
  [[nodiscard]] double tolerance(Index cluster) const;
  /// Its part of the floor: the same share, of its rows' part.
  [[nodiscard]] double floor(Index cluster) const;

 private:
  const Tree& tree_;
  double tol_;
  double floor_;
  double tree_tol_;
  bool is_scaled_;
  bool has_cones_;
};

}  // namespace sixlr::detail
