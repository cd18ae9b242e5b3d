#include "distributed/frontier.hpp"

namespace sixlr::detail {
namespace {

void put_place(const Layout& layout, Index cluster, Parcel& parcel) {
  parcel.put(layout.bounds[cluster]);
  parcel.put(layout.reach(cluster));
  parcel.put(std::vector<double>{layout.clearances[cluster]});
}

void get_place(Parcel& parcel, Layout& layout, Index cluster) {
  layout.bounds[cluster] = parcel.get_bounds();
  layout.support[cluster] = parcel.get_bounds();
  layout.clearances[cluster] = parcel.get<double>()[0];
  layout.diameters[cluster] = layout.bounds[cluster].diameter();
}

void resize(Layout& layout, Index size) {
  layout.clusters.resize(size);
  layout.bounds.resize(size);
  layout.diameters.resize(size);
  layout.support.resize(size);
  layout.clearances.resize(size);
}

/// As much of the tree as the region in `request` could need.
Parcel outline_for(const Layout& layout, Parcel& request, bool is_whole) {
  Layout viewer;
  resize(viewer, 1);
  get_place(request, viewer, 0);
  std::vector<Index> names{0};
  std::vector<Tree::Cluster> clusters;
  for (std::size_t k = 0; k < names.size(); ++k) {
    Tree::Cluster& cluster = clusters.emplace_back(layout.clusters[names[k]]);
    const Index child = std::exchange(cluster.child, 0);
    if (child == 0 || (!is_whole && layout.is_far(names[k], viewer, 0))) continue;
    cluster.child = size_of(names);
    names.insert(names.end(), {child, child + 1});
  }
  Parcel outline;
  outline.put(clusters);
  outline.put(names);
  for (const Index name : names) put_place(layout, name, outline);
  return outline;
}

}  // namespace

Frontier::Frontier(int which, const Layout& own, const Layout& offered, bool coincident_is_far,
                   bool is_whole, const Team& team, Run& run)
    : side(which) {
  std::vector<Parcel> parcels(team.size());
  for (int r = 0; r < team.size() && own.clusters[0].size > 0; ++r) {
    if (r != team.rank()) put_place(own, 0, parcels[r]);
  }
  parcels = team.exchange(std::move(parcels));
  for (Parcel& parcel : parcels) {
    const bool is_wanted = !parcel.bytes.empty() && offered.clusters[0].size > 0;
    parcel = is_wanted ? outline_for(offered, parcel, is_whole) : Parcel();
  }
  parcels = team.exchange(std::move(parcels));

  std::vector<int> senders;
  for (int r = 0; r < team.size(); ++r) {
    if (!parcels[r].bytes.empty()) senders.push_back(r);
  }
  if (senders.empty()) return;
  layout.clusters = balanced_clusters(size_of(senders));
  roots_ = leaves_of(layout.clusters);
  for (std::size_t k = 0; k < roots_.size(); ++k) graft(roots_[k], senders[k], parcels[senders[k]]);
  repartition(own, coincident_is_far, run);
}

// Two ranks must agree on their blocks, so only the rough pairs between those two count.
void Frontier::repartition(const Layout& own, bool coincident_is_far, Run& run) {
  Both<const Layout*> layouts{&own, &own};
  layouts[1 - side] = &layout;
  pairs.clear();
  for (const Index root : roots_) {
    std::vector<ClusterPair> shared;
    std::copy_if(rough.begin(), rough.end(), std::back_inserter(shared),
                 [&](ClusterPair leaves) { return owners[leaves[1 - side]] == owners[root]; });
    ClusterPair roots{};
    roots[1 - side] = root;
    partition(layouts, roots, std::move(shared), coincident_is_far, pairs, run);
  }
}

void Frontier::graft(Index root, int owner, Parcel& outline) {
  const auto clusters = outline.get<Tree::Cluster>();
  const auto their_names = outline.get<Index>();
  const Index shift = layout.size() - 1;
  resize(layout, shift + size_of(clusters));
  owners.resize(layout.size(), -1);
  names.resize(layout.size());
  for (Index k = 0; k < size_of(clusters); ++k) {
    const Index c = k == 0 ? root : k + shift;
    layout.clusters[c] = clusters[k];
    if (!clusters[k].is_leaf()) layout.clusters[c].child += shift;
    get_place(outline, layout, c);
    owners[c] = owner;
    names[c] = their_names[k];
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

Ordered arrange(std::vector<Tree::Cluster> clusters, const std::vector<Index>& sizes, Sites sites,
                Metric metric) {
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
          std::make_shared<Sites>(std::move(sites)), std::move(metric)};
}

}  // namespace sixlr::detail
