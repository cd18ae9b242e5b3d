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
  [[nodiscard]] Index tested_rank() const;
  void find_closeness();
  void choose_spots(int side, Index count);
  void catch_up(int side);
  void measure_distances(Both<const PointSet*> points);
  void measure_rows(ConstMatrixRef<T> lines, Indices columns, std::vector<double>& sizes);
  void queue_by_nearness(int side);
  void draw(int side, Index count);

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
  double unit_ = 1;  // Brings squared distances between the clouds into the range of floats.
  bool are_close_ = false;

  // Work space for a draw.
  Both<std::vector<Index>> unknown_;
  Both<PointSet> points_;
  Both<Floats> distances_;  // To the nearest of the other side's points.
  Matrix<T> columns_;
  std::vector<double> sizes_;
  std::vector<double> residuals_;
  std::vector<double> nearness_;
  Floats importance_;
  InclusionProbabilities probabilities_;
  Sample drawn_;
};

}  // namespace sixlr::detail
