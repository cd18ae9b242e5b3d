#pragma once

#include "probe/scaling.hpp"
#include "system/system.hpp"

namespace sixlr::detail {

/// Powers of two that equilibrate a system, by position. They are all equal if it is balanced. It
/// evaluates only entries that a product would, and keeps the result in the system's cache.
template <class T>
Scales equilibrating_scales(const System<T>& system, Run& run);

bool is_uniform(const Scales& scales);

/// From the tree's order to the caller's.
Scales in_callers_order(const Scales& scales, const std::vector<Index>& order);

/// diag(scales[0]) A diag(scales[1]), for a square A that outlives it; null stands for the
/// identity, and empty scales for ones. With `transposes`, A^T takes the place of A.
template <class T>
class ScaledMap final : public LinearMap<T> {
 public:
  ScaledMap(const LinearMap<T>* map, Index size, Scales scales, bool transposes = false)
      : map_(map), size_(size), scales_(std::move(scales)), transposes_(transposes) {}

  [[nodiscard]] Index rows() const override { return size_; }
  [[nodiscard]] Index cols() const override { return size_; }
  [[nodiscard]] Index bytes() const override { return 0; }
  void apply(ConstMatrixRef<T> in, MatrixRef<T> out, bool transpose, Run& run) const override;

 private:
  const LinearMap<T>* map_;
  Index size_;
  Scales scales_;
  bool transposes_;
};

std::vector<double> reciprocals(std::vector<double> values);

}  // namespace sixlr::detail
