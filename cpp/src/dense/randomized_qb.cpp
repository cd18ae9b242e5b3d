#include "dense/randomized_qb.hpp"

#include "base/run.hpp"
#include "base/tuning.hpp"
#include "dense/algebra.hpp"

namespace sixlr::detail {

template <class T>
QbFactor<T> randomized_qb(MatrixRef<T> a, double threshold, Index most_rows, Random& random) {
  most_rows = std::min({most_rows, a.rows, a.cols});
  std::vector<Matrix<T>> pieces;
  Index count = 0;
  double lost2 = norm2(a);
  while (count < most_rows && lost2 > threshold * threshold) {
    const Index width = std::min(
        std::clamp<Index>(count / 32 * 8, tuning::kNarrowPanel, tuning::kPanel), most_rows - count);
    Matrix<T> range = multiply(Product::ab, a, random_matrix<T>(a.cols, width, random));
    normalize(range);
    Matrix<T> q(a.rows, width);
    pivoted_qr(range, q);
    project_out(q, a, pieces.emplace_back(width, a.cols));
    lost2 = norm2(a);
    count += width;
    poll_progress();
  }
  QbFactor<T> result{Matrix<T>(count, a.cols), lost2};
  Index top = 0;
  for (const Matrix<T>& piece : pieces) {
    copy(piece, result.rows.row_range(top, piece.rows));
    top += piece.rows;
  }
  return result;
}

SIXLR_INSTANTIATE(randomized_qb);

}  // namespace sixlr::detail
