#pragma once

#include "lowrank/lines/partial_cross.hpp"

namespace sixlr::detail {

/// Chooses the lines that test a PartialCross, and that its pivots come from.
template <class T>
class TestLines {
 public:
  TestLines(Both<Cloud>& clouds, PartialCross<T>& cross) : clouds_(clouds), cross_(cross) {}

  /// For the clouds as they are now. It sets their closeness.
  void restart(Random random, Run& run);

  /// Replaces those that became pivots. New ones lie farthest from all known lines, for their
  /// distance to the other cloud: that is where a smooth kernel's residual is largest.
  void replenish();

  /// Whether the residual may lie in a few rows and columns that such lines do not meet: the
  /// entries are steep or sparse, the clouds are close, points repeat, or the rank is high.
  [[nodiscard]] bool are_in_doubt() const;

  /// Adds lines on both sides by importance sampling. Older ones are a biased test, since those
  /// with large residuals have become pivots.
  void draw();
  [[nodiscard]] bool have_doubted() const { return has_doubted_; }

  /// Evaluates a few entries where a jump or a kink would hide: between the unknown rows and
  /// columns that are nearest, farthest, or stand out in the factors. If their residual matters
  /// beside the `allowed` error and is far above the test lines', their rows join those, and this
  /// returns false.
  bool passes_spot_check(double allowed);

 private:
  struct Unknown {
    std::vector<Index> dofs;
    Floats distances;  ///< To the nearest unknown dof of the other side.
  };

  [[nodiscard]] Index tested_rank() const;
  void find_closeness();
  void choose_spots(int side, Index count);
  void catch_up(int side);
  /// Makes the nearest lines certain. Returns 1 over each dof's place in its queue.
  std::vector<double> queue_by_nearness(int side, const Unknown& unknown,
                                        const std::vector<double>& sizes,
                                        InclusionProbabilities& probabilities) const;
  [[nodiscard]] Sample draw(int side, const Unknown& unknown, Index count);

  Both<Cloud>& clouds_;
  PartialCross<T>& cross_;
  Random random_{0};
  Run* run_ = nullptr;
  Both<Bounds> boxes_;
  Both<FarthestPoints> spreads_;
  Both<Index> covered_{};  // The known lines that the spreads have taken in.
  std::vector<Index> fresh_;
  bool has_doubted_ = false;
  Spots<T> spots_;
  std::vector<std::uint32_t> keys_;
  std::vector<double> work_;
};

}  // namespace sixlr::detail
