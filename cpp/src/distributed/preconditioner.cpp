// Block Jacobi: each process's region, factorized on its own.
#include "base/access.hpp"
#include "base/require.hpp"
#include "distributed/distributed_map.hpp"
#include "distributed/memory_share.hpp"
#include "factor/inverse.hpp"
#include "factor/wave_cost.hpp"
#include "krylov/schwarz.hpp"
#include "sixlr/errors.hpp"
#include "verify/zero_rows.hpp"

namespace sixlr {
namespace detail {
namespace {

/// Collective: throws SingularError, with their numbers in the whole matrix.
template <class T>
void require_no_zero_rows(const HierarchicalMap<T>& block, const Distribution& processes,
                          Run& run) {
  const std::vector<Index> numbers = processes.scatters[0]->send(
      sequence(processes.given(0), processes.comm.sum_before(processes.given(0))), processes.comm);
  for (const bool transpose : {false, true}) {
    if (block.rows() == 0) return;
    const std::vector<Index> zeros = take(numbers, zero_rows(block, transpose, run));
    if (!zeros.empty()) throw SingularError(describe_zero_rows(zeros, transpose));
  }
}

template <class T>
class BlockInverse final : public DistributedMap<T> {
 public:
  BlockInverse(const DistributedMatrix<T>& matrix, double tol, const Progress& progress)
      : DistributedMap<T>(matrix.distribution, matrix.threads) {
    const Distribution& processes = matrix.distribution;
    const H2Matrix<T>& own = *matrix.own;
    Run run(matrix.threads, progress);
    require_tolerance(tol);
    require(
        processes.scatters[0] == processes.scatters[1] &&
            (own.side(0).tree == own.side(1).tree || processes.scatters[0]->arrivals() == 0),
        "a preconditioner needs row i to lie at or near column i, but X and Y are different sets "
        "or in different orders");
    std::vector<T> owned;
    if (processes.comm.any(!matrix.diagonal.empty()))
      owned = processes.scatters[0]->send(matrix.diagonal, processes.comm);
    std::shared_ptr<const Sparse<T>> correction;
    if (matrix.correction)
      correction = std::make_shared<Sparse<T>>(matrix.correction->block_of_region(processes));
    const HierarchicalMap<T> block(matrix.own, std::move(owned), std::move(correction));
    require_no_zero_rows(block, processes, run);
    tol = std::max(tol, own.tol);
    const System<T> system(block);
    if (!fits_in_memory(cost_of_factorizing(system, tol).bytes))
      inverse_ = schwarz_inverse(system, run);
    if (block.rows() > 0 && !inverse_) inverse_ = skeletonize_recursively(system, Effort(tol), run);
    const Index evaluations = inverse_ ? inverse_->report.evaluations : 0;
    this->report.error = std::numeric_limits<double>::quiet_NaN();
    this->report.evaluations =
        static_cast<Index>(processes.comm.sum(static_cast<double>(evaluations)));
    this->report.seconds = processes.comm.maximum(run.seconds());
  }

  [[nodiscard]] Index bytes() const override { return inverse_ ? inverse_->bytes() : 0; }
  void apply(ConstMatrixRef<T> in, MatrixRef<T> out, bool transpose, Run& run) const override {
    if (inverse_) inverse_->apply(in, out, transpose, run);
  }

 private:
  std::shared_ptr<const LinearMap<T>> inverse_;
};

}  // namespace
}  // namespace detail

template <class T>
mpi::Operator<T> mpi::Hierarchical<T>::preconditioner(double tol, const Progress& progress) const {
  using namespace detail;
  const auto& matrix = Access::map<DistributedMatrix<T>>(*this);
  std::shared_ptr<const DistributedMap<T>> made;
  matrix.distribution.comm.together([&] {
    const MemoryShare share = share_memory(matrix.distribution.comm);
    made = std::make_shared<BlockInverse<T>>(matrix, tol, progress);
  });
  return Access::wrap<mpi::Operator<T>>(std::move(made));
}

template mpi::Operator<double> mpi::Hierarchical<double>::preconditioner(double,
                                                                         const Progress&) const;
template mpi::Operator<Complex> mpi::Hierarchical<Complex>::preconditioner(double,
                                                                           const Progress&) const;

}  // namespace sixlr
