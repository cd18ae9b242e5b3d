#pragma once

#include "hierarchical/whole.hpp"
#include "sixlr/factorization.hpp"
#include "solve/step.hpp"

namespace sixlr::detail {

/// Steps that touch distinct unknowns, and so can run at the same time.
template <class T>
using Batch = std::vector<Step<T>>;

/// What Factorization holds: the solve, as a linear map.
template <class T>
class InverseMap final : public LinearMap<T> {
 public:
  InverseMap(std::vector<Index> positions, std::vector<Batch<T>> steps)
      : order(std::move(positions)), batches(std::move(steps)) {}

  [[nodiscard]] Index rows() const override { return size_of(order); }
  [[nodiscard]] Index cols() const override { return size_of(order); }
  [[nodiscard]] Index bytes() const override;
  void apply(Block<T> in, Block<T> out, bool transpose, Run& run) const override;

  std::vector<Index> order;  ///< The caller's number for each position.
  std::vector<Batch<T>> batches;
};

/// Recursive skeletonization with strong admissibility (Minden, Ho, Damle and Ying, 2017),
/// unchecked. The goal's tolerance is for the whole. Both sides must share their tree. Throws
/// SingularError.
template <class T>
std::shared_ptr<InverseMap<T>> skeletonize_recursively(const HierarchicalMap<T>& matrix,
                                                       SkeletonGoal goal, Run& run);

}  // namespace sixlr::detail
