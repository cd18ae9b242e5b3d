// From pairs of points to a formula's values, in registers.
#pragma once

#include "kernels/formula.hpp"
#include "simd/functions.hpp"

namespace sixlr::detail::SIXLR_ISA {

/// With AVX-512 a true root takes longer than all the rest of a formula, so r is r^2 / r.
inline constexpr bool kRootsAreSlow = kWidth == 8;

template <class F>
inline constexpr bool kNeedsRoot =
    F::kNeeds == built_in::Needs::root || F::kNeeds == built_in::Needs::both;

/// Whether a formula starts from 1 / r. Otherwise one that needs r starts from that, and the
/// divider works while the multipliers are busy with the rest.
template <class F>
inline constexpr bool kInverts =
    F::kNeeds == built_in::Needs::inverse || (kNeedsRoot<F> && kRootsAreSlow);

/// A register of rows, with a register for each of a few columns. With directions, a kernel's value
/// is slope * first + bend * second.
template <int Columns>
struct Pairs {
  Lanes<Columns> r2;
  Lanes<Columns> first;
  Lanes<Columns> second;
};

/// Points i and on of x, with the points column(0), column(1), ... of y. `Dim` is 0 where the
/// dimension is known only at run time.
template <int Dim, bool XDirected, bool YDirected, int Columns, class Column>
SIXLR_INLINE Pairs<Columns> measure_pairs(const PointRange& x, Index i, const PointRange& y,
                                          Column column) {
  using Group = Lanes<Columns>;
  auto of_x = [&](const double* values, int k)
                  SIXLR_LAMBDA { return Group::repeated(values + i + k * x.stride); };
  auto of_y = [&](const double* values, int k) SIXLR_LAMBDA {
    return Group::each([&](int c)
                           SIXLR_LAMBDA { return Pack(values[column(c) + k * y.stride]).part[0]; });
  };
  Group r2 = 0.0;
  Group along_x = 0.0;
  Group along_y = 0.0;
  Group cosine = 0.0;
  auto add_axis = [&](int k) SIXLR_LAMBDA {
    const Group d = of_x(x.coordinates, k) - of_y(y.coordinates, k);
    r2 = fma(d, d, r2);
    if constexpr (XDirected) along_x = fma(of_x(x.directions, k), d, along_x);
    if constexpr (YDirected) along_y = fma(of_y(y.directions, k), d, along_y);
    if constexpr (XDirected && YDirected)
      cosine = fma(of_x(x.directions, k), of_y(y.directions, k), cosine);
  };
  if constexpr (Dim == 0) {
    for (int k = 0; k < x.dim; ++k) add_axis(k);
  } else {
#pragma GCC unroll 3
    for (int k = 0; k < Dim; ++k) add_axis(k);
  }
  if constexpr (XDirected && YDirected) return {r2, -cosine, -(along_x * along_y)};
  return {r2, XDirected ? along_x : -along_y, 0.0};
}

/// What a formula starts from: 1 / r where kInverts, and otherwise r where that is needed.
template <class F>
SIXLR_INLINE Wide start_for(Wide r2) {
  if constexpr (kInverts<F>) return inverse_root(r2);
  return kNeedsRoot<F> ? sqrt(r2) : 0.0;
}

template <class F>
SIXLR_INLINE built_in::Distance<Wide> distance_for(Wide r2, Wide start) {
  if constexpr (kInverts<F>) return {r2, r2 * start, start};
  return {r2, start,
          F::kNeeds == built_in::Needs::both ? built_in::reciprocal_or_zero(start) : 0.0};
}

/// `Directed` counts the sides that have directions.
template <int Directed, class F>
SIXLR_INLINE auto value_of(const F& formula, Wide r2, Wide start, Wide first, Wide second) {
  const built_in::Distance<Wide> d = distance_for<F>(r2, start);
  if constexpr (Directed == 0) {
    return formula(d);
  } else if constexpr (Directed == 1) {
    return formula.derivatives(d).slope * first;
  } else {
    const auto both = formula.derivatives(d);
    return both.slope * first + both.bend * second;
  }
}

}  // namespace sixlr::detail::SIXLR_ISA
