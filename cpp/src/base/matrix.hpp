// Column-major storage for everything above the instruction-set layer, which alone includes Eigen.
#pragma once

#include <algorithm>
#include <memory>
#include <numeric>
#include <utility>
#include <vector>

#include "base/memory.hpp"
#include "base/scalar.hpp"
#include "base/tuning.hpp"

namespace sixlr::detail {

/// Entry (i, j) is multiplied by scales[0][i] scales[1][j].
using Scales = Both<std::vector<double>>;

template <class T>
class Matrix;

/// A read-only, column-major window into memory that something else owns.
template <class T>
class ConstMatrixRef {
 public:
  Index rows = 0;
  Index cols = 0;
  Index stride = 0;

  ConstMatrixRef() = default;
  ConstMatrixRef(const T* first, Index height, Index width, Index step)
      : rows(height), cols(width), stride(step), data_(first) {}
  ConstMatrixRef(const Matrix<T>& matrix)
      : ConstMatrixRef(matrix.data(), matrix.rows, matrix.cols, matrix.stride) {}

  [[nodiscard]] const T* data() const { return data_; }
  const T& operator()(Index i, Index j) const { return data_[i + j * stride]; }
  [[nodiscard]] const T* column(Index j) const { return data_ + j * stride; }
  [[nodiscard]] ConstMatrixRef part(Index row, Index col, Index height, Index width) const {
    return {data_ + row + col * stride, height, width, stride};
  }
  [[nodiscard]] ConstMatrixRef row_range(Index first, Index count) const {
    return part(first, 0, count, cols);
  }
  [[nodiscard]] ConstMatrixRef col_range(Index first, Index count) const {
    return part(0, first, rows, count);
  }
  [[nodiscard]] MatrixView<const T> view() const { return {data_, rows, cols, 1, stride}; }

 private:
  const T* data_ = nullptr;
};

/// A window that can be written through. Like a pointer, it stays writable when it is itself const.
template <class T>
class MatrixRef : public ConstMatrixRef<T> {
 public:
  MatrixRef() = default;
  MatrixRef(T* first, Index height, Index width, Index step)
      : ConstMatrixRef<T>(first, height, width, step) {}
  MatrixRef(Matrix<T>& matrix)
      : MatrixRef(matrix.data(), matrix.rows, matrix.cols, matrix.stride) {}
  /// A temporary, as work space for one call.
  MatrixRef(Matrix<T>&& matrix) : MatrixRef(matrix) {}
  MatrixRef(const Matrix<T>& read_only) = delete;

  [[nodiscard]] T* data() const { return const_cast<T*>(ConstMatrixRef<T>::data()); }
  T& operator()(Index i, Index j) const { return data()[i + j * this->stride]; }
  [[nodiscard]] T* column(Index j) const { return data() + j * this->stride; }
  [[nodiscard]] MatrixRef part(Index row, Index col, Index height, Index width) const {
    return {column(col) + row, height, width, this->stride};
  }
  [[nodiscard]] MatrixRef row_range(Index first, Index count) const {
    return part(first, 0, count, this->cols);
  }
  [[nodiscard]] MatrixRef col_range(Index first, Index count) const {
    return part(0, first, this->rows, count);
  }
  [[nodiscard]] MatrixView<T> view() const {
    return {data(), this->rows, this->cols, 1, this->stride};
  }
};

template <class T>
MatrixView<T> part_of(MatrixView<T> view, Index row, Index col, Index height, Index width) {
  return {view.data + row * view.row_stride + col * view.col_stride, height, width, view.row_stride,
          view.col_stride};
}

template <class T>
MatrixRef<T> as_column(T* data, Index size) {
  return {data, size, 1, size};
}

template <class T>
ConstMatrixRef<T> as_column(const T* data, Index size) {
  return {data, size, 1, size};
}

template <class Vector>
auto as_column(Vector& values) {
  return as_column(values.data(), size_of(values));
}

/// Copies between any two layouts, in tiles so that a transposition stays in cache.
template <class From, class To>
void copy(MatrixView<From> from, MatrixView<To> to) {
  if (from.row_stride == 1 && to.row_stride == 1) {
    for (Index j = 0; j < from.cols && from.rows > 0; ++j) {
      std::copy_n(&from(0, j), from.rows, &to(0, j));
    }
    return;
  }
  for (Index top = 0; top < from.rows; top += tuning::kPanel) {
    const Index bottom = std::min(top + tuning::kPanel, from.rows);
    for (Index j = 0; j < from.cols; ++j) {
      for (Index i = top; i < bottom; ++i) to(i, j) = from(i, j);
    }
  }
}

/// Makes each one column, if both are contiguous: a loop over many short columns is slow.
template <class T>
void flatten_alike(ConstMatrixRef<T>& from, MatrixRef<T>& to) {
  if (from.stride != from.rows || to.stride != from.rows) return;
  from = as_column(from.data(), from.rows * from.cols);
  to = as_column(to.data(), from.rows);
}

template <class T>
void copy(ConstMatrixRef<T> from, MatrixRef<T> to) {
  flatten_alike(from, to);
  copy(from.view(), to.view());
}

template <class T>
void set_zero(MatrixRef<T> block) {
  if (block.stride == block.rows) block = as_column(block.data(), block.rows * block.cols);
  for (Index j = 0; j < block.cols; ++j) std::fill_n(block.column(j), block.rows, T{});
}

/// Calls visit(i, j) column by column. A single row has a loop of its own, which is twice as fast.
template <class Visit>
void for_each_entry(Index rows, Index cols, Visit visit) {
  for (Index j = 0; j < cols && rows == 1; ++j) visit(0, j);
  for (Index j = 0; j < cols && rows > 1; ++j) {
    for (Index i = 0; i < rows; ++i) visit(i, j);
  }
}

/// A matrix that owns its memory. It moves but does not copy, its entries start uninitialised, and
/// where it is const, so are they. The base is private, so that only the constructors above make
/// windows of it; it lets templates deduce T.
template <class T>
class Matrix : private MatrixRef<T> {
  using Ref = MatrixRef<T>;
  using ConstRef = ConstMatrixRef<T>;

