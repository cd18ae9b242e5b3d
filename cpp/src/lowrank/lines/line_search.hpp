// The search for small blocks and expensive entries: a cross approximation that is checked by its
// own test lines.
#pragma once

#include "dense/prune.hpp"
#include "dofs/distinct_points.hpp"
#include "lowrank/candidates/search.hpp"
#include "lowrank/lines/test_lines.hpp"

namespace sixlr::detail {

/// It takes about 1.1 (rank + 5) (m + n) entries, none of them twice, and more only where they are
/// in doubt. Once it has seen blocks as large, it allocates only to find the nearest pairs of
/// many points.
template <class T>
class LineSearch : NonCopyable {
 public:
  /// Returns false if the rank passes the goal's limit. With `on_points`, the cross is one of the
  /// quadrature points of sums, and point_masses bounds their error. Neither side may be empty, and
  /// the dofs must outlive the results.
  bool run(Both<const Dofs*> dofs, bool on_points, const Goal& goal, const Assembler<T>& kernel,
           Random random, Run& run);

  /// Of the result, or of the search where it gave up.
  [[nodiscard]] Index rank() const { return size_of(pivots_[0]); }
  [[nodiscard]] double error() const { return relative(error_); }
  /// Their entries are the block's unless the search was on points.
  [[nodiscard]] KnownLines<T>& lines() { return cross_.lines(); }

  /// Those of the lines that it has room for. All its memory is a few times that.
  [[nodiscard]] Index entries() const { return cross_.lines().capacity(); }

  /// After a search that passed: its cross, with the factors.
  [[nodiscard]] Found<T> found() const;
  /// As LowRankMap::write_half.
  void write_half(int side, MatrixView<T> out);

 private:
  [[nodiscard]] bool is_integrated(int side) const { return clouds_[side].dofs != dofs_[side]; }
  [[nodiscard]] double norm() const { return norm_share_ * cross_.norm(); }
  [[nodiscard]] double relative(double error) const;
  [[nodiscard]] double allowed() const;
  [[nodiscard]] double error_bound() const;
  /// Of each listed point, in the cloud. Null if those are the same.
  [[nodiscard]] const Index* places(int side) const {
    return dofs_[side]->shares_points() ? distinct_[side].places.data() : nullptr;
  }
  void take_points(int side);
  bool converge();
  bool sums_cancel();
  double remove_weak();
  void factor();
  /// K(X, Y^) or K(X^, Y)^T
  void write_thin(int side, MatrixRef<T> out) const;

  Both<const Dofs*> dofs_{};
  Goal goal_;
  Both<DistinctPoints> distinct_;
  Both<Dofs> points_;
  Both<Cloud> clouds_;
  PartialCross<T> cross_;
  TestLines<T> tests_{clouds_, cross_};
  double rounding_ = 0;
  double norm_share_ = 1;  // The norm of the sums, over that of the weighted points.
  double error_ = 0;

  Both<Gram<T>> grams_;              // Of the factors, on the dofs.
  Both<std::vector<Index>> pivots_;  // The lines of the result, in the order of its LU.
  Lu<T> lu_;
  Pruning<T> pruning_;
  Both<Matrix<T>> work_;
  ColumnList<T> sums_;
  std::vector<double> weights_;
  std::vector<Index> numbers_;
};

}  // namespace sixlr::detail
