#include "sixlr/quadrature.hpp"

#include "base/floating_point.hpp"
#include "base/require.hpp"
#include "dofs/sparse_quadrature.hpp"

namespace sixlr {

using detail::require;

namespace {

template <class T>
std::shared_ptr<const detail::Dofs> dofs_from(Points points, SparseView<T> values,
                                              SparseView<T> gradients) {
  const detail::DefaultEnvironment environment;
  using detail::Sparse;
  const Sparse<T> on_values = values ? Sparse<T>(values, "values") : Sparse<T>();
  const Sparse<T> on_gradients = gradients ? Sparse<T>(gradients, "gradients") : Sparse<T>();
  return std::make_shared<detail::Dofs>(detail::sparse_dofs(detail::PointSet(points, "points"),
                                                            values ? &on_values : nullptr,
                                                            gradients ? &on_gradients : nullptr));
}

void require_listed(const detail::Dofs& dofs) {
  require(!dofs.is_complex() && (!dofs.has_directions() || dofs.has_normals()),
          "this Quadrature has no one real weight and normal per point; keep the matrices that it "
          "was made from");
}

}  // namespace

Quadrature::Quadrature(Points points, MatrixView<const double> weights, Indices offsets,
                       std::optional<Points> normals) {
  const detail::DefaultEnvironment environment;
  auto dofs = std::make_shared<detail::Dofs>(detail::PointSet(points, "points"));
  detail::require_view(weights, "weights");
  require(weights.rows == points.rows && weights.cols == 1,
          "weights must hold one number for each of the ", points.rows, " points, not ",
          weights.rows * weights.cols);
  for (Index q = 0; q < points.rows; ++q) {
    require(std::isfinite(weights(q, 0)), "weights must be finite, but weights[", q, "] is ",
            weights(q, 0));
    dofs->weights.push_back(weights(q, 0));
  }
  require(offsets.data != nullptr && offsets.size >= 1 && offsets[0] == 0,
          "offsets must start with 0");
  for (Index i = 1; i < offsets.size; ++i) {
    require(offsets[i] >= offsets[i - 1], "offsets must not fall, but offsets[", i, "] is ",
            offsets[i], " after ", offsets[i - 1]);
  }
  require(offsets[offsets.size - 1] == points.rows, "offsets must end with the number of points, ",
          points.rows, ", not ", offsets[offsets.size - 1]);
  dofs->offsets.assign(offsets.data, offsets.data + offsets.size);
  if (normals) {
    detail::require_shape(*normals, points.rows, points.cols, "normals");
    dofs->direct(detail::Direction::normal, detail::PointSet(*normals, "normals"));
  }
  dofs->locate();
  impl_ = std::move(dofs);
}

Quadrature Quadrature::from_matrix(Points points, SparseView<double> values,
                                   SparseView<double> gradients) {
  return Quadrature(dofs_from(points, values, gradients));
}

Quadrature Quadrature::from_matrix(Points points, SparseView<Complex> values,
                                   SparseView<Complex> gradients) {
  return Quadrature(dofs_from(points, values, gradients));
}

Index Quadrature::size() const { return impl_->size(); }
Points Quadrature::points() const { return impl_->points.view(); }
Indices Quadrature::offsets() const {
  return {impl_->offsets.data(), detail::size_of(impl_->offsets)};
}

MatrixView<const double> Quadrature::weights() const {
  require_listed(*impl_);
  return column_major(impl_->weights.data(), detail::size_of(impl_->weights));
}

std::optional<Points> Quadrature::normals() const {
  require_listed(*impl_);
  if (!impl_->has_normals()) return std::nullopt;
  return impl_->directions.view();
}

}  // namespace sixlr
