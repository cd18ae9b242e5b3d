#include "distributed/essential_tree.hpp"

namespace sixlr::detail {
namespace {

void put_place(const ClusterGeometry& geometry, Index cluster, MessageBuffer& buffer) {
  buffer.bounds(geometry.bounds[cluster]);
  buffer.bounds(geometry.reach(cluster));
  buffer.array(std::vector<double>{geometry.admissible_gaps[cluster]});
  buffer.array(geometry.moments.empty() ? geometry.moments : take(geometry.moments, {cluster}));
  buffer.array(std::vector<char>{static_cast<char>(geometry.is_wide(cluster))});
}

void get_place(MessageBuffer& buffer, ClusterGeometry& geometry, Index cluster) {
  geometry.bounds[cluster] = buffer.bounds();
  geometry.support[cluster] = buffer.bounds();
  geometry.admissible_gaps[cluster] = buffer.array<double>()[0];
  for (const Moments& moments : buffer.array<Moments>()) {
    geometry.moments.resize(geometry.size());
    geometry.moments[cluster] = moments;
  }
  geometry.wide[cluster] = buffer.array<char>()[0];
  geometry.diameters[cluster] = geometry.bounds[cluster].diameter();
}

void resize(ClusterGeometry& geometry, Index size) {
  geometry.clusters.resize(size);
  geometry.bounds.resize(size);
  geometry.diameters.resize(size);
  geometry.support.resize(size);
  geometry.admissible_gaps.resize(size);
  geometry.wide.resize(size);
}

/// As much of the tree as the region in `request` could need.
MessageBuffer pruned_for(const ClusterGeometry& geometry, MessageBuffer& request, bool is_whole) {
  ClusterGeometry viewer;
  resize(viewer, 1);
  get_place(request, viewer, 0);
  std::vector<Index> remote_ids{0};
  std::vector<Tree::Cluster> clusters;
  for (std::size_t k = 0; k < remote_ids.size(); ++k) {
    Tree::Cluster& cluster = clusters.emplace_back(geometry.clusters[remote_ids[k]]);
    const Index child = std::exchange(cluster.child, 0);
    const bool may_be_halved = geometry.is_wide(remote_ids[k]);
    if (child == 0 ||
        (!is_whole && !may_be_halved && geometry.is_admissible(remote_ids[k], viewer, 0)))
      continue;
    cluster.child = size_of(remote_ids);
    remote_ids.insert(remote_ids.end(), {child, child + 1});
  }
  MessageBuffer pruned;
  pruned.array(clusters);
  pruned.array(remote_ids);
  for (const Index id : remote_ids) put_place(geometry, id, pruned);
  return pruned;
}

}  // namespace

LocallyEssentialTree::LocallyEssentialTree(int which, const ClusterGeometry& own,
                                           const ClusterGeometry& offered,
                                           bool coincident_is_admissible, bool is_whole,
                                           const Communicator& comm, Run& run)
    : side(which) {
  std::vector<MessageBuffer> buffers(comm.size());
  for (int r = 0; r < comm.size() && own.clusters[0].size > 0; ++r) {
    if (r != comm.rank()) put_place(own, 0, buffers[r]);
  }
  buffers = comm.exchange(std::move(buffers));
  for (MessageBuffer& buffer : buffers) {
    const bool is_wanted = !buffer.bytes.empty() && offered.clusters[0].size > 0;
    buffer = is_wanted ? pruned_for(offered, buffer, is_whole) : MessageBuffer();
  }
  buffers = comm.exchange(std::move(buffers));

  std::vector<int> senders;
  for (int r = 0; r < comm.size(); ++r) {
    if (!buffers[r].bytes.empty()) senders.push_back(r);
  }
  if (senders.empty()) return;
  geometry.clusters = balanced_clusters(size_of(senders));
  roots_ = leaves_of(geometry.clusters);
  for (std::size_t k = 0; k < roots_.size(); ++k) graft(roots_[k], senders[k], buffers[senders[k]]);
  repartition(own, coincident_is_admissible, run);
}

// Two processes must agree on their blocks, so only the rough pairs between those two count.
void LocallyEssentialTree::repartition(const ClusterGeometry& own, bool coincident_is_admissible,
                                       Run& run) {
  Both<const ClusterGeometry*> geometries{&own, &own};
  geometries[1 - side] = &geometry;
  pairs.clear();
  for (const Index root : roots_) {
    std::vector<ClusterPair> shared;
    std::copy_if(rough.begin(), rough.end(), std::back_inserter(shared),
                 [&](ClusterPair leaves) { return owners[leaves[1 - side]] == owners[root]; });
    ClusterPair roots{};
    roots[1 - side] = root;
    partition(geometries, roots, std::move(shared), coincident_is_admissible, pairs, run);
  }
}

void LocallyEssentialTree::graft(Index root, int owner, MessageBuffer& pruned) {
  const auto clusters = pruned.array<Tree::Cluster>();
  const auto their_ids = pruned.array<Index>();
  const Index shift = geometry.size() - 1;
  resize(geometry, shift + size_of(clusters));
  owners.resize(geometry.size(), -1);
  remote_ids.resize(geometry.size());
  for (Index k = 0; k < size_of(clusters); ++k) {
    const Index c = k == 0 ? root : k + shift;
    geometry.clusters[c] = clusters[k];
    if (!clusters[k].is_leaf()) geometry.clusters[c].child += shift;
    get_place(pruned, geometry, c);
    owners[c] = owner;
    remote_ids[c] = their_ids[k];
  }
}

std::vector<Tree::Cluster> balanced_clusters(Index leaves) {
  std::vector<Tree::Cluster> clusters(std::max<Index>(2 * leaves - 1, 1));
  for (Index c = 0; c < leaves - 1; ++c) clusters[c].child = 2 * c + 1;
  return clusters;
}

std::vector<Index> leaves_of(const std::vector<Tree::Cluster>& clusters) {
  std::vector<Index> leaves;
  for (std::vector<Index> pending(clusters.empty() ? 0 : 1); !pending.empty();) {
    const Index c = pending.back();
    pending.pop_back();
    if (clusters[c].is_leaf()) {
      leaves.push_back(c);
    } else {
      pending.insert(pending.end(), {clusters[c].child + 1, clusters[c].child});
    }
  }
  return leaves;
}

ClusteredDofs arrange(std::vector<Tree::Cluster> clusters, const std::vector<Index>& sizes,
                      Dofs dofs, Metric metric) {
  const std::vector<Index> leaves = leaves_of(clusters);
  Index first = 0;
  for (std::size_t k = 0; k < sizes.size(); first += sizes[k++])
    clusters[leaves[k]] = {first, sizes[k], 0};
  for (auto c = clusters.rbegin(); c != clusters.rend(); ++c) {
    if (c->is_leaf()) continue;
    c->first = clusters[c->child].first;
    c->size = clusters[c->child].size + clusters[c->child + 1].size;
  }
  return {std::make_shared<Tree>(std::move(clusters), sequence(first)),
          std::make_shared<Dofs>(std::move(dofs)), std::move(metric)};
}

}  // namespace sixlr::detail
