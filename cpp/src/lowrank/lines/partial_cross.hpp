#pragma once

#include "lowrank/cloud.hpp"
#include "lowrank/lines/known_lines.hpp"

namespace sixlr::detail {

/// Gaussian elimination on a block of which only some lines are known, as in adaptive cross
/// approximation (Bebendorf, "Approximation of boundary element matrices"). Each known line is a
/// pivot or a test line, whose residual is kept. A pivot takes O((m + n) (rank + test lines)).
///
/// Entries are weighted by the clouds' masses. All norms are Frobenius norms, times unit().
template <class T>
class PartialCross {
 public:
  struct TestLine {
    Index dof;
    /// How many lines it stands for, if it was drawn at random. Otherwise 0.
    double mass;
    double norm2;  ///< Of its residual.
  };

  PartialCross(const Both<Cloud>& clouds, const Assembler<T>& kernel, Run& run);

  [[nodiscard]] const KnownLines<T>& lines() const { return lines_; }
  [[nodiscard]] Index rank() const { return size_of(pivots_[0]); }
  [[nodiscard]] const std::vector<Index>& pivots(int side) const { return pivots_[side]; }
  [[nodiscard]] const std::vector<TestLine>& tests(int side) const { return tests_[side]; }
  /// One test line to a column.
  [[nodiscard]] ConstMatrixRef<T> residuals(int side) const { return residuals_[side].all(); }
  /// The approximation is half(0) half(1)^T.
  [[nodiscard]] ConstMatrixRef<T> half(int side) const { return halves_[side].all(); }
  /// The roots of the masses; empty for ones.
  [[nodiscard]] const std::vector<double>& weights(int side) const { return weights_[side]; }
  [[nodiscard]] double unit() const { return unit_; }
  /// The approximation's, to a few percent.
  [[nodiscard]] double norm() const { return std::sqrt(std::max(norm2_, 0.0)); }

  /// Evaluates more test lines. With masses, they alone stand for all unknown lines from now on.
  void add_tests(int side, Indices dofs, const std::vector<double>& masses = {});
  /// The norm of the residual on these entries.
  [[nodiscard]] double error_on(const Spots<T>& spots) const;
  /// Makes test lines of their rows.
  void add_tests(const Spots<T>& spots);
  /// Eliminates a large entry of the residual, which must not vanish on all test lines. It
  /// mostly evaluates one more line, and otherwise a few.
  void add_pivot();

  /// Whether one side has no unknown lines, so that error() is no estimate.
  [[nodiscard]] bool is_exact() const { return lines_.unknown(0) * lines_.unknown(1) == 0; }
  /// The norm of the whole residual, extrapolated from the test lines.
  [[nodiscard]] double error() const;

 private:
  void adopt(int side, Indices dofs, ConstMatrixRef<T> values, const std::vector<double>& masses);
  Index test_of(int side, Index dof);
  void keep_in_range(double largest_entry);
  void eliminate(Both<Index> tests);
  void update_norm(double added2);
  void measure_tests(int side, Index first);

  KnownLines<T> lines_;
  Both<std::vector<double>> weights_;
  Both<std::vector<Index>> pivots_;
  Both<ColumnList<T>> halves_;
  Both<std::vector<TestLine>> tests_;
  Both<ColumnList<T>> residuals_;
  std::vector<T> work_;
  std::vector<double> norms2_;
  double unit_ = 1;
  bool has_unit_ = false;
  double norm2_ = 0;
};

}  // namespace sixlr::detail
