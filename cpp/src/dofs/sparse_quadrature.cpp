// Quadratures from shared points and sparse weights. Each dof lists its points again, and the
// assembler finds those that repeat.
#include "dofs/sparse_quadrature.hpp"

#include "base/require.hpp"

namespace sixlr::detail {
namespace {

/// Returns the columns per point.
template <class T>
int require_columns(const Sparse<T>& values, Index points) {
  const Index each = points > 0 ? values.cols() / points : 1;
  require(each >= 1 && each <= kMostComponents && values.cols() == each * points,
          "values must have a column for each of the ", points,
          " points, or for each point and component, but it has ", values.cols(), " columns");
  return static_cast<int>(each);
}

/// Reads one row of a matrix with `width` columns per point, a point at a time.
template <class T>
class RowReader {
 public:
  static constexpr Index kEnd = std::numeric_limits<Index>::max();

  RowReader(const Sparse<T>* matrix, Index row, Index width)
      : matrix_(matrix),
        width_(width),
        next_(matrix == nullptr ? 0 : matrix->offsets()[row]),
        end_(matrix == nullptr ? 0 : matrix->offsets()[row + 1]) {}

  [[nodiscard]] Index point() const {
    return next_ < end_ ? matrix_->columns()[next_] / width_ : kEnd;
  }
  /// Writes entry k on that point, if it is the next one, to place(k).
  template <class Place>
  void read(Index wanted, Place place) {
    for (; point() == wanted; ++next_)
      place(matrix_->columns()[next_] % width_) = matrix_->values()[next_];
  }

 private:
  const Sparse<T>* matrix_;
  Index width_;
  Index next_;
  Index end_;
};

/// Lists a point for the real part of its weights, and again for the imaginary part.
template <class T>
class PointList {
 public:
  PointList(Direction direction, int components, int dim)
      : dim_(dim),
        each_(direction == Direction::mixed    ? dim + 1
              : direction == Direction::normal ? dim
                                               : 1),
        axes_(components * each_) {
    dofs_.direction = direction;
    dofs_.offsets.push_back(0);
  }

  void add_row(RowReader<T> values, RowReader<T> gradients) {
    const Index first = std::min(values.point(), gradients.point());
    std::vector<T> weights(axes_);
    for (Index q = first; q != RowReader<T>::kEnd;
         q = std::min(values.point(), gradients.point())) {
      gradients.read(q, [&](Index k) -> T& { return weights[k / dim_ * each_ + k % dim_]; });
      values.read(q, [&](Index k) -> T& { return weights[(k + 1) * each_ - 1]; });
      for (int part = 0; part < kParts<T>; ++part) add_point(q, weights, part == 1, false);
      std::fill(weights.begin(), weights.end(), T{});
    }
    // A row of zeros keeps a point, for its place.
    if (size_of(positions_) == dofs_.offsets.back() && first != RowReader<T>::kEnd)
      add_point(first, weights, false, true);
    dofs_.offsets.push_back(size_of(positions_));
  }

  Dofs finish(const PointSet& points) && {
    dofs_.points = points.select(positions_);
    if (dofs_.has_directions()) {
      dofs_.directions = PointSet(size_of(positions_), axes_);
      copy(row_major(directions_.data(), size_of(positions_), axes_),
           dofs_.directions.matrix().view());
    }
    dofs_.locate();
    return std::move(dofs_);
  }

 private:
  void add_point(Index q, const std::vector<T>& weights, bool imaginary, bool even_if_zero) {
    auto part = [&](T value) { return imaginary ? std::imag(value) : std::real(value); };
    double size = 0;
    for (const T value : weights) size = std::hypot(size, part(value));
    if (size == 0 && !even_if_zero) return;
    positions_.push_back(q);
    dofs_.weights.push_back(dofs_.has_directions() ? size : part(weights[0]));
    if constexpr (kIsComplex<T>) dofs_.imaginary.push_back(imaginary ? 1 : 0);
    for (int k = 0; k < axes_ && dofs_.has_directions(); ++k)
      directions_.push_back(size > 0 ? part(weights[k]) / size : 0);
  }

  int dim_;
  int each_;  // The coordinates of a direction, for each component.
  int axes_;
  Dofs dofs_;
  std::vector<Index> positions_;
  std::vector<double> directions_;  // A row for each.
};

}  // namespace

template <class T>
Dofs sparse_dofs(const PointSet& points, const Sparse<T>* values, const Sparse<T>* gradients) {
  require(values != nullptr || gradients != nullptr, "give values, gradients or both");
  int components = values == nullptr ? 1 : require_columns(*values, points.size());
  const Index rows = (values != nullptr ? values : gradients)->rows();
  Direction direction = components > 1 ? Direction::component : Direction::none;
  if (gradients != nullptr) {
    const Index each = points.size() * points.dim();
    if (values == nullptr && each > 0)
      components =
          static_cast<int>(std::clamp<Index>(gradients->cols() / each, 1, kMostComponents));
    require(gradients->rows() == rows && gradients->cols() == each * components,
            "gradients must have shape (", rows, ", ", each * components,
            "), with a column for each point, component and axis, not (", gradients->rows(), ", ",
            gradients->cols(), ")");
    auto is_zero = [](T value) { return value == T{}; };
    if (values != nullptr && std::all_of(values->values().begin(), values->values().end(), is_zero))
      values = nullptr;
    direction = values == nullptr && components == 1 ? Direction::normal : Direction::mixed;
  }
  PointList<T> list(direction, components, points.dim());
  for (Index i = 0; i < rows; ++i)
    list.add_row({values, i, components}, {gradients, i, Index{components} * points.dim()});
  return std::move(list).finish(points);
}

SIXLR_INSTANTIATE(sparse_dofs);

}  // namespace sixlr::detail
