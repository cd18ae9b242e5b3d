// What Skeleton and LowRank hold.
#pragma once

#include <memory>
#include <optional>

#include "base/linear_map.hpp"
#include "geometry/oriented_box.hpp"
#include "lowrank/candidates/cross.hpp"
#include "lowrank/factor.hpp"

namespace sixlr::detail {

/// How far a domain reaches past the points that define it, as a share of its length.
inline constexpr double kDomainMargin = 0.05;

inline OrientedBox domain_around(const PointSet& points) {
  if (points.size() == 0)
    return {std::vector<double>(points.dim()), {}, std::vector<double>(points.dim())};
  return aligned_box(Bounds(points.range()), kDomainMargin);
}

template <class T>
struct SkeletonData {
  EvaluatorPtr<T> kernel;
  Cross<T> cross;
  Both<PointSet> candidates;
  Both<OrientedBox> domains;
  Both<bool> has_normals{};
  double tol = 0;
  bool is_enforced = true;
  int threads = 0;
  std::uint64_t seed = 0;
  Report report;

  [[nodiscard]] Index bytes() const {
    return kernel->bytes() + cross.bytes() + candidates[0].bytes() + candidates[1].bytes();
  }
};

template <class T>
class LowRankMap final : public LinearMap<T> {
 public:
  /// The factors hold no entries yet.
  LowRankMap(std::shared_ptr<const SkeletonData<T>> chosen,
             const Both<std::shared_ptr<const Dofs>>& dofs);

  LowRankMap(std::shared_ptr<const SkeletonData<T>> chosen, Both<Factor<T>> both)
      : skeleton(std::move(chosen)), factors(std::move(both)) {}

  [[nodiscard]] Index rows() const override { return factors[0].rows(); }
  [[nodiscard]] Index cols() const override { return factors[1].rows(); }
  [[nodiscard]] Index bytes() const override {
    return skeleton->bytes() + factors[0].bytes() + factors[1].bytes();
  }
  void apply(ConstMatrixRef<T> in, MatrixRef<T> out, bool transpose, Run& run) const override;
  void to_dense(MatrixView<T> out, Run& run) const override;
  [[nodiscard]] std::vector<T> diagonal_entries(Run& run) const override;

  /// Writes the left factor, or the right one transposed, each with its half of the LU.
  void write_half(int side, MatrixView<T> out, Run& run) const;
  [[nodiscard]] Both<Matrix<T>> both_halves(Run& run) const;

  std::shared_ptr<const SkeletonData<T>> skeleton;
  Both<Factor<T>> factors;
};

}  // namespace sixlr::detail
