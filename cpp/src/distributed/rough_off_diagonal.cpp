#include "distributed/rough_off_diagonal.hpp"

#include <map>

namespace sixlr::detail {
namespace {

/// The other processes' columns, numbered by cluster as in the essential tree. Appends their
/// scales.
ClusteredDofs gather_columns(const ClusteredDofs& cols, const std::vector<double>& own_scales,
                             const LocallyEssentialTree& remote, std::vector<double>& scales,
                             const Communicator& comm) {
  MessageBuffer own;
  own.dofs(*cols.dofs);
  own.array(own_scales);
  std::vector<MessageBuffer> buffers(comm.size(), own);
  buffers[comm.rank()] = {};
  std::vector<Dofs> parts;
  for (MessageBuffer& buffer : comm.exchange(std::move(buffers))) {
    if (buffer.bytes.empty()) continue;
    parts.push_back(buffer.dofs());
    extend(scales, buffer.array<double>());
  }
  if (remote.pairs.empty()) return {};
  std::vector<Index> sizes = leaves_of(remote.geometry.clusters);
  for (Index& leaf : sizes) leaf = remote.geometry.clusters[leaf].size;
  return arrange(remote.geometry.clusters, sizes, join(parts, cols.dofs->dim()), cols.metric);
}

/// Tells the columns' owners, and returns what they told this process: each time another process's
/// row leaf, as `facing` numbers it, and a column leaf of this one.
std::vector<ClusterPair> tell_owners(const std::vector<ClusterPair>& found,
                                     const LocallyEssentialTree& rows,
                                     const LocallyEssentialTree& facing, const Communicator& comm) {
  std::vector<std::vector<ClusterPair>> lists(comm.size());
  for (const auto& [a, b] : found) lists[rows.owners[b]].push_back({a, rows.remote_ids[b]});
  lists = comm.exchange(std::move(lists));
  std::map<std::pair<int, Index>, Index> places;
  for (const Index leaf : leaves_of(facing.geometry.clusters))
    places[{facing.owners[leaf], facing.remote_ids[leaf]}] = leaf;
  std::vector<ClusterPair> told;
  for (int r = 0; r < comm.size(); ++r) {
    for (const auto& [a, b] : lists[r]) told.push_back({places.at({r, a}), b});
  }
  return told;
}

}  // namespace

template <class T>
bool hold_rough_off_diagonal(const RoughSearch<T>& own, const ClusteredDofs& cols,
                             Roughness roughness, const std::vector<Index>& suspect_rows,
                             std::vector<LocallyEssentialTree>& remotes, const Communicator& comm,
                             Run& run) {
  LocallyEssentialTree& rows = remotes[0];
  std::vector<double> scales;
  const ClusteredDofs others = gather_columns(cols, *own.scales[1], rows, scales, comm);
  std::vector<ClusterPair> found;
  if (others.tree) {
    const ClusterGeometry geometry(others);
    const FarFieldSampler sampler(others, geometry, own.kernel.traits().by_index, comm.rank(), run);
    found = find_rough_blocks<T>({{own.sides[0], &sampler},
                                  {own.scales[0], &scales},
                                  rows.pairs,
                                  own.survey,
                                  own.kernel,
                                  own.tol,
                                  false},
                                 roughness, suspect_rows, run);
  }
  const std::vector<ClusterPair> told = tell_owners(found, rows, remotes.back(), comm);
  if (own.is_symmetric) {
    for (const auto& [a, b] : told) found.push_back({b, a});
  } else {
    extend(remotes[1].rough, told);
  }
  extend(rows.rough, found);
  return !found.empty();
}

SIXLR_INSTANTIATE(hold_rough_off_diagonal);

}  // namespace sixlr::detail
