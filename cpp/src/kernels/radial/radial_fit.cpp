#include "kernels/radial/radial_fit.hpp"

#include "base/require.hpp"
#include "base/run.hpp"
#include "dense/algebra.hpp"
#include "kernels/radial/origin_series.hpp"
#include "kernels/tuning.hpp"
#include "sixlr/errors.hpp"

namespace sixlr::detail {
namespace {

/// Chebyshev points of the second kind on a piece. The odd ones are the nodes, and the even ones,
/// where the error peaks, are the check.
constexpr Index kPieceSamples = 2 * TableRef::kTerms + 1;

const std::array<double, kPieceSamples>& sample_places() {
  static const auto places = [] {
    std::array<double, kPieceSamples> x{};
    for (Index k = 0; k < kPieceSamples; ++k)
      x[k] = -std::cos(kPi * static_cast<double>(k) / (kPieceSamples - 1)) / 2;
    return x;
  }();
  return places;
}

double sample_of(Piece piece, Index k) {
  const double offset = (sample_places()[k] + 0.5) * static_cast<double>(piece.count());
  return from_bits(piece.first + std::min(static_cast<std::uint64_t>(offset), piece.count() - 1));
}

template <class T>
struct Interpolant {
  Piece piece;
  double parent_error = kInfinity;
  std::array<T, TableRef::kTerms> coefficients{};
  double error = 0;
  double size = 0;        ///< The largest sample.
  double rounding = 0;    ///< The error that rounding f and its argument explains.
  Index missing = 0;      ///< The samples that are not finite.
  bool is_rough = false;  ///< A neighbour shows that its error is not noise.

  void interpolate(const T* samples) {
    const auto& x = sample_places();
    constexpr Index kLast = TableRef::kTerms - 1;
    for (Index k = 0; k <= kLast; ++k) coefficients[k] = samples[2 * k + 1];
    to_monomials(coefficients, [&](Index k) { return x[2 * k + 1]; });
    std::array<double, kPieceSamples - 1> slopes{};
    for (Index k = 0; k < kPieceSamples; ++k) {
      size = std::max(size, magnitude(samples[k]));
      if (k % 2 == 0) compare(sample_of(piece, k), samples[k]);
      if (k > 0) slopes[k - 1] = magnitude(samples[k] - samples[k - 1]) / (x[k] - x[k - 1]);
    }
    // The median, so that a jump does not pass for a slope.
    std::nth_element(slopes.begin(), slopes.begin() + kLast, slopes.end());
    rounding =
        tuning::kValueRounding *
        (kEpsilon * size + std::ldexp(kEpsilon, static_cast<int>(piece.depth)) * slopes[kLast] +
         2 * std::numeric_limits<double>::denorm_min());
  }

  [[nodiscard]] T operator()(double distance2) const {
    const double x = piece.local(distance2);
    T value = 0;
    for (Index k = TableRef::kTerms - 1; k >= 0; --k) value = value * x + coefficients[k];
    return value;
  }

  void compare(double distance2, T truth) {
    const T miss = (*this)(distance2)-truth;
    error = is_finite(miss) ? std::max(error, magnitude(miss)) : kInfinity;
  }

  void make_constant(T value) {
    coefficients = {value};
    error = size = rounding = 0;
  }
  void give_up() { make_constant(std::numeric_limits<double>::quiet_NaN()); }
};

template <class T>
class RadialFitter {
 public:
  RadialFitter(const RadialFunction<T>& function, const Distances& distances, double tol)
      : function_(function), distances_(distances), tol_(tol) {}

