#pragma once

#include <functional>

#include "base/matrix.hpp"
#include "simd/routines.hpp"

namespace sixlr::detail {

/// A matrix that is kept for products, in double or single precision. Arithmetic is always double.
template <class T>
class StoredMatrix {
 public:
  StoredMatrix() = default;
  StoredMatrix(Matrix<T> values) : doubles_(std::move(values)) {}
  /// From the parts of another: kParts<T> rows of `singles` for each of its own, times `unit`.
  StoredMatrix(Matrix<float> singles, double unit) : singles_(std::move(singles)), unit_(unit) {}

  [[nodiscard]] bool in_float32() const { return singles_.rows > 0; }
  /// False for the default one, but not for one without rows or columns.
  [[nodiscard]] bool has_values() const { return in_float32() || doubles_.data() != nullptr; }
  [[nodiscard]] Index rows() const {
    return in_float32() ? singles_.rows / kParts<T> : doubles_.rows;
  }
  [[nodiscard]] Index cols() const { return in_float32() ? singles_.cols : doubles_.cols; }
  [[nodiscard]] Index bytes() const { return doubles_.bytes() + singles_.bytes(); }
  [[nodiscard]] ConstMatrixRef<T> doubles() const { return doubles_; }
  [[nodiscard]] MatrixRef<T> writable_doubles() { return doubles_; }
  [[nodiscard]] ConstMatrixRef<float> singles() const { return singles_; }
  [[nodiscard]] double unit() const { return unit_; }

  /// Rounds each entry to single precision, unless their sizes span more than its range.
  void narrow();
  /// The same for a copy of contiguous values. Returns false, and does nothing, in that case.
  bool assign_narrow(ConstMatrixRef<T> values);
  /// Copies the block from entry (top, left) on.
  void read(Index top, Index left, MatrixRef<T> out) const;

  [[nodiscard]] Matrix<T> columns(Index first, Index count) const;
  /// The columns count from `first`.
  [[nodiscard]] Matrix<T> take(const std::vector<Index>& rows, const std::vector<Index>& cols,
                               Index first = 0) const;
  /// Calls visit(first column, values) for a few columns at a time, which stay in the cache.
  void for_each_panel(const std::function<void(Index, ConstMatrixRef<T>)>& visit) const;
  /// out += in A, or with Product::a_bt, in A^T.
  void right_multiply_add(Product product, ConstMatrixRef<T> in, MatrixRef<T> out) const;

 private:
  void widen(Index first, MatrixRef<T> out) const;

  Matrix<T> doubles_;
  Matrix<float> singles_;
  double unit_ = 1;
};

}  // namespace sixlr::detail
