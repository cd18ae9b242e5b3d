#include "distributed/exact_sums.hpp"

#include "distributed/route.hpp"

namespace sixlr::detail {
namespace {

/// For each rank: the sampled rows, and which of that rank's columns are near each.
std::vector<Parcel> describe_rows(const Probe& own, const Sample& rows, const Tree& tree,
                                  const Frontier& frontier, const Team& team) {
  const auto beyond =
      near_leaves(rows, tree, frontier.layout.clusters, frontier.pairs, frontier.side);
  Parcel common;
  common.put(own.rows);
  common.put(own.weights);
  common.put(own.scales);
  std::vector<Parcel> parcels(team.size(), common);
  for (Index k = 0; k < rows.size(); ++k) {
    std::vector<std::vector<Interval>> near(team.size());
    near[team.rank()] = own.near[k];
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
    extend(probe.scales, parcel.get<double>());
    for (Index k = 0; k < count; ++k) probe.near.push_back(parcel.get<Interval>());
  }
  probe.rows = join(parts, dim);
  return probe;
}

}  // namespace

template <class T>
Both<double> subtract_exact_together(const Probe& own, const Sample& rows,
                                     const Both<Ordered>& sides, const Frontier& frontier,
                                     const std::vector<double>& column_scales, Block<T> vectors,
                                     Block<T> sums, double unit, const Assembler<T>& kernel,
                                     const Team& team, Run& run) {
  const int side = frontier.side;
  std::vector<std::vector<Index>> senders;
  const Probe probe =
      join_rows(team.exchange(describe_rows(own, rows, *sides[side].tree, frontier, team)),
                sides[side].sites->dim(), senders);
  const auto parts = Matrix<T>::zeros(probe.rows.size(), vectors.cols);
  const Both<double> norms2 = subtract_exact(probe, sides[1 - side], column_scales, vectors, parts,
                                             unit, kernel, side == 1, run);
  const Matrix<T> returned = Route(senders, team).send(Block<T>(parts), team);
  for (int r = 0; r < team.size(); ++r) add(returned.row_range(r * rows.size(), rows.size()), sums);
  return norms2;
}

template Both<double> subtract_exact_together(const Probe&, const Sample&, const Both<Ordered>&,
                                              const Frontier&, const std::vector<double>&,
                                              Block<double>, Block<double>, double,
                                              const Assembler<double>&, const Team&, Run&);
template Both<double> subtract_exact_together(const Probe&, const Sample&, const Both<Ordered>&,
                                              const Frontier&, const std::vector<double>&,
                                              Block<Complex>, Block<Complex>, double,
                                              const Assembler<Complex>&, const Team&, Run&);

}  // namespace sixlr::detail
