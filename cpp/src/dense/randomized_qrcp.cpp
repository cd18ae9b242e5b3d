#include "dense/randomized_qrcp.hpp"

#include "base/run.hpp"
#include "dense/algebra.hpp"
#include "dense/tuning.hpp"

namespace sixlr::detail {

template <class T>
std::vector<Index> randomized_qrcp(Matrix<T>& a) {
  const Index sketch_rows = tuning::kQrcpBlock + tuning::kSpareRank;
  const Index steps = std::min(a.rows, a.cols);
  if (steps < tuning::kWorthBlocking) {
    std::vector<Index> order = pivoted_qr(a);
    if (a.rows > steps) a = clone(a.row_range(0, steps));
    return order;
  }
  std::vector<Index> order = sequence(a.cols);
  auto r = Matrix<T>::zeros(steps, a.cols);
  // Brings the columns first + picks[0], first + picks[1], ... to `first` and on.
  auto bring_forward = [&](Index first, const std::vector<Index>& picks, Index count) {
    const std::vector<Index> before(order.begin() + first, order.end());
    for (Index k = 0; k < count; ++k) {
      const Index j =
          std::find(order.begin() + first, order.end(), before[picks[k]]) - order.begin();
      if (j == first + k) continue;
      std::swap(order[j], order[first + k]);
      std::swap_ranges(a.column(j), a.column(j) + a.rows, a.column(first + k));
      std::swap_ranges(r.column(j), r.column(j) + first, r.column(first + k));
    }
  };
  Random random(0);
  for (Index first = 0; first < steps; first += tuning::kQrcpBlock) {
    const Index width = std::min(tuning::kQrcpBlock, steps - first);
    const Index others = a.cols - first - width;
    Matrix<T> sketch = multiply(Product::at_b, random_matrix<T>(a.rows, sketch_rows, random),
                                a.col_range(first, a.cols - first));
    bring_forward(first, pivoted_qr(sketch), width);
    Matrix<T> panel = clone(a.col_range(first, width));
    Matrix<T> q(a.rows, width);
    bring_forward(first, pivoted_qr(panel, q), width);
    copy(panel.row_range(0, width), r.part(first, first, width, width));
    project_out(q, a.col_range(first + width, others), r.part(first, first + width, width, others));
    poll_progress();
  }
  a = std::move(r);
  return order;
}

SIXLR_INSTANTIATE(randomized_qrcp);

}  // namespace sixlr::detail
