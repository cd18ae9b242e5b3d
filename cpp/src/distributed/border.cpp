#include "distributed/border.hpp"

#include <map>

namespace sixlr::detail {
namespace {

/// Appends the slots of the nodes asked for to `slots`.
template <class T>
Parcel serve(const Bases<T>& cols, const std::vector<Index>& numbers, Parcel& request,
             std::vector<Index>& slots) {
  std::vector<Index> sizes;
  std::vector<Index> positions;
  for (const Node node : request.get<Node>()) {
    sizes.push_back(cols.size(node));
    cols.append_positions(node, positions);
    extend(slots, sequence(cols.size(node), cols.first_slot(node)));
  }
  Parcel reply;
  reply.put(sizes);
  reply.put(take(numbers, positions));
  reply.put(cols.side().sites->select(positions));
  return reply;
}

Node same_kind(Node node, Index cluster) {
  return node.is_skeleton() ? Node::skeleton(cluster) : Node::raw(cluster);
}

}  // namespace

template <class T>
Ghosts<T> fetch_ghosts(const Frontier& frontier, const Bases<T>& cols,
                       const std::vector<Index>& numbers, const Team& team) {
  // From an owner and a node of the frontier to its leaf here, or to -1 if it has no sites.
  std::map<std::pair<int, Index>, Index> places;
  auto key = [&](Node node) { return std::pair(frontier.owners[node.cluster()], node.code); };
  for (const Pair& pair : frontier.pairs) places[key(pair[1])] = -1;
  std::vector<std::vector<Node>> requests(team.size());
  for (const auto& entry : places) {
    const Node node{entry.first.second};
    requests[entry.first.first].push_back(same_kind(node, frontier.names[node.cluster()]));
  }
  std::vector<Parcel> parcels(team.size());
  for (int r = 0; r < team.size(); ++r) {
    if (!requests[r].empty()) parcels[r].put(requests[r]);
  }
  parcels = team.exchange(std::move(parcels));
  std::vector<std::vector<Index>> slots(team.size());
  for (int r = 0; r < team.size(); ++r) {
    if (!parcels[r].bytes.empty()) parcels[r] = serve(cols, numbers, parcels[r], slots[r]);
  }

  Ghosts<T> ghosts{nullptr, {}, {}, Route(slots, team)};
  std::vector<Index> sizes;
  std::vector<Sites> parts;
  for (Parcel& reply : team.exchange(std::move(parcels))) {
    if (reply.bytes.empty()) continue;
    extend(sizes, reply.get<Index>());
    extend(ghosts.numbers, reply.get<Index>());
    parts.push_back(reply.get_sites());
  }
  std::vector<Tree::Cluster> clusters =
      balanced_clusters(size_of(sizes) - std::count(sizes.begin(), sizes.end(), 0));
  const std::vector<Index> leaves = leaves_of(clusters);
  std::vector<Interpolation<T>> identities(clusters.size());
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
  ghosts.bases = std::make_shared<Bases<T>>(
      arrange(std::move(clusters), leaf_sizes, join(parts, cols.side().sites->dim())),
      std::move(identities));
  for (const auto& [row, col] : frontier.pairs) {
    if (const Index leaf = places[key(col)]; leaf >= 0)
      ghosts.pairs.push_back({row, same_kind(col, leaf)});
  }
  return ghosts;
}

template <class T>
Index Border<T>::bytes() const {
  const Bases<T>& ghosts = *field.bases()[1];
  return field.bytes() + route.bytes() + ghosts.bytes() + ghosts.tree().bytes() +
         ghosts.side().sites->bytes();
}

template <class T>
void Border<T>::apply(const Field<T>& own, Block<T> in, Block<T> out, bool transpose,
                      const Assembler<T>& kernel, const Team& team, Run& run) const {
  const Bases<T>& ghosts = *field.bases()[1];
  const Bases<T>& to = *own.bases()[transpose ? 1 : 0];
  const Matrix<T> inputs = own.bases()[transpose ? 0 : 1]->ascend(in, run);
  const auto outputs = Matrix<T>::zeros(to.slots(), in.cols);
  if (transpose) {
    const auto slots = Matrix<T>::zeros(ghosts.slots(), in.cols);
    field.couple(inputs, slots, true, kernel, run);
    const Matrix<T> values(route.arrivals(), in.cols);
    ghosts.descend(slots, values, run);
    route.add_back<T>(values, outputs, team);
  } else {
    const Block<T> coefficients = inputs;
    field.couple(ghosts.ascend(route.send(coefficients, team), run), outputs, false, kernel, run);
  }
  own.couple(inputs, outputs, transpose, kernel, run);
  to.descend(outputs, out, run);
}

template Ghosts<double> fetch_ghosts(const Frontier&, const Bases<double>&,
                                     const std::vector<Index>&, const Team&);
template struct Border<double>;
template Ghosts<Complex> fetch_ghosts(const Frontier&, const Bases<Complex>&,
                                      const std::vector<Index>&, const Team&);
template struct Border<Complex>;

}  // namespace sixlr::detail
