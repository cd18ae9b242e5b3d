#include "distributed/check.hpp"

#include "dense/algebra.hpp"
#include "hierarchical/exact_rows.hpp"

namespace sixlr::detail {
namespace {

/// For each rank: the sampled rows, and which of that rank's columns are near each.
template <class T>
std::vector<Parcel> describe_rows(const Builder<T>& builder, const Frontier& frontier,
                                  const Sample& sample, const Team& team) {
  const int side = frontier.side;
  const Ordered& own = builder.side(side);
  const Layout& opposite = builder.layout(1 - side);
  const auto here = near_leaves(sample, *own.tree, opposite, builder.pairs(), side);
  const auto beyond = near_leaves(sample, *own.tree, frontier.layout, frontier.pairs, side);
  Parcel common;
  common.put(own.sites->select(sample.members));
  common.put(sample.mass);
  std::vector<Parcel> parcels(team.size(), common);
  for (Index k = 0; k < sample.size(); ++k) {
    std::vector<std::vector<Interval>> near(team.size());
    for (const Index leaf : here[k])
      near[team.rank()].push_back(interval_of(opposite.clusters[leaf]));
    for (const Index leaf : beyond[k])
      near[frontier.owners[leaf]].push_back(interval_of(frontier.layout.clusters[leaf]));
    for (int r = 0; r < team.size(); ++r) parcels[r].put(near[r]);
  }
  return parcels;
}

/// All ranks' rows in one. `senders` gets the places in it of each rank's.
Probe join_rows(std::vector<Parcel> parcels, int dim, std::vector<std::vector<Index>>& senders) {
  Probe probe;
  std::vector<Sites> parts;
  for (Parcel& parcel : parcels) {
    const Index count = parts.emplace_back(parcel.get_sites()).size();
    senders.push_back(sequence(count, size_of(probe.weights)));
    extend(probe.weights, parcel.get<double>());
    for (Index k = 0; k < count; ++k) probe.near.push_back(parcel.get<Interval>());
  }
  probe.rows = join(parts, dim);
  return probe;
}

}  // namespace

template <class T>
FarError check_together(Builder<T>& builder, const Frontier& frontier, const Field<T>& own,
                        const Border<T>& border, const Team& team) {
  constexpr double kFewestDraws = 4;
  const bool transpose = frontier.side == 1;
  const Ordered& rows = builder.side(frontier.side);
  const Ordered& cols = builder.side(1 - frontier.side);
  const Matrix<T> vectors = random_signs<T>(cols.sites->size(), builder.random());
  const Matrix<T> products(rows.sites->size(), vectors.cols);
  border.apply(own, vectors, products, transpose, builder.kernel(), team, builder.run());

  const auto owned = static_cast<double>(products.rows);
  const double draws =
      std::max(Probe::kRows * owned / std::max(team.sum(owned), 1.0), kFewestDraws);
  const Sample sample = draw_rows(*rows.tree, draws, builder.random());
  const Matrix<T> difference = take_rows(products, take(rows.tree->order(), sample.members));
  const double unit = 1 / unit_scale(team.maximum(largest(difference)));

  std::vector<std::vector<Index>> senders;
  const Probe probe = join_rows(team.exchange(describe_rows(builder, frontier, sample, team)),
                                rows.sites->dim(), senders);
  const auto parts = Matrix<T>::zeros(probe.rows.size(), vectors.cols);
  const double far_norm2 =
      subtract_exact(probe, cols, vectors, parts, unit, builder.kernel(), transpose, builder.run());
  const Matrix<T> returned = Route(senders, team).send(Block<T>(parts), team);
  for (int r = 0; r < team.size(); ++r)
    add(returned.row_range(r * sample.size(), sample.size()), difference);
  scale(difference, 1 / unit, sample.mass.data());

  const std::vector<double> sums =
      team.sums({norm2(difference) / Probe::kVectors, far_norm2, abs2(rows.sites->weight_norm()),
                 abs2(cols.sites->weight_norm())});
  const double rounding =
      team.maximum(far_rounding(rows, cols, builder.kernel(), transpose)) / unit;
  const double floor = rounding * std::sqrt(sums[2]) * std::sqrt(sums[3]) / builder.plan().tol;
  // Sums may round differently on each rank, and all must decide alike.
  const std::vector<double> agreed = team.maxima({sums[0], std::max(std::sqrt(sums[1]), floor)});
  return {std::sqrt(agreed[0]), agreed[1], unit};
}

template FarError check_together(Builder<double>&, const Frontier&, const Field<double>&,
                                 const Border<double>&, const Team&);
template FarError check_together(Builder<Complex>&, const Frontier&, const Field<Complex>&,
                                 const Border<Complex>&, const Team&);

}  // namespace sixlr::detail
