#include "assembly/fused.hpp"

#include "dense/algebra.hpp"

namespace sixlr::detail {

template <class T>
void FusedSide<T>::reset(const Dofs& like, Index points, Index vectors) {
  vectors_ = vectors;
  dim_ = like.dim();
  directed_ = like.has_directions();
  count_ = 0;
  stride_ =
      (ceil_div(points, kOverread) | 1) * kOverread;  // Odd, to spread the rows over the cache.
  const Index needed = stride_ * (geometry_rows() + 2 * planes());
  if (storage_.rows < needed) storage_ = Matrix<double>(2 * needed, 1);
  std::fill_n(row(geometry_rows()), 2 * planes() * stride_, 0.0);
}

template <class T>
void FusedSide<T>::append(DofRange dofs, const T* in) {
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
  auto planes = [](FusedSide& side) {
    return Planes{side.row(side.geometry_rows()), side.row(side.geometry_rows() + side.planes()),
                  side.stride_, side.vectors_};
  };
  kernel.multiply(wide.pad_to(kOverread), planes(wide), narrow.pad_to(KernelRoutines::kGroup),
                  planes(narrow));
}

template <class T>
void FusedSide<T>::collect(DofRange dofs, T* out) {
  const Dofs& all = *dofs.dofs;
  const Index first = all.first_point(dofs.first);
  for (Index v = 0; v < vectors_; ++v) {
    const double* from = row(geometry_rows() + planes() + v * kParts<T>) + count_;
    auto get = [&](Index q) {
      if constexpr (kIsComplex<T>) {
        return T(from[q], from[q + stride_]);
      } else {
        return from[q];
      }
    };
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
  if (in.rows <= tuning::kMostFused && kernel.traits().multiplies &&
      kernel.is_direct(*a.dofs, *b.dofs)) {
    const Both<Index> points{a.points().points.size, b.points().points.size};
    room[0].reset(*a.dofs, points[0], in.rows);
    room[0].append(a, nullptr);
    room[1].reset(*b.dofs, points[1], in.rows);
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

SIXLR_INSTANTIATE(add_product);
template class FusedSide<double>;
template class FusedSide<Complex>;

}  // namespace sixlr::detail
