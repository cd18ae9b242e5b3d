#include "assembly/assembler.hpp"

#include "assembly/contraction.hpp"
#include "assembly/plain_parts.hpp"
#include "assembly/sums.hpp"
#include "assembly/tuning.hpp"
#include "base/access.hpp"
#include "base/require.hpp"
#include "dense/algebra.hpp"

namespace sixlr {
namespace detail {
namespace {

std::string describe(QuadraturePoints points, Index i) {
  if (points.ids != nullptr) return text(points.ids[i]);
  return detail::describe(PointSet(points.points).point(i % points.points.size));
}

template <class T>
void require_finite(QuadraturePoints rows, QuadraturePoints cols, MatrixView<T> values,
                    const char* name) {
  for (Index j = 0; j < values.cols; ++j) {
    for (Index i = 0; i < values.rows; ++i) {
      const T value = values(i, j);
      if (is_finite(value)) continue;
      const bool is_nan = std::isnan(std::real(value)) || std::isnan(std::imag(value));
      const bool by_index = rows.ids != nullptr;
      throw NotFinite(text(name, "'s values must be finite, but it gave ",
                           is_nan ? "NaN" : "an infinite one",
                           by_index ? " in row " : " at x = ", describe(rows, i),
                           by_index ? ", column " : ", y = ", describe(cols, j)));
    }
  }
}

/// Whether a's points are to be summed before b's. Those sums vectorise along b's points.
bool sums_first(DofRange a, DofRange b) {
  if (!a.dofs->is_summed() || !b.dofs->is_summed()) return a.dofs->is_summed();
  const Both<Index> counts{a.points().points.size, b.points().points.size};
  if (std::min(counts[0], counts[1]) < 4 * kOverread) return counts[0] <= counts[1];
  return a.dofs->points_per_dof() >= b.dofs->points_per_dof();
}

/// The longest run of dofs from `start` on that has at most `points` quadrature points, or else one
/// dof.
DofRange leading_dofs(DofRange range, Index start, Index points) {
  Index count = std::min(points, range.size - start);
  if (range.dofs->is_summed()) {
    const Index* offsets = range.dofs->offsets.data() + range.first + start;
    count = std::upper_bound(offsets, offsets + (range.size - start) + 1, *offsets + points) -
            offsets - 1;
  }
  return range.part(start, std::max<Index>(count, 1));
}

template <class T>
struct PartsRoom {
  PlainParts parts;
  Matrix<T> values;