  RadialFit run() && {
    const T at_zero = value_at_zero();
    probe();
    for (std::vector<Interpolant<T>> pending = first_pieces(); !pending.empty();) {
      poll_progress();
      interpolate(pending);
      pending = halve_misses(std::move(pending));
    }
    std::sort(done_.begin(), done_.end(),
              [](const auto& a, const auto& b) { return a.piece.first < b.piece.first; });
    std::vector<Piece> pieces;
    std::vector<double> coefficients;
    for (std::size_t k = 1; k < done_.size(); ++k) look_across_seam(done_[k - 1], done_[k]);
    const T slope = function_.is_differentiated ? refit_near_zero() : T{};
    for (const Interpolant<T>& one : done_) {
      pieces.push_back(one.piece);
      for (int part = 0; part < kParts<T>; ++part) {
        for (const T value : one.coefficients)
          coefficients.push_back(part == 0 ? std::real(value) : std::imag(value));
      }
    }
    return {{pieces, coefficients, at_zero, function_.slope_at_zero.value_or(slope), kIsComplex<T>},
            estimate_error(),
            rough_.empty(),
            kinks()};
  }

 private:
  [[nodiscard]] double argument(double distance2) const {
    return std::sqrt(distance2) / function_.length;
  }

  [[nodiscard]] std::string place(double distance2) const {
    return text("near f(", argument(distance2), "), for points ", std::sqrt(distance2), " apart");
  }

  [[noreturn]] void refuse_value(double distance2, const char* fault) const {
    reject("Radial's f ", fault, " ", place(distance2),
           ". It must be finite at all positive distances up to the points' largest, about ",
           std::sqrt(distances_.attained.hi));
  }

  [[nodiscard]] std::vector<T> values_at(const std::vector<double>& distances2) const {
    std::vector<T> values(distances2.size());
    for (const bool is_optional : {false, true}) {
      std::vector<Index> places;
      std::vector<double> arguments;
      for (Index k = 0; k < size_of(distances2); ++k) {
        if (distances_.attained.meets(distances2[k], distances2[k]) == is_optional) continue;
        places.push_back(k);
        arguments.push_back(argument(distances2[k]));
      }
      if (places.empty()) continue;
      std::vector<T> found(places.size());
      function_.f(arguments.data(), size_of(found), found.data(), is_optional);
      put_rows<T>(as_column(found), places, as_column(values));
    }
    return values;
  }

  /// Takes the innermost pieces from an OriginSeries, and returns its slope at 0.
  T refit_near_zero() {
    const std::optional<OriginSeries<T>> series =
        fit_origin<T>([&](const std::vector<double>& places) { return values_at(places); },
                      std::max(std::sqrt(distances_.attained.hi), function_.length));
    if (!series) return 0;
    for (Interpolant<T>& one : done_) {
      if (one.piece.hi() > abs2(series->radius)) break;
      for (Index k = 0; k < TableRef::kTerms; ++k)
        one.coefficients[k] = series->rise(sample_of(one.piece, 2 * k + 1));
      to_monomials(one.coefficients, [](Index k) { return sample_places()[2 * k + 1]; });
      one.coefficients[0] += series->coefficients[0];
    }
    return series->slope_at_zero();
  }

  [[nodiscard]] T value_at_zero() const {
    if (function_.at_zero) return *function_.at_zero;
    T value = std::numeric_limits<double>::quiet_NaN();
    const double zero = 0;
    if (distances_.may_be_zero) function_.f(&zero, 1, &value, /*is_optional=*/true);
    require(is_finite(value) || !distances_.has_zero, kNoValueAtZero);
    return value;
  }

  /// Takes f at distances between the points, which show its typical size and its narrow features.
  void probe() {
    probes_ = distances_.closest;
    extend(probes_, distances_.drawn);
    truths_ = values_at(probes_);
    for (Index k = 0; k < size_of(probes_); ++k) {
      if (!is_finite(truths_[k])) refuse_value(probes_[k], "is not finite");
      largest_ = std::max(largest_, magnitude(truths_[k]));
    }
    typical_ = root_mean_square([&](Index k) { return magnitude(truths_[k]); });
    order_ = sequence(size_of(probes_));
    std::inplace_merge(order_.begin(), order_.begin() + size_of(distances_.closest), order_.end(),
                       [&](Index a, Index b) { return probes_[a] < probes_[b]; });
    if (!order_.empty()) innermost_ = magnitude(truths_[order_[0]]);
  }

