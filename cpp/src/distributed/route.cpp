#include "distributed/route.hpp"

namespace sixlr::detail {

Route::Route(const std::vector<std::vector<Index>>& lists, const Team& team) {
  std::vector<Index> counts(team.size());
  for (int r = 0; r < team.size(); ++r) {
    counts[r] = size_of(lists[r]);
    if (counts[r] > 0) out_.push_back({r, departures(), counts[r]});
    extend(rows_, lists[r]);
  }
  rows_.shrink_to_fit();
  counts = team.exchange(std::move(counts));
  for (int r = 0; r < team.size(); ++r) {
    if (counts[r] > 0) in_.push_back({r, arrivals_, counts[r]});
    arrivals_ += counts[r];
  }
}

Sites Route::send(const Sites& sites, int dim, const Team& team) const {
  std::vector<Parcel> parcels(team.size());
  for (const Leg& leg : out_) {
    const auto first = rows_.begin() + leg.first;
    parcels[leg.rank].put(sites.select({first, first + leg.count}));
  }
  parcels = team.exchange(std::move(parcels));
  std::vector<Sites> parts;
  parts.reserve(in_.size());
  for (const Leg& leg : in_) parts.push_back(std::exchange(parcels[leg.rank], {}).get_sites());
  return join(parts, dim);
}

}  // namespace sixlr::detail
