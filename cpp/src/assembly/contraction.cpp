#include "assembly/contraction.hpp"

#include "assembly/tuning.hpp"
#include "base/recycling.hpp"
#include "dense/algebra.hpp"
#include "kernels/evaluator.hpp"

namespace sixlr::detail {
namespace {

/// A side's weights on a run of its distinct points, with a column for each point and axis as in
/// QuadraturePoints. Dofs without any are left out. With `only`, it has that axis alone.
class WeightMatrix {
 public:
  void assign(const SharedSide& side, Index first, Index count, int only = -1) {
    axes_ = {std::max(only, 0), only < 0 ? static_cast<int>(side.axes()) : only + 1};
    dofs_.clear();
    offsets_.assign(1, 0);
    for (int part = 0; part < (side.dofs->is_complex() ? 2 : 1); ++part) {
      for (Index i = 0; i < side.dof_count; ++i) {
        const Index end = append(side, side.first_dof + i, first, count, part == 1);
        if (end == offsets_.back()) continue;
        offsets_.push_back(end);
        dofs_.push_back(i);
      }
      if (part == 0) real_rows_ = size_of(dofs_);
    }
  }

  [[nodiscard]] Index entries() const { return size_of(weights_); }

  /// Adds to each dof's column of `out` its weighted sum of the columns of `values`.
  template <class T>
  void add_sums(ConstMatrixRef<T> values, MatrixView<T> out, Matrix<T>& sums) const {
    sums.resize(values.rows, size_of(dofs_));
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
  /// Writes a row after the last, and returns its end.
  Index append(const SharedSide& side, Index dof, Index first, Index count, bool imaginary) {
    const Dofs& dofs = *side.dofs;
    const Index origin = dofs.first_point(side.first_dof);
    const Both<Index> points{dofs.first_point(dof), dofs.first_point(dof + 1)};
    Index end = offsets_.back();
    const Index most = end + (points[1] - points[0]) * (axes_[1] - axes_[0]);
    if (most > entries()) {
      columns_.resize(most);
      weights_.resize(most);
    }
    for (Index q = points[0]; q < points[1]; ++q) {
      const Index place = side.distinct.places[q - origin] - first;
      if (place < 0 || place >= count || dofs.is_imaginary(q) != imaginary) continue;
      for (int axis = axes_[0]; axis < axes_[1]; ++axis) {
        double weight = dofs.is_summed() ? dofs.weights[q] : 1;
        if (dofs.has_directions())
          weight *= side.has_common ? side.common.factors[q - origin] : dofs.directions(q, axis);
        columns_[end] = place + (axis - axes_[0]) * count;
        weights_[end] = weight;
        end += Index{weight != 0};
      }
    }
    return end;
  }

  Both<int> axes_{};         // The first, and the end.
  std::vector<Index> dofs_;  // Of each row. Imaginary parts have rows of their own, after the real.
  Index real_rows_ = 0;
  std::vector<Index> offsets_;
  std::vector<Index> columns_;
  std::vector<double> weights_;
};

/// The work space of a block.
template <class T>
struct BlockRoom {
  WeightMatrix left;
  std::vector<WeightMatrix> rights;  // For each run of points and each pass. More may follow.
  Matrix<T> half;                    // B K^T
  Matrix<T> sums;

  [[nodiscard]] Index entries() const {
    Index sum = left.entries() + half.entries() + sums.entries();
    for (const WeightMatrix& right : rights) sum += right.entries();
    return sum;
  }
};

}  // namespace

void take_common_normals(SharedSide& a, SharedSide& b) {
  auto take = [](SharedSide& side) {
    const Dofs& dofs = *side.dofs;
    side.has_common = (dofs.direction == Direction::component ||
                       (dofs.has_normals() && dofs.has_common_normals)) &&
                      side.common.assign(dofs.point_range(side.first_dof, side.dof_count).points,
                                         dofs.axes(), side.distinct);
    return side.has_common || !dofs.has_directions();
  };
  if (!take(a) || !take(b)) a.has_common = false;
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
  const Index runs = ceil_div(narrow.size(), width);
  const auto work = Recycling<BlockRoom<T>>::take();
  std::vector<WeightMatrix>& rights = work->rights;
  rights.resize(std::max(size_of(rights), runs * passes));
  for_each_entry(passes, runs, [&](Index pass, Index k) {
    rights[k * passes + pass].assign(narrow, k * width, std::min(width, narrow.size() - k * width),
                                     is_diagonal ? static_cast<int>(pass) : -1);
  });

  // A stage stays in cache, unless threads share it or listing its weights would take as long.
  const Index most = run != nullptr ? tuning::kBatchEntries
                                    : std::clamp(tuning::kNarrowPanel * wide.entries(),
                                                 tuning::kTaskEntries, tuning::kBatchEntries);
  const Index stage = ceil_div(most, out.cols * wide.axes() * height) * height;
  for (Index first = 0; first < wide.size(); first += stage) {
    const Index count = std::min(stage, wide.size() - first);
    Matrix<T>& half = work->half;
    half.resize(out.cols, count * wide.axes());
    auto sum_panel = [&](Index panel) {
      const Index top = panel * height;
      const Index rows = std::min(height, count - top);
      const std::array<Scratch<T>, 3> scratch{take_scratch<T>(), take_scratch<T>(),
                                              take_scratch<T>()};
      Matrix<T>& room = *scratch[0];
      Matrix<T>& sums = *scratch[1];
      room.resize(rows * axes[0], width * axes[1]);
      sums.resize(rows * wide.axes(), out.cols);
      set_zero(sums);
      for (Index k = 0; k < runs; ++k) {
        const Index cols = std::min(width, narrow.size() - k * width);
        const MatrixRef<T> values = room.col_range(0, cols * axes[1]);
        Both<QuadraturePoints> points{wide.points(first + top, rows),
                                      narrow.points(k * width, cols)};
        if (is_diagonal) points = {{{points[0].points}, {points[1].points}}};
        fill(points[0], points[1], values);
        for (Index pass = 0; pass < passes; ++pass)
          rights[k * passes + pass].add_sums<T>(
              values, sums.row_range(pass * rows, room.rows).view(), *scratch[2]);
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
      run->for_each(ceil_div(count, height), std::ref(sum_panel));
    } else {
      for (Index panel = 0; panel * height < count; ++panel) sum_panel(panel);
    }
    work->left.assign(wide, first, count);
    work->left.template add_sums<T>(half, out.transposed(), work->sums);
    poll_progress();
  }
}

SIXLR_INSTANTIATE(contract);

}  // namespace sixlr::detail
