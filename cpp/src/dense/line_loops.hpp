// The passes of a cross approximation over its lines. Each computes all that it can of a line while
// that is in registers. Their contracts are in simd/routines.hpp.
#pragma once

#include "simd/panel.hpp"

namespace sixlr::detail::SIXLR_ISA {

template <class T>
class LineLoops {
  using Pair = Lanes<2>;
  static_assert(Pair::kSize <= LineSet<T>::kPadding);

  static SIXLR_INLINE double* parts_of(const LineSet<T>& set, Index line) {
    return reinterpret_cast<double*>(set.data + line * set.stride);
  }

  /// Calls visit(offset, zeros) along a line and into its padding, for an even number of registers.
  template <class Visit>
  static SIXLR_INLINE void sweep(const LineSet<T>& set, Visit visit) {
    const Index length = set.length * kParts<T>;
    Index i = 0;
    for (; i + Pair::kSize < length; i += Wide::kSize) visit(i, Wide(0.0));
    if (i < length) visit(i, Pair(0.0));
  }

  /// Calls visit(first line, a register of zeros for each) for up to four lines at a time. Lines
  /// are short, and the end of each loop is mispredicted, so they share one.
  template <class Visit>
  static SIXLR_INLINE void for_each_group(Index count, Visit visit) {
    Index first = 0;
    for (; first + 4 <= count; first += 4) visit(first, Lanes<4>(0.0));
    if (count - first == 3) visit(first, Lanes<3>(0.0));
    if (count - first == 2) visit(first, Lanes<2>(0.0));
    if (count - first == 1) visit(first, Lanes<1>(0.0));
  }

  static SIXLR_INLINE Register dot(Pair a, Pair b) {
    return reg::fma(a.part[1], b.part[1], reg::mul(a.part[0], b.part[0]));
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
    const Index length = set.length * kParts<T>;
    for_each_group(tests.count, [&](Index first, auto squares) SIXLR_LAMBDA {
      constexpr int kLines = squares.kSize / kWidth;
      double* to[kLines];
      T factors[kLines];
      for (int k = 0; k < kLines; ++k) {
        to[k] = parts_of(set, tests.lines[first + k]);
        factors[k] = tests.factors[first + k];
      }
      for (Index i = 0; i < length; i += Pair::kSize) {
        const Pair is_open = 0.0 < Pair::load(weights + i);
        const Pair values = Pair::load(from + i);
#pragma GCC unroll 4
        for (int k = 0; k < kLines; ++k) {
          const Pair rest =
              keep(is_open, minus_multiple(factors[k], values, Pair::load(to[k] + i)));
          rest.store(to[k] + i);
          squares.part[k] = reg::add(squares.part[k], dot(rest, rest));
        }
      }
      for (int k = 0; k < kLines; ++k) norms2[first + k] = reg::sum(squares.part[k]);
    });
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
    for_each_group(count, [&](Index first, auto real) SIXLR_LAMBDA {
      constexpr int kLines = real.kSize / kWidth;
      auto imaginary = real;
      for (Index i = 0; i < set.length * kParts<T>; i += Pair::kSize) {
        const Pair b = Pair::load(last + i);
#pragma GCC unroll 4
        for (int k = 0; k < kLines; ++k) {
          const Pair a = Pair::load(parts_of(set, lines[first + k]) + i);
          real.part[k] = reg::add(real.part[k], dot(a, b));
          if constexpr (kIsComplex<T>)
            imaginary.part[k] = reg::sub(imaginary.part[k], dot(a, turned(b)));
        }
      }
      for (int k = 0; k < kLines; ++k) {
        auto* const parts = reinterpret_cast<double*>(out + first + k);
        parts[0] = reg::sum(real.part[k]);
        if constexpr (kIsComplex<T>) parts[1] = reg::sum(imaginary.part[k]);
      }
    });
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
    const Index length = count * kParts<T>;
    Pack top = 0.0;
    Pack bottom = kInfinity;
    for (Index i = 0; i < length; i += kWidth) {
      // The last register overlaps the one before. A shorter line is followed by zeros.
      const Index first = length < kWidth ? 0 : at_most(i, length - kWidth);
      const Pack size = abs(length < kWidth ? Panel<1>{PartialRegister(length)}.load(parts)
                                            : Pack::load(parts + first));
      top = max(top, size);
      bottom = min(bottom, size);
    }
    const double low = share * highest(top);
    if (lowest(bottom) > low) return 0;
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
