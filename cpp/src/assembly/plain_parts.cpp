#include "assembly/plain_parts.hpp"

namespace sixlr::detail {

/// Of mixed dofs, it takes the values or the gradients. A part without points is left out.
void PlainParts::append(DofRange range, bool is_imaginary, bool takes_values) {
  const Dofs& all = *range.dofs;
  const bool is_mixed = all.direction == Direction::mixed;
  const int dim = all.dim();
  auto has_gradient = [&](Index q) {
    for (int axis = 0; axis < dim; ++axis) {
      if (all.directions(q, axis) != 0) return true;
    }
    return false;
  };
  parts_[size_].is_imaginary = is_imaginary;
  Dofs& part = parts_[size_].dofs;
  points_.clear();
  part.offsets.assign(1, 0);
  part.weights.clear();
  part.has_one_point_each = true;
  for (Index i = range.first; i < range.first + range.size; ++i) {
    for (Index q = all.first_point(i); q < all.first_point(i + 1); ++q) {
      if (all.is_imaginary(q) != is_imaginary) continue;
      if (is_mixed && !(takes_values ? all.directions(q, dim) != 0 : has_gradient(q))) continue;
      points_.push_back(q);
      part.weights.push_back((all.is_summed() ? all.weights[q] : 1) *
                             (takes_values ? all.directions(q, dim) : 1));
    }
    part.has_one_point_each =
        part.has_one_point_each && size_of(points_) == part.offsets.back() + 1;
    part.offsets.push_back(size_of(points_));
  }
  if (points_.empty()) return;
  ++size_;
  part.points.assign(all.points, as_indices(points_));
  part.repeats = all.shares_points() && all.has_common_normals ? all.repeats : 1;
  part.has_common_normals = all.has_common_normals;
  part.direction = takes_values ? Direction::none : is_mixed ? Direction::normal : all.direction;
  part.directions.resize(size_of(points_), !part.has_directions() ? 0
                                           : is_mixed             ? dim
                                                                  : all.axes());
  for_each_entry(size_of(points_), part.directions.dim(), [&](Index i, Index k) {
    part.directions.matrix()(i, k) = all.directions.matrix()(points_[i], k);
  });
}

void PlainParts::assign(DofRange range) {
  size_ = 0;
  for (const bool is_imaginary : {false, true}) {
    for (const bool takes_values : {false, true}) {
      if (is_imaginary && !range.dofs->is_complex()) continue;
      if (takes_values && range.dofs->direction != Direction::mixed) continue;
      append(range, is_imaginary, takes_values);
    }
  }
}

}  // namespace sixlr::detail