  /// Over all pairs of points, from a size at each probe. It errs low: the largest few draws, which
  /// may be rare, are left out.
  template <class Size>
  [[nodiscard]] double root_mean_square(Size size_at) const {
    const Index closest = size_of(distances_.closest);
    std::vector<double> sizes(probes_.size());
    for (Index k = 0; k < size_of(sizes); ++k) sizes[k] = size_at(k);
    const Index draws = size_of(sizes) - closest;
    const Index kept = draws - std::min<Index>(draws / 4, 3);
    std::nth_element(sizes.begin() + closest, sizes.begin() + closest + kept, sizes.end());
    auto mean = [&](Index first, Index count, double among) {
      return count == 0 ? 0 : safe_norm(as_column(sizes.data() + first, count)) / std::sqrt(among);
    };
    return std::max(mean(0, closest, distances_.pairs),
                    mean(closest, kept, static_cast<double>(draws)));
  }

  [[nodiscard]] std::vector<Interpolant<T>> first_pieces() const {
    std::vector<Interpolant<T>> pieces;
    const DistanceRange& possible = distances_.possible;
    if (!(possible.lo <= possible.hi && possible.hi > 0)) return pieces;
    auto octave_of = [](double value) {
      using Limits = std::numeric_limits<double>;
      return bits_of(std::clamp(value, Limits::min(), Limits::max())) / TableRef::kOctave;
    };
    for (std::uint64_t k = octave_of(possible.lo); k <= octave_of(possible.hi); ++k) {
      const Piece octave{k * TableRef::kOctave, 0};
      const unsigned depth = is_needed(octave) ? tuning::kFirstPieceDepth : 0;
      for (Piece piece{octave.first, depth}; piece.first < octave.end(); piece.first = piece.end())
        pieces.push_back({piece});
    }
    return pieces;
  }

  [[nodiscard]] bool is_needed(Piece piece) const {
    return distances_.attained.meets(piece.lo(), piece.hi());
  }
  [[nodiscard]] bool is_possible(Piece piece) const {
    return distances_.possible.meets(piece.lo(), piece.hi());
  }
  /// So far below the closest pair that f's troubles there are worth little effort.
  [[nodiscard]] bool is_remote(Piece piece) const {
    return piece.hi() < distances_.attained.lo / 64;
  }
  /// Whether the other factors leave nothing of it. They do not, if it has grown as they have
  /// fallen.
  [[nodiscard]] bool is_hidden(const Interpolant<T>& one) const {
    return one.piece.lo() > abs2(function_.horizon) && one.size <= 1e20 * innermost_;
  }
  [[nodiscard]] bool is_visible(const Interpolant<T>& one) const {
    const bool is_beyond = one.piece.lo() > 1.25 * distances_.attained.hi;
    return one.size > 1e-30 * typical_ && !is_remote(one.piece) && !is_beyond;
  }

  void interpolate(std::vector<Interpolant<T>>& pending) const {
    std::vector<double> places;
    for (const Interpolant<T>& one : pending) {
      for (Index k = 0; k < kPieceSamples && is_possible(one.piece); ++k)
        places.push_back(sample_of(one.piece, k));
    }
    const std::vector<T> values = values_at(places);
    const T* samples = values.data();
    for (Interpolant<T>& one : pending) {
      if (!is_possible(one.piece)) {
        one.give_up();
        continue;
      }
      one.missing = std::count_if(samples, samples + kPieceSamples,
                                  [](T value) { return !is_finite(value); });
      if (one.missing == 0) one.interpolate(samples);
      samples += kPieceSamples;
      if (one.missing > 0) continue;
      if (is_hidden(one)) {
        one.make_constant(0);
        continue;
      }
      auto probe = std::partition_point(order_.begin(), order_.end(),
                                        [&](Index k) { return probes_[k] < one.piece.lo(); });
      for (; probe != order_.end() && probes_[*probe] <= one.piece.hi(); ++probe)
        one.compare(probes_[*probe], truths_[*probe]);
      // Numbers near underflow are slow to work with.
      if (std::max(one.size, one.error) <= std::min(1e-290, 1e-30 * typical_)) one.make_constant(0);
    }
  }

