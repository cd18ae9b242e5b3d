#pragma once

#include <memory>
#include <optional>

#include "base/random.hpp"
#include "geometry/oriented_box.hpp"
#include "kernels/evaluator.hpp"
#include "sixlr/skeleton.hpp"

namespace sixlr::detail {

/// A Box or Nodes, checked.
class CheckedDomain {
 public:
  CheckedDomain(const Domain& domain, const char* name);

  [[nodiscard]] bool is_box() const { return nodes_.dim() == 0; }
  /// The points that a skeleton on this region accepts.
  [[nodiscard]] const OrientedBox& extent() const { return extent_; }

  /// Sites that stand for the region: its nodes, or `count` random points of the box that crowd
  /// toward its faces, where errors are largest, and include its corners.
  [[nodiscard]] std::shared_ptr<const Dofs> dofs(const KernelTraits& traits, int side, Index count,
                                                 Random& random) const;
  /// The masses of those dofs.
  [[nodiscard]] std::vector<double> masses(int components) const;

 private:
  void read(const Box& box);
  void read(const Nodes& nodes);

  const char* name_;
  OrientedBox extent_;
  PointSet nodes_;
  std::vector<double> weights_;
};

}  // namespace sixlr::detail
