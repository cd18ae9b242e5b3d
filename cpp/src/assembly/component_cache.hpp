#pragma once

#include "assembly/entry_cache.hpp"
#include "assembly/point_numbers.hpp"

namespace sixlr::detail {

/// An EntryCache for a host's function with components. That gives all of them for a pair of
/// points, where a skeleton may want only one. Other points than the matrix's are passed on.
template <class T>
class ComponentCache final : public HostCache<T> {
 public:
  ComponentCache(const Evaluator<T>& host, const Both<Dofs>& dofs);

  [[nodiscard]] bool fill(QuadraturePoints a, QuadraturePoints b, MatrixRef<T> out,
                          bool transpose) const override;
  /// In pairs of points.
  [[nodiscard]] Index evaluations() const override { return by_index_.evaluations; }
  void keep_no_more(double share) override { entries_.keep_no_more(share); }

 private:
  /// The host by index: component k of point i has the index i * components + k.
  struct ByIndex final : Evaluator<T> {
    const Evaluator<T>& host;
    Both<PointNumbers> numbers;
    mutable std::atomic<Index> evaluations{0};

    ByIndex(const Evaluator<T>& function, const Both<Dofs>& dofs)
        : Evaluator<T>(function.traits()),
          host(function),
          numbers{PointNumbers(dofs[0].points), PointNumbers(dofs[1].points)} {}

    [[nodiscard]] Dofs unknowns(int side) const;
    /// Of all points along the first axis, then the second, and so on. Empty if any is unknown.
    [[nodiscard]] std::vector<Index> indices_of(PointRange points, int side) const;
    [[nodiscard]] bool fill(QuadraturePoints a, QuadraturePoints b, MatrixRef<T> out,
                            bool transpose) const override;
  };

  ByIndex by_index_;
  EntryCache<T> entries_;
};

}  // namespace sixlr::detail
