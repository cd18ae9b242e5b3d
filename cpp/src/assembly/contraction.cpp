#include "assembly/contraction.hpp"

#include "assembly/tuning.hpp"
#include "dense/algebra.hpp"
#include "kernels/evaluator.hpp"

namespace sixlr::detail {
namespace {

/// A side's weights on a run of its distinct points, with a column for each point and axis as in
/// QuadraturePoints. Dofs without any are left out. With `only`, it has that axis alone.
class WeightMatrix {
 public:
  WeightMatrix(const SharedSide& side, Index first, Index count, int only = -1)
      : axes_{std::max(only, 0), only < 0 ? static_cast<int>(side.axes()) : only + 1} {
    const Index room = size_of(side.distinct.places) * (axes_[1] - axes_[0]) * count / side.size();
    columns_.reserve(room);
    weights_.reserve(room);
    for (int part = 0; part < (side.dofs.dofs->is_complex() ? 2 : 1); ++part) {
      for (Index i = 0; i < side.dofs.size; ++i) {
        append(side, i, first, count, part == 1);
        if (size_of(columns_) == offsets_.back()) continue;
        offsets_.push_back(size_of(columns_));
        dofs_.push_back(i);
      }
      if (part == 0) real_rows_ = size_of(dofs_);
    }
  }

  /// Adds to each dof's column of `out` its weighted sum of the columns of `values`.
  template <class T>
  void add_sums(ConstMatrixRef<T> values, MatrixView<T> out) const {
    Matrix<T> sums(values.rows, size_of(dofs_));
    dense<T>().sum_columns(values, offsets_.data(), columns_.data(), weights_.data(), sums);
    for (Index k = 0; k < sums.cols; ++k) {
      T* from = sums.column(k);
      if constexpr (kIsComplex<T>) {
        if (k >= real_rows_) std::transform(from, from + sums.rows, from, times_i);
      }
      T* to = &out(0, dofs_[k]);
      for (Index i = 0; i < sums.rows; ++i) to[i * out.row_stride] += from[i];
    }
  }

 private:
  void append(const SharedSide& side, Index i, Index first, Index count, bool imaginary) {
    const Dofs& dofs = *side.dofs.dofs;
    const Index dof = side.dofs.first + i;
    const Index origin = dofs.first_point(side.dofs.first);
    for (Index q = dofs.first_point(dof); q < dofs.first_point(dof + 1); ++q) {
      const Index place = side.distinct.places[q - origin] - first;
      if (place < 0 || place >= count || dofs.is_imaginary(q) != imaginary) continue;
      for (int axis = axes_[0]; axis < axes_[1]; ++axis) {
        double weight = dofs.is_summed() ? dofs.weights[q] : 1;
        if (dofs.has_directions())
          weight *= side.common ? side.common->factors[q - origin] : dofs.directions(q, axis);
        if (weight == 0) continue;
        columns_.push_back(place + (axis - axes_[0]) * count);
        weights_.push_back(weight);
      }
    }
  }

  Both<int> axes_;           // The first, and the end.
  std::vector<Index> dofs_;  // Of each row. Imaginary parts have rows of their own, after the real.
  Index real_rows_ = 0;
  std::vector<Index> offsets_{0};
  std::vector<Index> columns_;
  std::vector<double> weights_;
};

}  // namespace

void take_common_normals(SharedSide& a, SharedSide& b) {
  auto take = [](SharedSide& side) {
    const Dofs& dofs = *side.dofs.dofs;
    if (dofs.direction == Direction::component || (dofs.has_normals() && dofs.has_common_normals))
      side.common = CommonNormals::of(side.dofs.points().points, dofs.axes(), side.distinct);
    return side.common || !dofs.has_directions();
  };
  if (take(a) && take(b)) return;
  a.common.reset();
}

template <class T>
void contract(const SharedSide& wide, const SharedSide& narrow, const PanelFill<T>& fill,
              const std::vector<Complex>& diagonal, Index batch, MatrixView<T> out, Run* run) {
  const MatrixView<T> lines = out.row_stride == 1 ? out : out.transposed();
  for (Index j = 0; j < lines.cols; ++j) {
    for (Index i = 0; i < lines.rows; ++i) lines(i, j) = 0;
  }
  if (wide.size() == 0 || narrow.size() == 0) return;
  // The narrow side's points go in runs, so that a tile of values stays in cache.
  const bool is_diagonal = !diagonal.empty();
  const Both<Index> axes{is_diagonal ? 1 : wide.axes(), is_diagonal ? 1 : narrow.axes()};
  const Index passes = wide.axes() / axes[0];
  const Index pairs = std::max<Index>(batch / (axes[0] * axes[1]), 1);
  const Index width =
      ceil_div(narrow.size(), ceil_div(narrow.size() * tuning::kLowestPanel, pairs));
  const Index height = std::max(pairs / width / kOverread * kOverread, tuning::kLowestPanel);
  std::vector<WeightMatrix> rights;
  for (Index left = 0; left < narrow.size(); left += width) {
    for (int pass = 0; pass < passes; ++pass)
      rights.emplace_back(narrow, left, std::min(width, narrow.size() - left),
                          is_diagonal ? pass : -1);
  }

  const Index stage = ceil_div(tuning::kBatchEntries, out.cols * wide.axes() * height) * height;
  for (Index first = 0; first < wide.size(); first += stage) {
    const Index count = std::min(stage, wide.size() - first);
    Matrix<T> half(out.cols, count * wide.axes());  // B K^T
    auto sum_panel = [&](Index panel) {
      const Index top = panel * height;
      const Index rows = std::min(height, count - top);
      Matrix<T> room(rows * axes[0], width * axes[1]);
      auto sums = Matrix<T>::zeros(rows * wide.axes(), out.cols);
      for (Index k = 0; k * passes < size_of(rights); ++k) {
        const Index cols = std::min(width, narrow.size() - k * width);
        const MatrixRef<T> values = room.col_range(0, cols * axes[1]);
        Both<QuadraturePoints> points{wide.points(first + top, rows),
                                      narrow.points(k * width, cols)};
        if (is_diagonal) points = {{{points[0].points}, {points[1].points}}};
        fill(points[0], points[1], values);
        for (Index pass = 0; pass < passes; ++pass)
          rights[k * passes + pass].add_sums<T>(values,
                                                sums.row_range(pass * rows, room.rows).view());
      }
      for_each_entry(size_of(diagonal), sums.cols, [&](Index axis, Index j) {
        const T factor = argument_as<T>(diagonal[axis]);
        T* column = &sums(axis * rows, j);
        if (factor == T{1}) return;
        for (Index i = 0; i < rows; ++i) column[i] = plain_product(factor, column[i]);
      });
      for (Index axis = 0; axis < wide.axes(); ++axis)
        dense<T>().transpose(sums.row_range(axis * rows, rows),
                             half.col_range(axis * count + top, rows));
    };
    if (run != nullptr) {
      run->for_each(ceil_div(count, height), sum_panel);
    } else {
      for (Index panel = 0; panel * height < count; ++panel) sum_panel(panel);
    }
    WeightMatrix(wide, first, count).add_sums<T>(half, out.transposed());
    poll_progress();
  }
}

SIXLR_INSTANTIATE(contract);

}  // namespace sixlr::detail
