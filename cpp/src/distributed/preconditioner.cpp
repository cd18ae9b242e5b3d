// The choice of a preconditioner over MPI, and block Jacobi: each region, factorized on its own.
#include "base/access.hpp"
#include "base/require.hpp"
#include "distributed/memory_share.hpp"
#include "distributed/overlap.hpp"
#include "h2/entries.hpp"
#include "precondition/preconditioners.hpp"
#include "sixlr/errors.hpp"
#include "verify/zero_rows.hpp"

namespace sixlr {
namespace detail {
namespace {

/// As in the public header. A caller who asks for more gets factors.
constexpr double kDefaultTolerance = 1e-3;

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
  BlockInverse(const DistributedMap<T>& matrix, const HierarchicalMap<T>& block, double tol,
               Run& run)
      : DistributedMap<T>(matrix.distribution, matrix.threads) {
    const System<T> system = system_of<T>(block, Source::cheapest, run);
    tol = std::max(tol, system.tol);
    const bool fits =
        block.rows() == 0 || fits_in_memory(price_of(Method::factors, tol, system).bytes);
    inverse_ =
        make_preconditioner(fits ? Method::factors : Method::near_field, tol, system, run).inverse;
    this->report.evaluations = inverse_ ? inverse_->report.evaluations : 0;
  }

  [[nodiscard]] Index bytes() const override { return inverse_ ? inverse_->bytes() : 0; }

  void apply(ConstMatrixRef<T> in, MatrixRef<T> out, bool transpose, Run& run) const override {
    if (inverse_) inverse_->apply(in, out, transpose, run);
  }

 private:
  MapPtr<T> inverse_;
};

template <class T>
std::shared_ptr<DistributedMap<T>> approximate_inverse(const DistributedMatrix<T>& matrix,
                                                       double tol, Run& run) {
  const Distribution& processes = matrix.distribution;
  const H2Matrix<T>& own = *matrix.own;
  require_tolerance(tol);
  const bool is_loose = tol >= kDefaultTolerance;
  processes.comm.require_same({{"whether tol is below 1e-3", is_loose}});
  require(processes.scatters[0] == processes.scatters[1] &&
              (own.side(0).tree == own.side(1).tree || processes.scatters[0]->arrivals() == 0),
          "a preconditioner needs row i to lie at or near column i, but X and Y are different sets "
          "or in different orders");
  std::vector<T> owned;
  if (processes.comm.any(!matrix.diagonal.empty()))
    owned = processes.scatters[0]->send(matrix.diagonal, processes.comm);
  const HierarchicalMap<T> block(
      matrix.own, std::move(owned),
      matrix.correction ? matrix.correction->block_of_region(processes) : nullptr);
  require_no_zero_rows(block, processes, run);
  if (is_loose && has_entries_anywhere(own)) return overlapping_inverse(matrix, run);
  return std::make_shared<BlockInverse<T>>(matrix, block, tol, run);
}

}  // namespace
}  // namespace detail

template <class T>
mpi::Operator<T> mpi::Hierarchical<T>::preconditioner(double tol, const Progress& progress) const {
  using namespace detail;
  const auto& matrix = Access::map<DistributedMatrix<T>>(*this);
  const Communicator& comm = matrix.distribution.comm;
  std::shared_ptr<DistributedMap<T>> made;
  comm.together([&] {
    const MemoryShare share = share_memory(comm);
    Run run(matrix.threads, progress);
    made = approximate_inverse(matrix, tol, run);
    made->report.error = std::numeric_limits<double>::quiet_NaN();
    made->report.evaluations =
        static_cast<Index>(comm.sum(static_cast<double>(made->report.evaluations)));
    made->report.seconds = comm.maximum(run.seconds());
  });
  return Access::wrap<mpi::Operator<T>>(std::move(made));
}

template mpi::Operator<double> mpi::Hierarchical<double>::preconditioner(double,
                                                                         const Progress&) const;
template mpi::Operator<Complex> mpi::Hierarchical<Complex>::preconditioner(double,
                                                                           const Progress&) const;

}  // namespace sixlr
