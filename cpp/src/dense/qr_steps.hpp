// The steps of a pivoted QR that stops early, which Eigen's cannot. They work on the transpose:
// with a lane for each candidate, no step sums across a register.
#pragma once

#include "simd/panel.hpp"

namespace sixlr::detail::SIXLR_ISA {

/// A QrWork, divided up. Column j of a complex matrix is real columns 2 j and 2 j + 1.
template <class T, class Real>
struct QrPlanes {
  static constexpr Index kLine = 64 / sizeof(Real);

  MatrixRef<Real> a;  ///< Zeros fill it up to an odd number of cache lines, which spreads it out.
  Real* norms2;       ///< Of what is left of each row.
  Real* multiples;    ///< Of the last reflector, which each row still lacks; kParts<T> columns.
  Real* spare;

  explicit SIXLR_INLINE QrPlanes(QrWork work) {
    const Index height = ((work.rows + kLine - 1) / kLine | 1) * kLine;
    a = {reinterpret_cast<Real*>(work.data), height, work.cols * kParts<T>, height};
    norms2 = a.data() + height * a.cols;
    multiples = norms2 + height;
    spare = multiples + height * kParts<T>;
  }
};

/// The largest of some values, none of them negative, its first place, and their sum.
struct Peak {
  Index place = 0;
  double value = 0;
  double total = 0;

  template <class Real>
  SIXLR_INLINE Peak(const Real* values, Index count) {
    using Values = Lanes<1, Real>;
    Values top = Real{};
    Values all = Real{};
    for (Index i = 0; i < count; i += Values::kSize) {
      top = max(top, Values::load(values + i));
      all = all + Values::load(values + i);
    }
    total = reg::sum(all.part[0]);
    const Real best = reg::highest(top.part[0]);
    while (place + 1 < count && values[place] < best) ++place;
    value = best;
  }
};

/// Each step is one pass over the matrix: it finishes the last reflection and starts its own. The
/// norms that pick its pivot are therefore downdated, and summed afresh before that costs digits.
template <class T, class Real>
class QrSteps {
 public:
  SIXLR_INLINE QrSteps(QrWork work, Index first)
      : planes_(work), rows_(work.rows), step_(first), last_(planes_.spare), next_(last_ + cols()) {
    for (Index j = 0; j < cols(); ++j) last_[j] = 0;
  }

  /// As QrRoutines::reduce.
  SIXLR_FLATTEN Index run(double floor2, Index most, Index* order) {
    // A downdated norm is off by the rounding of the one that it began as.
    constexpr double kStale = sizeof(Real) < sizeof(double) ? 1e-3 : 1e-8;
    double fresh = -1;  // The largest of the norms when they were exact; -1 while they are.
    for (;;) {
      const Peak peak(planes_.norms2 + top(), rows_ - top());
      const bool is_done = step_ >= most || step_ * kParts<T> >= cols() || peak.total <= floor2 ||
                           !(peak.value > negligible2());
      if (fresh >= 0 && (is_done || peak.value < kStale * fresh)) {
        pass<false>(0);
        fresh = -1;
        continue;
      }
      if (is_done) return step_;
      if (fresh < 0) fresh = peak.value;
      swap_values(order[step_], order[top() + peak.place]);
      reflect(top() + peak.place);
      ++step_;
    }
  }

 private:
  static constexpr int kRegisters = kIsComplex<T> && !kHasManyRegisters ? 3 : 4;

  [[nodiscard]] SIXLR_INLINE Index cols() const { return planes_.a.cols; }
  [[nodiscard]] SIXLR_INLINE Real* column(Index j) const {
    return planes_.a.data() + j * planes_.a.stride;
  }
  /// The start of the register with this step's row. The rows before that one are zero from here
  /// on.
  [[nodiscard]] SIXLR_INLINE Index top() const { return step_ / kWidthOf<Real> * kWidthOf<Real>; }
  [[nodiscard]] SIXLR_INLINE double negligible2() const {
    double first2 = 0;
    for (Index part = 0; part < kParts<T> && step_ > 0; ++part)
      first2 += double{*column(part)} * *column(part);
    return first2 * (kEpsilon * kEpsilon * kEpsilon * kEpsilon);
  }

