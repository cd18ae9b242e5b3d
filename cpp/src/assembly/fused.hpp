#pragma once

#include "assembly/assembler.hpp"

namespace sixlr::detail {

/// How a product goes through a block.
enum class Fusion : unsigned char {
  none,    ///< It evaluates the entries, and then multiplies.
  listed,  ///< It never writes them, and takes each listed point with its own direction.
  /// It takes each run of listed points at one place once, along all axes. Derivatives and
  /// components then share one evaluation of the kernel.
  axes,
};

/// The quickest, for blocks like this one. `ways` is 2 if they are multiplied from both sides.
template <class T>
Fusion choose_fusion(DofRange a, DofRange b, Index vectors, int ways, const Assembler<T>& kernel);

/// One side of a product that never writes the block: the quadrature points
/// of several runs of dofs, packed together with vectors on them. It can be refilled without
/// allocating.
template <class T>
class FusedSide {
 public:
  /// Makes room for this many quadrature points, and starts again.
  void reset(const Dofs& like, Index points, Index vectors, Fusion fusion);
  /// `in` has each dof's values in turn, one for each vector; null stands for zeros.
  void append(DofRange dofs, const T* in);

  /// Multiplies both ways. It is fastest where `wide` has many quadrature points.
  static void multiply(const Assembler<T>& kernel, FusedSide& wide, FusedSide& narrow);

  /// Adds the results to `out`, for the same runs in the same order as they were appended.
  void collect(DofRange dofs, T* out);

 private:
  [[nodiscard]] double* row(Index k) { return storage_.data() + k * stride_; }
  [[nodiscard]] Index geometry_rows() const { return Index{dim_} * (directed_ ? 2 : 1); }
  [[nodiscard]] Index planes() const { return kParts<T> * vectors_ * axes_; }
  PointRange pad_to(Index multiple);
  /// With Fusion::axes: visit(dof, its point's place here, axis, weight) for each weight but zeros,
  /// along the first few axes.
  template <class Visit>
  void for_each_weight(DofRange dofs, int axes, Visit visit);

  Matrix<double> storage_;  // Rows of coordinates, directions, inputs and outputs.
  Index stride_ = 0;
  Index count_ = 0;
  Index vectors_ = 1;
  Index axes_ = 1;
  int dim_ = 0;
  bool directed_ = false;
  bool is_general_ = false;  // Its weights go through for_each_weight.
  bool has_inputs_ = false;
};

/// out += in K(a, b)^T, or with `transpose` in K(b, a). The rows of each must be contiguous.
template <class T>
void add_product(DofRange a, DofRange b, bool transpose, ConstMatrixRef<T> in, MatrixRef<T> out,
                 const Assembler<T>& kernel, Both<FusedSide<T>>& room);

}  // namespace sixlr::detail
