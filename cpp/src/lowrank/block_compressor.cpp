#include "sixlr/block_compressor.hpp"

#include "base/access.hpp"
#include "base/recycling.hpp"
#include "base/require.hpp"
#include "lowrank/compress.hpp"
#include "lowrank/lines/line_search.hpp"
#include "lowrank/tuning.hpp"
#include "sixlr/errors.hpp"

namespace sixlr {
namespace detail {

template <class T>
struct HostMatrix {
  EvaluatorPtr<T> kernel;
  Both<Dofs> dofs;
  Goal goal;
  std::uint64_t seed;
};

/// The work space of a host's block, which then holds the result.
template <class T>
class BlockWork {
 public:
  std::shared_ptr<const HostMatrix<T>> matrix;
  Both<Dofs> dofs;
  bool is_dense = false;
  Index rank = 0;
  double error = 0;
  Index evaluations = 0;

  void select(int side, const Selection& selection, const char* name) {
    const Index count = matrix->dofs[side].size();
    Access::read(selection, count, name, indices_);
    dofs[side].assign(matrix->dofs[side], as_indices(indices_));
  }

  void compress(const Goal& goal, Run& run) {
    is_dense = knows_lines_ = false;
    rank = evaluations = 0;
    error = 0;
    if (dofs[0].points.size() == 0 || dofs[1].points.size() == 0) return;
    const bool on_points = suits_points({dofs.data(), &dofs[1]});
    const Index length =
        on_points ? dofs[0].points.size() + dofs[1].points.size() : dofs[0].size() + dofs[1].size();
    if (length > tuning::kLongestLines) return compress_large(goal, run);
    const Assembler<T> kernel(*matrix->kernel);
    is_dense = !(on_points && search(true, goal, kernel, run)) && !search(false, goal, kernel, run);
    evaluations = kernel.evaluations();
  }

  void write_half(int side, MatrixView<T> out) {
    if (rank == 0) return;
    if (!large_) return search_.write_half(side, out);
    Run run(1);
    large_->write_half(side, out, run);
  }

  void write_entries(MatrixView<T> out) {
    Run run(1);
    const Assembler<T> kernel(*matrix->kernel);
    if (knows_lines_) return search_.lines().write_all(out, kernel, run);
    kernel.fill(dofs[0], dofs[1], out, run);
  }

  [[nodiscard]] Index entries() const { return search_.entries() + size_of(indices_); }

  /// Lets go of the host's kernel.
  void clear() {
    matrix.reset();
    large_.reset();
  }

 private:
  bool search(bool on_points, Goal goal, const Assembler<T>& kernel, Run& run) {
    goal.tol -= std::min(kernel.traits().error, goal.tol / 2);
    set_limits(goal, {dofs[0].size(), dofs[1].size()}, false, on_points);
    knows_lines_ = !on_points;
    if (!search_.run({dofs.data(), &dofs[1]}, on_points, goal, kernel, Random(matrix->seed), run) ||
        search_.rank() > goal.max_rank)
      return false;
    rank = search_.rank();
    error = std::hypot(search_.error(), kernel.traits().error);
    return true;
  }

  void compress_large(const Goal& goal, Run& run) {
    const BlockDofs block{
        {std::make_shared<Dofs>(dofs[0].clone()), std::make_shared<Dofs>(dofs[1].clone())}};
    Job<T> job(matrix->kernel, goal, true, {1, matrix->seed, {}}, run);
    try {
      large_ =
          detail::compress(
              job, block, strategies_for(block.dofs, NodeChoice::points, goal, job.kernel.traits()))
              .map;
      rank = large_->skeleton->cross.rank();
      error = large_->report.error;
    } catch (const ToleranceError&) {
      is_dense = true;
    }
    evaluations = job.kernel.evaluations();
  }

