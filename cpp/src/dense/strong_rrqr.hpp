#pragma once

#include <vector>

#include "dense/truncated_qr.hpp"

namespace sixlr::detail {

/// A strong rank-revealing QR, A P = Q [R11 R12; 0 R22]: Eigen's column-pivoted QR, followed by the
/// swaps of Gu and Eisenstat. With k = rank(), n columns and q = sqrt(1 + kBound^2 k (n - k)):
///
///   |R11^-1 R12| <= kBound,  sigma_i(R11) >= sigma_i(A) / q,  sigma_j(R22) <= sigma_(k+j)(A) q.
///
/// The factorization takes O(m n min(m, n)) and each swap O(n min(m, n)). Q is not kept. A's
/// largest entries must be near 1.
template <class T>
class StrongRrqr {
 public:
  static constexpr double kBound = 2;

  explicit StrongRrqr(Matrix<T> a);

  /// Goes on from a QR that has reached the lowest threshold or the highest rank that will be asked
  /// for.
  explicit StrongRrqr(const TruncatedQr<T>& begun);
  /// The same from the transpose of a small A.
  StrongRrqr(ConstMatrixRef<T> a_t, double threshold, Index most);

  /// The rank at which plain pivoting leaves |R22|_F <= threshold. Call it before any other.
  [[nodiscard]] Index pivoted_rank(double threshold) const;

  /// Picks as few columns as it finds to leave |R22|_F <= threshold, and at most `most`.
  void reveal(double threshold, Index most);

  /// Picks more columns until there are `rank`, or the rest are combinations of those picked.
  void extend(Index rank);

  [[nodiscard]] Index rank() const { return rank_; }
  /// The columns of A in the order of P: those picked come first.
  [[nodiscard]] const std::vector<Index>& order() const { return order_; }
  [[nodiscard]] std::vector<Index> picked() const {
    return {order_.begin(), order_.begin() + rank_};
  }
  /// R11^-1 R12, which gives the other columns as combinations of those picked.
  [[nodiscard]] ConstMatrixRef<T> interpolation() const {
    return coefficients_.part(0, rank_, rank_, r_.cols - rank_);
  }
  /// |R22|_F^2
  [[nodiscard]] double residual2() const;
  [[nodiscard]] ConstMatrixRef<T> r() const { return r_; }
  [[nodiscard]] Index swaps() const { return swaps_; }

 private:
  [[nodiscard]] MatrixRef<T> coefficients() {
    return coefficients_.part(0, rank_, rank_, r_.cols - rank_);
  }
  [[nodiscard]] ConstMatrixRef<T> trailing() const {
    return r_.part(rank_, rank_, r_.rows - rank_, r_.cols - rank_);
  }
  void recompute();
  void exchange_columns(Index i, Index j);
  void add(Index column);
  bool add_best();
  void drop(Index column);
  bool drop_redundant(double threshold);
  bool swap_once();
  void strengthen();

  Matrix<T> r_;
  std::vector<Index> order_;
  Index rank_ = 0;
  Index swaps_ = 0;
  double negligible2_ = 0;             // A squared column norm that counts as zero.
  Matrix<T> coefficients_;             // R11^-1 R12, in the place that R12 has in r_.
  std::vector<double> inverse_rows2_;  // The squared row norms of R11^-1.
};

}  // namespace sixlr::detail
