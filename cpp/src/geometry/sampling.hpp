// Weighted subsets that stand for a whole set.
#pragma once

#include <vector>

#include "base/random.hpp"
#include "geometry/point_set.hpp"

namespace sixlr::detail {

/// The sum of mass[k] f(members[k]) estimates the sum of f over the whole set.
struct Sample {
  std::vector<Index> members;
  std::vector<double> mass;

  [[nodiscard]] Index size() const { return size_of(members); }
  void add(Index member, double weight) {
    members.push_back(member);
    mass.push_back(weight);
  }
  void add_if_new(Index member, double weight) {
    if (std::find(members.begin(), members.end(), member) == members.end()) add(member, weight);
  }
  static Sample all(Index count) { return {sequence(count), std::vector<double>(count, 1.0)}; }
};

/// Each member's probability of being drawn, built up from several notions of importance.
class InclusionProbabilities {
 public:
  explicit InclusionProbabilities(Index size = 0) { restart(size); }
  void restart(Index size) { probabilities_.assign(size, 0.0F); }

  /// Spends `draws` evenly.
  void add_even(double draws);
  /// Spends `draws` in proportion to `importance`. What would take a member past certainty goes to
  /// the others, so that a few huge values do not hide the large ones.
  void add(const Floats& importance, double draws);
  void force(Index member) { probabilities_[member] = 1; }

  /// Systematic sampling, with one draw per unit of probability and the masses 1 / probability. The
  /// members are distinct and rising.
  [[nodiscard]] Sample draw(Random& random) const;
  /// In the memory that `sample` has.
  void draw(Random& random, Sample& sample) const;

 private:
  Floats probabilities_;
};

/// Farthest-point sampling: each point chosen is the one that the earlier ones cover worst, by
/// squared distance times `priority`. It can be continued. O(size) per point.
class FarthestPoints {
 public:
  FarthestPoints() = default;
  FarthestPoints(PointSet points, std::vector<double> priority);
  /// Starts again on copies of these, in the memory that it has. It then has no masses to `take`.
  void restart(PointRange points, const std::vector<double>& priority);

  /// The first `count` points, each with the mass of the points that are nearest to it.
  /// The count must not fall from one call to the next.
  Sample take(Index count, const std::vector<double>& mass);

  /// The point that is covered worst.
  [[nodiscard]] Index next() const { return next_; }
  /// Takes any point that is not yet chosen.
  void choose(Index point);
  /// To the nearest chosen point.
  [[nodiscard]] double distance2(Index point) const { return distance2_[point]; }

 private:
  void start();

  PointSet points_;
  std::vector<double> priority_;
  std::vector<double> distance2_;
  std::vector<double> owner_;
  std::vector<Index> chosen_;
  Index next_ = 0;
};

}  // namespace sixlr::detail
