// The passes of a cross approximation over its lines. Each computes all that it can of a line while
// that is in registers. Their contracts are in simd/routines.hpp.
#pragma once

#include "simd/panel.hpp"

namespace sixlr::detail::SIXLR_ISA {

template <class T>
class LineLoops {
  static_assert(Lanes<2>::kSize <= LineSet<T>::kPadding);

  static SIXLR_INLINE double* parts_of(const LineSet<T>& set, Index line) {
    return reinterpret_cast<double*>(set.data + line * set.stride);
  }

  /// Calls visit(offset, zeros) along a line and into its padding, for an even number of registers.
  template <class Visit>
  static SIXLR_INLINE void sweep(const LineSet<T>& set, Visit visit) {
    const Index length = set.length * kParts<T>;
    Index i = 0;
    for (; i + Lanes<2>::kSize < length; i += Wide::kSize) visit(i, Wide(0.0));
    if (i < length) visit(i, Lanes<2>(0.0));
  }

  template <int N>
  static SIXLR_INLINE Lanes<N> turned(Lanes<N> a) {
    if constexpr (kHoldsComplex) {
      return times_i(a);
    } else {
      return Lanes<N>::each([&](int k) SIXLR_LAMBDA {
        return k % 2 == 0 ? reg::negate(a.part[k + 1]) : a.part[k - 1];
      });
    }
  }

  /// c - factor a
  template <int N>
  static SIXLR_INLINE Lanes<N> minus_multiple(const T& factor, Lanes<N> a, Lanes<N> c) {
    const auto* parts = reinterpret_cast<const double*>(&factor);
    c = minus_product(a, parts[0], c);
    if constexpr (kIsComplex<T>) c = minus_product(turned(a), parts[1], c);
    return c;
  }

  static double reduce(const LineSet<T>& set, Index line, const T* values, double unit,
                       double weight, const Multiples<T>& less) {
    double* const to = parts_of(set, line);
    Pack squares = 0.0;
    sweep(set, [&](Index i, auto sum) SIXLR_LAMBDA {
      using Some = decltype(sum);
      const Some weights = Some::load(set.weights + i);
      Some imaginary = 0.0;
      sum = Some::load(reinterpret_cast<const double*>(values) + i) * unit * (weights * weight);
      for (Index p = 0; p < less.count; ++p) {
        const Some other = Some::load(parts_of(set, less.lines[p]) + i);
        const auto* factor = reinterpret_cast<const double*>(less.factors + p);
        sum = minus_product(other, factor[0], sum);
        if constexpr (kIsComplex<T>) imaginary = fma(other, factor[1], imaginary);
      }
      if constexpr (kIsComplex<T>) sum = sum - turned(imaginary);
      sum = keep(0.0 < weights, sum);
      sum.store(to + i);
      squares = squares + fold(sum * sum);
    });
    return sum(squares);
  }

  static void update(const LineSet<T>& set, Index pivot, const Multiples<T>& tests,
                     double* norms2) {
    const double* const from = parts_of(set, pivot);
    const double* const weights = set.weights;
    for (Index t = 0; t < tests.count; ++t) {
      double* const to = parts_of(set, tests.lines[t]);
      const T factor = tests.factors[t];
      Pack squares = 0.0;
      sweep(set, [&](Index i, auto rest) SIXLR_LAMBDA {
        using Some = decltype(rest);
        rest = keep(0.0 < Some::load(weights + i),
                    minus_multiple(factor, Some::load(from + i), Some::load(to + i)));
        rest.store(to + i);
        squares = squares + fold(rest * rest);
      });
      norms2[t] = sum(squares);
    }
  }

  static void multiply(const LineSet<T>& set, Index line, const T& factor) {
    double* const to = parts_of(set, line);
    const T own = factor;
    sweep(set, [&](Index i, auto zeros) SIXLR_LAMBDA {
      (-minus_multiple(own, decltype(zeros)::load(to + i), zeros)).store(to + i);
    });
  }

  static void overlaps(const LineSet<T>& set, const Index* lines, Index count, T* out) {
    const double* const last = parts_of(set, lines[count - 1]);
    for (Index p = 0; p < count; ++p) {
      const double* const other = parts_of(set, lines[p]);
      Pack real = 0.0;
      Pack imaginary = 0.0;
      sweep(set, [&](Index i, auto a) SIXLR_LAMBDA {
        a = a.load(other + i);
        const auto b = a.load(last + i);
        real = real + fold(a * b);
        if constexpr (kIsComplex<T>) imaginary = imaginary + fold(turned(a) * b);
      });
      auto* const parts = reinterpret_cast<double*>(out + p);
      parts[0] = sum(real);
      if constexpr (kIsComplex<T>) parts[1] = sum(imaginary);
    }
  }

  static Peak peak(const LineSet<T>& set, Index line) {
    const double* const values = parts_of(set, line);
    Pack best = 0.0;
    Pack places = 0.0;
    Pack place = Pack::count();
    for (Index i = 0; i < set.length * kParts<T>; i += kWidth) {
      const Pack size = abs(Pack::load(values + i));
      places = if_less(best, size, place, places);
      best = max(best, size);
      place = place + static_cast<double>(kWidth);
    }
    const double top = highest(best);
    return {static_cast<Index>(lowest(if_less(best, top, kInfinity, places))) / kParts<T>, top};
  }

  static void spikiness(const LineSet<T>& set, const Multiples<double>& lines, double* out) {
    sweep(set, [&](Index i, auto scores) SIXLR_LAMBDA {
      for (Index p = 0; p < lines.count; ++p) {
        const auto values = scores.load(parts_of(set, lines.lines[p]) + i);
        auto share = values * values;
        if constexpr (kIsComplex<T>) share = fma(turned(values), turned(values), share);
        share = share * lines.factors[p];
        scores = fma(share, share, scores);
      }
      scores.store(out + i);
    });
  }

  static Index count_faint(const T* values, Index count, double share) {
    const auto* const parts = reinterpret_cast<const double*>(values);
    Pack top = 0.0;
    for_each_register(count * kParts<T>, [&](Index i, auto panel) SIXLR_LAMBDA {
      top = max(top, abs(panel.load(parts + i)));
    });
    const double low = share * highest(top);
    auto is_low = [&](Index k)
                      SIXLR_LAMBDA { return Index{parts[k] <= low} & Index{parts[k] >= -low}; };
    Index faint = 0;
    for (Index i = 0; i < count; ++i)
      faint += is_low(i * kParts<T>) & is_low((i + 1) * kParts<T> - 1);
    return faint;
  }

  // Nothing is stored, and no branch depends on the keys.
  static void highest_keys(const std::uint32_t* keys, Index size, Index count, std::uint32_t* out) {
    std::uint32_t bar = ~std::uint32_t{0};
    for (Index k = 0; k < count; ++k) {
      std::uint32_t least = ~std::uint32_t{0};
      for (Index i = 0; i < size; ++i) {
        const std::uint32_t below = bar - keys[i];  // Those above the bar wrap around.
        least = below < least ? below : least;
      }
      out[k] = bar - least;
      bar = out[k] - 1;
    }
  }

 public:
  static constexpr LineRoutines<T> kAll{reduce, update,    multiply,    overlaps,
                                        peak,   spikiness, count_faint, highest_keys};
};

}  // namespace sixlr::detail::SIXLR_ISA
