// Blocks between dofs that share their points: A K B^T, where K has all components of the kernel
// between the distinct points, and A and B are sparse.
#pragma once

#include "base/run.hpp"
#include "dofs/distinct_points.hpp"
#include "dofs/dofs.hpp"

namespace sixlr::detail {

/// Work space, as in recycling.hpp.
struct SharedSide {
  const Dofs* dofs = nullptr;
  Index first_dof = 0;
  Index dof_count = 0;
  DistinctPoints distinct;
  CommonNormals common;
  bool has_common = false;  ///< The points are taken along those normals alone.

  void assign(DofRange range) {
    dofs = range.dofs;
    first_dof = range.first;
    dof_count = range.size;
    distinct.assign(range.points().points);
    has_common = false;
  }

  [[nodiscard]] Index entries() const { return size_of(distinct.places); }
  [[nodiscard]] Index size() const { return distinct.size(); }
  [[nodiscard]] Index axes() const { return has_common ? 1 : dofs->axes(); }
  /// Some of the distinct points, each along all its axes.
  [[nodiscard]] QuadraturePoints points(Index first, Index count) const {
    PointRange some = distinct.points.range(first, count);
    if (!has_common) return {some, nullptr, dofs->direction, dofs->axes()};
    some.directions = common.normals.coordinate(0) + first;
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