  [[nodiscard]] Index entries() const { return parts.entries() + values.entries(); }
};

/// out = the sum of what fill(part, values) writes for each plain part, times i if it is imaginary.
template <class T, class Fill>
void add_parts(DofRange range, MatrixRef<T> out, Fill fill) {
  const auto room = Recycling<PartsRoom<T>>::take();
  auto& [parts, values] = *room;
  parts.assign(range);
  const bool starts_real = parts.size() > 0 && !parts[0].is_imaginary;
  starts_real ? fill(parts[0].dofs, out) : set_zero(out);
  for (Index k{starts_real}; k < parts.size(); ++k) {
    values.resize(out.rows, out.cols);
    fill(parts[k].dofs, values);
    if constexpr (kIsComplex<T>) {
      T* const end = values.data() + values.rows * values.cols;
      if (parts[k].is_imaginary) std::transform(values.data(), end, values.data(), times_i);
    }
    add(values, out);
  }
}

bool has_one_point_each(DofRange range) {
  const Dofs& all = *range.dofs;
  for (Index i = range.first; i < range.first + range.size && !all.has_one_point_each; ++i) {
    if (all.offsets[i + 1] - all.offsets[i] != 1) return false;
  }
  return true;
}

bool is_general(const Dofs& dofs) {
  return dofs.is_complex() || dofs.direction == Direction::mixed;
}

/// Whether each of its plain parts has one axis at a point.
bool has_plain_axes(const Dofs& dofs) { return !dofs.has_directions() || dofs.has_common_normals; }

}  // namespace

template <class T>
void Assembler<T>::fill_points(QuadraturePoints a, QuadraturePoints b, MatrixRef<T> out,
                               bool transpose) const {
  if (out.rows == 0 || out.cols == 0) return;
  evaluations_.fetch_add(a.points.size * b.points.size, std::memory_order_relaxed);
  if (kernel_.fill(a, b, out, transpose)) return;
  transpose ? require_finite(b, a, out.view().transposed(), name_)
            : require_finite(a, b, out.view(), name_);
}

template <class T>
void Assembler<T>::fill_sums(DofRange a, DofRange b, MatrixView<T> out, bool transpose) const {
  // The points' values are summed while they are in cache, and those sums a strip at a time.
  const Index tile = traits().suits_small_calls() ? tuning::kSumTile / kParts<T> : batch();
  const Index most_rows = tile / std::clamp<Index>(b.points().points.size, 1, tuning::kLowestPanel);
  const Both<Scratch<T>> scratch{take_scratch<T>(), take_scratch<T>()};
  Matrix<T>& values = *scratch[0];
  Matrix<T>& strip = *scratch[1];
  for (Index i = 0; i < a.size;) {
    const DofRange rows = leading_dofs(a, i, most_rows);
    const QuadraturePoints row_points = rows.points();
    const Index height = row_points.points.size;
    const Index stride = whole_lines<T>(std::max<Index>(height, 1));
    strip.resize(stride, std::min(b.size, ceil_div(batch(), stride)));
    for (Index first = 0; first < b.size; first += strip.cols) {
      const DofRange some = b.part(first, std::min(strip.cols, b.size - first));
      for (Index j = 0; j < some.size;) {
        const DofRange cols = leading_dofs(some, j, ceil_div(tile, stride));
        const QuadraturePoints col_points = cols.points();
        const Index width = col_points.points.size;
        values.resize(stride, width);
        fill_points(row_points, col_points, values.part(0, 0, height, width), transpose);
        sum_columns<T>(cols, values.part(0, 0, height, width), strip.part(0, j, height, cols.size));
        j += cols.size;
      }
      const ConstMatrixRef<T> sums = strip.part(0, 0, height, some.size);
      const MatrixView<T> target = part_of(out, i, first, rows.size, some.size);
      if (a.dofs->is_summed()) {
        sum_rows(rows, sums, target);
      } else if (target.col_stride == 1) {
        dense<T>().transpose(sums, {target.data, target.cols, target.rows, target.row_stride});
      } else {
        copy(sums.view(), target);
      }
    }
    i += rows.size;
  }
}

template <class T>
bool Assembler<T>::needs_contraction(const Dofs& a, const Dofs& b) const {
  return is_general(a) || is_general(b) || (traits().has_components() && !traits().is_analytic);
}

template <class T>
bool Assembler<T>::goes_by_parts(const Dofs& a, const Dofs& b) const {
  return (is_general(a) || is_general(b)) && traits().is_analytic && traits().cost == Cost::low &&
         (a.repeats * b.repeats <= tuning::kMostRepeatsByParts ||
          (has_plain_axes(a) && has_plain_axes(b))) &&
         !(traits().has_components() && (a.has_derivatives() || b.has_derivatives()));
}

template <class T>
void Assembler<T>::fill_by_parts(DofRange a, DofRange b, MatrixRef<T> out, bool transpose) const {
  if (!is_general(*a.dofs)) {
    add_parts(b, out,
              [&](const Dofs& part, MatrixRef<T> values) { fill(a, part, values, transpose); });
    return;
  }
  add_parts(a, out,
            [&](const Dofs& part, MatrixRef<T> values) { fill(part, b, values, transpose); });
}

template <class T>
bool Assembler<T>::is_direct(const Dofs& a, const Dofs& b) const {
  if (needs_contraction(a, b)) return false;
  return a.repeats * b.repeats == 1 ||
         (traits().cost == Cost::low && a.has_one_point_each && b.has_one_point_each);
}

template <class T>
bool Assembler<T>::multiplies_axes(const Dofs& a, const Dofs& b) const {
  const KernelTraits& own = traits();
  return own.multiplies && (a.dim() == 2 || a.dim() == 3) &&
         (a.has_directions() || b.has_directions()) &&
         !(own.has_components() && a.has_derivatives() && b.has_derivatives());
}

template <class T>
double Assembler<T>::siblings(const Dofs& a, const Dofs& b) const {
  auto of = [](const Dofs& side) {
    return side.has_directions() && side.has_one_point_each ? side.repeats : 1;
  };
  return multiplies_axes(a, b) ? of(a) * of(b) : 1;
}

template <class T>
bool Assembler<T>::fill_shared(DofRange a, DofRange b, MatrixView<T> out, bool transpose,
                               Run* run) const {
  if (is_direct(*a.dofs, *b.dofs) || goes_by_parts(*a.dofs, *b.dofs)) return false;
  const Both<Index> listed{a.points().points.size, b.points().points.size};
  const std::vector<Complex>& diagonal = traits().diagonal;
  const bool may_decline =
      !needs_contraction(*a.dofs, *b.dofs) && traits().cost != Cost::high && diagonal.empty();
  // For single points, the search for repeats and the sums would cost more than a fill.
  if (may_decline && has_one_point_each(a) && has_one_point_each(b)) return false;
  auto wide = Recycling<SharedSide>::take();
  auto narrow = Recycling<SharedSide>::take();
  wide->assign(a);
  narrow->assign(b);
  if (traits().is_analytic && diagonal.empty()) take_common_normals(*wide, *narrow);
  // The layers of one field are evaluated for each pair of axes.
  const double cost = 1 + (traits().fields == 1 && !wide->has_common ? 1 : tuning::kComponentCost) *
                              static_cast<double>(wide->axes() * narrow->axes());
  if (may_decline && cost * static_cast<double>(wide->size() * narrow->size()) >=
                         static_cast<double>(listed[0] * listed[1]))
    return false;
  const bool is_turned = wide->size() < narrow->size();
  if (is_turned) {
    out = out.transposed();
    transpose = !transpose;
  }
  auto fill_panel = [&](QuadraturePoints rows, QuadraturePoints cols, MatrixRef<T> values) {
    fill_points(rows, cols, values, transpose);
  };
  contract<T>(is_turned ? *narrow : *wide, is_turned ? *wide : *narrow, fill_panel, diagonal,
              batch(), out, traits().concurrent ? run : nullptr);
  return true;
}

template <class T>
void Assembler<T>::fill(DofRange a, DofRange b, MatrixRef<T> out, bool transpose) const {
  if (!fill_shared(a, b, out.view(), transpose, nullptr)) fill_directly(a, b, out, transpose);
}

template <class T>
void Assembler<T>::fill_directly(DofRange a, DofRange b, MatrixRef<T> out, bool transpose) const {
  if (is_general(*a.dofs) || is_general(*b.dofs)) {
    fill_by_parts(a, b, out, transpose);
  } else if (!a.dofs->is_summed() && !b.dofs->is_summed()) {
    fill_points(a.points(), b.points(), out, transpose);
  } else if (has_one_point_each(a) && has_one_point_each(b)) {
    fill_points(a.points(), b.points(), out, transpose);
    auto weights = [](DofRange range) {
      return range.dofs->is_summed() ? range.dofs->weights.data() + range.dofs->offsets[range.first]
                                     : nullptr;
    };
    scale(out, 1, weights(a), weights(b));
  } else if (sums_first(b, a)) {
    fill_sums(a, b, out.view(), transpose);
  } else {
    fill_sums(b, a, out.view().transposed(), !transpose);
  }
}

template <class T>
void Assembler<T>::fill(DofRange rows, DofRange cols, MatrixView<T> out, Run& run) const {
  if (rows.size == 0 || cols.size == 0 || fill_shared(rows, cols, out, false, &run)) return;
  const bool transpose = out.row_stride != 1;
  if (transpose) {
    std::swap(rows, cols);
    out = out.transposed();
  }
  const Index entries = traits().concurrent ? tuning::kTaskEntries : batch();
  const Index height = std::min(rows.size, std::max<Index>(tuning::kSlabRows, entries / cols.size));
  const Index width = std::max<Index>(entries / height, 1);
  const Index down = ceil_div(rows.size, height);
  auto fill_tile = [&](Index tile) {
    const Index i = tile % down * height;
    const Index j = tile / down * width;
    const DofRange a = rows.part(i, std::min(height, rows.size - i));
    const DofRange b = cols.part(j, std::min(width, cols.size - j));
    if (out.row_stride == 1) {
      fill_directly(a, b, MatrixRef<T>{&out(i, j), a.size, b.size, out.col_stride}, transpose);
      return;
    }
    const Scratch<T> values = take_scratch<T>();
    values->resize(a.size, b.size);
    fill_directly(a, b, *values, transpose);
    copy(values->view(), part_of(out, i, j, a.size, b.size));
  };
  run.for_each(down * ceil_div(cols.size, width), std::ref(fill_tile), traits().concurrent);
}

template <class T>
Matrix<T> Assembler<T>::matrix(DofRange rows, DofRange cols, Run& run) const {
  Matrix<T> result(rows.size, cols.size);
  fill(rows, cols, result.view(), run);
  return result;
}

template class Assembler<double>;
template class Assembler<Complex>;

}  // namespace detail

template <class T>
int Kernel<T>::components() const {
  return impl_->traits().components[0];
}

template <class T>
void Kernel<T>::operator()(const Side& x, const Side& y, MatrixView<T> out) const {
  detail::Run run(0);
  const detail::Dofs rows = detail::make_dofs(impl_->traits(), 0, x, "X");
  const detail::Dofs cols = detail::make_dofs(impl_->traits(), 1, y, "Y");
  detail::require_same_dimension(rows.dim(), cols.dim(), "X", "Y");
  detail::require_shape(out, rows.size(), cols.size(), "out");
  const auto kernel = detail::fit_kernel(impl_, detail::reach_of(rows, cols), 0);
  detail::Assembler<T>(*kernel).fill(rows, cols, out, run);
}

template class Kernel<double>;
template class Kernel<Complex>;

}  // namespace sixlr
