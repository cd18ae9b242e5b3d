// Maps that stand for a sparse matrix, or for another map in a changed form.
#pragma once

#include "base/linear_map.hpp"
#include "base/sparse.hpp"

namespace sixlr::detail {

template <class T>
class SparseMap final : public LinearMap<T> {
 public:
  explicit SparseMap(Sparse<T> entries) : matrix(std::move(entries)) {}

  [[nodiscard]] Index rows() const override { return matrix.rows(); }
  [[nodiscard]] Index cols() const override { return matrix.cols(); }
  [[nodiscard]] Index bytes() const override { return matrix.bytes(); }
  void apply(ConstMatrixRef<T> in, MatrixRef<T> out, bool transpose, Run& /*run*/) const override {
    set_zero(out);
    matrix.multiply_add(in, out, transpose);
  }
  [[nodiscard]] std::vector<T> diagonal_entries(Run& /*run*/) const override {
    std::vector<T> entries(std::min(rows(), cols()));
    matrix.add_diagonal_to(entries);
    return entries;
  }

  Sparse<T> matrix;
};

/// A map's transpose, its conjugate, or both.
template <class T>
class FlippedMap final : public LinearMap<T> {
 public:
  FlippedMap(MapPtr<T> map, bool transpose, bool conjugate);

  [[nodiscard]] Index rows() const override { return transposes ? base->cols() : base->rows(); }
  [[nodiscard]] Index cols() const override { return transposes ? base->rows() : base->cols(); }
  [[nodiscard]] Index bytes() const override { return base->bytes(); }
  void apply(ConstMatrixRef<T> in, MatrixRef<T> out, bool transpose, Run& run) const override;
  [[nodiscard]] std::vector<T> diagonal_entries(Run& run) const override;

  MapPtr<T> base;
  bool transposes;
  bool conjugates;
};

/// A real map as a complex one.
class PromotedMap final : public LinearMap<Complex> {
 public:
  explicit PromotedMap(MapPtr<double> map);

  [[nodiscard]] Index rows() const override { return real->rows(); }
  [[nodiscard]] Index cols() const override { return real->cols(); }
  [[nodiscard]] Index bytes() const override { return real->bytes(); }
  void apply(ConstMatrixRef<Complex> in, MatrixRef<Complex> out, bool transpose,
             Run& run) const override;
  [[nodiscard]] std::vector<Complex> diagonal_entries(Run& run) const override;

  MapPtr<double> real;
};

/// Each column's real parts, and then its imaginary ones, as two columns.
Matrix<double> split_parts(ConstMatrixRef<Complex> vectors);

}  // namespace sixlr::detail
