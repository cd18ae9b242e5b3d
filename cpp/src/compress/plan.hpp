#pragma once

#include "base/tuning.hpp"
#include "kernels/evaluator.hpp"
#include "sixlr/hierarchical.hpp"
#include "tree/cones.hpp"

namespace sixlr::detail {

/// What is decided before the dofs are sorted.
struct Plan {
  double tol = 0;
  bool store = false;
  /// Entries cost more than the algebra on them, and are asked for sparingly.
  bool is_expensive = false;
  Index rank_guess = 0;
  Index leaf_size = 0;
  double separation = 0;  ///< 1 / eta
  int dim = 1;
  double entry_bytes = 0;
  std::uint64_t seed = 0;
  bool is_hosts_kernel = false;  ///< Its traits are only declared, and its entries may be noisy.
  bool near_is_hosts = false;
  bool symmetric = false;
  bool symmetric_near = false;
  bool coincident_is_admissible = false;
  /// Sums cost so much that skeletons should be of their quadrature points.
  bool prefers_points = false;
  /// The kernel and the options allow one skeleton for all cells of a level.
  bool may_share = false;
  /// They allow a DemodulatedFarField, which stores nothing.
  bool may_demodulate = false;
  bool is_single_use = false;  ///< It serves one product, which is also its check.
  bool may_round = false;      ///< Products evaluate the kernel, and it has a rounded form.
  double most_work = 0;        ///< What the build may take, in direct sums.
  double free_values = 0;      ///< The work that takes too little time to matter.
  double steps_per_value = 1;  ///< As in WorkAccount.
  /// Zeros unless the kernel is a wave in a plane or in space.
  ModeLimits modes = {};
  Index wave_leaf_size = 0;  ///< The least, on an object of many wavelengths.

  /// `siblings` is as in Assembler.
  void suit_single_use(double siblings);
  /// Once it is known how many the object is across.
  void suit_wavelengths(double wavelengths);
};

/// The time of a direct sum that takes siblings together, over that of its entries one by one.
inline double direct_work(double siblings) { return std::min(tuning::kSlack / siblings, 1.0); }

/// Throws std::invalid_argument.
template <class T>
void require_options(double tol, const HierarchicalOptions<T>& options);

/// As in Reach: the cells that share a skeleton reach past the points.
double distance_excess(int dim, double entries);

/// `points_per_entry` counts the kernel values in one entry.
template <class T>
Plan make_plan(const Evaluator<T>& kernel, int dim, double points_per_entry, bool same_sides,
               double tol, const HierarchicalOptions<T>& options);

/// A point at the edge of a leaf is evaluated for each leaf that shares it. In a matrix that is too
/// small to compress, that would cost several times its fill.
Index leaf_size_with_shared_points(Index usual, const Dofs& rows, const Dofs& cols);

}  // namespace sixlr::detail
