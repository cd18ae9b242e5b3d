#include "assembly/plain_parts.hpp"

namespace sixlr::detail {
namespace {

/// Of mixed dofs, it takes the values or the gradients. It may have no points.
Dofs plain_part(DofRange range, bool is_imaginary, bool takes_values) {
  const Dofs& all = *range.dofs;
  const bool is_mixed = all.direction == Direction::mixed;
  const int dim = all.dim();
  auto has_gradient = [&](Index q) {
    for (int axis = 0; axis < dim; ++axis) {
      if (all.directions(q, axis) != 0) return true;
    }
    return false;
  };
  Dofs part;
  std::vector<Index> points;
  part.offsets.push_back(0);
  for (Index i = range.first; i < range.first + range.size; ++i) {
    for (Index q = all.first_point(i); q < all.first_point(i + 1); ++q) {
      if (all.is_imaginary(q) != is_imaginary) continue;
      if (is_mixed && !(takes_values ? all.directions(q, dim) != 0 : has_gradient(q))) continue;
      points.push_back(q);
      part.weights.push_back((all.is_summed() ? all.weights[q] : 1) *
                             (takes_values ? all.directions(q, dim) : 1));
    }
    part.has_one_point_each = part.has_one_point_each && size_of(points) == part.offsets.back() + 1;
    part.offsets.push_back(size_of(points));
  }
  part.points = all.points.select(points);
  if (all.shares_points() && all.has_common_normals) part.repeats = all.repeats;
  part.has_common_normals = all.has_common_normals;
  if (!all.has_directions() || takes_values) return part;
  PointSet directions = all.directions.select(points);
  if (is_mixed) {
    PointRange gradients = directions.range();
    gradients.dim = dim;
    directions = PointSet(gradients);
  }
  part.direct(is_mixed ? Direction::normal : all.direction, std::move(directions));
  return part;
}

}  // namespace

std::vector<PlainPart> plain_parts(DofRange range) {
  std::vector<PlainPart> parts;
  for (const bool is_imaginary : {false, true}) {
    for (const bool takes_values : {false, true}) {
      if (is_imaginary && !range.dofs->is_complex()) continue;
      if (takes_values && range.dofs->direction != Direction::mixed) continue;
      Dofs part = plain_part(range, is_imaginary, takes_values);
      if (part.points.size() > 0) parts.push_back({std::move(part), is_imaginary});
    }
  }
  return parts;
}

}  // namespace sixlr::detail
