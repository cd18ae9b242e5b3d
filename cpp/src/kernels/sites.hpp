#pragma once

#include <array>
#include <vector>

#include "geometry/point_set.hpp"

namespace sixlr::detail {

/// The rows' and the columns' value, in that order.
template <class Value>
using Both = std::array<Value, 2>;

/// Where the kernel is evaluated: points, with directions or with the host's indices.
struct AtomRange {
  PointRange points;
  const Index* ids = nullptr;
};

/// The rows, or the columns, of a matrix. A site is one atom or a weighted sum of several. An atom
/// is a point, with a direction if the kernel is differentiated there or has components, and with
/// an index if the entries are the host's.
class Sites {
 public:
  PointSet atoms;
  PointSet directions;
  std::vector<Index> ids;
  /// For sums: site i is atoms offsets[i] to offsets[i + 1], with their weights.
  std::vector<Index> offsets;
  std::vector<double> weights;
  PointSet centres;
  bool is_single = true;  ///< Every site has exactly one atom.
  /// If known: how far from its location the support of each site reaches.
  std::vector<double> radii;

  Sites() = default;
  explicit Sites(PointSet points) : atoms(std::move(points)) {}

  [[nodiscard]] bool is_summed() const { return !offsets.empty(); }
  [[nodiscard]] bool has_directions() const { return directions.dim() > 0; }
  [[nodiscard]] Index size() const { return is_summed() ? size_of(offsets) - 1 : atoms.size(); }
  [[nodiscard]] int dim() const { return atoms.dim(); }
  [[nodiscard]] Index bytes() const;
  /// One point per site.
  [[nodiscard]] const PointSet& locations() const { return is_summed() ? centres : atoms; }
  [[nodiscard]] Index first_atom(Index site) const { return is_summed() ? offsets[site] : site; }
  [[nodiscard]] AtomRange atom_range(Index first_site, Index sites) const;
  [[nodiscard]] double atoms_per_site() const;
  /// The sum of the sizes of its weights.
  [[nodiscard]] double total_weight(Index site) const;
  /// The 2-norm of those sums, each times its factor if there are any.
  [[nodiscard]] double weight_norm(const std::vector<double>& factors = {}) const;

  [[nodiscard]] Sites select(const std::vector<Index>& sites) const;
  /// These atoms, each as a site of its own with weight 1.
  [[nodiscard]] Sites select_atoms(const std::vector<Index>& positions) const;
  [[nodiscard]] Sites clone() const { return select(sequence(size())); }
  /// Each site times its factor, as a sum.
  [[nodiscard]] Sites times(const std::vector<double>& factors) const;
  /// Each site once per coordinate axis, with that axis as its direction.
  [[nodiscard]] Sites along_axes() const;

  /// Sets the centres and is_single from the atoms and weights.
  void locate();
};

/// Consecutive sites.
struct SiteRange {
  const Sites* sites;
  Index first;
  Index size;

  SiteRange(const Sites& all) : sites(&all), first(0), size(all.size()) {}
  SiteRange(const Sites& all, Index start, Index count) : sites(&all), first(start), size(count) {}

  [[nodiscard]] SiteRange part(Index start, Index count) const {
    return {*sites, first + start, count};
  }
  [[nodiscard]] AtomRange atoms() const { return sites->atom_range(first, size); }
};

}  // namespace sixlr::detail
