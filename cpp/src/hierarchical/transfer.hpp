#pragma once

#include "dense/held_matrix.hpp"
#include "dense/interpolative.hpp"
#include "kernels/traits.hpp"

namespace sixlr::detail {

/// Where a transfer's inputs lie among the rows of a matrix: in two runs, one for each child.
struct InputRows {
  Index first = 0;
  Index first_count = 0;
  Index second = 0;

  Index operator[](Index input) const {
    return input + (input < first_count ? first : second - first_count);
  }
};

/// A skeleton's transfer matrix: its finished InterpolativeDecomposition, as it is held.
template <class T>
struct Transfer {
  std::vector<std::int32_t> order;
  HeldMatrix<T> coefficients;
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

  /// out = in[skeleton] + coefficients in[redundant]
  void compress(ConstMatrixRef<T> in, InputRows rows, MatrixRef<T> out) const {
    const Index first = kept();
    Matrix<T> rest(coefficients.cols(), in.cols);
    for (Index j = 0; j < in.cols; ++j) {
      for (Index k = 0; k < first; ++k) out(k, j) = in(rows[order[k]], j);
      for (Index k = first; k < out.rows; ++k) out(k, j) = 0;
      for (Index k = 0; k < rest.rows; ++k) rest(k, j) = in(rows[order[first + k]], j);
    }
    coefficients.multiply_add(Product::ab, rest, out);
  }

  /// The transpose of that, added to out.
  void expand(ConstMatrixRef<T> in, MatrixRef<T> out, InputRows rows) const {
    const Index first = kept();
    auto rest = Matrix<T>::zeros(coefficients.cols(), in.cols);
    coefficients.multiply_add(Product::at_b, in, rest);
    for (Index j = 0; j < in.cols; ++j) {
      for (Index k = 0; k < first; ++k) out(rows[order[k]], j) += in(k, j);
      for (Index k = 0; k < rest.rows; ++k) out(rows[order[first + k]], j) += rest(k, j);
    }
  }
};

}  // namespace sixlr::detail