 public:
  using Ref::cols;
  using Ref::rows;
  using Ref::stride;

  Matrix() = default;
  Matrix(Index height, Index width)
      : memory_(allocate(sizeof(T) * static_cast<std::size_t>(height * width))),
        capacity_(height * width) {
    window() = {static_cast<T*>(memory_.get()), height, width, height};
  }
  template <class U>
  explicit Matrix(MatrixView<U> source) : Matrix(source.rows, source.cols) {
    copy(source, view());
  }
  Matrix(const Matrix&) = delete;
  Matrix& operator=(const Matrix&) = delete;
  Matrix(Matrix&& other) noexcept
      : Ref(std::exchange(other.window(), {})),
        memory_(std::move(other.memory_)),
        capacity_(std::exchange(other.capacity_, 0)) {}
  Matrix& operator=(Matrix&& other) noexcept {
    std::swap(window(), other.window());
    memory_.swap(other.memory_);
    std::swap(capacity_, other.capacity_);
    return *this;
  }
  ~Matrix() = default;

  /// The entries are lost. The memory is kept if it is enough.
  void resize(Index height, Index width) {
    if (height * width > capacity_ || !memory_) *this = Matrix(height, width);
    window() = {data(), height, width, height};
  }

  [[nodiscard]] T* data() { return Ref::data(); }
  [[nodiscard]] const T* data() const { return Ref::data(); }
  T& operator()(Index i, Index j) { return Ref::operator()(i, j); }
  const T& operator()(Index i, Index j) const { return Ref::operator()(i, j); }
  [[nodiscard]] T* column(Index j) { return Ref::column(j); }
  [[nodiscard]] const T* column(Index j) const { return Ref::column(j); }
  [[nodiscard]] Ref part(Index row, Index col, Index height, Index width) {
    return Ref::part(row, col, height, width);
  }
  [[nodiscard]] ConstRef part(Index row, Index col, Index height, Index width) const {
    return Ref::part(row, col, height, width);
  }
  [[nodiscard]] Ref row_range(Index first, Index count) { return Ref::row_range(first, count); }
  [[nodiscard]] ConstRef row_range(Index first, Index count) const {
    return Ref::row_range(first, count);
  }
  [[nodiscard]] Ref col_range(Index first, Index count) { return Ref::col_range(first, count); }
  [[nodiscard]] ConstRef col_range(Index first, Index count) const {
    return Ref::col_range(first, count);
  }
  [[nodiscard]] MatrixView<T> view() { return Ref::view(); }
  [[nodiscard]] MatrixView<const T> view() const { return Ref::view(); }

