#pragma once

#include <functional>

#include "h2/h2_matrix.hpp"

namespace sixlr::detail {

/// A square matrix as the solvers see it. Iterations need only its products. Factors and
/// preconditioners also need its entries, which are a kernel's, plus a diagonal and a correction.
/// All that it refers to must outlive it.
template <class T>
struct System {
  /// With products alone.
  explicit System(const LinearMap<T>& products) : matrix(&products) {}
  /// With its entries too, if its rows and columns share a tree.
  explicit System(const HierarchicalMap<T>& whole);

  const LinearMap<T>* matrix;
  double tol = 0;  ///< Of the products.
  std::uint64_t seed = 0;
  bool is_symmetric = false;
  bool has_cones = false;
  std::shared_ptr<SolverCache<T>> cache = std::make_shared<SolverCache<T>>();
  /// As estimate_kernel_residual. Null if the products are exact.
  std::function<double(bool, ConstMatrixRef<T>, ConstMatrixRef<T>, Run&)> kernel_residual;

  const Evaluator<T>* kernel = nullptr;  ///< Null if there are no entries.
  Both<ClusteredDofs> sides;             ///< On one tree.
  std::function<std::vector<NearBlock<T>>()> near_blocks;
  const std::vector<T>* diagonal = nullptr;  ///< As in HierarchicalOptions.
  const Sparse<T>* correction = nullptr;     ///< In the caller's order.
  bool near_is_hosts = false;                ///< As in H2Matrix.
  bool is_local = false;                     ///< Likewise.
  bool has_cubic_cells = false;              ///< As in FarField.
  std::function<double()> product_entries;   ///< As FarField::entries.

  [[nodiscard]] Index size() const { return matrix->rows(); }
  [[nodiscard]] const Tree& tree() const { return *sides[0].tree; }
  [[nodiscard]] T diagonal_at(Index position) const {
    if (diagonal == nullptr || diagonal->empty()) return T{};
    return (*diagonal)[diagonal->size() == 1 ? 0 : tree().order()[position]];
  }
  /// The correction, plus the diagonal if asked, by position.
  [[nodiscard]] Sparse<T> added_entries(bool with_diagonal) const;
  /// Those that are stored, or else the kernel's.
  [[nodiscard]] Matrix<T> values_of(const NearBlock<T>& block) const;
};

}  // namespace sixlr::detail
