#include "distributed/distribution.hpp"

#include "base/require.hpp"
#include "distributed/regions.hpp"
#include "distributed/tuning.hpp"
#include "tree/cluster_geometry.hpp"

namespace sixlr::detail {
namespace {

/// Returns their dimension. A process without dofs may give any kind of empty side.
int require_same_kind(const Both<Dofs>& given, const Communicator& comm) {
  std::vector<Communicator::Setting> settings;
  Both<double> dims{};
  for (const int side : {0, 1}) {
    const Dofs& dofs = given[side];
    auto unless_empty = [&](int value) {
      return dofs.size() > 0 ? std::optional<double>(value) : std::nullopt;
    };
    const int kind = (dofs.is_summed() ? 1 : 0) + (dofs.radii.empty() ? 0 : 2) +
                     4 * static_cast<int>(dofs.direction);
    settings.push_back(
        {side == 0 ? "the dimension of X" : "the dimension of Y", unless_empty(dofs.dim())});
    settings.push_back({side == 0 ? "the kind of X (points, Quadrature or triangles, derivatives)"
                                  : "the kind of Y (points, Quadrature or triangles, derivatives)",
                        unless_empty(kind)});
    dims[side] = unless_empty(dofs.dim()).value_or(0);
  }
  comm.require_same(settings);
  const std::vector<double> found = comm.maxima({dims[0], dims[1]});
  require(found[0] == found[1] || found[0] * found[1] == 0,
          "X and Y must have the same dimension, not ", found[0], " and ", found[1]);
  return static_cast<int>(std::max({found[0], found[1], 1.0}));
}

/// Whether rows lie much nearer to their columns than a region is wide.
bool lie_together(const Both<Dofs>& given, int dim, double total, const Communicator& comm) {
  if (comm.any(given[0].size() != given[1].size())) return false;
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
  ends = comm.maxima(std::move(ends));
  const double extent = std::accumulate(ends.begin(), ends.end(), 0.0);
  const double region = extent / std::pow(comm.size(), 1.0 / dim);
  return !comm.any(comm.sum(offsets) > tuning::kPairedOffset * region * total);
}

}  // namespace

LocalPart distribute(Both<Dofs> given, const Communicator& comm) {
  LocalPart local{{{}, {}, require_same_kind(given, comm)}, {comm, {}, {}}};
  Both<std::vector<Index>> numbers;
  for (const int side : {0, 1}) {
    Dofs& dofs = given[side];
    local.distribution.totals[side] =
        static_cast<Index>(comm.sum(static_cast<double>(dofs.size())));
    const Index first = comm.sum_before(dofs.size());
    numbers[side] = sequence(dofs.size(), first);
    for (Index& id : dofs.ids) id += first;
    local.points_per_entry *= comm.maximum(dofs.points_per_dof());
  }
  const bool is_empty = given[0].size() + given[1].size() == 0;
  local.has_same_sides = !comm.any(!is_empty && !same_dofs(given[0], given[1]));
  const bool paired =
      local.has_same_sides ||
      lie_together(given, local.dim, static_cast<double>(local.distribution.totals[0]), comm);
  for (const int side : {0, 1}) {
    auto& scatters = local.distribution.scatters;
    scatters[side] = side == 1 && paired
                         ? scatters[0]
                         : std::make_shared<ScatterPlan>(
                               assign_regions(given[side].locations(), local.dim, comm), comm);
    const Dofs dofs = std::exchange(given[side], {});
    const bool is_known = side == 1 && local.has_same_sides;
    local.dofs[side] =
        is_known ? local.dofs[0].clone() : scatters[side]->send(dofs, local.dim, comm);
    local.numbers[side] =
        is_known ? local.numbers[0] : scatters[side]->send(std::move(numbers[side]), comm);
  }
  return local;
}

}  // namespace sixlr::detail
