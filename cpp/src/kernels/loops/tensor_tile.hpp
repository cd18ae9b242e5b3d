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

/// What a RadialTile is to hold, besides the slope.
struct Wanted {
  bool value = true;
  bool bend = true;
  int order = 0;  ///< For formulas with components.
};

/// From the squared distances in `tile`, which stay.
template <class F>
SIXLR_FLATTEN void differentiate(FormulaRef given, Index count, Wanted wanted,
                                 Tile* __restrict tile, RadialTile* __restrict out) {
  const F formula = built_in::with_parameters<F>(given.parameters);
  if (count % Wide::kSize != 0) Wide(1.0).store(tile->re + count);
  if constexpr (kInverts<F>) inverse_roots<Tile::kRoom>(tile->re, count, 1, tile->im);
  for (Index i = 0; i < count; i += Wide::kSize) {
    const Wide r2 = Wide::load(tile->re + i);
    const auto d = distance_for<F>(r2, kInverts<F> ? Wide::load(tile->im + i) : start_for<F>(r2));
    auto put_both = [&](const auto& both) SIXLR_LAMBDA {
      put_planes(both.slope, out->slope, i);
      if (wanted.bend) put_planes(both.bend, out->bend, i);
    };
    if constexpr (F::kComponents == 1) {
      put_both(formula.derivatives(d));
      if (wanted.value) put_planes(formula(d), out->value, i);
    } else {
      put_both(formula.derivatives(d, wanted.order));
    }
  }
}

/// Writes entry(along, load) for a tile. along(k) gives the difference of coordinate k, and load
/// one part, real or imaginary, of some planes.
template <class Entry>
SIXLR_INLINE void write_entries(const PointRange& x, const PointRange& y, Index height, int part,
                                double* __restrict out, Entry entry) {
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
}

/// The entries along axis a at x and axis b at y. An axis from `dim` on stands for the value. The
/// forms are those of measure_pairs.
SIXLR_INLINE void write_component(const PointRange& x, int a, const PointRange& y, int b,
                                  const double* stretch, Index height, const RadialTile& radial,
                                  int part, double* __restrict out) {
  auto each = [&](auto entry) SIXLR_LAMBDA { write_entries(x, y, height, part, out, entry); };
  auto weight_of = [&](int k) SIXLR_LAMBDA {
    return stretch != nullptr && k < x.dim ? stretch[k] * stretch[k] : 1.0;
  };
  const double weight = weight_of(a) * weight_of(b) * (b < x.dim ? -1 : 1);
  const double delta = a == b ? -weight_of(a) : 0;
  if (a < x.dim && b < x.dim) {
    each([&](auto along, auto load) SIXLR_LAMBDA {
      return fma(load(radial.bend), along(a) * along(b) * weight, load(radial.slope) * delta);
    });
  } else if (a < x.dim || b < x.dim) {
    each([&](auto along, auto load)
             SIXLR_LAMBDA { return load(radial.slope) * along(a < b ? a : b) * weight; });
  } else {
    each([&](auto /*along*/, auto load) SIXLR_LAMBDA { return load(radial.value); });
  }
}

/// As KernelRoutines::fill_layers, into a tile's values. A real formula leaves out the planes of
/// imaginary parts, and without `HasBoth` the last factor is 0.
template <bool IsComplex, bool HasBoth>
SIXLR_FLATTEN void write_layers(const PointRange x, const PointRange y, const double* factors,
                                Index height, const RadialTile& radial, Tile* __restrict tile) {
  using Value = ComplexLanes<Pack>;
  auto factor = [&](Index k) SIXLR_LAMBDA { return Value{factors[2 * k], factors[2 * k + 1]}; };
  for (Index j = 0; j < y.size; ++j) {
    const Pack y_weight = y.directions[j + 3 * y.stride];
    const Value on_value = factor(0) * y_weight;
    const Value on_x = factor(2) * y_weight;
    for (Index i = 0; i < height; i += kWidth) {
      Pack along_x = 0.0;
      Pack along_y = 0.0;
      Pack cosine = 0.0;
#pragma GCC unroll 3
      for (int k = 0; k < 3; ++k) {
        const Pack d =
            Pack::load(x.coordinates + i + k * x.stride) - y.coordinates[j + k * y.stride];
        const Pack a = Pack::load(x.directions + i + k * x.stride);
        const Pack b = y.directions[j + k * y.stride];
        along_x = fma(a, d, along_x);
        along_y = minus_product(b, d, along_y);
        cosine = minus_product(a, b, cosine);
      }
      const Index place = i + j * height;
      auto load = [&](const RadialTile::Planes& planes) SIXLR_LAMBDA {
        return Value{Pack::load(planes[0] + place),
                     IsComplex ? Pack::load(planes[1] + place) : 0.0};
      };
      const Pack x_weight = Pack::load(x.directions + i + 3 * x.stride);
      Value entry = fma(load(radial.slope), factor(1) * (along_y * x_weight) + on_x * along_x,
                        load(radial.value) * (on_value * x_weight));
      if constexpr (HasBoth)
        entry = fma(load(radial.slope) * cosine + load(radial.bend) * (along_x * along_y),
                    factor(3), entry);
      entry.re.store(tile->re + place);
      entry.im.store(tile->im + place);
    }
  }
}

/// For a formula with components, -(A I + B d d'): entry (a, b), differentiated along axis p at x
/// and axis q at y, unless those are `dim`. radial[n] has D^n A as its slope, and D^n B as its
/// bend.
SIXLR_INLINE void write_derivative(const PointRange& x, int a, int p, const PointRange& y, int b,
                                   int q, Index height, const RadialTile* radial, int part,
                                   double* __restrict out) {
  auto each = [&](auto entry) SIXLR_LAMBDA { write_entries(x, y, height, part, out, entry); };
  auto delta = [](int i, int j) SIXLR_LAMBDA { return i == j ? 1.0 : 0.0; };
  const double ab = delta(a, b);
  if (p == x.dim && q == x.dim) {
    write_component(x, a, y, b, nullptr, height, radial[0], part, out);
  } else if (p == x.dim || q == x.dim) {
    const int k = p < q ? p : q;
    const double sign = p < q ? -1 : 1;
    const double ak = delta(a, k);
    const double bk = delta(b, k);
    each([&](auto along, auto load) SIXLR_LAMBDA {
      const Pack first = fma(load(radial[1].bend), along(a) * along(b), load(radial[1].slope) * ab);
      return fma(first, along(k), load(radial[0].bend) * fma(along(b), ak, along(a) * bk)) * sign;
    });
  } else {
    const double pq = delta(p, q);
    const double ap = delta(a, p);
    const double aq = delta(a, q);
    const double bp = delta(b, p);
    const double bq = delta(b, q);
    each([&](auto along, auto load) SIXLR_LAMBDA {
      const Pack dyad = along(a) * along(b);
      const Pack mixed =
          along(p) * fma(along(b), aq, along(a) * bq) + along(q) * fma(along(b), ap, along(a) * bp);
      return fma(load(radial[2].bend), dyad, load(radial[2].slope) * ab) * (along(p) * along(q)) +
             fma(load(radial[1].bend), fma(dyad, pq, mixed), load(radial[1].slope) * (ab * pq)) +
             load(radial[0].bend) * (ap * bq + aq * bp);
    });
  }
}

}  // namespace sixlr::detail::SIXLR_ISA
