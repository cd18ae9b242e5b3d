#include "distributed/far_samples.hpp"

#include "base/tuning.hpp"
#include "dense/algebra.hpp"

namespace sixlr::detail {
namespace {

MessageBuffer serve(const FarFieldSampler& offered, MessageBuffer& request) {
  const Bounds viewer = request.bounds();
  Sample all;
  std::vector<Index> sizes;
  for (const auto& [cluster, count] : request.array<Both<Index>>()) {
    const Sample some = offered.sample({cluster}, {viewer}, count - 1);
    extend(all.members, some.members);
    extend(all.mass, some.mass);
    sizes.push_back(some.size());
  }
  MessageBuffer reply;
  reply.array(sizes);
  reply.array(all.mass);
  reply.array(offered.scales().empty() ? offered.scales() : take(offered.scales(), all.members));
  reply.dofs(offered.dofs().select(all.members));
  return reply;
}

}  // namespace

std::vector<Index> samples_needed(const LocallyEssentialTree& remote, const Viewpoint& own,
                                  const std::vector<Index>& ranks, const SkeletonGoal& goal) {
  const ClusterGeometry& pruned = remote.geometry;
  std::vector<double> needed(pruned.size());
  auto draw_for = [&](Node skeleton) {
    const Index c = skeleton.cluster();
    const Viewer viewer{own.geometry.bounds[c], Focus::wide, own.geometry.wave_viewer(c)};
    const std::vector<Index> far = own.cones.far_clusters(skeleton, 0);
    const std::vector<double> shares = importances(pruned, far, viewer);
    const double sum =
        total(shares) +
        total(importances(own.opposite.geometry(), own.cones.far_clusters(skeleton, 1), viewer));
    const double samples = far_samples(ranks[c], goal);
    for (std::size_t k = 0; k < far.size(); ++k)
      needed[far[k]] = std::max(needed[far[k]], samples * shares[k] / sum);
  };
  for (Index c = 0; c < own.geometry.size(); ++c) {
    for (Index cone = 0; cone < own.cones.count(c); ++cone) {
      if (own.cones.has_blocks(Node::skeleton(c, cone), 0)) draw_for(Node::skeleton(c, cone));
    }
  }
  for (Index c = 0; c < pruned.size(); ++c) {
    const Index child = pruned.clusters[c].child;
    for (Index k = child; child > 0 && k < child + 2; ++k)
      needed[k] = std::max(needed[k], tuning::kMargin / 2 * needed[c]);
  }
  std::vector<Index> counts = leaves_of(pruned.clusters);
  for (Index& leaf : counts)
    leaf = std::min(std::max(static_cast<Index>(needed[leaf]), tuning::kFewSamples),
                    pruned.clusters[leaf].size);
  return counts;
}

FarSamples::FarSamples(const LocallyEssentialTree& remote, const Viewpoint& own,
                       const std::vector<Index>& counts, bool jitter, std::uint64_t seed,
                       const Communicator& comm, Run& run) {
  const std::vector<Index> leaves = leaves_of(remote.geometry.clusters);
  std::vector<std::vector<Both<Index>>> requests(comm.size());
  for (std::size_t k = 0; k < leaves.size(); ++k)
    requests[remote.owners[leaves[k]]].push_back({remote.remote_ids[leaves[k]], counts[k]});
  std::vector<MessageBuffer> buffers(comm.size());
  for (int r = 0; r < comm.size(); ++r) {
    if (requests[r].empty()) continue;
    buffers[r].bounds(own.geometry.bounds[0]);
    buffers[r].array(requests[r]);
  }
  buffers = comm.exchange(std::move(buffers));
  for (MessageBuffer& buffer : buffers) {
    if (!buffer.bytes.empty()) buffer = serve(own.opposite, buffer);
  }

  std::vector<Index> sizes;
  std::vector<double> masses;
  std::vector<double> scales;
  std::vector<Dofs> parts;
  for (MessageBuffer& reply : comm.exchange(std::move(buffers))) {
    if (reply.bytes.empty()) continue;
    extend(sizes, reply.array<Index>());
    extend(masses, reply.array<double>());
    extend(scales, reply.array<double>());
    parts.push_back(reply.dofs());
  }
  if (parts.empty()) return;
  side_ = arrange(remote.geometry.clusters, sizes, join(parts, parts[0].dim()), own.side.metric);
  sampler_.emplace(side_, remote.geometry, jitter, seed, run, std::move(scales), std::move(masses));
}

}  // namespace sixlr::detail
