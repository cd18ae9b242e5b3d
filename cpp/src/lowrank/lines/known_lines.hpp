// A line of a block is a whole row, on side 0, or a whole column, on side 1.
//
// The classes of this folder are restarted for each block, and keep their memory.
#pragma once

#include "assembly/assembler.hpp"

namespace sixlr::detail {

/// A matrix that grows by columns, which are padded as in LineSet.
template <class T>
class ColumnList {
 public:
  void restart(Index height) {
    constexpr Index kStep = LineSet<T>::kPadding / kParts<T>;
    all_ = {room_.data(), height, 0, ceil_div(height, kStep) * kStep};
  }

  [[nodiscard]] MatrixRef<T> all() const { return all_; }
  [[nodiscard]] Index capacity() const { return room_.rows; }

  /// The new columns, uninitialised. Earlier windows are no longer valid.
  MatrixRef<T> append(Index count) {
    if ((all_.cols + count) * all_.stride > room_.rows) {
      Matrix<T> larger((2 * all_.cols + count) * all_.stride, 1);
      std::copy_n(room_.data(), all_.cols * all_.stride, larger.data());
      room_ = std::move(larger);
    }
    all_ = {room_.data(), all_.rows, all_.cols + count, all_.stride};
    return all_.col_range(all_.cols - count, count);
  }

 private:
  Matrix<T> room_;
  MatrixRef<T> all_;
};

/// A few entries outside the known lines.
template <class T>
struct Spots {
  Both<std::vector<Index>> dofs;
  Matrix<T> values;
};

/// The lines that have been evaluated, which are numbered in that order. Where a new one crosses
/// them, its entries are copied, so that the kernel is never asked for an entry twice.
template <class T>
class KnownLines {
 public:
  /// The arguments must outlive the work on this block.
  void restart(Both<const Dofs*> dofs, const Assembler<T>& kernel);

  [[nodiscard]] Index size(int side) const { return size_of(sides_[side].order); }
  [[nodiscard]] Index count(int side) const { return values(side).cols; }
  [[nodiscard]] Index unknown(int side) const { return size(side) - count(side); }
  /// From count(side) on, the dof's line is not known.
  [[nodiscard]] Index line_of(int side, Index dof) const { return sides_[side].places[dof]; }
  /// All dofs: those of the known lines, and then the others.
  [[nodiscard]] const std::vector<Index>& order(int side) const { return sides_[side].order; }
  [[nodiscard]] Indices known_dofs(int side) const { return {order(side).data(), count(side)}; }
  [[nodiscard]] Indices unknown_dofs(int side) const {
    return {order(side).data() + count(side), unknown(side)};
  }
  /// One line to a column.
  [[nodiscard]] ConstMatrixRef<T> values(int side) const { return sides_[side].values.all(); }
  [[nodiscard]] Index capacity() const {
    return sides_[0].values.capacity() + sides_[1].values.capacity();
  }

  /// Evaluates the lines of distinct, unknown dofs.
  void evaluate(int side, Indices dofs, Run& run);
  /// Evaluates the entries between these unknown rows and columns. They must be completed before
  /// any more lines are evaluated, and live until then.
  void evaluate(Spots<T>& spots);
  /// Evaluates the rest of their rows, which become known lines.
  void complete();
  /// Writes the whole block, and evaluates what is not known of it.
  void write_all(MatrixView<T> out, const Assembler<T>& kernel, Run& run);

 private:
  struct Side {
    void restart(const Dofs& all, Index length);
    void move_forward(Index dof);

    const Dofs* given = nullptr;
    Dofs sorted;  // In `order`.
    Dofs spots;
    std::vector<Index> order;
    std::vector<Index> places;  // The inverse of `order`.
    std::vector<Index> swaps;   // The place that each known dof came from.
    ColumnList<T> values;
  };

  Both<Side> sides_;
  const Spots<T>* pending_ = nullptr;
  Spots<T> rest_;
  const Assembler<T>* kernel_ = nullptr;
};

}  // namespace sixlr::detail
