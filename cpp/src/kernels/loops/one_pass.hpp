// The common kernels in a single loop each, without a tile between the steps. That takes the 32
// registers of AVX-512; with 16, the two passes of tile.hpp are faster.
#pragma once

#include "kernels/loops/pairs.hpp"
#include "simd/panel.hpp"
#include "simd/tuning.hpp"

namespace sixlr::detail::SIXLR_ISA {

/// Each is as in KernelRoutines, or null where there is no such loop.
struct OnePass {
  decltype(KernelRoutines::multiply) multiply = nullptr;
  decltype(KernelRoutines::fill) fill = nullptr;
};

template <class F, int Dim, bool XDirected = false, bool YDirected = false>
struct OnePassLoops {
  static_assert(KernelRoutines::kGroup * kWidth == Wide::kSize);
  static constexpr bool kComplex = kIsComplex<typename F::Scalar>;
  static constexpr Index kPlanes = kComplex ? 2 : 1;

  template <class Column>
  static SIXLR_INLINE Pairs<4> measure(const PointRange& x, Index i, const PointRange& y,
                                       Column column) {
    return measure_pairs<Dim, XDirected, YDirected, 4>(x, i, y, column);
  }

  static SIXLR_INLINE auto evaluate(const F& formula, const Pairs<4>& pairs) {
    return value_of<int{XDirected} + int{YDirected}>(formula, pairs.r2, start_for<F>(pairs.r2),
                                                     pairs.first, pairs.second);
  }

  /// Multiplies a register of rows, by four columns, both ways.
  template <class Values>
  static SIXLR_INLINE void accumulate(const Values& entries, const double* in, double* out,
                                      Index plane, const ComplexWide& y_in, ComplexWide& sums) {
    Pack re = Pack::load(out);
    if constexpr (kComplex) {
      const ComplexWide x_in{Wide::repeated(in), Wide::repeated(in + plane)};
      sums = {fma(entries.re, x_in.re, sums.re) - entries.im * x_in.im,
              fma(entries.im, x_in.re, fma(entries.re, x_in.im, sums.im))};
      Pack im = Pack::load(out + plane);
      re = add_products(entries.re, y_in.re, re);
      im = add_products(entries.re, y_in.im, im);
      re = add_products(-entries.im, y_in.im, re);
      im = add_products(entries.im, y_in.re, im);
      im.store(out + plane);
    } else {
      sums.re = fma(entries, Wide::repeated(in), sums.re);
      re = add_products(entries, y_in.re, re);
    }
    re.store(out);
  }

  /// For 1 / r the factor is taken out of the loop, where it would be one step in nineteen.
  template <int Vectors>
  SIXLR_FLATTEN static void multiply_some(FormulaRef given, PointRange x, Planes on_x, PointRange y,
                                          Planes on_y) {
    F formula = built_in::with_parameters<F>(given.parameters);
    double factor = 1;
    if constexpr (F::kIsInverse) swap_values(factor, formula.factor);
    for (Index j = 0; j < y.size && x.size > 0; j += 4) {
      auto column = [&](int c) SIXLR_LAMBDA { return j + c; };
      auto inputs = [&](Index plane) SIXLR_LAMBDA {
        return Wide::each(
            [&](int c) SIXLR_LAMBDA { return Pack(factor * on_y.in[plane + j + c]).part[0]; });
      };
      ComplexWide y_in[Vectors];
      ComplexWide sums[Vectors];
#pragma GCC unroll 2
      for (int v = 0; v < Vectors; ++v) {
        const Index first = v * kPlanes * on_y.plane;
        y_in[v] = {inputs(first), inputs(kComplex ? first + on_y.plane : first)};
        sums[v] = {0.0, 0.0};
      }
      // Each turn works on three registers of rows, at different stages, so that none waits.
      auto entries = evaluate(formula, measure(x, 0, y, column));
      Pairs<4> next = measure(x, at_most(kWidth, x.size - kWidth), y, column);
      for (Index i = 0;; i += kWidth) {
#pragma GCC unroll 2
        for (int v = 0; v < Vectors; ++v) {
          const Index first = i + v * kPlanes * on_x.plane;
          accumulate(entries, on_x.in + first, on_x.out + first, on_x.plane, y_in[v], sums[v]);
        }
        if (i + kWidth == x.size) break;
        entries = evaluate(formula, next);
        next = measure(x, at_most(i + 2 * kWidth, x.size - kWidth), y, column);
      }
#pragma GCC unroll 8
      for (int k = 0; k < 4 * Vectors; ++k) {
        double* const out = on_y.out + j + k % 4 + k / 4 * kPlanes * on_y.plane;
        out[0] += factor * reg::sum(sums[k / 4].re.part[k % 4]);
        if (kComplex) out[on_y.plane] += factor * reg::sum(sums[k / 4].im.part[k % 4]);
      }
    }
  }

