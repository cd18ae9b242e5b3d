// An operator as a sum of terms whose entries can be read.
#pragma once

#include "system/operands.hpp"

namespace sixlr::detail {

/// weight L A R^T, where A is the operand, transposed or conjugated as the flags say.
template <class T>
struct OperatorTerm {
  std::shared_ptr<const Operand<T>> operand;
  Both<std::shared_ptr<const Sparse<T>>> factors;  ///< L and R.
  T weight;
  bool transposes;
  bool conjugates;

  /// The operand's side that one of the term's comes from.
  [[nodiscard]] int side(int own) const { return transposes ? 1 - own : own; }
};

template <class T>
class TermSum final : public LinearMap<T> {
 public:
  /// Takes sums, blocks, and products with sparse matrices apart. The operator must outlive this.
  TermSum(const LinearMap<T>& whole, Source source, Run& run);

  [[nodiscard]] Index rows() const override { return sparse.rows(); }
  [[nodiscard]] Index cols() const override { return sparse.cols(); }
  [[nodiscard]] Index bytes() const override { return 0; }
  void apply(ConstMatrixRef<T> in, MatrixRef<T> out, bool transpose, Run& run) const override;
  [[nodiscard]] std::vector<T> diagonal_entries(Run& run) const override;

  /// The terms' entries, without the sparse ones, by the caller's numbers.
  [[nodiscard]] Matrix<T> read(const Positions& numbers) const;
  /// Whether each term is its own transpose or another's.
  [[nodiscard]] bool is_symmetric() const;
  [[nodiscard]] bool is_concurrent() const;
  /// As estimate_kernel_residual.
  [[nodiscard]] double kernel_residual(bool transposes, ConstMatrixRef<T> x,
                                       const std::vector<double>& norms, Run& run) const;

  std::vector<OperatorTerm<T>> terms;
  Sparse<T> sparse;         ///< All sparse and dense parts, diagonals and corrections.
  bool is_complete = true;  ///< Otherwise parts were left out, such as inverses and callbacks.
};

}  // namespace sixlr::detail
