#include "io/parts.hpp"

#include "dense/algebra.hpp"

namespace sixlr::detail {

void write_points(Writer& out, const PointSet& points) { out.matrix(points.block()); }

PointSet read_points(Reader& in) {
  constexpr Index kMostDimensions = 1 << 20;
  const Index size = in.integer(Reader::kLongest);
  const Index dim = in.integer(kMostDimensions);
  if (size == 0 && dim == 0) return {};
  require(dim > 0, "points have no coordinates");
  in.require_left(size, dim, sizeof(double));
  PointSet points(size, static_cast<int>(dim));
  in.bytes(points.coordinate(0), size * dim * Index{sizeof(double)});
  require(largest(points.block()) < 1e100, "a point is not finite");
  return points;
}

void write_sites(Writer& out, const Sites& sites) {
  write_points(out, sites.atoms);
  write_points(out, sites.directions);
  out.array(sites.ids);
  out.array(sites.offsets);
  out.array(sites.weights);
  out.array(sites.radii);
}

Sites read_sites(Reader& in, const KernelTraits& traits, int dim) {
  Sites sites(read_points(in));
  const Index atoms = sites.atoms.size();
  sites.directions = read_points(in);
  sites.ids = read_indices(in, Reader::kLongest);
  sites.offsets = read_indices(in, atoms + 1);
  sites.weights = in.array<double>();
  sites.radii = in.array<double>();
  require(sites.dim() == dim && size_of(sites.ids) == (traits.by_index ? atoms : 0),
          "sites do not suit their kernel");
  require(sites.has_directions() ? sites.directions.size() == atoms && sites.directions.dim() == dim
                                 : traits.components == 1,
          "directions do not suit their sites");
  require(size_of(sites.weights) == (sites.is_summed() ? atoms : 0),
          "weights do not suit their sites");
  require(sites.radii.empty() || size_of(sites.radii) == sites.size(),
          "radii do not suit their sites");
  for (std::vector<double>* values : {&sites.weights, &sites.radii}) {
    require(std::isfinite(largest(as_column(values->data(), size_of(*values)))),
            "a weight is not finite");
  }
  if (!sites.is_summed()) return sites;
  require(sites.offsets.front() == 0 && sites.offsets.back() == atoms &&
              std::is_sorted(sites.offsets.begin(), sites.offsets.end()),
          "offsets do not suit their sites");
  require(dim <= 64 || sites.size() <= 64 * atoms + 64, "there are too many empty sites");
  sites.locate();
  return sites;
}

void write_report(Writer& out, const Report& report) {
  out.real(report.error);
  out.integer(report.evaluations);
  out.real(report.seconds);
  out.array(std::vector<char>(report.nodes.begin(), report.nodes.end()));
  for (const Index count : report.candidates) out.integer(count);
  out.array(std::vector<char>(report.warning.begin(), report.warning.end()));
}

Report read_report(Reader& in) {
  Report report;
  report.error = in.real();
  report.evaluations = in.integer();
  report.seconds = in.real();
  for (const char letter : in.array<char>()) {
    require(letter >= 'a' && letter <= 'z', "a name is not a word");
    report.nodes += letter;
  }
  for (Index& count : report.candidates) count = in.integer();
  for (const char letter : in.version() > 1 ? in.array<char>() : std::vector<char>()) {
    require(letter >= ' ' && letter <= '~', "a warning is not plain text");
    report.warning += letter;
  }
  return report;
}

std::vector<Index> read_indices(Reader& in, Index bound) {
  std::vector<Index> indices = in.array<Index>();
  for (const Index index : indices)
    require(index >= 0 && index < bound, "an index is out of range");
  return indices;
}

std::vector<double> read_scales(Reader& in) {
  std::vector<double> scales = in.array<double>();
  for (const double value : scales)
    require(value > 0 && std::isfinite(value), "a scale is not positive");
  return scales;
}

std::vector<Index> read_permutation(Reader& in) {
  std::vector<Index> order = in.array<Index>();
  require(is_permutation(order), "an order is not a permutation");
  return order;
}

}  // namespace sixlr::detail
