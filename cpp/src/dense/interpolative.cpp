#include "dense/interpolative.hpp"

#include <optional>

#include "dense/algebra.hpp"
#include "dense/strong_rrqr.hpp"
#include "dense/tuning.hpp"

namespace sixlr::detail {
namespace {

/// Puts each weighted column, with random signs, into a few of the sums, which keeps norms on
/// average. With as many sums as columns, it only weighs them. Returns their largest part.
template <class T>
double sketch(const std::vector<WeightedColumns<T>>& pieces, Index columns, int copies,
              Random& random, MatrixRef<T> sums) {
  const Index width = sums.cols;
  if (width == columns) copies = 1;
  const Index band = width / copies;
  const double unit = 1 / std::sqrt(copies);
  std::vector<Index, Uninitialized<Index>> targets(columns * copies);
  std::vector<Term<T>, Uninitialized<Term<T>>> terms(2 * targets.size());  // As drawn, then by sum.
  std::vector<Index> offsets(width + 2);
  Index count = 0;
  Index next = 0;
  for (const WeightedColumns<T>& piece : pieces) {
    for (Index j = 0; j < piece.values.cols; ++j) {
      std::uint64_t bits = 0;
      for (int copy = 0; copy < copies; ++copy, ++count, bits >>= 16U) {
        if (copy % 4 == 0) bits = random.bits();
        // Neighbours, which are alike and may all be heavy, never share their first sum.
        const Index place = copy == 0 ? next : static_cast<Index>(((bits & 0xfffeU) * band) >> 16U);
        targets[count] = copy * band + place;
        terms[count] = {piece.values.column(j),
                        (static_cast<double>(bits & 1U) * 2 - 1) * unit * piece.weights[j]};
        ++offsets[targets[count] + 2];
      }
      if (++next == band) next = 0;
    }
  }
  std::partial_sum(offsets.begin(), offsets.end(), offsets.begin());
  for (Index k = 0; k < count; ++k) terms[count + offsets[targets[k] + 1]++] = terms[k];
  return dense<T>().combine_columns(terms.data() + count, offsets.data(), sums);
}

/// The QR of a sketch's weighted rows. Plain pivoting nearly always keeps the coefficients within
/// the bound, and then a small sketch is spared the work of a strong RRQR.
template <class T>
class SketchQr {
 public:
  /// It may overwrite the sketch, whose largest part is about 1 / factor.
  SketchQr(MatrixRef<T> sums, double factor, const std::vector<double>& weights,
           const Accuracy& accuracy)
      : rows_(sums.rows) {
    if (sums.stride * sums.cols * Index{sizeof(T)} > tuning::kTruncatedQrBytes) {
      scale(sums, factor, weights.data());
      norm_ = std::sqrt(norm2(sums));
      strong_.emplace(transposed<T>(sums));
      return;
    }
    const bool in_float32 = accuracy.in_float32 && accuracy.tol >= tuning::kSingleQrTolerance;
    norm_ = plain_.emplace(sums, factor, weights.data(), in_float32).norm();
    if (in_float32 && !(accuracy.threshold(norm_, factor) >= tuning::kSingleQrTolerance * norm_ &&
                        abs2(norm_) < std::numeric_limits<float>::max() * tuning::kFaint))
      norm_ = plain_.emplace(sums, factor, weights.data()).norm();
  }

  [[nodiscard]] double norm() const { return norm_; }
  /// Under plain pivoting, for falling thresholds.
  Index rank_at(double threshold) {
    return strong_ ? strong_->pivoted_rank(threshold) : plain_->reduce(threshold, rows_);
  }
  /// It serves this threshold and higher ones.
  StrongRrqr<T>& strong(double threshold) {
    if (strong_) return *strong_;
    rank_at(threshold);
    return strong_.emplace(*plain_);
  }

  InterpolativeDecomposition<T> reveal(double threshold) {
    if (!strong_) {
      rank_at(threshold);
      Matrix<T> coefficients = plain_->interpolation();
      if (largest(coefficients) <= StrongRrqr<T>::kBound)
        return {{plain_->order().begin(), plain_->order().end()}, std::move(coefficients)};
    }
    StrongRrqr<T>& qr = strong(threshold);
    qr.reveal(threshold, rows_);
    return {{qr.order().begin(), qr.order().end()}, clone(qr.interpolation())};
  }

