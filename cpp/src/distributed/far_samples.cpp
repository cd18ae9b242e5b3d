#include "distributed/far_samples.hpp"

#include "dense/algebra.hpp"

namespace sixlr::detail {
namespace {

Parcel serve(const FarField& offered, Parcel& request) {
  const Bounds viewer = request.get_bounds();
  Sample all;
  std::vector<Index> sizes;
  for (const auto& [cluster, count] : request.get<Both<Index>>()) {
    const Sample some = offered.sample({cluster}, viewer, count - 1);
    extend(all.members, some.members);
    extend(all.mass, some.mass);
    sizes.push_back(some.size());
  }
  Parcel reply;
  reply.put(sizes);
  reply.put(all.mass);
  reply.put(offered.scales().empty() ? offered.scales() : take(offered.scales(), all.members));
  reply.put(offered.sites().select(all.members));
  return reply;
}

}  // namespace

std::vector<Index> samples_needed(const Frontier& frontier, const Viewpoint& own,
                                  const std::vector<Index>& ranks, const SkeletonGoal& goal) {
  constexpr double kChildsShare =
      0.6;  // Viewers favour the nearer child, and differ on which it is.
  constexpr Index kFewest = 12;
  const Layout& outline = frontier.layout;
  const Partners here(*own.side.tree, own.pairs, frontier.side);
  const Partners beyond(*own.side.tree, frontier.pairs, frontier.side);
  std::vector<double> needed(outline.size());
  for (Index c = 0; c < own.layout.size(); ++c) {
    if (beyond.direct(c).empty()) continue;
    const Bounds& viewer = own.layout.bounds[c];
    const std::vector<Index> far = beyond.all(c);
    const std::vector<double> claims = importances(outline, far, viewer);
    const double sum =
        total(claims) + total(importances(own.opposite.layout(), here.all(c), viewer));
    for (std::size_t k = 0; k < far.size(); ++k)
      needed[far[k]] = std::max(needed[far[k]], far_samples(ranks[c], goal) * claims[k] / sum);
  }
  for (Index c = 0; c < outline.size(); ++c) {
    const Index child = outline.clusters[c].child;
    for (Index k = child; child > 0 && k < child + 2; ++k)
      needed[k] = std::max(needed[k], kChildsShare * needed[c]);
  }
  std::vector<Index> counts = leaves_of(outline.clusters);
  for (Index& leaf : counts)
    leaf =
        std::min(std::max(static_cast<Index>(needed[leaf]), kFewest), outline.clusters[leaf].size);
  return counts;
}

FarSamples::FarSamples(const Frontier& frontier, const Viewpoint& own,
                       const std::vector<Index>& counts, bool scatter, std::uint64_t seed,
                       const Team& team, Run& run) {
  const std::vector<Index> leaves = leaves_of(frontier.layout.clusters);
  std::vector<std::vector<Both<Index>>> requests(team.size());
  for (std::size_t k = 0; k < leaves.size(); ++k)
    requests[frontier.owners[leaves[k]]].push_back({frontier.names[leaves[k]], counts[k]});
  std::vector<Parcel> parcels(team.size());
  for (int r = 0; r < team.size(); ++r) {
    if (requests[r].empty()) continue;
    parcels[r].put(own.layout.bounds[0]);
    parcels[r].put(requests[r]);
  }
  parcels = team.exchange(std::move(parcels));
  for (Parcel& parcel : parcels) {
    if (!parcel.bytes.empty()) parcel = serve(own.opposite, parcel);
  }

  std::vector<Index> sizes;
  std::vector<double> masses;
  std::vector<double> scales;
  std::vector<Sites> parts;
  for (Parcel& reply : team.exchange(std::move(parcels))) {
    if (reply.bytes.empty()) continue;
    extend(sizes, reply.get<Index>());
    extend(masses, reply.get<double>());
    extend(scales, reply.get<double>());
    parts.push_back(reply.get_sites());
  }
  if (parts.empty()) return;
  side_ = arrange(frontier.layout.clusters, sizes, join(parts, parts[0].dim()), own.side.metric);
  field_.emplace(side_, frontier.layout, scatter, seed, run, std::move(scales), std::move(masses));
}

}  // namespace sixlr::detail