  std::vector<Index> indices_;
  LineSearch<T> search_;
  bool knows_lines_ = false;  // The search's lines are the block's own.
  std::shared_ptr<const LowRankMap<T>> large_;
};

template <class T>
void Recycle::operator()(BlockWork<T>* work) const noexcept {
  work->clear();
  typename Recycling<BlockWork<T>>::GiveBack()(work);
}

template void Recycle::operator()(BlockWork<double>*) const noexcept;
template void Recycle::operator()(BlockWork<Complex>*) const noexcept;

void Access::read(const Selection& selection, Index count, const char* name,
                  std::vector<Index>& indices) {
  const auto [first, size, narrow, wide] = selection;
  require(size >= 0, "the number of ", name, " must not be negative, but it is ", size);
  if (first != Selection::kListed) {
    require(first >= 0 && first <= count - size, "the ", size, " ", name, " from ", first,
            " on are not all among the matrix's ", count, ", which count from zero");
    indices.resize(size);
    std::iota(indices.begin(), indices.end(), first);
    return;
  }
  require(size == 0 || narrow != nullptr || wide != nullptr, "the list of ", name,
          " is a null pointer");
  narrow != nullptr ? indices.assign(narrow, narrow + size) : indices.assign(wide, wide + size);
  for (const Index& index : indices) {
    require(index >= 0 && index < count, "the list of ", name, " has ", index,
            ", but the matrix has ", count, ", which count from zero");
  }
}

}  // namespace detail

template <class T>
BlockCompressor<T>::BlockCompressor(const Kernel<T>& kernel, const Side& x, const Side& y,
                                    double tol, const BlockOptions& options) {
  using namespace detail;
  const Run run(1);
  Goal goal{tol, {}};
  goal.atol = options.atol;
  require_goal(goal);
  const EvaluatorPtr<T>& given = Access::impl(kernel);
  Both<Dofs> dofs{make_dofs(given->traits(), 0, x, "X"), make_dofs(given->traits(), 1, y, "Y")};
  require_same_dimension(dofs[0].dim(), dofs[1].dim(), "X", "Y");
  EvaluatorPtr<T> fitted = fit_kernel(given, reach_of(dofs[0], dofs[1]), tol);
  matrix_ = std::make_shared<const HostMatrix<T>>(
      HostMatrix<T>{std::move(fitted), std::move(dofs), goal, options.seed});
}

template <class T>
CompressedBlock<T> BlockCompressor<T>::compress(Selection rows, Selection cols,
                                                std::optional<Index> max_rank) const {
  using namespace detail;
  Run run(1);
  std::unique_ptr<BlockWork<T>, Recycle> work(Recycling<BlockWork<T>>::take().release());
  work->matrix = matrix_;
  work->select(0, rows, "rows");
  work->select(1, cols, "columns");
  const Index m = work->dofs[0].size();
  const Index n = work->dofs[1].size();
  Goal goal = matrix_->goal;
  goal.max_rank = max_rank.value_or(m * n / std::max<Index>(m + n, 1));
  require_goal(goal);
  work->compress(goal, run);
  return Access::wrap<CompressedBlock<T>>(std::move(work));
}

template <class T>
Index CompressedBlock<T>::rows() const {
  return work_->dofs[0].size();
}

template <class T>
Index CompressedBlock<T>::cols() const {
  return work_->dofs[1].size();
}

template <class T>
bool CompressedBlock<T>::is_dense() const {
  return work_->is_dense;
}

template <class T>
Index CompressedBlock<T>::rank() const {
  return work_->rank;
}

template <class T>
double CompressedBlock<T>::error() const {
  return work_->error;
}

template <class T>
Index CompressedBlock<T>::evaluations() const {
  return work_->evaluations;
}

template <class T>
void CompressedBlock<T>::factors(MatrixView<T> u, MatrixView<T> v) const {
  const detail::DefaultEnvironment environment;
  detail::require(!is_dense(), "this block is dense, and has no factors; store its entries");
  detail::require_shape(u, rows(), rank(), "u");
  detail::require_shape(v, rank(), cols(), "v");
  work_->write_half(0, u);
  work_->write_half(1, v.transposed());
}

template <class T>
void CompressedBlock<T>::entries(MatrixView<T> out) const {
  detail::require_shape(out, rows(), cols(), "out");
  work_->write_entries(out);
}

template class CompressedBlock<double>;
template class CompressedBlock<Complex>;
template class BlockCompressor<double>;
template class BlockCompressor<Complex>;

}  // namespace sixlr