  /// The error that noise may leave: small beside the entries here, or beside the whole matrix.
  [[nodiscard]] double allowed_noise(const Interpolant<T>& one) const {
    const double rarity = 1 / std::sqrt(distances_.share_within(4 * one.piece.hi()));
    return tuning::kFitNoiseShare * tol_ * std::max(one.size, typical_ * rarity / 4);
  }

  /// Whether it is finished, be it as NaN.
  bool settle(Interpolant<T>& one) {
    const Piece piece = one.piece;
    constexpr unsigned kFewNumbers = TableRef::kMantissaBits - 8;
    if (one.missing > 0) {
      // Its edge is found to the last bit. A lone NaN, as from 0 / 0, may never be met.
      if (one.missing < kPieceSamples && !is_remote(piece)) return false;
      if (is_needed(piece) && piece.depth < kFewNumbers) refuse_value(piece.lo(), "is not finite");
      one.give_up();
      return true;
    }
    if (piece.depth >= kFewNumbers && is_needed(piece) && one.size > 1e3 * largest_ && largest_ > 0)
      refuse_value(piece.lo(), "has a pole");
    if (one.error <= one.rounding || piece.depth == TableRef::kMantissaBits) return true;
    if (one.error < one.parent_error / tuning::kSlowConvergence) return false;
    // A small error in the values at a kink is a large one in the slope.
    if (one.is_rough && function_.is_differentiated) return false;
    if (one.error <= negligible() * one.size) return true;
    if (piece.depth < (is_remote(piece) ? tuning::kFirstPieceDepth + 1 : tuning::kNoiseDepth))
      return false;
    if (settle_for_noise(one)) return true;
    if (is_remote(piece)) one.give_up();
    return is_remote(piece);
  }

  /// Relative. Special functions are often no better than the second figure.
  [[nodiscard]] double negligible() const {
    return std::max(tuning::kFaint * tol_, std::min(3e-14, tol_ / 4));
  }

  bool settle_for_noise(const Interpolant<T>& one) {
    if (!(one.error <= allowed_noise(one))) return false;
    if (one.error > tol_ * one.size && is_visible(one))
      note_roughness({one.piece.lo(), one.piece.hi()}, one.error);
    return true;
  }

  std::vector<Interpolant<T>> halve_misses(std::vector<Interpolant<T>> tried) {
    // Siblings are adjacent, and so are the first pieces.
    for (std::size_t k = 0; k + 1 < tried.size(); ++k) {
      if (tried[k].piece.end() != tried[k + 1].piece.first) continue;
      compare_neighbours(tried[k], tried[k + 1]);
      compare_neighbours(tried[k + 1], tried[k]);
    }
    std::vector<Interpolant<T>> missed;
    for (Interpolant<T>& one : tried) (settle(one) ? done_ : missed).push_back(one);
    if (size_of(done_) + 2 * size_of(missed) > tuning::kMostPieces) {
      end_early(missed);
      return {};
    }
    std::vector<Interpolant<T>> halves;
    for (const Interpolant<T>& one : missed) {
      const Piece left{one.piece.first, one.piece.depth + 1};
      const double error = one.missing > 0 ? kInfinity : one.error;
      halves.insert(halves.end(), {{left, error}, {{left.end(), left.depth}, error}});
    }
    return halves;
  }

  void note_roughness(Both<double> range, double error) {
    rough_.push_back(range);
    roughest_ = std::max(roughest_, error);
  }

  /// The innermost of the rough ranges. Those that nearly touch are one.
  [[nodiscard]] std::vector<Kink> kinks() {
    std::sort(rough_.begin(), rough_.end(), [](Both<double> a, Both<double> b) {
      return a[1] != b[1] ? a[1] < b[1] : a[0] > b[0];
    });
    std::vector<Kink> found;
    double latest_start = 0;
    for (const auto& [lo, hi] : rough_) {
      if (lo <= latest_start) continue;
      latest_start = lo;
      if (found.empty() || lo > (1 + tuning::kFaint) * found.back().distances2[1])
        found.push_back({{lo, hi}});
      found.back().distances2[1] = hi;
    }
    return size_of(found) > tuning::kFewSamples || roughest_ <= tol_ * typical_
               ? std::vector<Kink>()
               : found;
  }

