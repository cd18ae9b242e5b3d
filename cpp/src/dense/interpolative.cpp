#include "dense/interpolative.hpp"

#include "dense/algebra.hpp"
#include "dense/strong_rrqr.hpp"
#include "dense/tuning.hpp"

namespace sixlr::detail {
namespace {

/// Adds each weighted column, with random signs, to a few of `width` sums, which keeps norms on
/// average. With as many sums as columns, it only weighs them.
template <class T>
void sketch(const std::vector<WeightedColumns<T>>& pieces, Index columns, int copies,
            Random& random, MatrixRef<T> sums) {
  const Index width = sums.cols;
  if (width == columns) copies = 1;
  const Index band = width / copies;
  const double unit = 1 / std::sqrt(copies);
  std::vector<Index> targets;
  std::vector<double> factors;
  Index next = 0;
  for (const WeightedColumns<T>& piece : pieces) {
    targets.resize(piece.values.cols * copies);
    factors.resize(targets.size());
    for (Index j = 0; j < piece.values.cols; ++j) {
      std::uint64_t bits = 0;
      for (int copy = 0; copy < copies; ++copy, bits >>= 16U) {
        if (copy % 4 == 0) bits = random.bits();
        // Neighbours, which are alike and may all be heavy, never share their first sum.
        const Index place = copy == 0 ? next : static_cast<Index>(((bits & 0xfffeU) * band) >> 16U);
        targets[j * copies + copy] = copy * band + place;
        factors[j * copies + copy] =
            (static_cast<double>(bits & 1U) * 2 - 1) * unit * piece.weights[j];
      }
      if (++next == band) next = 0;
    }
    dense<T>().scatter_columns(piece.values, copies, targets.data(), factors.data(), sums);
  }
}

/// The residual at the first rank where that is within `cap` and falls only slowly; or `threshold`,
/// if that is soon reached.
template <class T>
double plateau(const StrongRrqr<T>& qr, double threshold, double cap) {
  if (!(cap > threshold)) return threshold;
  std::vector<double> tails2 = row_norms2(qr.r());
  tails2.push_back(0);
  std::partial_sum(tails2.rbegin(), tails2.rend(), tails2.rbegin());
  const Index end = qr.pivoted_rank(threshold);
  for (Index rank = qr.pivoted_rank(cap);; ++rank) {
    const Index later = rank + 3 + rank / tuning::kPlateauDivisor;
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
  const double oversampling =
      accuracy.is_careful ? tuning::kCarefulOversampling : tuning::kSketchOversampling;
  const int copies = accuracy.is_careful ? tuning::kCarefulCopies : tuning::kSketchCopies;
  const Index rows = size_of(row_weights);
  Index columns = 0;
  for (const WeightedColumns<T>& piece : pieces) columns += piece.values.cols;
  auto width_for = [&](Index rank, double margin) {
    const Index width =
        (scaled(std::min(rank, rows), margin) + tuning::kSpareSketchColumns) / 6 * 6;
    const bool fits = rows * columns * Index{sizeof(T)} <= tuning::kTruncatedQrBytes;
    return (accuracy.is_thorough && fits) ||
                   static_cast<double>(width) > tuning::kWidestSketch * static_cast<double>(columns)
               ? columns
               : width;
  };
  for (Index width = width_for(accuracy.rank_guess, oversampling);;) {
    auto room = Matrix<T>::zeros(whole_lines<T>(rows), width);
    const MatrixRef<T> reduced = room.row_range(0, rows);
    const bool spares_copy =
        accuracy.is_single && !accuracy.is_careful && width >= tuning::kWideSketch;
    sketch(pieces, columns, spares_copy ? copies - 1 : copies, random, reduced);
    const double factor = unit_scale(largest(room));
    scale(reduced, factor, row_weights.data());
    const double norm = std::sqrt(norm2(room));
    double threshold = accuracy.threshold(norm, factor);
    StrongRrqr<T> qr =
        room.bytes() <= tuning::kTruncatedQrBytes
            ? StrongRrqr<T>(reduced, threshold * (width < columns ? tuning::kLeastUnused : 1), rows,
                            accuracy.is_single && threshold >= tuning::kSingleQrTolerance * norm)
            : StrongRrqr<T>(transposed<T>(reduced));
    if (width < columns) {
      // A fit to the sketch looks better there than it is, by the share of the sums that it uses
      // up.
      const double used =
          static_cast<double>(qr.pivoted_rank(threshold)) / static_cast<double>(width + 1);
      threshold *= std::max(1 - used, tuning::kLeastUnused);
      const Index rank = qr.pivoted_rank(threshold);
      if (scaled(rank, tuning::kTrustedOversampling) + 6 > width) {
        width = width_for(scaled(rank, tuning::kSketchGrowth), oversampling);
        continue;
      }
    }
    if (width == columns) threshold = plateau(qr, threshold, accuracy.noise_tol * norm);
    qr.reveal(threshold, rows);
    InterpolativeDecomposition<T> result{{qr.order().begin(), qr.order().end()},
                                         clone(qr.interpolation())};
    const std::vector<double> skeleton = result.skeleton(row_weights);
    std::vector<double> redundant = result.redundant(row_weights);
    for (double& weight : redundant) weight = 1 / weight;
    scale(result.coefficients, 1, skeleton.data(), redundant.data());
    return result;
  }
}

template struct InterpolativeDecomposition<double>;
template struct InterpolativeDecomposition<Complex>;
template InterpolativeDecomposition<double> interpolate_rows(
    const std::vector<WeightedColumns<double>>&, const std::vector<double>&, Accuracy, Random&);
template InterpolativeDecomposition<Complex> interpolate_rows(
    const std::vector<WeightedColumns<Complex>>&, const std::vector<double>&, Accuracy, Random&);

}  // namespace sixlr::detail
