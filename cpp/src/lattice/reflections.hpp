#pragma once

#include "dofs/dofs.hpp"
#include "lattice/lattice.hpp"

namespace sixlr::detail {

/// A group of reflections g with K(g x, g y) = K(x, y). Functions on a cell fall into as many
/// parity classes, which the kernel does not mix. So a basis takes G problems of 1 / G the size,
/// and mirrored offsets share a matrix, up to signs.
///
/// An element has a bit for each generator that it applies, and a class one for each that it is odd
/// under.
class Reflections {
 public:
  /// Each generator has a bit for each axis that it reverses. No two share an axis.
  explicit Reflections(std::vector<Index> generators = {}) : generators_(std::move(generators)) {}
  /// Those that the traits promise, of the axes along which the points differ.
  Reflections(const KernelTraits& traits, const RootCell& root);

  [[nodiscard]] const std::vector<Index>& generators() const { return generators_; }
  [[nodiscard]] int size() const { return 1 << generators_.size(); }
  /// Whether a coordinate is positive on the part of space whose images cover the rest.
  [[nodiscard]] bool halves(int axis) const;
  /// What an element multiplies a function of this class by.
  static double character(int parity, int element);

  /// Moves an offset to the one that stands for all its images, and returns the element between.
  int reduce(Offset& offset) const;
  /// All dofs under each element in turn. Their components are mirrored with them.
  [[nodiscard]] Dofs images(const Dofs& dofs) const;

  /// From values on those images to their sums with each class's characters, or back: the
  /// Walsh-Hadamard transform of equal runs of rows.
  template <class T>
  void transform(MatrixRef<T> values) const {
    const Index run = values.rows / size();
    for (Index j = 0; j < values.cols; ++j) {
      auto* column = reinterpret_cast<double*>(values.column(j));
      butterflies(column, run * kParts<T>);
    }
  }

 private:
  void butterflies(double* values, Index run) const;

  std::vector<Index> generators_;
};

}  // namespace sixlr::detail