 private:
  Index rows_;
  double norm_ = 0;
  std::optional<TruncatedQr<T>> plain_;
  std::optional<StrongRrqr<T>> strong_;
};

/// The residual at the first rank where that is within `cap` and falls only slowly; or `threshold`,
/// if that is soon reached.
template <class T>
double plateau(const StrongRrqr<T>& qr, double threshold, double cap) {
  std::vector<double> tails2 = row_norms2(qr.r());
  tails2.push_back(0);
  std::partial_sum(tails2.rbegin(), tails2.rend(), tails2.rbegin());
  const Index end = qr.pivoted_rank(threshold);
  for (Index rank = qr.pivoted_rank(cap);; ++rank) {
    const Index later = rank + 3 + rank / tuning::kRankPerSpare;
    if (later > end) return threshold;
    if (tails2[later] > abs2(tuning::kPlateau) * tails2[rank])
      return std::sqrt(tails2[rank]) * (1 + 1e-9);
  }
}

}  // namespace

template <class T>
std::vector<double> InterpolativeDecomposition<T>::merged_weights(
    const std::vector<double>& weights) const {
  std::vector<double> merged = skeleton(weights);
  for (double& weight : merged) weight *= weight;
  for (Index j = 0; j < coefficients.cols; ++j) {
    const double weight2 = abs2(weights[order[rank() + j]]);
    for (Index i = 0; i < rank(); ++i) merged[i] += abs2(coefficients(i, j)) * weight2;
  }
  for (double& weight : merged) weight = std::sqrt(weight);
  return merged;
}

template <class T>
InterpolativeDecomposition<T> InterpolativeDecomposition<T>::with_skeleton(
    const std::vector<Index>& places) const {
  std::vector<bool> in_skeleton(coefficients.cols);
  InterpolativeDecomposition result{{order.begin(), order.begin() + rank()}, {}};
  for (const Index place : places) {
    in_skeleton[place] = true;
    result.order.push_back(order[rank() + place]);
  }
  result.coefficients = Matrix<T>::zeros(result.size(), size() - result.size());
  for (Index j = 0; j < coefficients.cols; ++j) {
    if (in_skeleton[j]) continue;
    std::copy_n(coefficients.column(j), rank(),
                result.coefficients.column(result.size() - result.rank()));
    result.order.push_back(order[rank() + j]);
  }
  return result;
}

template <class T>
InterpolativeDecomposition<T> interpolate_rows(const std::vector<WeightedColumns<T>>& pieces,
                                               const std::vector<double>& row_weights,
                                               Accuracy accuracy, Random& random) {
  const double oversampling = accuracy.is_careful ? tuning::kGrowth * tuning::kSketchOversampling
                                                  : tuning::kSketchOversampling;
  const int copies = accuracy.is_careful ? 2 * tuning::kSketchCopies : tuning::kSketchCopies;
  const Index rows = size_of(row_weights);
  Index columns = 0;
  for (const WeightedColumns<T>& piece : pieces) columns += piece.values.cols;
  auto width_for = [&](Index rank, double margin) {
    const Index width = (scaled(std::min(rank, rows), margin) + tuning::kSpareRank + 6) / 6 * 6;
    const bool fits = rows * columns * Index{sizeof(T)} <= tuning::kTruncatedQrBytes;
    return (accuracy.is_thorough && fits) ||
                   static_cast<double>(width) > static_cast<double>(columns) / tuning::kMargin
               ? columns
               : width;
  };
  for (Index width = width_for(accuracy.rank_guess, oversampling);;) {
    Matrix<T> room(whole_lines<T>(rows), width);
    const MatrixRef<T> sums = room.row_range(0, rows);
    const double factor = unit_scale(sketch(pieces, columns, copies, random, sums));
    SketchQr<T> qr(sums, factor, row_weights, accuracy);
    double threshold = accuracy.threshold(qr.norm(), factor);
    if (width < columns) {
      // A fit to the sketch looks better there than it is, by the share of the sums that it uses
      // up.
      const double used =
          static_cast<double>(qr.rank_at(threshold)) / static_cast<double>(width + 1);
      threshold *= std::max(1 - used, tuning::kLeastUnused);
      const Index rank = qr.rank_at(threshold);
      if (scaled(rank, tuning::kMargin) + 6 > width) {
        width = width_for(scaled(rank, tuning::kMargin), oversampling);
        continue;
      }
    } else if (const double cap = accuracy.noise_tol * qr.norm(); cap > threshold) {
      threshold = plateau(qr.strong(threshold), threshold, cap);
    }
    InterpolativeDecomposition<T> result = qr.reveal(threshold);
    const std::vector<double> skeleton = result.skeleton(row_weights);
    std::vector<double> redundant = result.redundant(row_weights);
    for (double& weight : redundant) weight = 1 / weight;
    scale(result.coefficients, 1, skeleton.data(), redundant.data());
    return result;
  }
}

template struct InterpolativeDecomposition<double>;
template struct InterpolativeDecomposition<Complex>;
SIXLR_INSTANTIATE(interpolate_rows);

}  // namespace sixlr::detail
