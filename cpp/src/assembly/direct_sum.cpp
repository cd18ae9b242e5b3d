#include "assembly/direct_sum.hpp"

#include "assembly/fused.hpp"
#include "dense/algebra.hpp"

namespace sixlr::detail {

template <class T>
Matrix<T> direct_sum(const Dofs& rows, const Dofs& cols, ConstMatrixRef<T> in,
                     const Assembler<T>& kernel, Run& run) {
  const Matrix<T> in_t = transposed(in);
  const Index height = tuning::kWidePanel;
  const Index width = std::max(kernel.batch() / std::clamp<Index>(rows.size(), 1, height),
                               kernel.traits().multiplies ? tuning::kSlabRows : tuning::kWidePanel);
  const Index down = ceil_div(rows.size(), height);
  // With few rows, the columns are shared out too.
  const Index across =
      std::min(ceil_div(tuning::kTasks, std::max<Index>(down, 1)), ceil_div(cols.size(), width));
  auto parts = Matrix<T>::zeros(in.cols, std::max<Index>(across, 1) * rows.size());
  auto sum_task = [&](Index task) {
    const Index top = task % down * height;
    const DofRange some(rows, top, std::min(height, rows.size() - top));
    Both<FusedSide<T>> room;
    for (Index j = task / down * width; j < cols.size(); j += across * width) {
      const DofRange others(cols, j, std::min(width, cols.size() - j));
      add_product<T>(some, others, false, in_t.col_range(j, others.size),
                     parts.col_range(task / down * rows.size() + top, some.size), kernel, room);
      poll_progress();
    }
  };
  run.for_each(down * across, sum_task, kernel.traits().concurrent);
  for (Index k = 1; k < across; ++k)
    add<T>(parts.col_range(k * rows.size(), rows.size()), parts.col_range(0, rows.size()));
  return transposed<T>(parts.col_range(0, rows.size()));
}

SIXLR_INSTANTIATE(direct_sum);

}  // namespace sixlr::detail
