// All components of a built-in kernel, or of its gradients, from one evaluation of its formula.
#pragma once

#include "kernels/loops/tile.hpp"

namespace sixlr::detail::SIXLR_ISA {

/// A formula's value, slope and bend, laid out as in Tile. Real parts come first.
struct RadialTile {
  using Planes = double[2][Tile::kRoom];

  alignas(64) Planes value;
  alignas(64) Planes slope;
  alignas(64) Planes bend;
};

SIXLR_INLINE void put_planes(Wide values, RadialTile::Planes& planes, Index i) {
  values.store(planes[0] + i);
}
SIXLR_INLINE void put_planes(ComplexWide values, RadialTile::Planes& planes, Index i) {
  values.re.store(planes[0] + i);
  values.im.store(planes[1] + i);
}

/// From the squared distances in `tile`.
template <class F>
SIXLR_FLATTEN void differentiate(const double* parameters, Index count, bool with_value,
                                 Tile* __restrict tile, RadialTile* __restrict out) {
  const F formula = built_in::with_parameters<F>(parameters);
  if (count % Wide::kSize != 0) Wide(1.0).store(tile->re + count);
  if constexpr (kInverts<F>) inverse_roots<Tile::kRoom>(tile->re, count, 1, tile->im);
  for (Index i = 0; i < count; i += Wide::kSize) {
    const Wide r2 = Wide::load(tile->re + i);
    const auto d = distance_for<F>(r2, kInverts<F> ? Wide::load(tile->im + i) : start_for<F>(r2));
    const auto both = formula.derivatives(d);
    put_planes(both.slope, out->slope, i);
    put_planes(both.bend, out->bend, i);
    if constexpr (F::kComponents == 1) {
      if (with_value) put_planes(formula(d), out->value, i);
    }
  }
}

/// Writes one part, real or imaginary, of the entries along axis a at x and axis b at y. An axis
/// from `dim` on stands for the value. The forms are those of measure_pairs.
SIXLR_INLINE void write_component(const PointRange& x, int a, const PointRange& y, int b,
                                  Index height, const RadialTile& radial, int part,
                                  double* __restrict out) {
  auto each = [&](auto entry) SIXLR_LAMBDA {
    for (Index j = 0; j < y.size; ++j) {
      for (Index i = 0; i < height; i += kWidth) {
        auto along = [&](int k) SIXLR_LAMBDA {
          return Pack::load(x.coordinates + i + k * x.stride) - y.coordinates[j + k * y.stride];
        };
        auto load = [&](const RadialTile::Planes& planes)
                        SIXLR_LAMBDA { return Pack::load(planes[part] + i + j * height); };
        entry(along, load).store(out + i + j * height);
      }
    }
  };
  const double delta = a == b ? 1 : 0;
  if (a < x.dim && b < x.dim) {
    each([&](auto along, auto load) SIXLR_LAMBDA {
      return -fma(load(radial.bend), along(a) * along(b), load(radial.slope) * delta);
    });
  } else if (a < x.dim) {
    each([&](auto along, auto load) SIXLR_LAMBDA { return load(radial.slope) * along(a); });
  } else if (b < x.dim) {
    each([&](auto along, auto load) SIXLR_LAMBDA { return -(load(radial.slope) * along(b)); });
  } else {
    each([&](auto /*along*/, auto load) SIXLR_LAMBDA { return load(radial.value); });
  }
}

}  // namespace sixlr::detail::SIXLR_ISA
