#include "dofs/dofs.hpp"

#include "dofs/distinct_points.hpp"
#include "dofs/tuning.hpp"

namespace sixlr::detail {
namespace {

PointSet join_points(const std::vector<Dofs>& parts, PointSet Dofs::* member) {
  Index size = 0;
  int dim = 0;
  for (const Dofs& part : parts) {
    size += (part.*member).size();
    if (part.size() > 0) dim = (part.*member).dim();
  }
  if (dim == 0) return {};
  PointSet joined(size, dim);
  Index first = 0;
  for (const Dofs& part : parts) {
    const PointSet& points = part.*member;
    if (points.size() > 0) copy(points.matrix(), joined.matrix().row_range(first, points.size()));
    first += points.size();
  }
  return joined;
}

/// Whether the weights of these points have one sign, and their directions about agree.
bool add_up(const Dofs& dofs, const std::vector<Index>& positions) {
  double sum = 0;
  double size = 0;
  for (const Index q : positions) {
    sum += dofs.weights[q];
    size += std::abs(dofs.weights[q]);
  }
  if (sum == 0 || std::abs(sum) != size) return false;
  Both<double> lengths2{};  // Of the mean direction, and the mean of the directions'.
  for (int k = 0; k < dofs.directions.dim(); ++k) {
    double mean = 0;
    for (const Index q : positions) {
      mean += dofs.weights[q] / sum * dofs.directions(q, k);
      lengths2[1] += dofs.weights[q] / sum * abs2(dofs.directions(q, k));
    }
    lengths2[0] += abs2(mean);
  }
  return lengths2[0] >= abs2(tuning::kLumpedAgreement) * lengths2[1];
}

}  // namespace

Index Dofs::bytes() const {
  return points.bytes() + directions.bytes() + centres.bytes() + bytes_of(ids) + bytes_of(offsets) +
         bytes_of(weights) + bytes_of(imaginary) + bytes_of(radii);
}

QuadraturePoints Dofs::point_range(Index first_dof, Index dofs) const {
  const Index first = first_point(first_dof);
  QuadraturePoints range{points.range(first, first_point(first_dof + dofs) - first)};
  if (has_directions()) range.points.directions = directions.coordinate(0) + first;
  if (!ids.empty()) range.ids = ids.data() + first;
  return range;
}

double Dofs::points_per_dof() const {
  return std::max(
      static_cast<double>(points.size()) / static_cast<double>(std::max<Index>(size(), 1)), 1.0);
}

double Dofs::total_weight(Index dof) const {
  if (!is_summed()) return 1;
  double sum = 0;
  for (Index q = offsets[dof]; q < offsets[dof + 1]; ++q) sum += std::abs(weights[q]);
  return sum;
}

double Dofs::weight_norm(const std::vector<double>& factors) const {
  double sum = 0;
  for (Index i = 0; i < size(); ++i)
    sum += abs2(total_weight(i) * (factors.empty() ? 1 : factors[i]));
  return std::sqrt(sum);
}

void Dofs::assign_points(const Dofs& all, std::optional<Indices> positions) {
  auto gather = [&](const PointSet& from, PointSet& to) {
    positions ? to.assign(from, *positions) : to.assign(from.range());
  };
  gather(all.points, points);
  if (all.has_directions()) {
    gather(all.directions, directions);
  } else if (directions.dim() > 0) {
    directions.resize(0, 0);
  }
  ids.resize(all.ids.empty() ? 0 : points.size());
  for (Index q = 0; q < size_of(ids); ++q) ids[q] = all.ids[positions ? (*positions)[q] : q];
  direction = all.direction;
  repeats = all.repeats;
  offsets.clear();
  weights.clear();
  imaginary.clear();
  radii.clear();
  if (centres.dim() > 0) centres.resize(0, 0);
  has_one_point_each = true;
  has_common_normals = false;
}

Dofs Dofs::clone_points() const {
  Dofs result;
  result.assign_points(*this);
  return result;
}

Dofs Dofs::clone() const {
  Dofs result = clone_points();
  result.offsets = offsets;
  result.weights = weights;
  result.imaginary = imaginary;
  if (is_summed()) result.centres = centres.clone();
  result.has_one_point_each = has_one_point_each;
  result.has_common_normals = has_common_normals;
  result.radii = radii;
  return result;
}

Dofs Dofs::select_points(const std::vector<Index>& positions) const {
  Dofs result;
  result.assign_points(*this, as_indices(positions));
  return result;
}

void Dofs::assign(const Dofs& all, Indices dofs) {
  const Index whole = all.size();
  offsets.resize(all.is_summed() ? dofs.size + 1 : 0);
  has_one_point_each = true;
  for (Index i = 0; is_summed() && i < dofs.size; ++i) {
    const Index count = dofs[i] < whole ? all.offsets[dofs[i] + 1] - all.offsets[dofs[i]] : 1;
    offsets[i + 1] = offsets[i] + count;
    has_one_point_each = has_one_point_each && count == 1;
  }
  const Index count = first_point(dofs.size);
  Index gaps = dofs.size > 0 && dofs[dofs.size - 1] < whole ? 0 : 1;
  for (Index i = 0; i < dofs.size; ++i) gaps |= dofs[i] - dofs[0] - i;
  auto gather = [&](const auto* from, auto* to) {
    if (gaps == 0) {
      std::copy_n(from + all.first_point(dofs[0]), count, to);
      return;
    }
    for (Index i = 0; !is_summed() && i < dofs.size; ++i) to[i] = from[dofs[i]];
    for (Index i = 0; is_summed() && i < dofs.size; ++i) {
      const Index shift = (dofs[i] < whole ? all.offsets[dofs[i]] : dofs[i] - whole) - offsets[i];
      for (Index q = offsets[i], end = offsets[i + 1]; q < end; ++q) to[q] = from[q + shift];
    }
  };
  auto gather_points = [&](const PointSet& from, PointSet& to) {
    if (from.dim() > 0 || to.dim() > 0) to.resize(from.dim() > 0 ? count : 0, from.dim());
    for (int k = 0; k < from.dim(); ++k) gather(from.coordinate(k), to.coordinate(k));
  };
  auto gather_values = [&](const auto& from, auto& to) {
    to.resize(from.empty() ? 0 : count);
    if (!from.empty()) gather(from.data(), to.data());
  };
  gather_points(all.points, points);
  gather_points(all.directions, directions);
  gather_values(all.ids, ids);
  gather_values(all.weights, weights);
  gather_values(all.imaginary, imaginary);
  direction = all.direction;
  repeats = all.repeats;
  has_common_normals = all.has_common_normals;

  radii.resize(all.radii.empty() ? 0 : dofs.size);
  if (is_summed() || centres.dim() > 0)
    centres.resize(is_summed() ? dofs.size : 0, all.centres.dim());
  for (Index i = 0; (is_summed() || !radii.empty()) && i < dofs.size; ++i) {
    Index owner = dofs[i];
    if (owner >= whole) {
      owner = std::upper_bound(all.offsets.begin(), all.offsets.end(), owner - whole) -
              all.offsets.begin() - 1;
      weights[offsets[i]] = all.total_weight(owner);
    }
    for (int k = 0; k < centres.dim(); ++k)
      centres(i, k) = dofs[i] < whole ? all.centres(owner, k) : points(offsets[i], k);
    if (!radii.empty()) radii[i] = all.radii[owner];
  }
}

Dofs Dofs::select(const std::vector<Index>& dofs) const {
  Dofs result;
  result.assign(*this, as_indices(dofs));
  return result;
}

Dofs Dofs::times(const std::vector<double>& factors) const {
  Dofs result = clone();
  if (!is_summed()) {
    result.offsets = sequence(size() + 1);
    result.weights.assign(size(), 1);
    result.centres = points.clone();
  }
  for (Index i = 0; i < size(); ++i) {
    for (Index q = first_point(i); q < first_point(i + 1); ++q) result.weights[q] *= factors[i];
  }
  return result;
}

Dofs Dofs::lumped(const std::function<bool(Index)>& is_chosen, Random* random) const {
  std::vector<Index> positions;
  std::vector<Index> starts{0};
  std::vector<double> kept;
  positions.reserve(size());
  starts.reserve(size() + 1);
  kept.reserve(size());
  std::vector<Index> part;
  auto is_lighter = [&](Index a, Index b) { return std::abs(weights[a]) < std::abs(weights[b]); };
  for (Index dof = 0; dof < size(); ++dof) {
    for (int turn = 0; turn < (is_complex() ? 2 : 1); ++turn) {
      part.clear();
      for (Index q = offsets[dof]; q < offsets[dof + 1]; ++q) {
        if (is_imaginary(q) == (turn == 1)) part.push_back(q);
      }
      if ((!is_chosen || is_chosen(dof)) && add_up(*this, part)) {
        positions.push_back(random != nullptr
                                ? part[random->below(size_of(part))]
                                : *std::max_element(part.begin(), part.end(), is_lighter));
        kept.push_back(0);
        for (const Index q : part) kept.back() += weights[q];
      } else {
        extend(positions, part);
        for (const Index q : part) kept.push_back(weights[q]);
      }
    }
    starts.push_back(size_of(positions));
  }
  Dofs result = select_points(positions);
  result.offsets = std::move(starts);
  result.weights = std::move(kept);
  if (is_complex()) result.imaginary = take(imaginary, positions);
  result.centres = centres.clone();
  result.has_one_point_each = result.offsets == sequence(size() + 1);
  return result;
}

Dofs Dofs::along_axes(Direction kind, int count) const {
  std::vector<Index> repeated = sequence(size() * count);
  for (Index& dof : repeated) dof /= count;
  Dofs result = select(repeated);
  result.repeats *= count;
  const int each = has_derivatives() && kind == Direction::component ? dim() + 1 : 1;
  const PointSet own = std::move(result.directions);
  result.direct(each > 1 ? Direction::mixed : kind, PointSet(result.points.size(), count * each));
  set_zero(result.directions.matrix());
  for (Index dof = 0; dof < result.size(); ++dof) {
    for (Index q = result.first_point(dof); q < result.first_point(dof + 1); ++q) {
      for (int k = 0; k < (each > 1 ? axes() : 1); ++k)
        result.directions(q, static_cast<int>(dof % count) * each + k) = each > 1 ? own(q, k) : 1;
    }
  }
  return result;
}

bool Dofs::swap(Index a, Index b) {
  const Both<Index> firsts{first_point(a), first_point(b)};
  const Index count = first_point(a + 1) - firsts[0];
  if (first_point(b + 1) - firsts[1] != count) return false;
  auto swap_points = [&](auto* values) {
    for (Index q = 0; q < count; ++q) std::swap(values[firsts[0] + q], values[firsts[1] + q]);
  };
  for (PointSet* set : {&points, &directions}) {
    for (int k = 0; k < set->dim(); ++k) swap_points(set->coordinate(k));
  }
  if (!ids.empty()) swap_points(ids.data());
  if (is_summed()) swap_points(weights.data());
  if (is_complex()) swap_points(imaginary.data());
  for (int k = 0; k < centres.dim(); ++k) std::swap(centres(a, k), centres(b, k));
  if (!radii.empty()) std::swap(radii[a], radii[b]);
  return true;
}

void Dofs::count_repeats() {
  if (points.size() == 0 || (!is_summed() && !has_directions())) return;
  const DistinctPoints distinct(points.range());
  repeats = static_cast<double>(points.size()) / static_cast<double>(distinct.size());
  has_common_normals = has_derivatives() && components() == 1 && shares_points() &&
                       CommonNormals().assign(point_range(0, size()).points, dim(), distinct);
}

void Dofs::locate() {
  has_one_point_each = offsets == sequence(size() + 1);
  count_repeats();
  centres = PointSet(size(), dim());
  for (int k = 0; k < dim(); ++k) {
    for (Index dof = 0; dof < size(); ++dof) {
      // Measured from a quadrature point, so that one quadrature point, or none with weight, still
      // gives a place nearby.
      const double origin =
          points.size() > 0 ? points(std::min(offsets[dof], points.size() - 1), k) : 0;
      double moment = 0;
      double mass = 0;
      for (Index q = offsets[dof]; q < offsets[dof + 1]; ++q) {
        moment += std::abs(weights[q]) * (points(q, k) - origin);
        mass += std::abs(weights[q]);
      }
      centres(dof, k) = origin + (mass > 0 ? moment / mass : 0);
    }
  }
}

Dofs join(const std::vector<Dofs>& parts, int dim) {
  Dofs joined;
  for (const auto member : {&Dofs::points, &Dofs::directions, &Dofs::centres})
    joined.*member = join_points(parts, member);
  if (joined.dim() == 0) return Dofs(PointSet(0, dim));
  for (const Dofs& part : parts) {
    if (part.size() == 0) continue;
    extend(joined.ids, part.ids);
    joined.direction = part.direction;
    if (part.is_complex()) joined.imaginary.resize(joined.weights.size());
    extend(joined.imaginary, part.imaginary);
    extend(joined.weights, part.weights);
    extend(joined.radii, part.radii);
    if (!part.is_summed()) continue;
    if (joined.offsets.empty()) joined.offsets.push_back(0);
    const Index base = joined.offsets.back();
    for (Index i = 1; i <= part.size(); ++i) joined.offsets.push_back(base + part.offsets[i]);
  }
  if (joined.is_complex()) joined.imaginary.resize(joined.weights.size());
  joined.count_repeats();
  if (size_of(joined.radii) != joined.size()) joined.radii.clear();
  joined.has_one_point_each = !joined.is_summed() || joined.offsets == sequence(joined.size() + 1);
  return joined;
}

}  // namespace sixlr::detail
