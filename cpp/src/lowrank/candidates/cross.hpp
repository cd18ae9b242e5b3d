// The heart of Skeletonized Interpolation: from weighted candidates to X^, Y^ and K(X^, Y^)'s LU.
#pragma once

#include <optional>

#include "dense/lu.hpp"
#include "lowrank/cloud.hpp"

namespace sixlr::detail {

/// The skeleton's dofs are in pivot order, so every leading part is a skeleton too.
template <class T>
struct Cross {
  Both<Dofs> dofs;
  Both<std::vector<double>> weights;  ///< Those that the dofs had as candidates.
  Lu<T> lu;

  [[nodiscard]] Index rank() const { return lu.size(); }
  [[nodiscard]] Index bytes() const;
  [[nodiscard]] Cross leading(Index count) const;
};

/// Where to truncate the QRs. Tolerances are relative to the norm of the weighted candidate matrix.
struct Truncation {
  double tol = 0;
  Index most = 0;  ///< The highest rank.
  /// No skeleton is picked if more than this is left at the highest rank.
  double abort_residual = kInfinity;
  /// If positive and smaller than the candidates' norm, it takes that norm's place.
  double norm = 0;
  /// An absolute error that is always small enough.
  double floor = 0;
  /// The passes of exchanges that may improve on the QRs' choice; 0 leaves it as it is. Otherwise
  /// the pivots whose removal adds the least error come last, up to a total of `spare`; or they are
  /// removed, down to `rank`.
  int max_swap_passes = 0;
  double spare = 0;
  Index limit = 0;  ///< The highest rank, with the pivots that are then added in reserve.
  std::optional<Index> rank = std::nullopt;
  /// Whether a small matrix may get the QR that stops early, in place of Eigen's.
  bool may_stop_early = false;
};

template <class T>
struct Picked {
  std::optional<Cross<T>> cross;
  double left = 0;        ///< Without a cross: the relative error that was left.
  Index likely_rank = 0;  ///< The shortest leading part that is within `spare` on the candidates.
};

/// Strong RRQR on the weighted `values` and on their transpose, with the smaller set extended.
template <class T>
Picked<T> pick_cross(const Both<Weighted>& candidates, ConstMatrixRef<T> values,
                     Truncation truncation, Random& random, Run& run);

}  // namespace sixlr::detail
