// Blocks between dofs that share their points: A K B^T, where K has all components of the kernel
// between the distinct points, and A and B are sparse.
#pragma once

#include "base/run.hpp"
#include "dofs/distinct_points.hpp"
#include "dofs/dofs.hpp"

namespace sixlr::detail {

struct SharedSide {
  DofRange dofs;
  DistinctPoints distinct;
  std::optional<CommonNormals> common;  ///< If set, the points are taken along these alone.

  explicit SharedSide(DofRange range) : dofs(range), distinct(range.points().points) {}

  [[nodiscard]] Index size() const { return distinct.points.size(); }
  [[nodiscard]] Index axes() const { return common ? 1 : dofs.dofs->axes(); }
  /// Some of the distinct points, each along all its axes.
  [[nodiscard]] QuadraturePoints points(Index first, Index count) const {
    PointRange some = distinct.points.range(first, count);
    if (!common) return {some, nullptr, dofs.dofs->direction, dofs.dofs->axes()};
    some.directions = common->normals.coordinate(0) + first;
    return {some};
  }
};

/// Gives both sides their common normals, if all that have directions have those.
void take_common_normals(SharedSide& a, SharedSide& b);

/// Writes K between some of the long side's points and all of the short side's.
template <class T>
using PanelFill = std::function<void(QuadraturePoints, QuadraturePoints, MatrixRef<T>)>;

/// Writes the block with a row for each dof of `wide`, which should have the more points. Each pair
/// of points is evaluated once, in panels of about `batch` values: on the run's threads, if there
/// is one. Beside the kernel, a value costs a multiplication for each weight on its narrow point.
/// `diagonal` is as in KernelTraits.
template <class T>
void contract(const SharedSide& wide, const SharedSide& narrow, const PanelFill<T>& fill,
              const std::vector<Complex>& diagonal, Index batch, MatrixView<T> out, Run* run);

}  // namespace sixlr::detail
