#pragma once

#include "assembly/assembler.hpp"

namespace sixlr::detail {

/// One side of a product that never writes the block: the quadrature points
/// of several runs of dofs, packed together with vectors on them. It can be refilled without
/// allocating.
template <class T>
class FusedSide {
 public:
  /// Makes room for this many quadrature points, and starts again.
  void reset(const Dofs& like, Index points, Index vectors = 1);
  /// `in` has each dof's values in turn, one for each vector; null stands for zeros.
  void append(DofRange dofs, const T* in);

  /// Multiplies both ways. It is fastest where `wide` has many quadrature points.
  static void multiply(const Assembler<T>& kernel, FusedSide& wide, FusedSide& narrow);

  /// Adds the results to `out`, for the same runs in the same order as they were appended.
  void collect(DofRange dofs, T* out);

 private:
  [[nodiscard]] double* row(Index k) { return storage_.data() + k * stride_; }
  [[nodiscard]] Index geometry_rows() const { return Index{dim_} * (directed_ ? 2 : 1); }
  [[nodiscard]] Index planes() const { return kParts<T> * vectors_; }
  PointRange pad_to(Index multiple);

  Matrix<double> storage_;  // Rows of coordinates, directions, inputs and outputs.
  Index stride_ = 0;
  Index count_ = 0;
  Index vectors_ = 1;
  int dim_ = 0;
  bool directed_ = false;
};

/// out += in K(a, b)^T, or with `transpose` in K(b, a). The rows of each must be contiguous.
template <class T>
void add_product(DofRange a, DofRange b, bool transpose, ConstMatrixRef<T> in, MatrixRef<T> out,
                 const Assembler<T>& kernel, Both<FusedSide<T>>& room);

}  // namespace sixlr::detail