  static Matrix zeros(Index height, Index width) {
    Matrix result(height, width);
    set_zero(result);
    return result;
  }
  static Matrix identity(Index size) {
    Matrix result = zeros(size, size);
    for (Index i = 0; i < size; ++i) result(i, i) = 1;
    return result;
  }

  /// Those that it has room for.
  [[nodiscard]] Index entries() const { return capacity_; }
  [[nodiscard]] Index bytes() const { return rows * cols * Index{sizeof(T)}; }

 private:
  Ref& window() { return *this; }
  Memory memory_;
  Index capacity_ = 0;
};

template <class T>
Matrix<T> clone(ConstMatrixRef<T> block) {
  return Matrix<T>(block.view());
}

template <class T>
void conjugate_in_place(MatrixRef<T> a) {
  if constexpr (kIsComplex<T>) {
    for (Index j = 0; j < a.cols; ++j) {
      for (Index i = 0; i < a.rows; ++i) a(i, j) = conjugate(a(i, j));
    }
  }
}

template <class T>
Matrix<T> take_rows(ConstMatrixRef<T> block, const std::vector<Index>& rows) {
  Matrix<T> result(size_of(rows), block.cols);
  for (Index j = 0; j < block.cols; ++j) {
    for (Index i = 0; i < result.rows; ++i) result(i, j) = block(rows[i], j);
  }
  return result;
}

/// The reverse of take_rows.
template <class T>
void put_rows(ConstMatrixRef<T> values, const std::vector<Index>& rows, MatrixRef<T> block) {
  for (Index j = 0; j < values.cols; ++j) {
    for (Index i = 0; i < values.rows; ++i) block(rows[i], j) = values(i, j);
  }
}

template <class T>
void add(ConstMatrixRef<T> from, MatrixRef<T> to) {
  flatten_alike(from, to);
  for (Index j = 0; j < from.cols; ++j) {
    for (Index i = 0; i < from.rows; ++i) to(i, j) += from(i, j);
  }
}

template <class T>
Matrix<T> take_columns(ConstMatrixRef<T> block, const std::vector<Index>& cols) {
  Matrix<T> result(block.rows, size_of(cols));
  for (Index j = 0; j < result.cols; ++j) {
    std::copy_n(block.column(cols[j]), block.rows, result.column(j));
  }
  return result;
}

template <class T>
Matrix<T> take(ConstMatrixRef<T> block, const std::vector<Index>& rows,
               const std::vector<Index>& cols) {
  Matrix<T> result(size_of(rows), size_of(cols));
  for (Index j = 0; j < result.cols; ++j) {
    for (Index i = 0; i < result.rows; ++i) result(i, j) = block(rows[i], cols[j]);
  }
  return result;
}

template <class T>
std::vector<T> take(const std::vector<T>& values, const std::vector<Index>& positions) {
  std::vector<T> result(positions.size());
  for (std::size_t i = 0; i < positions.size(); ++i) result[i] = values[positions[i]];
  return result;
}

inline Indices as_indices(const std::vector<Index>& values) {
  return {values.data(), size_of(values)};
}
inline std::vector<Index> as_vector(Indices values) {
  return {values.data, values.data + values.size};
}

/// first, first + 1, ..., first + count - 1
inline std::vector<Index> sequence(Index count, Index first = 0) {
  std::vector<Index> result(count);
  std::iota(result.begin(), result.end(), first);
  return result;
}

/// Up to `most` of the `size` indices from `first` on, at equal steps.
inline std::vector<Index> evenly_spaced(Index most, Index size, Index first = 0) {
  std::vector<Index> result = sequence(std::min(most, size));
  for (Index& index : result) index = first + index * size / size_of(result);
  return result;
}

template <class Integer>
bool is_permutation(const std::vector<Integer>& order) {
  std::vector<bool> seen(order.size());
  for (const Integer place : order) {
    if (place < 0 || place >= size_of(order) || seen[place]) return false;
    seen[place] = true;
  }
  return true;
}

inline std::vector<Index> inverse_permutation(const std::vector<Index>& order) {
  std::vector<Index> places(order.size());
  for (Index k = 0; k < size_of(order); ++k) places[order[k]] = k;
  return places;
}

template <class T>
void extend(std::vector<T>& values, const std::vector<T>& more) {
  values.insert(values.end(), more.begin(), more.end());
}

}  // namespace sixlr::detail
