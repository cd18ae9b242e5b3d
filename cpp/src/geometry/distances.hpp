// The distances at which a radial kernel will be evaluated.
#pragma once

#include <array>
#include <optional>
#include <vector>

#include "geometry/oriented_box.hpp"

namespace sixlr::detail {

struct KernelTraits;

/// The places between which a kernel will be evaluated.
struct Reach {
  std::array<const PointSet*, 2> points;
  bool has_derivatives = false;  ///< On either side.
  /// If it may be evaluated anywhere in these, and not only at the points.
  std::optional<std::array<OrientedBox, 2>> domains = std::nullopt;
  /// Over MPI, the points are this rank's share.
  const Collective* processes = nullptr;
  /// It may be evaluated at this many times the longest distance, if it has a value there.
  double excess = 1;
  /// The kernels that it is multiplied by, where those are known to fall.
  std::vector<const KernelTraits*> dampers = {};
};

struct DistanceRange {
  double lo = kInfinity;
  double hi = 0;

  [[nodiscard]] bool meets(double first, double last) const { return first <= hi && last >= lo; }
  void include(double value) {
    lo = std::min(lo, value);
    hi = std::max(hi, value);
  }
};

/// All are squared and, but for `has_zero`, leave out coincident points.
struct Distances {
  DistanceRange possible;  ///< Holds all that can occur.
  DistanceRange attained;  ///< Its ends do occur.
  bool may_be_zero = false;
  bool has_zero = false;
  double pairs = 0;
  std::vector<double> drawn;    ///< Of random pairs, rising.
  std::vector<double> closest;  ///< The very least, rising.
  double closest_mass = 1;      ///< The pairs that each stands for; infinite if unknown.

  /// About the share of all pairs that are no farther apart than this, and seldom less.
  [[nodiscard]] double share_within(double distance2) const;
};

/// With each coordinate times its `stretch`, if there is any. The same on all processes. O(n log n)
/// in few dimensions.
Distances measure_distances(const Reach& reach, const std::vector<double>& stretch);

}  // namespace sixlr::detail
