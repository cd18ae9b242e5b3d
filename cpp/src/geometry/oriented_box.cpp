#include "geometry/oriented_box.hpp"

#include <array>
#include <numeric>

#include "dense/algebra.hpp"
#include "dense/svd.hpp"
#include "geometry/tuning.hpp"

namespace sixlr::detail {
namespace {

/// How far rounding may move a point of this box.
double rounding(const OrientedBox& box) {
  double reach = box.diameter();
  for (const double coordinate : box.centre) reach += std::abs(coordinate);
  return 32 * kEpsilon * reach;
}

/// Visits (first, local coordinates) for the points, a slab at a time.
template <class Visit>
void for_each_slab(const OrientedBox& box, const PointSet& points, Visit visit) {
  std::vector<double> axes = box.axes;
  for (Index first = 0; first < points.size(); first += tuning::kSlabRows) {
    PointSet shifted(points.range(first, std::min(tuning::kSlabRows, points.size() - first)));
    for (int k = 0; k < box.dim(); ++k) {
      for (Index i = 0; i < shifted.size(); ++i) shifted(i, k) -= box.centre[k];
    }
    if (axes.empty()) {
      visit(first, shifted);
      continue;
    }
    PointSet local(shifted.size(), box.dim());
    set_zero(local.matrix());
    multiply_add<double>(Product::ab, 1, shifted.matrix(),
                         {axes.data(), box.dim(), box.dim(), box.dim()}, local.matrix());
    visit(first, local);
  }
}

/// Keeps the axes and makes the box just hold the points.
OrientedBox refit(OrientedBox box, const PointSet& points) {
  Bounds bounds(points.range(0, 0));
  for_each_slab(box, points,
                [&](Index, const PointSet& local) { bounds.include(Bounds(local.range())); });
  box.centre = box.global(bounds.centre());
  for (int k = 0; k < box.dim(); ++k) box.half[k] = (bounds.hi[k] - bounds.lo[k]) / 2;
  return box;
}

void drop_flat_directions(OrientedBox& box) {
  const double noise = rounding(box) / 2;
  for (double& half : box.half) half = half > noise ? half : 0;
}

/// The logarithm of the volume, with a flat direction counted as thick as rounding.
double log_volume(const OrientedBox& box, double noise) {
  double result = 0;
  for (const double half : box.half) result += std::log(half + noise);
  return result;
}

/// One column per direction, by falling variance.
Matrix<double> principal_axes(const PointSet& centred) {
  const SingularTriples<double> parts = svd(clone(centred.matrix()));
  // A QR completes the basis where the points span fewer directions than there are.
  auto spanning = Matrix<double>::zeros(centred.dim(), centred.dim());
  for (Index k = 0; k < parts.v.cols; ++k) {
    for (int i = 0; i < centred.dim(); ++i) {
      spanning(i, k) = parts.v(i, k) * static_cast<double>(parts.v.cols - k);
    }
  }
  Matrix<double> axes(centred.dim(), centred.dim());
  pivoted_qr(spanning, axes);
  return axes;
}

using Planar = std::array<double, 2>;

/// Andrew's monotone chain.
std::vector<Planar> convex_hull(std::vector<Planar> points) {
  std::sort(points.begin(), points.end());
  std::vector<Planar> hull;
  for (int pass = 0; pass < 2; ++pass) {
    const std::size_t start = hull.size();
    for (const Planar& c : points) {
      while (hull.size() >= start + 2) {
        const Planar& a = hull[hull.size() - 2];
        const Planar& b = hull.back();
        if ((b[0] - a[0]) * (c[1] - a[1]) > (b[1] - a[1]) * (c[0] - a[0])) break;
        hull.pop_back();
      }
      hull.push_back(c);
    }
    hull.pop_back();
    std::reverse(points.begin(), points.end());
  }
  return hull;
}

double rectangle_area(const std::vector<Planar>& hull, Planar direction) {
  Planar lo{kInfinity, kInfinity};
  Planar hi{-kInfinity, -kInfinity};
  for (const Planar& p : hull) {
    const Planar turned{p[0] * direction[0] + p[1] * direction[1],
                        p[1] * direction[0] - p[0] * direction[1]};
    for (int k = 0; k < 2; ++k) {
      lo[k] = std::min(lo[k], turned[k]);
      hi[k] = std::max(hi[k], turned[k]);
    }
  }
  return (hi[0] - lo[0]) * (hi[1] - lo[1]);
}

/// Turns axes a and b in their plane onto the smallest enclosing rectangle, which lies along an
/// edge of the hull. Returns whether that gained anything.
bool turn_pair(MatrixRef<double> local, MatrixRef<double> axes, Index a, Index b) {
  std::vector<Planar> shadow(local.rows);
  for (Index i = 0; i < local.rows; ++i) shadow[i] = {local(i, a), local(i, b)};
  const std::vector<Planar> hull = convex_hull(std::move(shadow));
  Planar best{1, 0};
  double best_area = tuning::kWorthTurning * rectangle_area(hull, best);
  bool gained = false;
  for (std::size_t i = 0; i < hull.size(); i += 1 + hull.size() / tuning::kSmallSample) {
    const Planar& next = hull[(i + 1) % hull.size()];
    const double length = std::hypot(next[0] - hull[i][0], next[1] - hull[i][1]);
    if (length == 0) continue;
    const Planar direction{(next[0] - hull[i][0]) / length, (next[1] - hull[i][1]) / length};
    const double area = rectangle_area(hull, direction);
    if (area >= best_area) continue;
    best = direction;
    best_area = area;
    gained = true;
  }
  for (const MatrixRef<double>& matrix : {local, axes}) {
    for (Index i = 0; i < matrix.rows && gained; ++i) {
      const double along = matrix(i, a) * best[0] + matrix(i, b) * best[1];
      matrix(i, b) = matrix(i, b) * best[0] - matrix(i, a) * best[1];
      matrix(i, a) = along;
    }
  }
  return gained;
}

/// Principal axes find flat directions but are arbitrary for a square or a cube, so the leading
/// ones are then turned in pairs.
std::vector<double> fitted_axes(const PointSet& points, double noise) {
  std::vector<Index> positions = sequence(std::min(tuning::kLargeSample, points.size()));
  Random random(0);
  if (points.size() > tuning::kLargeSample) {
    for (Index& position : positions) position = random.below(points.size());
  }
  PointSet sample = points.select(positions);
  for (int k = 0; k < sample.dim(); ++k) {
    for (int pass = 0; pass < 2; ++pass) {  // The second pass removes the first one's rounding.
      double* values = sample.coordinate(k);
      const double mean =
          std::accumulate(values, values + sample.size(), 0.0) / static_cast<double>(sample.size());
      for (Index i = 0; i < sample.size(); ++i) values[i] -= mean;
    }
  }
  Matrix<double> axes = principal_axes(sample);
  Matrix<double> local = multiply(Product::ab, sample.matrix(), axes);
  Index turned = 0;
  while (turned < std::min(tuning::kMostAxes, sample.dim()) &&
         largest(local.col_range(turned, 1)) > noise) {
    ++turned;
  }
  bool gained = true;
  for (int sweep = 0; sweep < tuning::kMostSweeps && gained; ++sweep) {
    gained = false;
    for (Index a = 0; a < turned; ++a) {
      for (Index b = a + 1; b < turned; ++b) gained = turn_pair(local, axes, a, b) || gained;
    }
  }
  return {axes.data(), axes.data() + axes.rows * axes.cols};
}

}  // namespace

double OrientedBox::diameter() const {
  double length2 = 0;
  for (const double value : half) length2 += abs2(2 * value);
  return std::sqrt(length2);
}

std::vector<double> OrientedBox::local(const std::vector<double>& point) const {
  if (axes.empty()) {
    std::vector<double> offsets = point;
    for (int k = 0; k < dim(); ++k) offsets[k] -= centre[k];
    return offsets;
  }
  std::vector<double> offsets(dim());
  for (Index k = 0; k < dim(); ++k) {
    for (int i = 0; i < dim(); ++i) offsets[k] += axes[k * dim() + i] * (point[i] - centre[i]);
  }
  return offsets;
}

std::vector<double> OrientedBox::global(const std::vector<double>& offsets) const {
  std::vector<double> point = axes.empty() ? offsets : std::vector<double>(dim());
  for (int i = 0; i < dim(); ++i) {
    for (Index k = 0; k < dim() && !axes.empty(); ++k) point[i] += axes[k * dim() + i] * offsets[k];
    point[i] += centre[i];
  }
  return point;
}

std::vector<double> OrientedBox::nearest(const std::vector<double>& point) const {
  std::vector<double> offsets = local(point);
  for (int k = 0; k < dim(); ++k) offsets[k] = std::clamp(offsets[k], -half[k], half[k]);
  return global(offsets);
}

Index OrientedBox::first_outside(const PointSet& points) const {
  const double slack = rounding(*this) + 1e-12 * diameter();
  Index found = -1;
  for_each_slab(*this, points, [&](Index first, const PointSet& offsets) {
    for (Index i = 0; i < offsets.size() && found < 0; ++i) {
      for (int k = 0; k < dim(); ++k) {
        if (std::abs(offsets(i, k)) > half[k] + slack) found = first + i;
      }
    }
  });
  return found;
}

OrientedBox OrientedBox::widened(double fraction) const {
  OrientedBox box = *this;
  for (double& value : box.half) value *= 1 + 2 * fraction;
  return box;
}

OrientedBox aligned_box(Bounds bounds, double fraction) {
  OrientedBox box{std::move(bounds.lo), {}, std::move(bounds.hi)};
  for (int k = 0; k < box.dim(); ++k) {
    const Both<double> ends{box.centre[k], box.half[k]};
    box.centre[k] = (ends[0] + ends[1]) / 2;
    box.half[k] = (ends[1] - ends[0]) / 2 * (1 + 2 * fraction);
  }
  return box;
}

OrientedBox tight_box(const PointSet& points) {
  OrientedBox aligned = aligned_box(Bounds(points.range()));
  drop_flat_directions(aligned);
  if (aligned.diameter() == 0 || points.dim() == 1 ||
      points.dim() > tuning::kMostRotatedDimensions) {
    return aligned;
  }
  const double noise = rounding(aligned);
  OrientedBox rotated = refit({aligned.centre, fitted_axes(points, noise), aligned.half}, points);
  drop_flat_directions(rotated);
  const bool smaller =
      log_volume(rotated, noise) < log_volume(aligned, noise) + std::log(1 / tuning::kMargin);
  return smaller ? rotated : aligned;
}

}  // namespace sixlr::detail
