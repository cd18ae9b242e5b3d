// Products with all derivatives, or all components, of a kernel from one evaluation of its formula
// for each pair of points. The forms are those of write_component.
#pragma once

#include "kernels/loops/tensor_tile.hpp"

namespace sixlr::detail::SIXLR_ISA {

SIXLR_INLINE ComplexLanes<Pack> fma(ComplexLanes<Pack> a, Pack b, ComplexLanes<Pack> sum) {
  return {fma(a.re, b, sum.re), fma(a.im, b, sum.im)};
}
SIXLR_INLINE ComplexLanes<Pack> fma(ComplexLanes<Pack> a, ComplexLanes<Pack> b,
                                    ComplexLanes<Pack> sum) {
  return {minus_product(a.im, b.im, fma(a.re, b.re, sum.re)),
          fma(a.im, b.re, fma(a.re, b.im, sum.im))};
}
SIXLR_INLINE ComplexLanes<Pack> minus_product(ComplexLanes<Pack> a, ComplexLanes<Pack> b,
                                              ComplexLanes<Pack> sum) {
  return {fma(a.im, b.im, minus_product(a.re, b.re, sum.re)),
          minus_product(a.im, b.re, minus_product(a.re, b.im, sum.im))};
}

/// From part(0), and for a complex value also part(1).
template <class Value, class Part>
SIXLR_INLINE Value joined(Part part) {
  if constexpr (std::is_same_v<Value, Pack>) {
    return part(0);
  } else {
    return {part(0), part(1)};
  }
}

template <class Value>
inline constexpr Index kPlanesOf = std::is_same_v<Value, Pack> ? 1 : 2;

/// The first N outputs of a register of rows, while they are in registers.
template <class Value, int N>
class AxisSums {
 public:
  SIXLR_INLINE AxisSums(const Planes& on_x, Index i) : out_(on_x.out + i), plane_(on_x.plane) {
#pragma GCC unroll 12
    for (int k = 0; k < N; ++k)
      sums_[k] = joined<Value>([&](int part) SIXLR_LAMBDA { return Pack::load(place(k, part)); });
  }
  SIXLR_INLINE Value& operator[](int k) { return sums_[k]; }
  SIXLR_INLINE void store() const {
#pragma GCC unroll 12
    for (int k = 0; k < N; ++k) {
      if constexpr (std::is_same_v<Value, Pack>) {
        sums_[k].store(place(k, 0));
      } else {
        sums_[k].re.store(place(k, 0));
        sums_[k].im.store(place(k, 1));
      }
    }
  }

 private:
  [[nodiscard]] SIXLR_INLINE double* place(int k, int part) const {
    return out_ + (k * kPlanesOf<Value> + part) * plane_;
  }

  double* out_;
  Index plane_;
  Value sums_[N];
};

/// A register of a tile's rows, in one column.
template <class Value, int Dim>
struct TilePlace {
  Pack d[Dim];
  Index entry;
  const double* in;
  Index plane;

