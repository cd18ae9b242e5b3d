#pragma once

#include "assembly/entry_cache.hpp"
#include "dofs/distinct_points.hpp"

namespace sixlr::detail {

/// An EntryCache for a host's function of points. Other points than the matrix's are passed on.
///
/// A function with components gives all of them for a pair of points, where a skeleton may want
/// only one, so its answers are kept from the start. For a scalar one, looking entries up can take
/// longer than computing them. Its answers are only recorded, until the repeats reach their limit.
template <class T>
class FunctionCache final : public HostCache<T> {
 public:
  FunctionCache(const Evaluator<T>& host, const Both<Dofs>& dofs);

  [[nodiscard]] bool fill(QuadraturePoints a, QuadraturePoints b, MatrixRef<T> out,
                          bool transpose) const override;
  /// In pairs of points.
  [[nodiscard]] Index evaluations() const override { return by_index_.evaluations; }
  void keep_no_more(double share) override;

 private:
  /// The host by index: component k of point i has the index i * components + k.
  struct ByIndex final : Evaluator<T> {
    const Evaluator<T>& host;
    Both<DistinctPoints> numbers;
    mutable std::atomic<Index> evaluations{0};

    ByIndex(const Evaluator<T>& function, const Both<Dofs>& dofs)
        : Evaluator<T>(function.traits()),
          host(function),
          numbers{DistinctPoints(dofs[0].points.range()), DistinctPoints(dofs[1].points.range())} {}

    [[nodiscard]] Dofs unknowns(int side) const;
    /// Of all points along the first axis, then the second, and so on. Empty if any is unknown.
    [[nodiscard]] std::vector<Index> indices_of(PointRange points, int side) const;
    [[nodiscard]] bool fill(QuadraturePoints a, QuadraturePoints b, MatrixRef<T> out,
                            bool transpose) const override;
  };

  [[nodiscard]] double share_of(Index pairs) const {
    return static_cast<double>(pairs) /
           static_cast<double>(by_index_.numbers[0].size() * by_index_.numbers[1].size());
  }

  struct Answer {
    Both<PointSet> points;
    Matrix<T> values;
  };

  /// Empty on both sides unless all are the matrix's points.
  [[nodiscard]] Rectangle indices_of(PointRange rows, PointRange cols) const;
  /// Whether the repeats stay within their limit, even if all of these pairs are.
  [[nodiscard]] bool may_repeat(Index pairs) const;
  void count_repeats() const;
  /// Moves the record to the cache.
  void index_record() const;

  ByIndex by_index_;
  EntryCache<T> entries_;
  double unrecorded_share_ = 0;  // The first answers, which all count as repeats.
  bool is_closed_ = false;
  bool is_left_out_ = false;  // The rest of the build cannot pass the limit.

  mutable std::mutex mutex_;
  mutable std::vector<Answer> record_;
  mutable std::size_t counted_ = 0;     // Of its answers.
  Index stride_ = 1;                    // The repeats are counted in one row of so many.
  mutable std::vector<bool> is_known_;  // The entries of those rows.
  mutable Index repeats_ = 0;
  mutable std::atomic<bool> is_looking_up_{false};
};

}  // namespace sixlr::detail
