#pragma once

#include <functional>

#include "h2/entries.hpp"

namespace sixlr::detail {

/// The entries of a square matrix, as factors and preconditioners need them: a kernel's between two
/// sets of dofs on one tree, plus a diagonal and a correction.
template <class T>
struct System {
  /// The matrix that has these entries. It is a part of the operator unless `is_complete`.
  const LinearMap<T>* matrix = nullptr;
  SolverCache<T>* cache = nullptr;
  bool is_complete = true;
  bool is_symmetric = false;
  double tol = 0;  ///< The loosest that any part was built with.
  std::uint64_t seed = 0;
  /// As estimate_kernel_residual. Null if the products are exact.
  std::function<double(bool, ConstMatrixRef<T>, const std::vector<double>&, Run&)> kernel_residual;

  const Evaluator<T>* kernel = nullptr;  ///< Null if no entries can be read.
  Both<ClusteredDofs> sides;
  std::function<std::vector<NearBlock<T>>()> near_blocks;
  const std::vector<T>* diagonal = nullptr;  ///< As in HierarchicalOptions.
  const Sparse<T>* correction = nullptr;     ///< In the caller's order.
  /// The unknowns that have no place, such as a polynomial tail's, by the caller's numbers, rising.
  /// All of their entries are in the correction.
  std::vector<Index> border;
  bool near_is_hosts = false;  ///< As in H2Matrix.
  bool is_local = false;       ///< Likewise.
  bool has_cones = false;      ///< Likewise.
  bool prefers_near = false;   ///< See prefers_near_field.
  double product_entries = 0;  ///< As FarField::entries.
  /// The fill-in that elimination is expected to give the rows that are only sparse.
  double fill_in = 0;
  std::vector<std::shared_ptr<const void>> owned;  ///< What the pointers above need.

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

  template <class Value>
  Value* keep(const std::shared_ptr<Value>& value) {
    owned.push_back(value);
    return value.get();
  }
};

/// Of any square operator, which must outlive it. Entries come from its hierarchical, low-rank and
/// sparse parts, if row i lies at or near column i.
template <class T>
System<T> system_of(const LinearMap<T>& matrix, Source source, Run& run);

/// Why `what` cannot be had without entries, as a message.
std::string lacks_entries(const std::string& what);

/// A kernel that takes the dofs' ids.
template <class T>
class IndexedKernel final : public Evaluator<T> {
 public:
  using Read = std::function<Matrix<T>(const Positions& ids)>;

  /// Of `like`, it takes the wavenumber.
  IndexedKernel(Read read, bool is_concurrent, const KernelTraits& like);

  [[nodiscard]] bool fill(QuadraturePoints a, QuadraturePoints b, MatrixRef<T> out,
                          bool transpose) const override;

 private:
  Read read_;
};

}  // namespace sixlr::detail
