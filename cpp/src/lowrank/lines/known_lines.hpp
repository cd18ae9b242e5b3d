// A line of a block is a whole row, on side 0, or a whole column, on side 1.
#pragma once

#include "assembly/assembler.hpp"

namespace sixlr::detail {

/// A matrix that grows and shrinks by columns.
template <class T>
class ColumnList {
 public:
  ColumnList(Index height, Index capacity) : room_(height, capacity) {}

  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] MatrixRef<T> all() { return room_.col_range(0, size_); }
  [[nodiscard]] ConstMatrixRef<T> all() const { return room_.col_range(0, size_); }

  /// The new columns, uninitialised. Earlier windows are no longer valid.
  MatrixRef<T> append(Index count) {
    if (size_ + count > room_.cols) {
      Matrix<T> larger(room_.rows, 2 * size_ + count);
      copy<T>(all(), larger.col_range(0, size_));
      room_ = std::move(larger);
    }
    size_ += count;
    return room_.col_range(size_ - count, count);
  }

  /// The last column takes its place.
  void remove(Index column) {
    if (column != --size_) std::copy_n(room_.column(size_), room_.rows, room_.column(column));
  }

 private:
  Matrix<T> room_;
  Index size_ = 0;
};

/// A few entries outside the known lines.
template <class T>
struct Spots {
  Both<std::vector<Index>> dofs;
  Matrix<T> values;
};

/// The lines that have been evaluated. Where a new one crosses them, its entries are copied, so
/// that the kernel is never asked for an entry twice.
template <class T>
class KnownLines {
 public:
  KnownLines(Both<const Dofs*> dofs, const Assembler<T>& kernel, Run& run);

  [[nodiscard]] Index size(int side) const { return size_of(sides_[side].order); }
  [[nodiscard]] Index count(int side) const { return sides_[side].values.size(); }
  [[nodiscard]] Index unknown(int side) const { return size(side) - count(side); }
  [[nodiscard]] bool is_known(int side, Index dof) const {
    return sides_[side].places[dof] < count(side);
  }
  /// All dofs: the known ones in the order of their evaluation, and then the others.
  [[nodiscard]] const std::vector<Index>& order(int side) const { return sides_[side].order; }
  [[nodiscard]] std::vector<Index> known_dofs(int side) const {
    return {order(side).begin(), order(side).begin() + count(side)};
  }
  [[nodiscard]] std::vector<Index> unknown_dofs(int side) const {
    return {order(side).begin() + count(side), order(side).end()};
  }
  /// The known lines in that order, one to a column.
  [[nodiscard]] ConstMatrixRef<T> values(int side) const { return sides_[side].values.all(); }
  /// The lines of these known dofs.
  [[nodiscard]] Matrix<T> values(int side, const std::vector<Index>& dofs) const {
    return take_columns(values(side), take(sides_[side].places, dofs));
  }

  /// The entries where these known rows and columns cross.
  [[nodiscard]] Matrix<T> crossings(const Both<std::vector<Index>>& dofs) const {
    return take(values(1), dofs[0], take(sides_[1].places, dofs[1]));
  }

  /// Evaluates the lines of distinct, unknown dofs, and returns them.
  ConstMatrixRef<T> evaluate(int side, Indices dofs);

  /// Evaluates the entries between unknown rows and columns. Before any more lines are evaluated,
  /// they must be given to `complete`.
  [[nodiscard]] Spots<T> spots(Both<std::vector<Index>> dofs) const;
  /// Evaluates the rest of their rows, and returns those lines.
  ConstMatrixRef<T> complete(const Spots<T>& spots);

 private:
  struct Side {
    Side(const Dofs& all, Index length);
    void move_forward(Index dof);

    const Dofs* given;
    Dofs sorted;  // In `order`.
    std::vector<Index> order;
    std::vector<Index> places;  // The inverse of `order`.
    std::vector<Index> swaps;   // The place that each known dof came from.
    ColumnList<T> values;
  };

  Both<Side> sides_;
  const Assembler<T>& kernel_;
  Run& run_;
};

}  // namespace sixlr::detail
