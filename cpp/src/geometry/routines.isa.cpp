// The loops over points that sampling spends its time in, compiled per instruction set.
#include "simd/panel.hpp"

namespace sixlr::detail::SIXLR_ISA {
namespace {

void copy(PointRange points, double* out, Index stride) {
  for (Index i = 0; i < points.size; i += kWidth) {
    const PartialRegister some(at_most(points.size - i, kWidth));
    for (int k = 0; k < points.dim; ++k)
      some.store(out + i + k * stride,
                 Pack::load(points.coordinates + i + k * points.stride).part[0]);
  }
}

void span(const double* values, Index count, double* lo, double* hi) {
  Pack low = *lo;
  Pack high = *hi;
  auto visit = [&](Pack value) {
    low = min(low, value);
    high = max(high, value);
  };
  Index i = 0;
  for (; i + kWidth <= count; i += kWidth) visit(Pack::load(values + i));
  for (; i < count; ++i) visit(values[i]);
  *lo = lowest(low);
  *hi = highest(high);
}

void distances2(PointRange points, const double* lo, const double* hi, double* out) {
  for (Index i = 0; i < points.size; i += kWidth) {
    Pack total = 0.0;
    for (int k = 0; k < points.dim; ++k) {
      const Pack x = Pack::load(points.coordinates + i + k * points.stride);
      const Pack outside = x - min(max(x, lo[k]), hi[k]);
      total = fma(outside, outside, total);
    }
    total.store(out + i);
  }
}

void nearest2(PointRange points, PointRange others, double* out) {
  for (Index i = 0; i < points.size; i += kWidth) {
    Pack least = kInfinity;
    for (Index j = 0; j < others.size; ++j) {
      Pack total = 0.0;
      for (int k = 0; k < points.dim; ++k) {
        const Pack step = Pack::load(points.coordinates + i + k * points.stride) -
                          others.coordinates[j + k * others.stride];
        total = fma(step, step, total);
      }
      least = min(least, total);
    }
    least.store(out + i);
  }
}

/// `Dim` is 0 where the dimension is known only at run time.
template <int Dim>
SIXLR_INLINE Index cover_in(PointRange points, Index chosen, double label,
                            const double* __restrict priority, double* __restrict distance2,
                            double* __restrict owner) {
  const double* __restrict coordinates = points.coordinates;
  Pack best = -kInfinity;
  Pack best_index = 0.0;
  Pack index = Pack::count();
  double place[Dim + 1] = {};  // The compiler would read it again after each store.
  for (int k = 0; k < Dim; ++k) place[k] = coordinates[chosen + k * points.stride];
  for (Index i = 0; i < points.size; i += kWidth) {
    Pack total = 0.0;
#pragma GCC unroll 3
    for (int k = 0; k < (Dim == 0 ? points.dim : Dim); ++k) {
      const double* axis = coordinates + k * points.stride;
      const Pack step = Pack::load(axis + i) - (Dim == 0 ? axis[chosen] : place[k]);
      total = fma(step, step, total);
    }
    const Pack known = Pack::load(distance2 + i);
    if (owner != nullptr) if_less(total, known, label, Pack::load(owner + i)).store(owner + i);
    total = min(total, known);
    total.store(distance2 + i);
    const Pack need = total * Pack::load(priority + i);
    best_index = if_less(best, need, index, best_index);
    best = max(best, need);
    index = index + static_cast<double>(kWidth);
  }
  // Ties go to the first point, whatever the width.
  return static_cast<Index>(lowest(if_less(best, highest(best), kInfinity, best_index)));
}

Index cover(PointRange points, Index chosen, double label, const double* priority,
            double* distance2, double* owner) {
  if (points.dim == 2) return cover_in<2>(points, chosen, label, priority, distance2, owner);
  if (points.dim == 3) return cover_in<3>(points, chosen, label, priority, distance2, owner);
  return cover_in<0>(points, chosen, label, priority, distance2, owner);
}

}  // namespace

const GeometryRoutines kGeometryRoutines{copy, span, distances2, nearest2, cover};

}  // namespace sixlr::detail::SIXLR_ISA
