// What a build and its products will cost, in units of the time for one value of 1 / r.
#pragma once

#include "lattice/subdivision.hpp"

namespace sixlr::detail {

/// What a matrix will be asked to do.
struct Workload {
  double tol = 0;          ///< As in SharedGoal.
  bool symmetric = false;  ///< Likewise.
  /// Whether it serves one product, which is also its check.
  bool is_single_use = false;
  /// The dofs at a place that share an evaluation of the kernel, on both sides together.
  double siblings = 1;
  bool is_rounded = false;  ///< Whether the near field's values may be in single precision.
};

class Costs {
 public:
  /// For cells of this rank, under a group of this many reflections.
  Costs(const KernelTraits& traits, double rank, int reflections, const Workload& work);

  /// As `subdivide` takes it.
  [[nodiscard]] double least_cell() const;
  /// Each point of the sample stands for `stride` dofs. `ranks` has one for each level, or none.
  /// Infinite if the setup alone would take longer than so many values of a cheap kernel.
  [[nodiscard]] double shared(const Subdivision& sample, double stride,
                              const std::vector<double>& ranks = {},
                              double most_values = kInfinity) const;
  /// With a skeleton for each cluster, of this share of a cell's rank. It is a fit to measurements.
  [[nodiscard]] double per_cluster(Both<Index> sizes, double share) const;

 private:
  [[nodiscard]] double translation(double rank) const;

  double entry_;       // A kernel value in a product.
  double cell_entry_;  // In blocks as large as cells.
  double multiply_;    // One step of a matrix product.
  double parts_;       // Of a value: real, and imaginary.
  double rank_;
  double reflections_;
  double mirror_;  // What symmetry leaves of the near field.
  double products_;
};

}  // namespace sixlr::detail
