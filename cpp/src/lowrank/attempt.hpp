#pragma once

#include "lowrank/assemble.hpp"
#include "lowrank/strategy.hpp"

namespace sixlr::detail {

template <class T>
struct Compressed {
  std::shared_ptr<LowRankMap<T>> map;
  std::shared_ptr<SkeletonData<T>> skeleton;  ///< The map's, for the caller to finish.
};

/// How near an attempt came.
struct Miss {
  Both<Index> shape{};
  Index rank_limit = 0;
  Index rank = 0;
  double error = 1;
  bool is_between_points = false;  ///< It passed on random points, but not on others.
};

/// One strategy at work on one block. The job and the strategy must outlive it.
template <class T>
class Attempt : NonCopyable {
 public:
  Attempt(Job<T>& job, BlockDofs block, const Strategy& strategy, bool is_last);

  [[nodiscard]] const Strategy& strategy() const { return strategy_; }
  [[nodiscard]] bool is_over() const { return is_over_; }
  [[nodiscard]] const Miss& miss() const { return miss_; }

  /// Searches once, and checks what is found. Without a map, the next step has learned from this.
  Compressed<T> step();

  /// Checks the last step's result on another block, and gives it that error. This ends the
  /// attempt.
  bool holds_on(const BlockDofs& other, const Compressed<T>& result);

 private:
  [[nodiscard]] bool is_empty() const {
    return block_.dofs[0]->points.size() == 0 || block_.dofs[1]->points.size() == 0;
  }
  void take_points();
  void start_search();
  Found<T> search();
  /// On a random sample, if the two sides together have more dofs than this.
  Found<T> search_lines(Index most_dofs);
  [[nodiscard]] std::shared_ptr<SkeletonData<T>> skeleton_of(Found<T>& found) const;
  /// Whether a block that passed is to be searched again, for a lower rank.
  [[nodiscard]] bool is_surprise(const CheckResult& checked) const;
  void learn(const CheckResult& checked);

  Job<T>& job_;
  BlockDofs block_;
  const Strategy& strategy_;
  Goal goal_;       // For the search.
  bool on_points_;  // The search is on the quadrature points of sums.
  Both<Dofs> points_;
  std::optional<Both<Cloud>> clouds_;
  std::optional<Both<Cloud>> point_clouds_;
  std::optional<CrossSearch<T>> search_;
  Both<std::vector<Index>> hard_;  // Where lines have failed a check.
  int checks_ = 0;
  bool may_shorten_;
  bool is_over_ = false;
  Miss miss_;
};

}  // namespace sixlr::detail
