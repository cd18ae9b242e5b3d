#pragma once

#include "dense/algebra.hpp"
#include "lowrank/cloud.hpp"
#include "lowrank/lines/known_lines.hpp"

namespace sixlr::detail {

/// The upper triangle of a Gram matrix, column by column.
template <class T>
struct Gram {
  std::vector<T> entries;

  [[nodiscard]] const T* column(Index j) const { return entries.data() + j * (j + 1) / 2; }
  [[nodiscard]] double norm2(Index j) const { return std::real(column(j)[j]); }
  /// Sets column count - 1, as the last, to the inner products of these lines with their last.
  void extend(const LineSet<T>& set, const Index* lines, Index count) {
    entries.resize(count * (count + 1) / 2);
    dense<T>().lines.overlaps(set, lines, count, &entries[size_of(entries) - count]);
  }
};

/// What column j of two factors adds to the squared norm of their product.
template <class T>
double added_norm2(const Both<Gram<T>>& grams, Index j) {
  double sum = 0;
  for (Index p = 0; p < j; ++p)
    sum += std::real(plain_product(grams[0].column(j)[p], grams[1].column(j)[p]));
  return 2 * sum + grams[0].norm2(j) * grams[1].norm2(j);
}

/// Gaussian elimination on a block of which only some lines are known, as in adaptive cross
/// approximation (Bebendorf, "Approximation of boundary element matrices"). Each known line is a
/// pivot or a test line, whose residual is kept. A pivot takes O((m + n) (rank + test lines)).
///
/// A pivot's lines keep the residual that they had then, and its column is divided by it. So the
/// approximation is the sum of those columns times those rows. Entries are weighted by the clouds'
/// masses. All norms are Frobenius norms, times unit().
template <class T>
class PartialCross {
 public:
  void restart(const Both<Cloud>& clouds, const Assembler<T>& kernel, Run& run);

  [[nodiscard]] KnownLines<T>& lines() { return lines_; }
  [[nodiscard]] const KnownLines<T>& lines() const { return lines_; }
  [[nodiscard]] Index rank() const { return size_of(sides_[0].pivots); }
  /// The numbers of the pivots' lines, and of the test lines.
  [[nodiscard]] const std::vector<Index>& pivots(int side) const { return sides_[side].pivots; }
  [[nodiscard]] const std::vector<Index>& tests(int side) const { return sides_[side].tests; }
  [[nodiscard]] Index dof_of(int side, Index line) const { return lines_.order(side)[line]; }
  /// One line to a column.
  [[nodiscard]] ConstMatrixRef<T> residuals(int side) const { return sides_[side].residuals.all(); }
  /// Of the left factor, which is the pivots' columns, and of the right one.
  [[nodiscard]] const Both<Gram<T>>& grams() const { return grams_; }
  /// The roots of the masses; empty for ones.
  [[nodiscard]] const std::vector<double>& weights(int side) const { return sides_[side].weights; }
  [[nodiscard]] double weight(int side, Index dof) const {
    return sides_[side].weights.empty() ? 1 : sides_[side].weights[dof];
  }
  [[nodiscard]] double unit() const { return unit_; }
  /// The approximation's.
  [[nodiscard]] double norm() const { return std::sqrt(std::max(norm2_, 0.0)); }

  /// Evaluates more test lines. With masses, they alone stand for all unknown lines from now on.
  void add_tests(int side, Indices dofs, const std::vector<double>& masses = {});
  /// The norm of the residual on these entries.
  [[nodiscard]] double error_on(const Spots<T>& spots);
  /// Makes test lines of the rows of the last spots.
  void add_spots();
  /// Eliminates a large entry of the residual, which must not vanish on all test lines. It
  /// mostly evaluates one more line, and otherwise a few.
  void add_pivot();
  /// For each dof, the sum of its squared shares of the squared norms of a factor's columns. It is
  /// largest where one has a spike. The result is valid until the next call.
  const std::vector<double>& spikiness(int side);

  /// Whether one side has no unknown lines, so that error() is no estimate.
  [[nodiscard]] bool is_exact() const { return lines_.unknown(0) * lines_.unknown(1) == 0; }
  /// The norm of the whole residual, extrapolated from the test lines. Above `enough` it may be
  /// too low.
  [[nodiscard]] double error(double enough = kInfinity) const;

 private:
  struct Side {
    std::vector<double> weights;  // Of its dofs; empty for ones.
    std::vector<double> along;    // As in LineSet, for its lines. The pivots' are 0.
    ColumnList<T> residuals;
    std::vector<Index> pivots;
    std::vector<Index> tests;
    std::vector<double> norms2;  // Of each test line's residual.
    std::vector<double> masses;  // The lines that each stands for, if it was drawn at random.
  };

  [[nodiscard]] LineSet<T> set(int side) const;
  void adopt(int side, const std::vector<double>& masses);
  double reduce(int side, Index line);
  Index test_of(int side, Index dof);
  void change_unit(double largest_entry);
  void eliminate(Both<Index> tests);

  KnownLines<T> lines_;
  Run* run_ = nullptr;
  Both<Side> sides_;
  Both<Gram<T>> grams_;
  std::vector<T> factors_;
  std::vector<double> shares_;
  std::vector<double> scores_;
  Both<Matrix<T>> on_spots_;
  Matrix<T> spot_residual_;
  double unit_ = 1;
  bool has_unit_ = false;
  double norm2_ = 0;
};

}  // namespace sixlr::detail
