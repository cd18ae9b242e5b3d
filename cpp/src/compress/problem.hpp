#pragma once

#include "compress/plan.hpp"

namespace sixlr::detail {

/// The rows and the columns that this process builds. On one machine, that is all of them.
struct Region {
  Both<Dofs> dofs;
  /// Each dof's number in the whole matrix. Empty if that is its place here.
  Both<std::vector<Index>> numbers;
  int dim = 1;
  bool has_same_sides = false;  ///< In the whole matrix.
  double points_per_entry = 1;
  std::uint64_t seed = 0;      ///< For this process's samples.
  bool is_single_use = false;  ///< As in Plan.

  /// All of a matrix.
  static Region whole(Both<Dofs> dofs, std::uint64_t seed);
};

/// The first stage of a build: what was asked for, checked and planned. It never changes.
template <class T>
struct Problem {
  EvaluatorPtr<T> kernel;
  EvaluatorPtr<T> near_field;  ///< The host's, or null.
  Plan plan;
  Both<double> size{};  ///< The whole matrix's rows and columns.
  bool is_alone = true;
  double phase = 0;  ///< Under a wave, its wavenumber times the diameter of all dofs.

  /// Collective. It tabulates the kernel if that needs a table.
  Problem(const Region& region, const EvaluatorPtr<T>& evaluator, double tol,
          const HierarchicalOptions<T>& options, const Collective& processes);

  [[nodiscard]] double entries() const { return size[0] * size[1]; }
};

}  // namespace sixlr::detail
