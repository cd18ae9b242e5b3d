#include "distributed/rough_border.hpp"

#include <map>

namespace sixlr::detail {
namespace {

/// The other ranks' columns, numbered by cluster as in the frontier. Appends their scales.
Ordered gather_columns(const Ordered& cols, const std::vector<double>& own_scales,
                       const Frontier& frontier, std::vector<double>& scales, const Team& team) {
  Parcel own;
  own.put(*cols.sites);
  own.put(own_scales);
  std::vector<Parcel> parcels(team.size(), own);
  parcels[team.rank()] = {};
  std::vector<Sites> parts;
  for (Parcel& parcel : team.exchange(std::move(parcels))) {
    if (parcel.bytes.empty()) continue;
    parts.push_back(parcel.get_sites());
    extend(scales, parcel.get<double>());
  }
  if (frontier.pairs.empty()) return {};
  std::vector<Index> sizes = leaves_of(frontier.layout.clusters);
  for (Index& leaf : sizes) leaf = frontier.layout.clusters[leaf].size;
  return arrange(frontier.layout.clusters, sizes, join(parts, cols.sites->dim()), cols.metric);
}

/// Tells the columns' owners, and returns what they told this rank: each time another rank's row
/// leaf, as `facing` numbers it, and a column leaf of this one.
std::vector<ClusterPair> tell_owners(const std::vector<ClusterPair>& found, const Frontier& rows,
                                     const Frontier& facing, const Team& team) {
  std::vector<std::vector<ClusterPair>> lists(team.size());
  for (const auto& [a, b] : found) lists[rows.owners[b]].push_back({a, rows.names[b]});
  std::vector<Parcel> parcels(team.size());
  for (int r = 0; r < team.size(); ++r) parcels[r].put(lists[r]);
  parcels = team.exchange(std::move(parcels));
  std::map<std::pair<int, Index>, Index> places;
  for (const Index leaf : leaves_of(facing.layout.clusters))
    places[{facing.owners[leaf], facing.names[leaf]}] = leaf;
  std::vector<ClusterPair> told;
  for (int r = 0; r < team.size(); ++r) {
    for (const auto& [a, b] : parcels[r].get<ClusterPair>()) told.push_back({places.at({r, a}), b});
  }
  return told;
}

}  // namespace

template <class T>
bool hold_rough_border(const RoughSearch<T>& own, const Ordered& cols, Roughness roughness,
                       const std::vector<Index>& suspect_rows, std::vector<Frontier>& frontiers,
                       const Team& team, Run& run) {
  Frontier& rows = frontiers[0];
  std::vector<double> scales;
  const Ordered others = gather_columns(cols, *own.scales[1], rows, scales, team);
  std::vector<ClusterPair> found;
  if (others.tree) {
    const Layout layout(others);
    const FarField field(others, layout, own.kernel.traits().by_index, team.rank(), run);
    found = find_rough_blocks<T>({{own.sides[0], &field},
                                  {own.scales[0], &scales},
                                  rows.pairs,
                                  own.survey,
                                  own.kernel,
                                  own.tol,
                                  false},
                                 roughness, suspect_rows, run);
  }
  const std::vector<ClusterPair> told = tell_owners(found, rows, frontiers.back(), team);
  if (own.is_symmetric) {
    for (const auto& [a, b] : told) found.push_back({b, a});
  } else {
    extend(frontiers[1].rough, told);
  }
  extend(rows.rough, found);
  return !found.empty();
}

template bool hold_rough_border(const RoughSearch<double>&, const Ordered&, Roughness,
                                const std::vector<Index>&, std::vector<Frontier>&, const Team&,
                                Run&);
template bool hold_rough_border(const RoughSearch<Complex>&, const Ordered&, Roughness,
                                const std::vector<Index>&, std::vector<Frontier>&, const Team&,
                                Run&);

}  // namespace sixlr::detail
