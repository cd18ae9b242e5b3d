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

}  // namespace

const KernelRoutines kKernelRoutines{fill};

}  // namespace sixlr::detail::SIXLR_ISA
