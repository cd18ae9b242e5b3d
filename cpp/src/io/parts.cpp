#include "io/parts.hpp"

#include "dense/algebra.hpp"

namespace sixlr::detail {
namespace {

void write_text(Writer& out, const std::string& words) {
  out.array(std::vector<char>(words.begin(), words.end()));
}

std::string read_text(Reader& in) {
  const std::vector<char> letters = in.array<char>();
  for (const char letter : letters)
    require(letter >= ' ' && letter <= '~', "a report is not plain text");
  return {letters.begin(), letters.end()};
}

}  // namespace

Dofs read_dofs(Reader& in, const KernelTraits& traits, int side, int dim) {
  Dofs dofs = read_dofs_record(in, in.version() > 1);
  const int axes = dofs.directions.dim();
  const int count = traits.components[side];
  if (count > 1 && axes != count * (dim + 1)) {
    dofs.direction = Direction::component;
  } else if (axes > 0) {
    dofs.direction = axes == dim ? Direction::normal : Direction::mixed;
  }
  const Index points = dofs.points.size();
  for (const Index id : dofs.ids)
    require(id >= 0 && id < Reader::kLongest, "an index is out of range");
  require(dofs.dim() == dim && size_of(dofs.ids) == (traits.by_index ? points : 0),
          "dofs do not suit their kernel");
  const bool axes_fit = dofs.has_derivatives()
                            ? traits.differentiable && (axes == dim || axes == count * (dim + 1))
                            : dofs.axes() == count;
  require(axes_fit && dofs.directions.size() == (axes > 0 ? points : 0) && traits.suits(dim),
          "directions do not suit their dofs");
  require(size_of(dofs.weights) == (dofs.is_summed() ? points : 0) &&
              (!dofs.is_complex() ||
               (traits.is_complex && dofs.imaginary.size() == dofs.weights.size())),
          "weights do not suit their dofs");
  require(dofs.radii.empty() || size_of(dofs.radii) == dofs.size(), "radii do not suit their dofs");
  for (std::vector<double>* values : {&dofs.weights, &dofs.radii}) {
    require(std::isfinite(largest(as_column(values->data(), size_of(*values)))),
            "a weight is not finite");
  }
  if (!dofs.is_summed()) {
    dofs.count_repeats();
    return dofs;
  }
  require(!traits.by_index && dofs.offsets.front() == 0 && dofs.offsets.back() == points &&
              std::is_sorted(dofs.offsets.begin(), dofs.offsets.end()),
          "offsets do not suit their dofs");
  require(dim <= 64 || dofs.size() <= 64 * points + 64, "there are too many empty dofs");
  dofs.locate();
  return dofs;
}

void write_report(Writer& out, const Report& report) {
  out.real(report.error);
  out.integer(report.evaluations);
  out.real(report.seconds);
  write_text(out, report.nodes);
  for (const Index count : report.candidates) out.integer(count);
  write_text(out, report.warning);
  out.integer(size_of(report.steps));
  for (const std::string& step : report.steps) write_text(out, step);
}

Report read_report(Reader& in) {
  Report report;
  report.error = in.real();
  report.evaluations = in.integer();
  report.seconds = in.real();
  report.nodes = read_text(in);
  for (Index& count : report.candidates) count = in.integer();
  if (in.version() > 1) report.warning = read_text(in);
  report.steps.resize(in.version() > 2 ? in.count(sizeof(Index)) : 0);
  for (std::string& step : report.steps) step = read_text(in);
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
