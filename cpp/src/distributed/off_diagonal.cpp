#include "distributed/off_diagonal.hpp"

#include <map>

namespace sixlr::detail {
namespace {

/// Appends the slots of the nodes asked for to `slots`.
template <class T>
MessageBuffer serve(const ClusterBasis<T>& cols, const std::vector<Index>& numbers,
                    const std::vector<Node>& request, std::vector<Index>& slots) {
  std::vector<Index> sizes;
  std::vector<Index> positions;
  for (const Node node : request) {
    sizes.push_back(cols.size(node));
    cols.append_positions(node, positions);
    extend(slots, sequence(cols.size(node), cols.first_slot(node)));
  }
  MessageBuffer reply;
  reply.array(sizes);
  std::vector<Index> named = positions;  // Only near blocks need numbers, and have whole dofs.
  for (Index& number : named) number = number < size_of(numbers) ? numbers[number] : -1;
  reply.array(named);
  reply.dofs(cols.side().dofs->select(positions));
  return reply;
}

}  // namespace

template <class T>
Ghosts<T> fetch_ghosts(const LocallyEssentialTree& remote, const std::vector<Pair>& pairs,
                       const ClusterBasis<T>& cols, const std::vector<Index>& numbers,
                       const Communicator& comm) {
  // From an owner and a node of the essential tree to its leaf here, or to -1 if it has no dofs.
  std::map<std::pair<int, Index>, Index> places;
  auto key = [&](Node node) { return std::pair(remote.owners[node.cluster()], node.code); };
  for (const Pair& pair : pairs) places[key(pair[1])] = -1;
  std::vector<std::vector<Node>> requests(comm.size());
  for (const auto& entry : places) {
    const Node node{entry.first.second};
    requests[entry.first.first].push_back(node.in(remote.remote_ids[node.cluster()]));
  }
  requests = comm.exchange(std::move(requests));
  std::vector<MessageBuffer> buffers(comm.size());
  std::vector<std::vector<Index>> slots(comm.size());
  for (int r = 0; r < comm.size(); ++r) {
    if (!requests[r].empty()) buffers[r] = serve(cols, numbers, requests[r], slots[r]);
  }

  Ghosts<T> ghosts{nullptr, {}, {}, ScatterPlan(slots, comm)};
  std::vector<Index> sizes;
  std::vector<Dofs> parts;
  for (MessageBuffer& reply : comm.exchange(std::move(buffers))) {
    if (reply.bytes.empty()) continue;
    extend(sizes, reply.array<Index>());
    extend(ghosts.numbers, reply.array<Index>());
    parts.push_back(reply.dofs());
  }
  std::vector<Tree::Cluster> clusters =
      balanced_clusters(size_of(sizes) - std::count(sizes.begin(), sizes.end(), 0));
  const std::vector<Index> leaves = leaves_of(clusters);
  std::vector<Transfer<T>> identities(clusters.size());
  std::vector<Index> leaf_sizes;
  auto next_size = sizes.begin();
  for (auto& [wanted, leaf] : places) {
    const Index size = *next_size++;
    if (size == 0) continue;
    leaf = leaves[leaf_sizes.size()];
    leaf_sizes.push_back(size);
    if (!Node{wanted.second}.is_skeleton()) continue;
    identities[leaf] = {std::vector<std::int32_t>(size), Matrix<T>(size, 0)};
    std::iota(identities[leaf].order.begin(), identities[leaf].order.end(), 0);
  }
  ghosts.bases = std::make_shared<ClusterBasis<T>>(
      arrange(std::move(clusters), leaf_sizes, join(parts, cols.side().dofs->dim())),
      std::move(identities));
  for (const auto& [row, col] : pairs) {
    if (const Index leaf = places[key(col)]; leaf >= 0)
      ghosts.pairs.push_back({row, col.is_skeleton() ? Node::skeleton(leaf) : Node::raw(leaf)});
  }
  return ghosts;
}

template <class T>
Index RemoteFarField<T>::bytes() const {
  const ClusterBasis<T>& ghosts = *blocks.bases()[1];
  return blocks.bytes() + scatter.bytes() + ghosts.bytes() + ghosts.tree().bytes() +
         ghosts.side().dofs->bytes();
}

template <class T>
void RemoteFarField<T>::couple(ConstMatrixRef<T> inputs, MatrixRef<T> outputs, bool transpose,
                               const Assembler<T>& kernel, Run& run, BlockKind kind) const {
  const ClusterBasis<T>& ghosts = *blocks.bases()[1];
  if (transpose) {
    auto slots = Matrix<T>::zeros(inputs.rows, ghosts.slots());
    blocks.couple(inputs, slots, true, kernel, run, kind);
    Matrix<T> values(scatter.arrivals(), inputs.rows);
    ghosts.downward_pass(slots, values.view(), run);
    scatter.add_back<T>(values, outputs.view().transposed(), comm);
  } else {
    const Matrix<T> arrived = scatter.send(inputs.view().transposed(), comm);
    blocks.couple(ghosts.upward_pass(arrived.view(), run), outputs, false, kernel, run, kind);
  }
}

SIXLR_INSTANTIATE(fetch_ghosts);
template struct RemoteFarField<double>;
template struct RemoteFarField<Complex>;

}  // namespace sixlr::detail
