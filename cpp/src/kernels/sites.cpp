#include "kernels/sites.hpp"

namespace sixlr::detail {

Index Sites::bytes() const {
  return atoms.bytes() + directions.bytes() + centres.bytes() + bytes_of(ids) + bytes_of(offsets) +
         bytes_of(weights) + bytes_of(radii);
}

AtomRange Sites::atom_range(Index first_site, Index sites) const {
  const Index first = first_atom(first_site);
  AtomRange range{atoms.range(first, first_atom(first_site + sites) - first)};
  if (has_directions()) range.points.directions = directions.coordinate(0) + first;
  if (!ids.empty()) range.ids = ids.data() + first;
  return range;
}

double Sites::atoms_per_site() const {
  return std::max(
      static_cast<double>(atoms.size()) / static_cast<double>(std::max<Index>(size(), 1)), 1.0);
}

double Sites::total_weight(Index site) const {
  if (!is_summed()) return 1;
  double sum = 0;
  for (Index q = offsets[site]; q < offsets[site + 1]; ++q) sum += std::abs(weights[q]);
  return sum;
}

double Sites::weight_norm(const std::vector<double>& factors) const {
  double sum = 0;
  for (Index i = 0; i < size(); ++i)
    sum += abs2(total_weight(i) * (factors.empty() ? 1 : factors[i]));
  return std::sqrt(sum);
}

Sites Sites::select_atoms(const std::vector<Index>& positions) const {
  Sites result(atoms.select(positions));
  if (has_directions()) result.directions = directions.select(positions);
  if (!ids.empty()) result.ids = take(ids, positions);
  return result;
}

Sites Sites::select(const std::vector<Index>& sites) const {
  Sites result;
  if (is_summed()) {
    std::vector<Index> positions;
    std::vector<Index> starts{0};
    starts.reserve(sites.size() + 1);
    for (const Index site : sites) {
      for (Index q = offsets[site]; q < offsets[site + 1]; ++q) positions.push_back(q);
      starts.push_back(size_of(positions));
    }
    result = select_atoms(positions);
    result.offsets = std::move(starts);
    result.weights = take(weights, positions);
    result.centres = centres.select(sites);
    result.is_single = is_single;
  } else {
    result = select_atoms(sites);
  }
  if (!radii.empty()) result.radii = take(radii, sites);
  return result;
}

Sites Sites::times(const std::vector<double>& factors) const {
  Sites result = clone();
  if (!is_summed()) {
    result.offsets = sequence(size() + 1);
    result.weights.assign(size(), 1);
    result.centres = atoms.clone();
  }
  for (Index i = 0; i < size(); ++i) {
    for (Index q = first_atom(i); q < first_atom(i + 1); ++q) result.weights[q] *= factors[i];
  }
  return result;
}

Sites Sites::along_axes() const {
  std::vector<Index> repeated = sequence(size() * dim());
  for (Index& site : repeated) site /= dim();
  Sites result = select(repeated);
  result.directions = PointSet(result.atoms.size(), dim());
  set_zero(result.directions.block());
  for (Index site = 0; site < result.size(); ++site) {
    for (Index q = result.first_atom(site); q < result.first_atom(site + 1); ++q) {
      result.directions(q, static_cast<int>(site % dim())) = 1;
    }
  }
  return result;
}

void Sites::locate() {
  is_single = offsets == sequence(size() + 1);
  centres = PointSet(size(), dim());
  for (int k = 0; k < dim(); ++k) {
    for (Index site = 0; site < size(); ++site) {
      // Measured from an atom, so that one atom, or none with weight, still gives a place nearby.
      const double origin =
          atoms.size() > 0 ? atoms(std::min(offsets[site], atoms.size() - 1), k) : 0;
      double moment = 0;
      double mass = 0;
      for (Index q = offsets[site]; q < offsets[site + 1]; ++q) {
        moment += std::abs(weights[q]) * (atoms(q, k) - origin);
        mass += std::abs(weights[q]);
      }
      centres(site, k) = origin + (mass > 0 ? moment / mass : 0);
    }
  }
}

}  // namespace sixlr::detail
