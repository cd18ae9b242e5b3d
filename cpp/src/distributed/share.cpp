#include "distributed/share.hpp"

#include "base/require.hpp"
#include "distributed/regions.hpp"
#include "hierarchical/layout.hpp"

namespace sixlr::detail {
namespace {

/// Returns their dimension. A rank without sites may give any kind of empty side.
int require_same_kind(const Both<Sites>& given, const Team& team) {
  std::vector<Team::Setting> settings;
  Both<double> dims{};
  for (const int side : {0, 1}) {
    const Sites& sites = given[side];
    auto unless_empty = [&](int value) {
      return sites.size() > 0 ? std::optional<double>(value) : std::nullopt;
    };
    const int kind = (sites.is_summed() ? 1 : 0) + (sites.has_directions() ? 2 : 0) +
                     (sites.radii.empty() ? 0 : 4);
    settings.push_back(
        {side == 0 ? "the dimension of X" : "the dimension of Y", unless_empty(sites.dim())});
    settings.push_back({side == 0 ? "the kind of X (points, Quadrature or triangles, normals)"
                                  : "the kind of Y (points, Quadrature or triangles, normals)",
                        unless_empty(kind)});
    dims[side] = unless_empty(sites.dim()).value_or(0);
  }
  team.require_same(settings);
  const std::vector<double> found = team.maxima({dims[0], dims[1]});
  require(found[0] == found[1] || found[0] * found[1] == 0,
          "X and Y must have the same dimension, not ", found[0], " and ", found[1]);
  return static_cast<int>(std::max({found[0], found[1], 1.0}));
}

/// Whether rows lie much nearer to their columns than a region is wide.
bool lie_together(const Both<Sites>& given, int dim, double total, const Team& team) {
  if (team.any(given[0].size() != given[1].size())) return false;
  const PointSet& x = given[0].locations();
  const PointSet& y = given[1].locations();
  double offsets = 0;
  std::vector<double> ends(2 * static_cast<std::size_t>(dim), -kInfinity);
  for (int k = 0; k < dim; ++k) {
    for (Index i = 0; i < x.size(); ++i) {
      offsets += std::abs(x(i, k) - y(i, k));
      ends[k] = std::max(ends[k], x(i, k));
      ends[dim + k] = std::max(ends[dim + k], -x(i, k));
    }
  }
  ends = team.maxima(std::move(ends));
  const double extent = std::accumulate(ends.begin(), ends.end(), 0.0);
  const double region = extent / std::pow(team.size(), 1.0 / dim);
  return !team.any(team.sum(offsets) > 0.1 * region * total);
}

}  // namespace

Share take_share(Both<Sites> given, const Team& team) {
  Share share{{team, {}, {}}, require_same_kind(given, team), false, 1, {}, {}};
  Both<std::vector<Index>> numbers;
  for (const int side : {0, 1}) {
    Sites& sites = given[side];
    const std::vector<Index> sizes = team.exchange(std::vector<Index>(team.size(), sites.size()));
    share.split.totals[side] = std::accumulate(sizes.begin(), sizes.end(), Index{0});
    const Index first = std::accumulate(sizes.begin(), sizes.begin() + team.rank(), Index{0});
    numbers[side] = sequence(sites.size(), first);
    for (Index& id : sites.ids) id += first;
    share.atoms_per_entry *= team.maximum(sites.atoms_per_site());
  }
  const bool is_empty = given[0].size() + given[1].size() == 0;
  share.same_sides = !team.any(!is_empty && !same_sites(given[0], given[1]));
  const bool paired =
      share.same_sides ||
      lie_together(given, share.dim, static_cast<double>(share.split.totals[0]), team);
  for (const int side : {0, 1}) {
    auto& routes = share.split.routes;
    routes[side] = side == 1 && paired
                       ? routes[0]
                       : std::make_shared<Route>(
                             assign_regions(given[side].locations(), share.dim, team), team);
    const Sites sites = std::exchange(given[side], {});
    const bool is_known = side == 1 && share.same_sides;
    share.sites[side] =
        is_known ? share.sites[0].clone() : routes[side]->send(sites, share.dim, team);
    share.numbers[side] =
        is_known ? share.numbers[0] : routes[side]->send(std::move(numbers[side]), team);
  }
  return share;
}

}  // namespace sixlr::detail
