#include "kernels/site_measures.hpp"

#include "dense/algebra.hpp"

namespace sixlr::detail {

PointSet spreading_features(const Sites& sites, const std::vector<Index>& members, bool scatter,
                            Random& random, const Metric& metric) {
  constexpr double kDirectionLength = 0.2;
  constexpr double kScatterLength = 1e-6;
  PointSet places = transformed(sites.locations().select(members), metric);
  const bool directed = sites.has_directions() && sites.atoms.size() > 0;
  if (!directed && !scatter) return places;
  const int dim = sites.dim();
  PointSet features(places.size(), dim + (directed ? dim : 0) + (scatter ? 1 : 0));
  copy(places.block(), features.block().col_range(0, dim));
  const double width = Bounds(places.range()).diameter();
  const double length = width > 0 ? width : 1;
  if (directed) {
    std::vector<Index> atoms = members;
    for (Index& atom : atoms) atom = std::min(sites.first_atom(atom), sites.atoms.size() - 1);
    const Block<double> directions = features.block().col_range(dim, dim);
    copy(sites.directions.select(atoms).block(), directions);
    scale(directions, kDirectionLength * length * unit_scale(largest(directions)));
  }
  for (Index i = 0; scatter && i < features.size(); ++i) {
    features(i, features.dim() - 1) = kScatterLength * length * random.uniform();
  }
  return features;
}

template <class T>
double entry_rounding(const Sites& a, const Sites& b, const Assembler<T>& kernel, bool transpose) {
  constexpr Index kProbes = 4;
  double rounding = 16 * kEpsilon;
  auto probe = [&](const Sites& sites) {
    std::vector<Index> spread = sequence(std::min(kProbes, sites.atoms.size()));
    for (Index& atom : spread) atom = atom * sites.atoms.size() / size_of(spread);
    Sites few = sites.select_atoms(spread);
    if (!few.has_directions()) return few;
    rounding *= largest(few.directions.block());
    return few.along_axes();
  };
  const Sites rows = probe(a);
  const Sites cols = probe(b);
  const Matrix<T> gradients(rows.size(), cols.size());
  kernel.fill(rows, cols, gradients, transpose);
  std::vector<double> sizes(gradients.rows * gradients.cols);
  if (sizes.empty()) return 0;
  std::transform(gradients.data, gradients.data + sizes.size(), sizes.begin(),
                 [](T value) { return magnitude(value); });
  const auto typical = sizes.begin() + size_of(sizes) * 3 / 4;  // One close pair could rule a mean.
  std::nth_element(sizes.begin(), typical, sizes.end());
  return rounding * *typical;
}

template double entry_rounding(const Sites&, const Sites&, const Assembler<double>&, bool);
template double entry_rounding(const Sites&, const Sites&, const Assembler<Complex>&, bool);

}  // namespace sixlr::detail
