// What Hierarchical holds.
#pragma once

#include <memory>

#include "base/linear_map.hpp"
#include "base/sparse.hpp"
#include "h2/h2_blocks.hpp"

namespace sixlr::detail {

/// A block between two leaves that is not compressed.
template <class T>
struct NearBlock {
  ClusterPair leaves;
  const StoredMatrix<T>* values;  ///< Those of its block row, or null if they are not stored.
  Index first;                    ///< Its first column in them.
  bool mirrored;                  ///< It also stands for its transpose.
  bool is_rough;                  ///< Its entries made it near, and not its place.
};

/// The compressed kernel, without a diagonal or a correction. A symmetric one has the same bases on
/// both sides.
template <class T>
struct H2Matrix {
  EvaluatorPtr<T> kernel;
  H2Blocks<T> blocks;
  std::vector<std::shared_ptr<const FarField<T>>> others;  ///< On the same slots.
  double tol = 0;
  std::uint64_t seed = 0;
  bool near_is_hosts = false;  ///< The near blocks are stored, and differ from the kernel's.
  bool is_symmetric = false;   ///< The near blocks too.
  /// The kernel vanishes at a distance, and samples cannot stand for any near block.
  bool is_local = false;
  /// The check's estimate of the Frobenius error, not relative to anything. Negative if unknown.
  double error = -1;
  std::vector<ClusterPair> rough = {};  ///< See NearBlock. In ascending order.

  [[nodiscard]] const ClusteredDofs& side(int which) const { return blocks.bases()[which]->side(); }
  /// Whether any cluster has several cones.
  [[nodiscard]] bool is_directional() const {
    return blocks.bases()[0]->is_directional() || blocks.bases()[1]->is_directional();
  }
  [[nodiscard]] FarFields<T> far_fields() const;
  [[nodiscard]] std::vector<NearBlock<T>> near_blocks() const;
  /// The same as pairs, mirror images included.
  [[nodiscard]] std::vector<Pair> near_pairs() const;
  [[nodiscard]] Index bytes() const;
  /// out = A in, or A^T in, in the caller's order.
  void apply(MatrixView<const T> in, MatrixView<T> out, bool transpose, Run& run,
             BlockKind kind = BlockKind::all) const {
    apply_sum(blocks.bases(), far_fields(), in, out, transpose && !is_symmetric,
              Assembler<T>(*kernel), run, kind);
  }
};

enum class FarFieldKind : unsigned char { nested, cones, shared, demodulated };

/// For Report's steps.
const char* name_of(FarFieldKind kind);
/// The last of those steps. `near_share` is the share of the entries that are not compressed.
std::string summary(FarFieldKind kind, double near_share);

template <class T>
class HierarchicalMap final : public LinearMap<T> {
 public:
  /// The diagonal is as in HierarchicalOptions. The correction may be null.
  HierarchicalMap(std::shared_ptr<const H2Matrix<T>> shared, std::vector<T> added,
                  std::shared_ptr<const Sparse<T>> sparse = nullptr);

  [[nodiscard]] Index rows() const override { return compressed->side(0).dofs->size(); }
  [[nodiscard]] Index cols() const override { return compressed->side(1).dofs->size(); }
  [[nodiscard]] Index bytes() const override;
  void apply(ConstMatrixRef<T> in, MatrixRef<T> out, bool transpose, Run& run) const override;
  bool apply_to_views(MatrixView<const T> in, MatrixView<T> out, bool transpose,
                      Run& run) const override;
  [[nodiscard]] std::vector<T> diagonal_entries(Run& run) const override;

  /// The diagonal and the correction together.
  [[nodiscard]] Sparse<T> added_entries() const;
  [[nodiscard]] T diagonal_at(Index row) const {
    return diagonal.empty() ? T{} : diagonal[diagonal.size() == 1 ? 0 : row];
  }

  std::shared_ptr<const H2Matrix<T>> compressed;
  std::vector<T> diagonal;
  std::shared_ptr<const Sparse<T>> correction;  ///< In the caller's order.
  bool is_symmetric;                            ///< With the correction.

 private:
  void apply_without_correction(MatrixView<const T> in, MatrixView<T> out, bool transpose,
                                Run& run) const;
};

template <class T>
void require_diagonal(const std::vector<T>& diagonal, Index rows, Index cols);

/// A copy of the caller's, or null if there is none. Throws std::invalid_argument.
template <class T>
std::shared_ptr<const Sparse<T>> checked_correction(SparseView<T> given, Index rows, Index cols);

}  // namespace sixlr::detail