  /// Moves the pivot's row into `next_`, and this step's row to its place. Returns its norm.
  SIXLR_INLINE double take_pivot(Index pivot) {
    const Index k = step_;
    const Index first = k * kParts<T>;
    for (Index j = 0; j < first; ++j) swap_values(column(j)[k], column(j)[pivot]);
    auto take = [&](Real* values) SIXLR_LAMBDA {
      const Real taken = values[pivot];
      values[pivot] = values[k];
      values[k] = 0;
      return taken;
    };
    take(planes_.norms2);
    const Real re = take(planes_.multiples);
    const Real im = kIsComplex<T> ? take(planes_.multiples + planes_.a.stride) : 0;
    double norm2 = 0;
    for (Index j = first; j < cols(); j += kParts<T>) {
      next_[j] = take(column(j)) + re * last_[j];
      double square = 0;
      if constexpr (kIsComplex<T>) {
        next_[j] -= im * last_[j + 1];
        next_[j + 1] = take(column(j + 1)) + re * last_[j + 1] + im * last_[j];
        square = double{next_[j + 1]} * next_[j + 1];
      }
      norm2 += square + double{next_[j]} * next_[j];
    }
    return std::sqrt(norm2);
  }

  /// The reflection takes the pivot's row to -norm times the phase of its first entry.
  SIXLR_INLINE void reflect(Index pivot) {
    const double norm = take_pivot(pivot);
    Real* const v = next_ + step_ * kParts<T>;
    const double first[2] = {v[0], kIsComplex<T> ? v[kParts<T> - 1] : 0};
    const double lead = std::sqrt(first[0] * first[0] + first[1] * first[1]);
    const bool has_phase = lead > norm * 1e-100;
    Real image[kParts<T>];
    for (Index part = 0; part < kParts<T>; ++part) {
      image[part] = static_cast<Real>(
          -norm * (has_phase ? first[part] / lead : static_cast<double>(part == 0)));
      v[part] -= image[part];
    }
    pass<true>(static_cast<Real>(1 / (norm * (norm + lead))));
    for (Index part = 0; part < kParts<T>; ++part)
      column(step_ * kParts<T> + part)[step_] = image[part];
    swap_values(last_, next_);
  }

  /// Finishes the last reflection. Then it starts the next, with this factor; or sums the norms.
  template <bool Reflects>
  SIXLR_INLINE void pass(Real tau) const {
    for_each_even_panel<kRegisters, Real>(rows_ - top(), [&](Index first, auto lanes) SIXLR_LAMBDA {
      pass_panel<Reflects, decltype(lanes)>(top() + first, tau);
    });
  }

  template <bool Reflects, class Values>
  SIXLR_INLINE void pass_panel(Index row, Real tau) const {
    const Index stride = planes_.a.stride;
    const Index first = step_ * kParts<T>;
    const Index end = cols();
    const Real* const u = last_;
    const Real* const v = next_;
    Real* const multiples = planes_.multiples + row;
    Real* const norms2 = planes_.norms2 + row;
    Real* const start = column(first) + row;
    // Adds multiple times `by` to a column, and returns that.
    auto update = [&](Real* at, ComplexLanes<Values> multiple, const Real* by) SIXLR_LAMBDA {
      ComplexLanes<Values> value{fma(multiple.re, by[0], Values::load(at)), Real{}};
      if constexpr (kIsComplex<T>) {
        value = {minus_product(multiple.im, by[1], value.re),
                 fma(multiple.re, by[1], fma(multiple.im, by[0], Values::load(at + stride)))};
        value.im.store(at + stride);
      }
      value.re.store(at);
      return value;
    };
    auto plus_square = [](ComplexLanes<Values> value, Values sum) SIXLR_LAMBDA {
      return fma(value.re, value.re, kIsComplex<T> ? fma(value.im, value.im, sum) : sum);
    };
    ComplexLanes<Values> multiple{Values::load(multiples),
                                  Values::load(multiples + (kParts<T> - 1) * stride)};
    ComplexLanes<Values> sums{Real{}, Real{}};
    Real* at = start;
    for (Index j = first; j < end; j += kParts<T>, at += kParts<T> * stride) {
      const ComplexLanes<Values> value = update(at, multiple, u + j);
      if constexpr (!Reflects) {
        sums.re = plus_square(value, sums.re);
      } else if constexpr (kIsComplex<T>) {
        sums = {fma(value.re, v[j], sums.re), fma(value.im, v[j], sums.im)};
        sums = {fma(value.im, v[j + 1], sums.re), minus_product(value.re, v[j + 1], sums.im)};
      } else {
        sums.re = fma(value.re, v[j], sums.re);
      }
    }
    multiple = {sums.re * -tau, sums.im * -tau};
    if constexpr (Reflects) {
      const Values taken2 = plus_square(update(start, multiple, v + first), Real{});
      sums.re = max(fma(taken2, Real{-1}, Values::load(norms2)), Real{});
    }
    sums.re.store(norms2);
    multiple.re.store(multiples);
    if constexpr (kIsComplex<T>) multiple.im.store(multiples + stride);
  }

  QrPlanes<T, Real> planes_;
  Index rows_;
  Index step_;
  Real* last_;  // The reflectors, by column.
  Real* next_;
};

}  // namespace sixlr::detail::SIXLR_ISA