  /// Complex values are expensive enough to be worth a loop for two vectors.
  static void multiply(FormulaRef given, PointRange x, Planes on_x, PointRange y, Planes on_y) {
    constexpr int kMost = kComplex ? 2 : 1;
    for (Index left = on_x.vectors; left > 0; left -= kMost) {
      (left >= kMost ? multiply_some<kMost> : multiply_some<1>)(given, x, on_x, y, on_y);
      if (left <= kMost) return;
      on_x = {on_x.in + kMost * kPlanes * on_x.plane, on_x.out + kMost * kPlanes * on_x.plane,
              on_x.plane};
      on_y = {on_y.in + kMost * kPlanes * on_y.plane, on_y.out + kMost * kPlanes * on_y.plane,
              on_y.plane};
    }
  }

  /// Writes `count` rows of four columns, from row i on.
  template <bool IsWhole, class Values>
  static SIXLR_INLINE void put(Values entries, double* const (&columns)[4], Index i, Index count) {
    auto store = [](Register values, double* to, Index lanes) SIXLR_LAMBDA {
      if (IsWhole)
        reg::store(to, values);
      else if (lanes > 0)
        PartialRegister(at_most(lanes, kWidth)).store(to, values);
    };
#pragma GCC unroll 4
    for (int c = 0; c < 4; ++c) {
      if constexpr (kComplex) {
        const Lanes<2> both = interleave(entries.re.part[c], entries.im.part[c]);
        store(both.part[0], columns[c] + 2 * i, 2 * count);
        store(both.part[1], columns[c] + 2 * i + kWidth, 2 * count - kWidth);
      } else {
        store(entries.part[c], columns[c] + i, count);
      }
    }
  }

  SIXLR_FLATTEN static bool fill(FormulaRef given, PointRange x, PointRange y, double* out,
                                 Index stride) {
    const F formula = built_in::with_parameters<F>(given.parameters);
    Pack total = 0.0;  // Finite only if all values are. A real formula here must always be.
    auto entries_for = [&](const Pairs<4>& pairs) SIXLR_LAMBDA {
      const auto entries = evaluate(formula, pairs);
      if constexpr (kComplex) {
        total = total + fold(entries.re + entries.im);
      } else if constexpr (XDirected || YDirected) {
        total = total + fold(entries);
      }
      return entries;
    };
    for (Index top = 0; top < x.size; top += tuning::kOnePassRows) {
      const Index end = at_most(top + tuning::kOnePassRows, x.size);
      const Index last = top + (end - top - 1) / kWidth * kWidth;
      for (Index j = 0; j < y.size; j += 4) {
        // A copy of the four points, which the stores cannot alias, stays in registers.
        double coordinates[4 * Dim];
        double directions[4 * Dim];
        double* columns[4];
#pragma GCC unroll 4
        for (int c = 0; c < 4; ++c) {
          const Index place = at_most(j + c, y.size - 1);
          columns[c] = out + place * stride;
#pragma GCC unroll 3
          for (int k = 0; k < Dim; ++k) {
            coordinates[c + 4 * k] = y.coordinates[place + k * y.stride];
            directions[c + 4 * k] = YDirected ? y.directions[place + k * y.stride] : 0;
          }
        }
        auto pairs_at = [&](Index i) SIXLR_LAMBDA {
          return measure(x, i, {coordinates, directions, 4, 4, Dim},
                         [](int c) SIXLR_LAMBDA { return c; });
        };
        // As above, the next register of rows is measured while this one is evaluated.
        Pairs<4> pairs = pairs_at(top);
        for (Index i = top; i < last; i += kWidth) {
          const Pairs<4> next = pairs_at(i + kWidth);
          put<true>(entries_for(pairs), columns, i, kWidth);
          pairs = next;
        }
        put<false>(entries_for(pairs), columns, last, end - last);
      }
    }
    return sum(total) * 0 == 0;
  }

  static constexpr OnePass kBoth{multiply, fill};
};

/// For points in a plane or in space, and for the double layer in space.
template <class F>
OnePass one_pass([[maybe_unused]] int dim, bool x_directed, bool y_directed) {
  [[maybe_unused]] const bool is_plain = !x_directed && !y_directed;
  if constexpr (kHasManyRegisters && F::kOnePassIn2D) {
    if (dim == 2 && is_plain) return OnePassLoops<F, 2>::kBoth;
  }
  if constexpr (kHasManyRegisters && F::kOnePassIn3D) {
    if (dim == 3 && is_plain) return OnePassLoops<F, 3>::kBoth;
    if constexpr (F::kIsSingular) {
      if (dim == 3 && !y_directed) return OnePassLoops<F, 3, true>::kBoth;
      if (dim == 3 && !x_directed) return OnePassLoops<F, 3, false, true>::kBoth;
    }
  }
  return {};
}

}  // namespace sixlr::detail::SIXLR_ISA
