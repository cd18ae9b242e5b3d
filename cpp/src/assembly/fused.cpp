#include "assembly/fused.hpp"

#include "dense/algebra.hpp"

namespace sixlr::detail {
namespace {

bool repeats_last(const PointRange& points, Index q) {
  for (int k = 0; k < points.dim; ++k) {
    const double* coordinate = points.coordinates + q + k * points.stride;
    if (coordinate[0] != coordinate[-1]) return false;
  }
  return true;
}

/// The listed points for each run of equal ones, among the first few.
double run_length(DofRange range) {
  const PointRange points = range.points().points;
  const Index count = std::min(points.size, tuning::kNarrowPanel);
  Index runs = 1;
  for (Index q = 1; q < count; ++q) runs += repeats_last(points, q) ? 0 : 1;
  return static_cast<double>(count) / static_cast<double>(runs);
}

}  // namespace

template <class T>
Fusion choose_fusion(DofRange a, DofRange b, Index vectors, int ways, const Assembler<T>& kernel) {
  const bool is_direct = kernel.is_direct(*a.dofs, *b.dofs);
  if (kernel.multiplies_axes(*a.dofs, *b.dofs) &&
      vectors <= tuning::kMostFused * tuning::kMostFused) {
    const double saving = run_length(a) * run_length(b);
    // Points that sums share are seldom listed in a row, and a contraction finds them all.
    const bool is_shared = a.dofs->shares_points() || b.dofs->shares_points();
    if (is_direct ? saving > ways * tuning::kGrowth : !is_shared) return Fusion::axes;
  }
  const KernelTraits& traits = kernel.traits();
  const bool is_needed = traits.is_inverse && traits.rounding > 0;
  return is_direct && traits.multiplies && (vectors <= tuning::kMostFused || is_needed)
             ? Fusion::listed
             : Fusion::none;
}

template <class T>
void FusedSide<T>::reset(const Dofs& like, Index points, Index vectors, Fusion fusion) {
  vectors_ = vectors;
  dim_ = like.dim();
  directed_ = like.has_directions() && fusion == Fusion::listed;
  axes_ = like.has_directions() && fusion == Fusion::axes ? std::max(dim_ + 1, like.axes()) : 1;
  is_general_ = axes_ > 1 || like.is_complex();
  has_inputs_ = false;
  count_ = 0;
  stride_ =
      (ceil_div(points, kOverread) | 1) * kOverread;  // Odd, to spread the rows over the cache.
  const Index needed = stride_ * (geometry_rows() + 2 * planes());
  if (storage_.rows < needed) storage_ = Matrix<double>(2 * needed, 1);
  std::fill_n(row(geometry_rows()), 2 * planes() * stride_, 0.0);
}

template <class T>
template <class Visit>
void FusedSide<T>::for_each_weight(DofRange dofs, int axes, Visit visit) {
  const Dofs& all = *dofs.dofs;
  const PointRange points = dofs.points().points;
  const Index first = all.first_point(dofs.first);
  for (Index i = 0, q = 0; i < dofs.size; ++i) {
    for (const Index end = all.first_point(dofs.first + i + 1) - first; q < end; ++q) {
      if (q == 0 || !repeats_last(points, q)) {
        for (int k = 0; k < dim_; ++k) row(k)[count_] = points.coordinates[q + k * points.stride];
        ++count_;
      }
      T weight = all.is_summed() ? all.weights[first + q] : 1;
      if constexpr (kIsComplex<T>) {
        if (all.is_imaginary(first + q)) weight = times_i(weight);
      }
      for (int k = 0; k < axes; ++k) {
        const double along = axes_ > 1 ? points.directions[q + k * points.stride] : 1;
        if (along != 0) visit(i, count_ - 1, k, weight * along);
      }
    }
  }
}

template <class T>
void FusedSide<T>::append(DofRange dofs, const T* in) {
  has_inputs_ = in != nullptr;
  if (is_general_) {
    for_each_weight(dofs, has_inputs_ ? dofs.dofs->axes() : 0,
                    [&](Index dof, Index place, int axis, T weight) {
                      for (Index v = 0; v < vectors_; ++v) {
                        double* to = row(dim_ + (v * axes_ + axis) * kParts<T>) + place;
                        const T value = plain_product(weight, in[dof * vectors_ + v]);
                        if constexpr (kIsComplex<T>) to[stride_] += value.imag();
                        *to += std::real(value);
                      }
                    });
    return;
  }
  const PointRange points = dofs.points().points;
  const auto copy_axes = instruction_set().geometry->copy;
  copy_axes(points, row(0) + count_, stride_);
  if (directed_)
    copy_axes({points.directions, nullptr, points.size, points.stride, dim_}, row(dim_) + count_,
              stride_);
  const Index first = std::exchange(count_, count_ + points.size);
  const Dofs& all = *dofs.dofs;
  for (Index v = 0; v < vectors_ && in != nullptr; ++v) {
    const T* values = in + v;
    double* to = row(geometry_rows() + v * kParts<T>) + first;
    auto put = [&](T value) {
      if constexpr (kIsComplex<T>) to[stride_] = value.imag();
      *to++ = std::real(value);
    };
    for (Index i = 0; i < dofs.size && !all.is_summed(); ++i) put(values[i * vectors_]);
    for (Index i = 0; i < dofs.size && all.is_summed(); ++i) {
      for (Index q = all.offsets[dofs.first + i]; q < all.offsets[dofs.first + i + 1]; ++q)
        put(all.weights[q] * values[i * vectors_]);
    }
  }
}

// The padding repeats the last quadrature point, with an input of zero.
template <class T>
PointRange FusedSide<T>::pad_to(Index multiple) {
  const Index padded = ceil_div(count_, multiple) * multiple;
  for (Index k = 0; k < geometry_rows() && count_ > 0; ++k)
    std::fill(row(k) + count_, row(k) + padded, row(k)[count_ - 1]);
  count_ = 0;
  return {row(0), directed_ ? row(dim_) : nullptr, padded, stride_, dim_};
}

template <class T>
void FusedSide<T>::multiply(const Assembler<T>& kernel, FusedSide& wide, FusedSide& narrow) {
  const bool has_axes = wide.axes_ * narrow.axes_ > 1;
  auto planes = [&](FusedSide& side) {
    return Planes{side.has_inputs_ || !has_axes ? side.row(side.geometry_rows()) : nullptr,
                  side.row(side.geometry_rows() + side.planes()), side.stride_, side.vectors_,
                  side.axes_};
  };
  kernel.multiply(wide.pad_to(kOverread), planes(wide),
                  narrow.pad_to(has_axes ? kOverread : KernelRoutines::kGroup), planes(narrow));
}

template <class T>
void FusedSide<T>::collect(DofRange dofs, T* out) {
  auto result = [&](Index plane, Index place) {
    const double* from = row(geometry_rows() + planes() + plane * kParts<T>) + place;
    if constexpr (kIsComplex<T>) {
      return T(from[0], from[stride_]);
    } else {
      return from[0];
    }
  };
  if (is_general_) {
    for_each_weight(dofs, dofs.dofs->axes(), [&](Index dof, Index place, int axis, T weight) {
      for (Index v = 0; v < vectors_; ++v)
        out[dof * vectors_ + v] += plain_product(weight, result(v * axes_ + axis, place));
    });
    return;
  }
  const Dofs& all = *dofs.dofs;
  const Index first = all.first_point(dofs.first);
  for (Index v = 0; v < vectors_; ++v) {
    auto get = [&](Index q) { return result(v, count_ + q); };
    T* sums = out + v;
    if (!all.is_summed()) {
      for (Index i = 0; i < dofs.size; ++i) sums[i * vectors_] += get(i);
      continue;
    }
    for (Index i = 0; i < dofs.size; ++i) {
      for (Index q = all.offsets[dofs.first + i]; q < all.offsets[dofs.first + i + 1]; ++q)
        sums[i * vectors_] += all.weights[q] * get(q - first);
    }
  }
  count_ += all.first_point(dofs.first + dofs.size) - first;
}

template <class T>
void add_product(DofRange a, DofRange b, bool transpose, ConstMatrixRef<T> in, MatrixRef<T> out,
                 const Assembler<T>& kernel, Both<FusedSide<T>>& room) {
  if (a.size == 0 || b.size == 0) return;
  if (const Fusion fusion = choose_fusion(a, b, in.rows, 1, kernel); fusion != Fusion::none) {
    const Both<Index> points{a.points().points.size, b.points().points.size};
    room[0].reset(*a.dofs, points[0], in.rows, fusion);
    room[0].append(a, nullptr);
    room[1].reset(*b.dofs, points[1], in.rows, fusion);
    room[1].append(b, in.data());
    const int wide = points[0] > points[1] ? 0 : 1;
    FusedSide<T>::multiply(kernel, room[wide], room[1 - wide]);
    room[0].collect(a, out.data());
    return;
  }
  Matrix<T> values(whole_lines<T>(a.size), b.size);
  kernel.fill(a, b, values.row_range(0, a.size), transpose);
  multiply_add<T>(Product::a_bt, 1, in, values.row_range(0, a.size), out);
}

SIXLR_INSTANTIATE(choose_fusion);
SIXLR_INSTANTIATE(add_product);
template class FusedSide<double>;
template class FusedSide<Complex>;

}  // namespace sixlr::detail