  SIXLR_INLINE TilePlace(const PointRange& x, Index i, const PointRange& y, Index j,
                         const Planes& on_y)
      : entry(i + j * x.size), in(on_y.in + j), plane(on_y.plane) {
#pragma GCC unroll 3
    for (int k = 0; k < Dim; ++k)
      d[k] = Pack::load(x.coordinates + i + k * x.stride) - y.coordinates[j + k * y.stride];
  }
  [[nodiscard]] SIXLR_INLINE Value load(const RadialTile::Planes& planes) const {
    return joined<Value>([&](int part) SIXLR_LAMBDA { return Pack::load(planes[part] + entry); });
  }
  [[nodiscard]] SIXLR_INLINE Value input(int axis) const {
    return joined<Value>(
        [&](int part) SIXLR_LAMBDA { return Pack(in[(axis * kPlanesOf<Value> + part) * plane]); });
  }
  /// Of d with the vector whose coordinates are of(0), of(1), ...
  template <class Of>
  [[nodiscard]] SIXLR_INLINE Value dot(Of of) const {
    Value sum = of(0) * d[0];
#pragma GCC unroll 2
    for (int k = 1; k < Dim; ++k) sum = fma(of(k), d[k], sum);
    return sum;
  }
};

/// Adds a tile's product with the first vector of `on_y` to that of `on_x`.
template <int Dim, bool IsComplex, bool XAxes, bool YAxes>
SIXLR_FLATTEN void multiply_axes(const PointRange x, const Planes on_x, const PointRange y,
                                 const Planes on_y, const RadialTile& radial, bool with_value,
                                 const double* stretch) {
  using Value = std::conditional_t<IsComplex, ComplexLanes<Pack>, Pack>;
  constexpr int kLast = XAxes ? Dim : 0;
  for (Index i = 0; i < x.size; i += kWidth) {
    AxisSums<Value, kLast + 1> sums(on_x, i);
    for (Index j = 0; j < y.size; ++j) {
      TilePlace<Value, Dim> at(x, i, y, j, on_y);
      auto weight = [&](int k) SIXLR_LAMBDA { return Pack(stretch[k] * stretch[k]); };
      const bool is_stretched = stretch != nullptr;
#pragma GCC unroll 3
      for (int k = 0; k < Dim; ++k) {
        if (is_stretched) at.d[k] = at.d[k] * weight(k);
      }
      const Value charge = at.input(YAxes ? Dim : 0);
      const Value slope = at.load(radial.slope);
      if (with_value) sums[kLast] = fma(at.load(radial.value), charge, sums[kLast]);
      Value outward = slope * charge;
      if constexpr (YAxes) {
        const Value along = at.dot([&](int k) SIXLR_LAMBDA { return at.input(k); });
        sums[kLast] = minus_product(slope, along, sums[kLast]);
        if constexpr (XAxes) outward = minus_product(at.load(radial.bend), along, outward);
      }
#pragma GCC unroll 3
      for (int k = 0; k < kLast; ++k) {
        sums[k] = fma(outward, at.d[k], sums[k]);
        if constexpr (YAxes)
          sums[k] = minus_product(is_stretched ? slope * weight(k) : slope, at.input(k), sums[k]);
      }
    }
    sums.store();
  }
}

/// The same for a formula with components, whose derivatives are at x or else at y. The forms are
/// those of write_derivative.
template <int Dim, bool IsComplex, bool AtX>
SIXLR_FLATTEN void multiply_derivatives(const PointRange x, const Planes on_x, const PointRange y,
                                        const Planes on_y, const RadialTile* radial) {
  using Value = std::conditional_t<IsComplex, ComplexLanes<Pack>, Pack>;
  constexpr int kEach = Dim + 1;
  for (Index i = 0; i < x.size; i += kWidth) {
    AxisSums<Value, AtX ? Dim * kEach : Dim> sums(on_x, i);
    for (Index j = 0; j < y.size; ++j) {
      const TilePlace<Value, Dim> at(x, i, y, j, on_y);
      const Value isotropic = at.load(radial[0].slope);
      const Value dyadic = at.load(radial[0].bend);
      // The input without a derivative, and its part along d.
      auto force = [&](int a) SIXLR_LAMBDA { return at.input(AtX ? a : a * kEach + Dim); };
      const Value along = at.dot(force);
      if constexpr (AtX) {
        const Value pressure = dyadic * along;
        const Value bend = at.load(radial[1].bend) * along;
#pragma GCC unroll 3
        for (int a = 0; a < Dim; ++a) {
          const Value inner = fma(at.load(radial[1].slope), force(a), bend * at.d[a]);
#pragma GCC unroll 3
          for (int p = 0; p < Dim; ++p)
            sums[a * kEach + p] =
                fma(dyadic * force(p), -at.d[a], fma(inner, -at.d[p], sums[a * kEach + p]));
          sums[a * kEach + a] = fma(pressure, Pack(-1.0), sums[a * kEach + a]);
          sums[a * kEach + Dim] =
              minus_product(isotropic, force(a), fma(pressure, -at.d[a], sums[a * kEach + Dim]));
        }
      } else {
        Value rows[Dim];  // The weights on derivatives, times d.
        Value trace = along * Pack(-1.0);
#pragma GCC unroll 3
        for (int a = 0; a < Dim; ++a) {
          rows[a] = at.dot([&](int q) SIXLR_LAMBDA { return at.input(a * kEach + q); });
          trace = trace + at.input(a * kEach + a);
        }
        const Value outer =
            fma(at.load(radial[1].bend), at.dot([&](int a) SIXLR_LAMBDA { return rows[a]; }),
                dyadic * trace);
#pragma GCC unroll 3
        for (int a = 0; a < Dim; ++a) {
          const Value column = at.dot([&](int b) SIXLR_LAMBDA { return at.input(b * kEach + a); });
          sums[a] = fma(at.load(radial[1].slope), rows[a],
                        fma(dyadic, column, fma(outer, at.d[a], sums[a])));
          sums[a] = minus_product(isotropic, force(a), sums[a]);
        }
      }
    }
    sums.store();
  }
}

template <int Dim, bool IsComplex>
auto multiply_derivatives_for(bool at_x) {
  return at_x ? multiply_derivatives<Dim, IsComplex, true>
              : multiply_derivatives<Dim, IsComplex, false>;
}

template <int Dim, bool IsComplex>
auto multiply_axes_for(bool x_axes, bool y_axes) {
  if (!x_axes) return multiply_axes<Dim, IsComplex, false, true>;
  return y_axes ? multiply_axes<Dim, IsComplex, true, true>
                : multiply_axes<Dim, IsComplex, true, false>;
}

}  // namespace sixlr::detail::SIXLR_ISA
