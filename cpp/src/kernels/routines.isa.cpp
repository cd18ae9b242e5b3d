// The loops over built-in kernels, compiled per instruction set.
#include "kernels/entry.hpp"

namespace sixlr::detail::SIXLR_ISA {
namespace {

SIXLR_INLINE void store(Pack value, double* column, Index i) { value.store(column + i); }

SIXLR_INLINE void store(ComplexPack value, double* column, Index i) {
  double re[kWidth];
  double im[kWidth];
  value.re.store(re);
  value.im.store(im);
  for (Index k = 0; k < kWidth; ++k) {
    column[2 * (i + k)] = re[k];
    column[2 * (i + k) + 1] = im[k];
  }
}

SIXLR_INLINE Pack parts_sum(Pack value) { return value; }
SIXLR_INLINE Pack parts_sum(ComplexPack value) { return value.re + value.im; }

template <class E>
SIXLR_FLATTEN bool fill_loop(const E entry, const PointRange x, const PointRange y, double* out,
                             Index stride) {
  constexpr Index kParts = sizeof(entry(x, 0, y, 0)) / sizeof(Pack);
  Pack total = 0.0;  // It is finite only if every value is.
  double spare[kParts * kWidth];
  for (Index j = 0; j < y.size; ++j) {
    double* column = x.size < kWidth ? spare : out + j * stride;
    // The last pack steps back to overlap the one before it, rather than run past the end.
    const Index last = x.size < kWidth ? 0 : x.size - kWidth;
    for (Index next = 0; next < x.size; next += kWidth) {
      const Index i = next < last ? next : last;
      const auto value = entry(x, i, y, j);
      total = total + parts_sum(value);
      store(value, column, i);
    }
    for (Index i = 0; column == spare && i < kParts * x.size; ++i) out[i + j * stride] = spare[i];
  }
  return sum(total) * 0 == 0;
}

bool fill(const Formula& formula, PointRange x, PointRange y, double* out, Index stride) {
  return with_entry(formula, x, y, [&](auto entry) { return fill_loop(entry, x, y, out, stride); });
}

template <class Value>
SIXLR_INLINE Value load(const double* values, Index plane) {
  if constexpr (std::is_same_v<Value, Pack>) {
    return Pack::load(values);
  } else {
    return {Pack::load(values), Pack::load(values + plane)};
  }
}

template <class Value>
SIXLR_INLINE Value broadcast(const double* value, Index plane) {
  if constexpr (std::is_same_v<Value, Pack>) {
    return *value;
  } else {
    return {*value, value[plane]};
  }
}

SIXLR_INLINE void store_planes(Pack value, double* to, Index /*plane*/) { value.store(to); }
SIXLR_INLINE void store_planes(ComplexPack value, double* to, Index plane) {
  value.re.store(to);
  value.im.store(to + plane);
}

SIXLR_INLINE void add_sum(Pack value, double* to, Index /*plane*/) { *to += sum(value); }
SIXLR_INLINE void add_sum(ComplexPack value, double* to, Index plane) {
  *to += sum(value.re);
  to[plane] += sum(value.im);
}

template <class E>
SIXLR_FLATTEN void multiply_loop(const E entry, const PointRange x, const Planes on_x,
                                 const PointRange y, const Planes on_y) {
  using Value = decltype(entry(x, 0, y, 0));
  constexpr Index kGroup = KernelRoutines::kGroup;
  constexpr double kZero = 0;
  for (Index j = 0; j < y.size; j += kGroup) {
    Value sums[kGroup];
    for (Value& value : sums) value = broadcast<Value>(&kZero, 0);
    for (Index i = 0; i < x.size; i += kWidth) {
      const auto in = load<Value>(on_x.in + i, on_x.plane);
      auto out = load<Value>(on_x.out + i, on_x.plane);
#pragma GCC unroll 4
      for (Index k = 0; k < kGroup; ++k) {
        const Value value = entry(x, i, y, j + k);
        sums[k] = fma(value, in, sums[k]);
        out = fma(value, broadcast<Value>(on_y.in + j + k, on_y.plane), out);
      }
      store_planes(out, on_x.out + i, on_x.plane);
    }
    for (Index k = 0; k < kGroup; ++k) add_sum(sums[k], on_y.out + j + k, on_y.plane);
  }
}

void multiply(const Formula& formula, PointRange x, Planes on_x, PointRange y, Planes on_y) {
  with_entry(formula, x, y, [&](auto entry) { multiply_loop(entry, x, on_x, y, on_y); });
}

}  // namespace

const KernelRoutines kKernelRoutines{multiply, fill};

}  // namespace sixlr::detail::SIXLR_ISA
