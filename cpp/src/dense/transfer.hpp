#pragma once

#include "dense/interpolative.hpp"
#include "dense/stored_matrix.hpp"

namespace sixlr::detail {

/// Where a transfer's inputs lie among the slots: in two runs, one for each child.
struct InputSlots {
  Index first = 0;
  Index first_count = 0;
  Index second = 0;

  Index operator[](Index input) const {
    return input + (input < first_count ? first : second - first_count);
  }
};

/// A skeleton's transfer matrix: its finished InterpolativeDecomposition, as it is stored.
template <class T>
struct Transfer {
  std::vector<std::int32_t> order;
  StoredMatrix<T> coefficients;
  /// If the skeleton is of the inputs' quadrature points: its positions for Dofs::select. All
  /// inputs are then redundant.
  std::vector<Index> points = {};
  Both<std::int32_t> cones = {};  ///< Of the children's skeletons that are its inputs.

  [[nodiscard]] Index rank() const { return coefficients.rows(); }
  [[nodiscard]] Index size() const { return size_of(order); }
  /// The inputs that are in the skeleton.
  [[nodiscard]] Index kept() const { return size() - coefficients.cols(); }
  [[nodiscard]] Index bytes() const {
    return bytes_of(order) + coefficients.bytes() + bytes_of(points);
  }

  /// out = in[skeleton] + in[redundant] coefficients^T, with a column for each slot.
  void compress(ConstMatrixRef<T> in, InputSlots slots, MatrixRef<T> out) const {
    const Index first = kept();
    Matrix<T> rest(in.rows, coefficients.cols());
    for_each_entry(in.rows, first, [&](Index v, Index k) { out(v, k) = in(v, slots[order[k]]); });
    set_zero(out.col_range(first, out.cols - first));
    for_each_entry(in.rows, rest.cols,
                   [&](Index v, Index k) { rest(v, k) = in(v, slots[order[first + k]]); });
    coefficients.right_multiply_add(Product::a_bt, rest, out);
  }

  /// The transpose of that, added to out.
  void expand(ConstMatrixRef<T> in, MatrixRef<T> out, InputSlots slots) const {
    const Index first = kept();
    auto rest = Matrix<T>::zeros(in.rows, coefficients.cols());
    coefficients.right_multiply_add(Product::ab, in, rest);
    for_each_entry(in.rows, first, [&](Index v, Index k) { out(v, slots[order[k]]) += in(v, k); });
    for_each_entry(in.rows, rest.cols,
                   [&](Index v, Index k) { out(v, slots[order[first + k]]) += rest(v, k); });
  }
};

}  // namespace sixlr::detail
