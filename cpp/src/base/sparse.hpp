#pragma once

#include "base/matrix.hpp"

namespace sixlr::detail {

/// A sparse matrix in compressed rows, each with rising columns and none twice.
template <class T>
class Sparse {
 public:
  struct Entry {
    Index row;
    Index col;
    T value;
  };

  Sparse() = default;
  /// Entries at one place are added up, in the order given. O(entries log entries + height), and
  /// O(width) if a row's columns do not rise.
  Sparse(Index height, Index width, std::vector<Entry> entries);
  /// A copy of the caller's matrix. Throws if it is malformed, naming it as `name`.
  Sparse(SparseView<T> given, const char* name);

  /// So many rows of the identity of size `width`, from `first` on.
  static Sparse identity_rows(Index first, Index count, Index width);

  [[nodiscard]] Index rows() const { return size_of(offsets_) - 1; }
  [[nodiscard]] Index cols() const { return cols_; }
  [[nodiscard]] Index bytes() const {
    return bytes_of(offsets_) + bytes_of(columns_) + bytes_of(values_);
  }
  [[nodiscard]] const std::vector<Index>& offsets() const { return offsets_; }
  [[nodiscard]] const std::vector<Index>& columns() const { return columns_; }
  [[nodiscard]] const std::vector<T>& values() const { return values_; }

  [[nodiscard]] Index row_size(Index row) const { return offsets_[row + 1] - offsets_[row]; }
  bool operator==(const Sparse& other) const {
    return offsets_ == other.offsets_ && columns_ == other.columns_ && values_ == other.values_;
  }

  /// Calls visit(column, value) for each entry of a row, in order.
  template <class Visit>
  void for_row(Index row, Visit visit) const {
    for (Index k = offsets_[row]; k < offsets_[row + 1]; ++k) visit(columns_[k], values_[k]);
  }
  /// Calls visit(row, column, value) for each entry, in order.
  template <class Visit>
  void for_each(Visit visit) const {
    for (Index i = 0; i < rows(); ++i) for_row(i, [&](Index j, T value) { visit(i, j, value); });
  }

  [[nodiscard]] Sparse transposed() const;
  void add_diagonal_to(std::vector<T>& entries) const;
  /// Adds the block on these rows and the same columns, which are distinct.
  void add_principal(const std::vector<Index>& members, MatrixRef<T> out) const;

  /// out += A in, or A^T in.
  void multiply_add(ConstMatrixRef<T> in, MatrixRef<T> out, bool transpose) const;
  /// Adds the block of that shape whose first entry is (top, left).
  void add_block(Index top, Index left, MatrixRef<T> out) const;
  /// Whether a square matrix equals its transpose, but for the rounding in its rows.
  [[nodiscard]] bool is_symmetric() const;

 private:
  /// The place of the row's first entry in that column or past it.
  [[nodiscard]] Index find(Index row, Index col) const;

  Index cols_ = 0;
  std::vector<Index> offsets_{0};
  std::vector<Index> columns_;
  std::vector<T> values_;
};

}  // namespace sixlr::detail
