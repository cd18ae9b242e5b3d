#include "distributed/exact_sums.hpp"

#include "distributed/scatter_plan.hpp"

namespace sixlr::detail {
namespace {

/// For each process: the sampled rows, and which of that process's columns are near each.
std::vector<MessageBuffer> describe_rows(const SampledRows& own, const Sample& rows,
                                         const Tree& tree, const LocallyEssentialTree& remote,
                                         const Communicator& comm) {
  const auto beyond = near_leaves(rows, tree, remote.geometry.clusters, remote.pairs, remote.side);
  MessageBuffer common;
  common.dofs(own.rows);
  common.array(own.weights);
  common.array(own.scales);
  std::vector<MessageBuffer> buffers(comm.size(), common);
  for (Index k = 0; k < rows.size(); ++k) {
    std::vector<std::vector<Interval>> near(comm.size());
    near[comm.rank()] = own.near[k];
    for (const Index leaf : beyond[k])
      near[remote.owners[leaf]].push_back(interval_of(remote.geometry.clusters[leaf]));
    for (int r = 0; r < comm.size(); ++r) buffers[r].array(near[r]);
  }
  return buffers;
}

/// All processes' rows in one. `senders` gets the places in it of each process's.
SampledRows join_rows(std::vector<MessageBuffer> buffers, int dim,
                      std::vector<std::vector<Index>>& senders) {
  SampledRows sampled;
  std::vector<Dofs> parts;
  for (MessageBuffer& buffer : buffers) {
    const Index count = parts.emplace_back(buffer.dofs()).size();
    senders.push_back(sequence(count, size_of(sampled.weights)));
    extend(sampled.weights, buffer.array<double>());
    extend(sampled.scales, buffer.array<double>());
    for (Index k = 0; k < count; ++k) sampled.near.push_back(buffer.array<Interval>());
  }
  sampled.rows = join(parts, dim);
  return sampled;
}

}  // namespace

template <class T>
Both<double> DistributedRows<T>::subtract(int side, const Sample& rows, ConstMatrixRef<T> vectors,
                                          MatrixRef<T> sums, double unit, Run& run) const {
  const ClusteredDofs& own = this->sides[side];
  std::vector<std::vector<Index>> senders;
  const SampledRows sampled =
      join_rows(comm_.exchange(describe_rows(this->sampled(side, rows), rows, *own.tree,
                                             remotes_[side], comm_)),
                own.dofs->dim(), senders);
  auto parts = Matrix<T>::zeros(sampled.rows.size(), vectors.cols);
  const Both<double> norms2 = subtract_exact(sampled, this->sides[1 - side], this->scales[1 - side],
                                             vectors, parts, unit, this->kernel, side == 1, run);
  const Matrix<T> returned = ScatterPlan(senders, comm_).send(ConstMatrixRef<T>(parts), comm_);
  for (int r = 0; r < comm_.size(); ++r)
    add(returned.row_range(r * rows.size(), rows.size()), sums);
  return norms2;
}

template class DistributedRows<double>;
template class DistributedRows<Complex>;

}  // namespace sixlr::detail
