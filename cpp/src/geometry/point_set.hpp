#pragma once

#include <string>
#include <vector>

#include "base/collective.hpp"
#include "base/matrix.hpp"
#include "simd/routines.hpp"

namespace sixlr::detail {

/// Points with each coordinate contiguous, and room after the last for vector loads.
class PointSet {
 public:
  PointSet() = default;
  /// Uninitialised.
  PointSet(Index size, int dim);
  /// A copy of the caller's points. Throws if they are malformed, naming them as `name`.
  PointSet(Points points, const char* name);
  explicit PointSet(PointRange range);

  /// These keep the memory if it is enough. After `resize`, the points are uninitialised.
  void resize(Index size, int dim);
  void assign(PointRange range);
  void assign(const PointSet& all, Indices positions);

  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] int dim() const { return dim_; }
  [[nodiscard]] Index bytes() const { return storage_.bytes(); }

  double& operator()(Index i, int k) { return coordinate(k)[i]; }
  double operator()(Index i, int k) const { return coordinate(k)[i]; }
  [[nodiscard]] double* coordinate(int k) { return storage_.data() + k * size_; }
  [[nodiscard]] const double* coordinate(int k) const { return storage_.data() + k * size_; }
  [[nodiscard]] MatrixRef<double> matrix() { return {storage_.data(), size_, dim_, size_}; }
  [[nodiscard]] ConstMatrixRef<double> matrix() const {
    return {storage_.data(), size_, dim_, size_};
  }
  [[nodiscard]] Points view() const { return matrix().view(); }
  [[nodiscard]] PointRange range(Index first, Index count) const {
    return {storage_.data() + first, nullptr, count, size_, dim_};
  }
  [[nodiscard]] PointRange range() const { return range(0, size_); }

  [[nodiscard]] std::vector<double> point(Index i) const;
  void set_point(Index i, const std::vector<double>& point);
  [[nodiscard]] PointSet select(const std::vector<Index>& positions) const;
  [[nodiscard]] PointSet clone() const { return PointSet(range()); }

 private:
  Matrix<double> storage_;
  Index size_ = 0;
  int dim_ = 0;
};

inline Points view_of(PointRange range) {
  return {range.coordinates, range.size, range.dim, 1, range.stride};
}

inline double distance2(const PointSet& a, Index i, const PointSet& b, Index j) {
  double sum = 0;
  for (int k = 0; k < a.dim(); ++k) sum += abs2(a(i, k) - b(j, k));
  return sum;
}

/// A linear change of coordinates: entry k + l dim is the weight of coordinate k in the new one l.
/// Empty for no change.
using Metric = std::vector<double>;

/// A factor on each coordinate; none for no change.
Metric diagonal_metric(const std::vector<double>& factors);
PointSet transformed(PointSet points, const Metric& metric);

/// "(x, y, z)", for messages.
std::string describe(const std::vector<double>& point);

/// An axis-aligned bounding box.
struct Bounds {
  std::vector<double> lo;
  std::vector<double> hi;

  Bounds() = default;
  explicit Bounds(PointRange points) { assign(points); }
  void assign(PointRange points);

  [[nodiscard]] int dim() const { return static_cast<int>(lo.size()); }
  [[nodiscard]] double diameter() const;
  [[nodiscard]] int longest_axis() const;
  [[nodiscard]] std::vector<double> centre() const;
  /// The distance between the two boxes; 0 if they meet.
  [[nodiscard]] double gap(const Bounds& other) const;
  void include(const Bounds& other);
  /// Includes the boxes of all processes. Collective.
  void include_processes(const Collective& processes);
};

}  // namespace sixlr::detail
