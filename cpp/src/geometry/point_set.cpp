#include "geometry/point_set.hpp"

#include "base/require.hpp"
#include "dense/algebra.hpp"

namespace sixlr::detail {
namespace {

// Squares of distances, and the fifth powers in derivatives, must stay within range.
constexpr double kLargestCoordinate = 1e50;
constexpr double kSmallestScale = 1e-50;

/// The usual layout, with a stride that the compiler knows.
template <Index Dim>
void split_rows(const double* rows, Index count, double* out) {
  for (Index i = 0; i < count; ++i) {
    for (Index k = 0; k < Dim; ++k) out[i + k * count] = rows[i * Dim + k];
  }
}

int checked_dimension(Points points, const char* name) {
  require_view(points, name);
  require(points.cols >= 1 && points.cols <= std::numeric_limits<int>::max(), name,
          " must have at least one coordinate per point");
  return static_cast<int>(points.cols);
}

}  // namespace

PointSet::PointSet(Index size, int dim) { resize(size, dim); }

PointSet::PointSet(PointRange range) { assign(range); }

void PointSet::resize(Index size, int dim) {
  storage_.resize(size * dim + kOverread, 1);
  size_ = size;
  dim_ = dim;
  std::fill_n(storage_.data() + size * dim, kOverread, 0.0);
}

void PointSet::assign(PointRange range) {
  resize(range.size, range.dim);
  copy(view_of(range), matrix().view());
}

void PointSet::assign(const PointSet& all, Indices positions) {
  resize(positions.size, all.dim_);
  for (int k = 0; k < dim_; ++k) {
    const double* from = all.coordinate(k);
    std::transform(positions.data, positions.data + positions.size, coordinate(k),
                   [&](Index i) { return from[i]; });
  }
}

PointSet::PointSet(Points points, const char* name)
    : PointSet(points.rows, checked_dimension(points, name)) {
  if (points.col_stride == 1 && points.row_stride == dim_ && (dim_ == 2 || dim_ == 3)) {
    dim_ == 2 ? split_rows<2>(points.data, size_, storage_.data())
              : split_rows<3>(points.data, size_, storage_.data());
  } else {
    copy(points, matrix().view());
  }
  const double top = largest(matrix());
  if (top <= kLargestCoordinate) {
    require(top == 0 || top >= kSmallestScale, name, " has no coordinate above ", kSmallestScale,
            " in size; change the units");
    return;
  }
  for (Index i = 0; i < size_; ++i) {
    for (int k = 0; k < dim_; ++k) {
      const double value = (*this)(i, k);
      require(!std::isnan(value), name, " must be finite, but ", name, "[", i, ", ", k, "] is NaN");
      require(!std::isinf(value), name, " must be finite, but ", name, "[", i, ", ", k,
              "] is infinite");
      require(std::abs(value) <= kLargestCoordinate, name, "[", i, ", ", k, "] is ", value,
              ", beyond the limit of ", kLargestCoordinate, "; change the units");
    }
  }
}

std::vector<double> PointSet::point(Index i) const {
  std::vector<double> result(dim_);
  for (int k = 0; k < dim_; ++k) result[k] = (*this)(i, k);
  return result;
}

void PointSet::set_point(Index i, const std::vector<double>& point) {
  for (int k = 0; k < dim_; ++k) (*this)(i, k) = point[k];
}

PointSet PointSet::select(const std::vector<Index>& positions) const {
  PointSet result;
  result.assign(*this, as_indices(positions));
  return result;
}

Metric diagonal_metric(const std::vector<double>& factors) {
  Metric metric(factors.size() * factors.size());
  for (std::size_t k = 0; k < factors.size(); ++k) metric[k + k * factors.size()] = factors[k];
  return metric;
}

PointSet transformed(PointSet points, const Metric& metric) {
  if (metric.empty()) return points;
  const int dim = points.dim();
  PointSet result(points.size(), dim);
  set_zero(result.matrix());
  for (int l = 0; l < dim; ++l) {
    for (int k = 0; k < dim; ++k) {
      for (Index i = 0; i < points.size(); ++i) result(i, l) += metric[k + l * dim] * points(i, k);
    }
  }
  return result;
}

std::string describe(const std::vector<double>& point) {
  std::ostringstream stream;
  for (std::size_t k = 0; k < point.size(); ++k) stream << (k == 0 ? "(" : ", ") << point[k];
  return stream.str() + ")";
}

void Bounds::assign(PointRange points) {
  lo.assign(points.dim, kInfinity);
  hi.assign(points.dim, -kInfinity);
  for (int k = 0; k < points.dim; ++k) {
    instruction_set().geometry->span(points.coordinates + k * points.stride, points.size, &lo[k],
                                     &hi[k]);
  }
}

double Bounds::diameter() const {
  double length2 = 0;
  for (int k = 0; k < dim(); ++k) length2 += abs2(hi[k] - lo[k]);
  return std::sqrt(length2);
}

int Bounds::longest_axis() const {
  int axis = 0;
  for (int k = 1; k < dim(); ++k) {
    if (hi[k] - lo[k] > hi[axis] - lo[axis]) axis = k;
  }
  return axis;
}

std::vector<double> Bounds::centre() const {
  std::vector<double> result(dim());
  for (int k = 0; k < dim(); ++k) result[k] = (lo[k] + hi[k]) / 2;
  return result;
}

double Bounds::gap(const Bounds& other) const {
  double length2 = 0;
  for (int k = 0; k < dim(); ++k) {
    length2 += abs2(std::max({lo[k] - other.hi[k], other.lo[k] - hi[k], 0.0}));
  }
  return std::sqrt(length2);
}

void Bounds::include(const Bounds& other) {
  for (int k = 0; k < dim(); ++k) {
    lo[k] = std::min(lo[k], other.lo[k]);
    hi[k] = std::max(hi[k], other.hi[k]);
  }
}

void Bounds::include_processes(const Collective& processes) {
  std::vector<double> ends = hi;
  for (const double end : lo) ends.push_back(-end);
  ends = processes.maxima(std::move(ends));
  for (int k = 0; k < dim(); ++k) {
    hi[k] = ends[k];
    lo[k] = -ends[dim() + k];
  }
}

}  // namespace sixlr::detail
