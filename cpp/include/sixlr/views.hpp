// Views of the caller's memory. sixlr reads or writes through them and never keeps them.
#pragma once

#include <complex>
#include <cstdint>
#include <type_traits>

namespace sixlr {

using Index = std::int64_t;
using Complex = std::complex<double>;

/// Entry (i, j) is data[i * row_stride + j * col_stride]. Strides count elements, not bytes.
template <class T>
struct MatrixView {
  T* data = nullptr;
  Index rows = 0;
  Index cols = 0;
  Index row_stride = 0;
  Index col_stride = 0;

  T& operator()(Index i, Index j) const { return data[i * row_stride + j * col_stride]; }
  [[nodiscard]] MatrixView transposed() const { return {data, cols, rows, col_stride, row_stride}; }

  template <class U = T, class = std::enable_if_t<!std::is_const_v<U>>>
  operator MatrixView<const U>() const {
    return {data, rows, cols, row_stride, col_stride};
  }
};

template <class T>
MatrixView<T> row_major(T* data, Index rows, Index cols) {
  return {data, rows, cols, cols, 1};
}

/// With the default of one column, this views a vector.
template <class T>
MatrixView<T> column_major(T* data, Index rows, Index cols = 1) {
  return {data, rows, cols, 1, rows};
}

/// One point per row, one coordinate per column.
using Points = MatrixView<const double>;

/// Row or column numbers, counted from zero in the caller's order.
struct Indices {
  const Index* data = nullptr;
  Index size = 0;

  Index operator[](Index i) const { return data[i]; }
};

/// The same in 32 bits, for kernels::Entries32.
struct Indices32 {
  const std::int32_t* data = nullptr;
  Index size = 0;

  std::int32_t operator[](Index i) const { return data[i]; }
};

/// A sparse matrix in compressed rows (CSR): row i has values[k] in column columns[k], for k from
/// offsets[i] up to offsets[i + 1]. Columns may come in any order, and repeats are added up. By
/// default it stands for no matrix.
template <class T>
struct SparseView {
  Index rows = 0;
  Index cols = 0;
  const Index* offsets = nullptr;
  const Index* columns = nullptr;
  const T* values = nullptr;

  explicit operator bool() const { return offsets != nullptr || rows != 0 || cols != 0; }
};

}  // namespace sixlr
