// From values at quadrature points to values for dofs.
#pragma once

#include "base/recycling.hpp"
#include "dense/algebra.hpp"
#include "dofs/dofs.hpp"

namespace sixlr::detail {

/// Each summed dof's column of `sums` becomes the weighted sum of its points' columns of `values`.
/// `weights` has one for each of those points; by default, the dofs' own.
template <class T>
void sum_columns(DofRange range, ConstMatrixRef<T> values, MatrixRef<T> sums,
                 const double* weights = nullptr) {
  const Index* offsets = range.dofs->offsets.data() + range.first;
  if (weights == nullptr) weights = range.dofs->weights.data() + offsets[0];
  dense<T>().sum_columns(values, offsets, nullptr, weights, sums);
}

/// The same for rows, into any layout.
template <class T>
void sum_rows(DofRange range, ConstMatrixRef<T> values, MatrixView<T> sums,
              const double* weights = nullptr) {
  if (values.cols >= 4) {
    const Scratch<T> scratch = take_scratch<T>();
    Matrix<T>& work = *scratch;
    work.resize(values.cols, values.rows + range.size);
    const MatrixRef<T> sums_t = work.col_range(values.rows, range.size);
    dense<T>().transpose(values, work.col_range(0, values.rows));
    sum_columns<T>(range, work.col_range(0, values.rows), sums_t, weights);
    copy(sums_t.view(), sums.transposed());
    return;
  }
  const Index* offsets = range.dofs->offsets.data() + range.first;
  if (weights == nullptr) weights = range.dofs->weights.data() + offsets[0];
  for (Index j = 0; j < values.cols; ++j) {
    for (Index i = 0, q = 0; i < range.size; ++i) {
      T sum = 0;
      for (; q < offsets[i + 1] - offsets[0]; ++q) sum += weights[q] * values(q, j);
      sums(i, j) = sum;
    }
  }
}

}  // namespace sixlr::detail
