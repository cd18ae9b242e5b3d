#include "lowrank/factor.hpp"

#include "base/tuning.hpp"
#include "dense/algebra.hpp"

namespace sixlr::detail {
namespace {

template <class T>
constexpr Index kHugePage = (Index{2} << 20) / Index{sizeof(T)};  // In entries.
constexpr Index kTasksPerPage = 4;

}  // namespace

template <class T>
Factor<T>::Factor(std::shared_ptr<const Dofs> dofs, const Dofs& skeleton, bool transpose,
                  const Assembler<T>& kernel)
    : dofs_(std::move(dofs)), skeleton_(&skeleton), transpose_(transpose), rows_(dofs_->size()) {
  plan_tiles(kernel);
}

template <class T>
Factor<T>::Factor(Index rows, const Dofs& skeleton, const Assembler<T>& kernel,
                  const std::function<void(MatrixRef<T>)>& write)
    : skeleton_(&skeleton),
      rows_(rows),
      memory_(std::make_shared<Matrix<T>>(rows, skeleton.size())),
      entries_(memory_->data()) {
  plan_tiles(kernel);
  for (Index first = 0; first < rows && rank() > 0; first += tile_rows_) write(tile(first));
}

template <class T>
Factor<T>::Factor(Matrix<T> values, const Dofs& skeleton, const Assembler<T>& kernel)
    : skeleton_(&skeleton),
      rows_(values.rows),
      memory_(std::make_shared<Matrix<T>>(std::move(values))),
      entries_(memory_->data()) {
  plan_tiles(kernel);
  if (rows_ <= tile_rows_) return;
  const Matrix<T> whole = clone(*memory_);
  for (Index first = 0; first < rows_; first += tile_rows_)
    copy(whole.row_range(first, tile(first).rows), tile(first));
}

template <class T>
void Factor<T>::plan_tiles(const Assembler<T>& kernel) {
  const Index width = std::max<Index>(rank(), 1);
  // An odd number of cache lines per column keeps the columns out of each other's cache sets.
  tile_rows_ = std::max<Index>(kernel.batch() / width / 128, 2) * 128 + 8;
  const Index task_entries =
      rows_ * width >= 4 * kHugePage<T> ? kHugePage<T> / kTasksPerPage : tuning::kTaskEntries;
  task_rows_ = tile_rows_ * ceil_div(task_entries, tile_rows_ * width);
}

template <class T>
MatrixRef<T> Factor<T>::tile(Index first) const {
  const Index height = std::min(tile_rows_, rows_ - first);
  return {entries_ + first * rank(), height, rank(), height};
}

template <class T>
void Factor<T>::sweep(const Visit& visit, const Assembler<T>& kernel, Run& run) const {
  const bool in_place = entries_ != nullptr;
  // Within a run of huge pages, each page's first task comes before any other. So no two threads
  // wait for the same page to be cleared, and the last tasks are still short.
  constexpr Index kRun = 8 * kTasksPerPage;
  auto sweep_task = [&](Index turn) {
    const Index within = turn % kRun;
    const Index task =
        run.threads() == 1 ? turn : turn - within + within % 8 * kTasksPerPage + within / 8;
    if (task >= tasks()) return;
    const Index end = std::min((task + 1) * task_rows_, rows_);
    Matrix<T> scratch(in_place ? 0 : std::min(tile_rows_, rows_), rank());
    for (Index first = task * task_rows_; first < end; first += tile_rows_) {
      const Index height = std::min(tile_rows_, end - first);
      const MatrixRef<T> values = in_place ? tile(first) : scratch.row_range(0, height);
      if (dofs_) kernel.fill({*dofs_, first, height}, *skeleton_, values, transpose_);
      visit(values, first, task);
    }
  };
  run.for_each(tasks() == 1 ? 1 : ceil_div(tasks(), kRun) * kRun, sweep_task,
               !dofs_ || kernel.traits().concurrent);
}

template <class T>
void Factor<T>::make_room(Both<Factor>& factors) {
  constexpr Index kCacheLine = 8;  // The second factor is aligned like the first.
  const Index offset = ceil_div(factors[0].rows_ * factors[0].rank(), kCacheLine) * kCacheLine;
  const auto memory = std::make_shared<Matrix<T>>(offset + factors[1].rows_ * factors[1].rank(), 1);
  for (const int side : {0, 1}) {
    factors[side].memory_ = memory;
    factors[side].entries_ = memory->data() + side * offset;
  }
}

template <class T>
void Factor<T>::store(const Visit& visit, const Assembler<T>& kernel, Run& run) {
  sweep(visit, kernel, run);
  dofs_.reset();
}

template <class T>
Matrix<T> Factor<T>::stored_rows(const std::vector<Index>& rows) const {
  if (dofs_) return {};
  Matrix<T> result(size_of(rows), rank());
  for (Index k = 0; k < result.rows; ++k) {
    const ConstMatrixRef<T> values = tile(rows[k] / tile_rows_ * tile_rows_);
    for (Index j = 0; j < rank(); ++j) result(k, j) = values(rows[k] % tile_rows_, j);
  }
  return result;
}

template <class T>
Matrix<T> Factor<T>::contract(ConstMatrixRef<T> in, const Assembler<T>& kernel, Run& run) const {
  // A sum per task, added in order, gives the same bits on any number of threads.
  auto sums = Matrix<T>::zeros(rank(), in.cols * tasks());
  auto add_tile = [&](ConstMatrixRef<T> values, Index first, Index task) {
    multiply_add(Product::at_b, 1, values, in.row_range(first, values.rows),
                 sums.col_range(task * in.cols, in.cols));
  };
  sweep(add_tile, kernel, run);
  auto result = Matrix<T>::zeros(rank(), in.cols);
  const Index count = rank() * in.cols;
  for (Index task = 0; task < tasks(); ++task) {
    for (Index i = 0; i < count; ++i) result.data()[i] += sums.data()[task * count + i];
  }
  return result;
}

template <class T>
void Factor<T>::expand(ConstMatrixRef<T> coefficients, MatrixRef<T> out, const Assembler<T>& kernel,
                       Run& run) const {
  auto write_tile = [&](ConstMatrixRef<T> values, Index first, Index /*task*/) {
    set_zero(out.row_range(first, values.rows));
    multiply_add(Product::ab, 1, values, coefficients, out.row_range(first, values.rows));
  };
  sweep(write_tile, kernel, run);
}

template class Factor<double>;
template class Factor<Complex>;

}  // namespace sixlr::detail