  /// Under a smooth function, and under noise, neighbours converge alike.
  void compare_neighbours(Interpolant<T>& one, const Interpolant<T>& other) {
    if (one.missing > 0 || !is_visible(one) || other.missing > 0 || is_hidden(other) ||
        !is_finite(other.coefficients[0]) || one.piece.depth != other.piece.depth)
      return;
    const double usual = other.size > 0 ? (other.error + other.rounding) / other.size : 0;
    one.is_rough |= other.error <= other.rounding ||
                    one.error > tuning::kKinkContrast * usual * one.size + one.rounding;
    if (one.error > std::max(tuning::kKinkContrast * usual, negligible()) * one.size + one.rounding)
      note_roughness({one.piece.lo(), one.piece.hi()}, one.error);
  }

  /// A kink between two pieces spoils neither, but each then fails to continue into the other.
  void look_across_seam(const Interpolant<T>& left, const Interpolant<T>& right) {
    if ((!is_visible(left) && !is_visible(right)) || is_hidden(right)) return;
    const double width =
        std::min(left.piece.hi() - left.piece.lo(), right.piece.hi() - right.piece.lo());
    const double beyond = right.piece.lo() + width / 8;
    const double explained = left.error + left.rounding + right.error + right.rounding;
    const double mismatch = magnitude(left(beyond) - right(beyond));
    if (mismatch > tuning::kKinkContrast * explained)
      note_roughness({left.piece.hi(), right.piece.lo()}, mismatch);
  }

  /// There is no room for more pieces.
  void end_early(std::vector<Interpolant<T>>& missed) {
    std::pair<double, double> worst{0, 0};  // The error over its limit, and where.
    for (Interpolant<T>& one : missed) {
      if (one.missing > 0 && is_needed(one.piece)) refuse_value(one.piece.lo(), "is not finite");
      if (one.missing > 0 || !settle_for_noise(one)) {
        if (is_needed(one.piece))
          worst = std::max(worst, {one.error / allowed_noise(one), one.piece.lo()});
        one.give_up();
      }
      done_.push_back(one);
    }
    if (worst.first == 0) return;
    const double error = worst.first * tuning::kFitNoiseShare * tol_;
    const double enough = std::pow(10.0, std::ceil(std::log10(2 * worst.first * tol_)));
    throw ToleranceError(
        text("Radial's f cannot be fitted to tol = ", tol_, ": after ", tuning::kMostPieces,
             " polynomials the error is still ", error, " ", place(worst.second), ". ",
             enough < 0.1 ? text("It is noisy there, as from single precision or cancellation, or "
                                 "has too many kinks. Raise tol to ",
                                 enough, ", or")
                          : "It oscillates too fast there, or is random. Instead,",
             " pass it as a function of two sets of points."),
        error);
  }

  [[nodiscard]] double estimate_error() const {
    const double error = root_mean_square([&](Index k) {
      const auto found = std::partition_point(
          done_.begin(), done_.end(), [&](const auto& one) { return one.piece.hi() < probes_[k]; });
      return found == done_.end() ? 0 : found->error;
    });
    return typical_ > 0 ? std::min(error / typical_, tol_ / 4) : 0;
  }

  const RadialFunction<T>& function_;
  const Distances& distances_;
  double tol_;
  std::vector<double> probes_;  // The closest distances, and then the drawn ones.
  std::vector<T> truths_;
  std::vector<Index> order_;  // Of the probes, rising.
  double typical_ = 0;
  double largest_ = 0;
  double innermost_ = 0;  // The size at the closest probe.
  std::vector<Interpolant<T>> done_;
  std::vector<Both<double>> rough_;  // Ranges of squared distances, which may nest.
  double roughest_ = 0;              // The largest error in those.
};

}  // namespace

template <class T>
RadialFit fit_radial(const RadialFunction<T>& function, const Distances& distances, double tol) {
  return RadialFitter<T>(function, distances, tol).run();
}

SIXLR_INSTANTIATE(fit_radial);

}  // namespace sixlr::detail
