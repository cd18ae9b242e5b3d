#pragma once

#include <optional>
#include <vector>

#include "geometry/oriented_box.hpp"
#include "lowrank/cloud.hpp"
#include "sixlr/skeleton.hpp"

namespace sixlr::detail {

struct GridPlan {
  Rule rule = Rule::chebyshev;
  Probe probe = Probe::nearest;
  double delta = 0;           ///< The interpolation error that chooses the first orders.
  std::vector<Index> orders;  ///< If not empty, used in place of delta.
  bool fixed = false;         ///< The first grid is the only one.
};

/// Ever finer tensor grids on a box, with the order chosen per direction.
class AdaptiveTensorGrid {
 public:
  static constexpr Index kMostNodes = 4096;

  /// Samples the kernel along each direction of `box`, against points of `other`. The box holds
  /// the columns if `transpose`. Each node gets a dof for each axis of the directions of `like`.
  template <class T>
  AdaptiveTensorGrid(OrientedBox box, const OrientedBox& other, const Dofs& like, GridPlan plan,
                     const Assembler<T>& kernel, bool transpose);

  [[nodiscard]] const OrientedBox& box() const { return box_; }
  /// The number of dofs; it may be far above kMostNodes before any grid is made.
  [[nodiscard]] double size() const { return size(orders_); }
  [[nodiscard]] bool is_final() const;
  /// Moves to a finer grid, of about `wanted` dofs or as many as are allowed.
  void refine(Index wanted);
  /// The current grid, with weights whose squares sum to `mass`.
  [[nodiscard]] Weighted nodes(double mass) const;

 private:
  [[nodiscard]] double size(const std::vector<Index>& orders) const;
  /// The direction with the largest interpolation error that can still grow, or -1.
  [[nodiscard]] int coarsest_direction() const;
  [[nodiscard]] double error(int direction, Index order) const;

  OrientedBox box_;
  Direction direction_;
  int dofs_per_node_;
  GridPlan plan_;
  std::vector<Index> orders_;
  /// Per direction and order, the relative interpolation error that the samples showed.
  std::vector<std::vector<double>> errors_;
};

}  // namespace sixlr::detail
