#pragma once

#include <functional>
#include <memory>

#include "assembly/assembler.hpp"

namespace sixlr::detail {

/// One of a block's two thin factors: K(X, Y^), or K(X^, Y)^T. It holds its entries, or the dofs
/// to evaluate them from. Entries lie in tiles of whole rows, each contiguous, so that a thread
/// fills and reuses one while it is in cache.
template <class T>
class Factor {
 public:
  /// Gets a tile, its first row, and the number of the task that it is part of.
  using Visit = std::function<void(ConstMatrixRef<T> tile, Index first, Index task)>;

  /// `skeleton` is the other side's, and must outlive the factor.
  Factor(std::shared_ptr<const Dofs> dofs, const Dofs& skeleton, bool transpose,
         const Assembler<T>& kernel);

  /// One that holds its entries, which `write` gives it a tile at a time, from the top.
  Factor(Index rows, const Dofs& skeleton, const Assembler<T>& kernel,
         const std::function<void(MatrixRef<T>)>& write);

  /// One that holds these entries.
  Factor(Matrix<T> values, const Dofs& skeleton, const Assembler<T>& kernel);

  /// Null if the entries are stored.
  [[nodiscard]] const Dofs* dofs() const { return dofs_.get(); }
  [[nodiscard]] Index rows() const { return rows_; }
  [[nodiscard]] Index rank() const { return skeleton_->size(); }
  [[nodiscard]] Index bytes() const {
    return (entries_ == nullptr ? 0 : rows_ * rank() * Index{sizeof(T)}) +
           (dofs_ ? dofs_->bytes() : 0);
  }

  /// Visits every tile. A task's tiles are visited in order, by one thread.
  void sweep(const Visit& visit, const Assembler<T>& kernel, Run& run) const;
  /// Gives both factors room for their entries. As one allocation, it is more often reused warm.
  static void make_room(Both<Factor>& factors);
  /// The first sweep after make_room. It lets go of the dofs.
  void store(const Visit& visit, const Assembler<T>& kernel, Run& run);

  /// These rows if the entries are stored, and otherwise an empty matrix.
  [[nodiscard]] Matrix<T> stored_rows(const std::vector<Index>& rows) const;
  /// F^T in
  [[nodiscard]] Matrix<T> contract(ConstMatrixRef<T> in, const Assembler<T>& kernel,
                                   Run& run) const;
  /// out = F coefficients
  void expand(ConstMatrixRef<T> coefficients, MatrixRef<T> out, const Assembler<T>& kernel,
              Run& run) const;

 private:
  void plan_tiles(const Assembler<T>& kernel);
  [[nodiscard]] Index tasks() const { return ceil_div(rows_, task_rows_); }
  [[nodiscard]] MatrixRef<T> tile(Index first) const;

  std::shared_ptr<const Dofs> dofs_;
  const Dofs* skeleton_;
  bool transpose_ = false;
  Index rows_;
  Index tile_rows_ = 0;
  Index task_rows_ = 0;
  std::shared_ptr<Matrix<T>> memory_;
  T* entries_ = nullptr;
};

}  // namespace sixlr::detail
