#include "distributed/remote_cones.hpp"

#include <map>

namespace sixlr::detail {

std::vector<Pair> agree_on_cones(const LocallyEssentialTree& of_rows,
                                 const LocallyEssentialTree& of_cols, const Cones& rows,
                                 const Cones& cols, const Communicator& comm) {
  std::vector<Pair> pairs = of_rows.pairs;
  pairs.erase(std::remove_if(pairs.begin(), pairs.end(), std::not_fn(is_near)), pairs.end());
  extend(pairs, rows.blocks(0));
  std::vector<std::vector<ClusterPair>> requests(comm.size());
  std::vector<std::vector<Pair*>> waiting(comm.size());
  for (Pair& pair : pairs) {
    const auto [row, col] = clusters_of(pair);
    pair[0] = rows.node_for(pair[0], 0, col);
    if (!pair[1].is_skeleton() || !of_rows.geometry.is_wide(col)) continue;
    requests[of_rows.owners[col]].push_back({row, of_rows.remote_ids[col]});
    waiting[of_rows.owners[col]].push_back(&pair);
  }
  requests = comm.exchange(std::move(requests));

  // From a process and one of its row clusters to that cluster in the essential tree.
  std::map<std::pair<int, Index>, Index> places;
  for (Index c = 0; c < of_cols.geometry.size(); ++c)
    places[{of_cols.owners[c], of_cols.remote_ids[c]}] = c;
  std::vector<std::vector<Index>> cones(comm.size());
  for (int r = 0; r < comm.size(); ++r) {
    for (const auto& [row, col] : requests[r])
      cones[r].push_back(cols.node_for(Node::skeleton(col), 0, places.at({r, row})).cone());
  }
  cones = comm.exchange(std::move(cones));
  for (int r = 0; r < comm.size(); ++r) {
    for (std::size_t k = 0; k < cones[r].size(); ++k) {
      Node& col = (*waiting[r][k])[1];
      col = Node::skeleton(col.cluster(), cones[r][k]);
    }
  }
  return pairs;
}

}  // namespace sixlr::detail
