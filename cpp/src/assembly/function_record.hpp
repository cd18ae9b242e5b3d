#pragma once

#include "assembly/entry_cache.hpp"
#include "assembly/point_numbers.hpp"

namespace sixlr::detail {

/// Keeps a build from asking a host's scalar function for much more than its matrix. Looking
/// entries up would take longer than a quick NumPy function does, so this only records the answers.
/// If the repeats reach their limit, it asks for all that is still unknown, and serves the rest of
/// the build from the dense matrix. That must fit in memory.
template <class T>
class FunctionRecord final : public HostCache<T> {
 public:
  FunctionRecord(const Evaluator<T>& host, const Both<Dofs>& dofs);

  [[nodiscard]] bool fill(QuadraturePoints a, QuadraturePoints b, MatrixRef<T> out,
                          bool transpose) const override;
  [[nodiscard]] Index evaluations() const override { return evaluations_; }
  void keep_no_more(double share) override;

 private:
  struct Answer {
    Both<PointSet> points;
    Matrix<T> values;
    Rectangle numbers = {};  // Once it is counted, and if they are the matrix's points.
  };

  [[nodiscard]] double share_of(Index entries) const {
    return static_cast<double>(entries) /
           static_cast<double>(numbers_[0].size() * numbers_[1].size());
  }
  [[nodiscard]] Rectangle numbers_of(PointRange rows, PointRange cols) const;
  /// Whether the dense matrix is complete. It is made so if this many more repeats would be too
  /// many.
  [[nodiscard]] bool is_complete_before(Index entries) const;
  void count_answers() const;
  void complete() const;

  const Evaluator<T>& host_;
  Both<PointNumbers> numbers_;
  bool is_closed_ = false;
  mutable std::atomic<Index> evaluations_{0};

  mutable std::mutex mutex_;
  mutable std::vector<Answer> answers_;
  mutable std::size_t counted_ = 0;  // The answers that are in the next two.
  mutable std::vector<bool> is_known_;
  mutable Index known_ = 0;  // The values that were no repeats.
  mutable Matrix<T> dense_;  // Empty until it is complete.
};

}  // namespace sixlr::detail
