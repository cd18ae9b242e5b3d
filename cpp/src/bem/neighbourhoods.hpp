#pragma once

#include "bem/functions.hpp"
#include "tree/tree.hpp"

namespace sixlr::detail::bem {

/// One side's elements in a tree, each with the distance within which it may need a correction.
class Neighbourhoods {
 public:
  Neighbourhoods(const OperatorSide& side, std::vector<double> reaches, Run& run)
      : centres_(std::move(OperatorSide{side.functions, true}.nodes()[0])),
        reaches_(std::move(reaches)),
        tree_(centres_, tuning::kPanel, run),
        balls_(tree_.size()) {
    run.for_each(tree_.size(), [&](Index c) {
      Ball& ball = balls_[c];
      const std::vector<Index> own = members(c);
      for (const Index k : own)
        ball.centre = ball.centre + 1.0 / static_cast<double>(own.size()) * point_of(centres_, k);
      for (const Index k : own) {
        ball.radius = std::max(ball.radius, length(point_of(centres_, k) - ball.centre));
        ball.reach = std::max(ball.reach, reaches_[k]);
      }
    });
  }

  [[nodiscard]] const Tree& tree() const { return tree_; }
  [[nodiscard]] std::vector<Index> members(Index c) const {
    const auto first = tree_.order().begin() + tree_[c].first;
    return {first, first + tree_[c].size};
  }

  /// Those within the reach of an element of another side, or whose own reach that lies in.
  [[nodiscard]] std::vector<Index> around(const Neighbourhoods& other, Index element) const {
    const Vector3 x = point_of(other.centres_, element);
    auto meets = [&](const Ball& ball) {
      const Vector3 way = x - ball.centre;
      return dot(way, way) <= abs2(ball.radius + std::max(ball.reach, other.reaches_[element]));
    };
    std::vector<Index> found;
    for (std::vector<Index> pending{0}; !pending.empty();) {
      const Index c = pending.back();
      pending.pop_back();
      if (!meets(balls_[c])) continue;
      if (!tree_[c].is_leaf()) pending.insert(pending.end(), {tree_[c].child, tree_[c].child + 1});
      for (Index i = 0; tree_[c].is_leaf() && i < tree_[c].size; ++i) {
        const Index k = tree_.order()[tree_[c].first + i];
        if (meets({point_of(centres_, k), 0, reaches_[k]})) found.push_back(k);
      }
    }
    return found;
  }

 private:
  struct Ball {
    Vector3 centre{};
    double radius = 0;
    double reach = 0;
  };

  PointSet centres_;
  std::vector<double> reaches_;
  Tree tree_;
  std::vector<Ball> balls_;
};

}  // namespace sixlr::detail::bem
