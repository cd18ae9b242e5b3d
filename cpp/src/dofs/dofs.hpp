#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "base/random.hpp"
#include "geometry/point_set.hpp"

namespace sixlr::detail {

/// What a vector at each quadrature point stands for: a derivative along it; weights on the
/// kernel's components; or a derivative and then, as one more coordinate, a weight on the value.
/// Under a kernel with components, the last kind has those coordinates for each component in turn.
enum class Direction : unsigned char { none, normal, component, mixed };

/// Where the kernel is evaluated, and the host's indices if it takes those.
struct QuadraturePoints {
  PointRange points;
  const Index* ids = nullptr;
  /// If set, the points have no directions, and each is taken along every axis of this kind. A
  /// block then has all points along the first axis, then along the second, and so on.
  Direction all_axes = Direction::none;
  int axes = 1;  ///< How many those are.
};

/// The degrees of freedom that are the rows, or the columns, of a matrix. Each is one quadrature
/// point, or a weighted sum of several.
class Dofs {
 public:
  PointSet points;
  Direction direction = Direction::none;
  PointSet directions;  ///< One for each point, unless there are none.
  /// If the entries are the host's: each point's index.
  std::vector<Index> ids;
  /// For sums: dof i is points offsets[i] to offsets[i + 1], with their weights.
  std::vector<Index> offsets;
  std::vector<double> weights;
  /// For complex sums: whether each weight is times i. A point with both parts is listed twice.
  std::vector<char> imaginary;
  PointSet centres;
  bool has_one_point_each = true;  ///< Every dof has exactly one point.
  double repeats = 1;  ///< How often a point is listed, on average. Selections inherit it.
  /// Whether the derivatives that are listed at one point were found to be parallel. It is a hint,
  /// which selections inherit.
  bool has_common_normals = false;
  /// If known: how far from its location the support of each dof reaches.
  std::vector<double> radii;

  Dofs() = default;
  explicit Dofs(PointSet places) : points(std::move(places)) {}

  [[nodiscard]] bool is_summed() const { return !offsets.empty(); }
  [[nodiscard]] bool shares_points() const { return !has_one_point_each && repeats > 1; }
  [[nodiscard]] bool is_complex() const { return !imaginary.empty(); }
  [[nodiscard]] bool is_imaginary(Index point) const {
    return is_complex() && imaginary[point] != 0;
  }
  [[nodiscard]] bool has_directions() const { return direction != Direction::none; }
  [[nodiscard]] bool has_normals() const { return direction == Direction::normal; }
  [[nodiscard]] bool has_derivatives() const {
    return has_normals() || direction == Direction::mixed;
  }
  /// The coordinates of a direction; 1 without any.
  [[nodiscard]] int axes() const { return has_directions() ? directions.dim() : 1; }
  /// How many of a kernel's components it has weights on; 1 if it does not tell them apart.
  [[nodiscard]] int components() const {
    if (direction == Direction::mixed) return axes() / (dim() + 1);
    return direction == Direction::component ? axes() : 1;
  }
  [[nodiscard]] Index size() const { return is_summed() ? size_of(offsets) - 1 : points.size(); }
  [[nodiscard]] int dim() const { return points.dim(); }
  [[nodiscard]] Index bytes() const;
  /// One point per dof.
  [[nodiscard]] const PointSet& locations() const { return is_summed() ? centres : points; }
  [[nodiscard]] Index first_point(Index dof) const { return is_summed() ? offsets[dof] : dof; }
  [[nodiscard]] QuadraturePoints point_range(Index first_dof, Index dofs) const;
  [[nodiscard]] double points_per_dof() const;
  /// The sum of the sizes of its weights.
  [[nodiscard]] double total_weight(Index dof) const;
  /// The 2-norm of those sums, each times its factor if there are any.
  [[nodiscard]] double weight_norm(const std::vector<double>& factors = {}) const;

  /// Among sums, size() + q stands for quadrature point q with all the weight of its dof.
  [[nodiscard]] Dofs select(const std::vector<Index>& dofs) const;
  /// As all.select(dofs), all.clone_points() and all.select_points(positions), in the memory that
  /// this has.
  void assign(const Dofs& all, Indices dofs);
  void assign_points(const Dofs& all, std::optional<Indices> positions = std::nullopt);
  /// These quadrature points, each as a dof of its own with weight 1.
  [[nodiscard]] Dofs select_points(const std::vector<Index>& positions) const;
  /// All of them.
  [[nodiscard]] Dofs clone_points() const;
  [[nodiscard]] Dofs clone() const;
  /// Each dof times its factor, as a sum.
  [[nodiscard]] Dofs times(const std::vector<double>& factors) const;
  /// With each chosen dof's whole weight on its heaviest point, or on a random one, unless its
  /// weights partly cancel. By default all are chosen. A complex dof keeps a point for each part.
  [[nodiscard]] Dofs lumped(const std::function<bool(Index)>& is_chosen = {},
                            Random* random = nullptr) const;
  /// Each dof once for each of `count` axes, with that axis as its direction. Along
  /// components, dofs with derivatives keep those.
  [[nodiscard]] Dofs along_axes(Direction kind, int count) const;

  void direct(Direction kind, PointSet vectors) {
    direction = kind;
    directions = std::move(vectors);
  }

  /// Exchanges two dofs. Returns false, and does nothing, if their numbers of points differ.
  bool swap(Index a, Index b);
  /// Sets the centres, has_one_point_each and repeats from the quadrature points and weights.
  void locate();
  void count_repeats();
};

/// The parts one after another. Those that have any dofs must be of one kind.
Dofs join(const std::vector<Dofs>& parts, int dim);

/// Consecutive dofs.
struct DofRange {
  const Dofs* dofs;
  Index first;
  Index size;

  DofRange(const Dofs& all) : dofs(&all), first(0), size(all.size()) {}
  DofRange(const Dofs& all, Index start, Index count) : dofs(&all), first(start), size(count) {}

  [[nodiscard]] DofRange part(Index start, Index count) const {
    return {*dofs, first + start, count};
  }
  [[nodiscard]] QuadraturePoints points() const { return dofs->point_range(first, size); }
};

}  // namespace sixlr::detail
