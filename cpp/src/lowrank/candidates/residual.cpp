#include "lowrank/candidates/residual.hpp"

#include "dense/algebra.hpp"
#include "lowrank/tuning.hpp"

namespace sixlr::detail {
namespace {

/// Null if all are 1.
const double* uneven(const std::vector<double>& weights) {
  const bool are_ones =
      std::all_of(weights.begin(), weights.end(), [](double w) { return w == 1; });
  return are_ones ? nullptr : weights.data();
}

template <class T>
Both<std::vector<double>> shares_of(ConstMatrixRef<T> values) {
  return {row_norms2(values), column_norms2(values)};
}

}  // namespace

template <class T>
Residual<T>::Residual(const Both<Cloud>& clouds, Both<Sample> samples, const Cross<T>& cross,
                      Index rank, Both<Matrix<T>> thin, Floors floors, double tol,
                      const Assembler<T>& kernel, Run& run)
    : samples_(std::move(samples)), halves_(std::move(thin)) {
  constexpr double kWidestRange2 = 1e60;  // Squares and their products stay far inside double's.
  const Both<Weighted> sides{clouds[0].weigh(samples_[0]), clouds[1].weigh(samples_[1])};
  const Both<const double*> weights{uneven(sides[0].weights), uneven(sides[1].weights)};
  difference_ = kernel.matrix(sides[0].dofs, sides[1].dofs, run);
  if (weights[0] == nullptr && weights[1] == nullptr) norm2_ = norm2(difference_);
  if (!(norm2_ < kWidestRange2 && norm2_ > 1 / kWidestRange2)) {
    const double top = largest(difference_);
    scale_ = top > 0 ? unit_scale(top) : cross.lu.scale;
    scale(difference_, scale_, weights[0], weights[1]);
    norm2_ = norm2(difference_);
  }
  const double own2 = std::max(norm2_, abs2(floors.rounding / tol * scale_));
  norm2_ = std::max(own2, std::min(abs2(floors.atol / tol * scale_), abs2(kWidestRange2)));
  if (own2 > 0) gain_ = std::sqrt(norm2_ / own2);
  for (const int side : {0, 1}) {
    Matrix<T>& half = halves_[side];
    if (half.rows == 0) {
      half = Matrix<T>(samples_[side].size(), cross.rank());
      kernel.fill(sides[side].dofs, cross.dofs[1 - side], half, side == 1);
    }
    cross.lu.solve_half(half, side == 1);
    scale(half, side == 1 ? scale_ : 1, weights[side]);
  }
  use_pivots(rank);
}

template <class T>
void Residual<T>::use_pivots(Index count) {
  multiply_add(Product::a_bt, -1, halves_[0].col_range(rank_, count),
               halves_[1].col_range(rank_, count), difference_);
  rank_ += count;
  error2_ = norm2(difference_);
}

template <class T>
double Residual<T>::relative(double error2) const {
  if (error2 <= 0) return 0;
  return std::isnan(error2) ? kInfinity : std::sqrt(error2 / norm2_);
}

template <class T>
auto Residual<T>::error_shares() const -> Shares {
  return shares_of(difference_);
}

template <class T>
auto Residual<T>::norm_shares() const -> Shares {
  Matrix<T> entries = clone(difference_);
  multiply_add(Product::a_bt, 1, halves_[0].col_range(0, rank_), halves_[1].col_range(0, rank_),
               entries);
  return shares_of(entries);
}

// The variance of a ratio of two sums, to first order. A member that was certain to be drawn has
// mass 1 and adds no variance.
template <class T>
double Residual<T>::error_bound(const Shares& of_norm) const {
  if (error2_ == 0) return 0;
  const Shares parts = error_shares();
  double variance = 0;  // Relative to the squared ratio.
  for (const int side : {0, 1}) {
    const std::vector<double>& mass = samples_[side].mass;
    double count = 0;
    double sum = 0;
    double sum2 = 0;
    for (std::size_t k = 0; k < mass.size(); ++k) {
      const double doubt = 1 - 1 / mass[k];
      count += doubt;
      const double excess = parts[side][k] / error2_ - of_norm[side][k] / norm2_;
      sum += doubt * excess;
      sum2 += doubt * abs2(excess);
    }
    if (count > 0) variance += std::max(sum2 - sum * sum / count, 0.0);
  }
  return relative(error2_ * (1 + tuning::kStandardErrors * std::sqrt(variance)));
}

// Dropping the pivots in S adds u_i v_i^T to the difference E for each, and so to its squared norm
// 2 Re u_i^H E conj(v_i) and the sum over S x S of (u_i^H u_j) (v_i^H v_j).
template <class T>
void Residual<T>::scan_without(Index count, std::vector<double>& errors2) const {
  if (errors2.empty()) errors2.push_back(error2_);
  const Index fresh = count + 1 - size_of(errors2);
  Both<Matrix<T>> conjugates;
  Both<Matrix<T>> overlaps;
  for (const int side : {0, 1}) {
    const ConstMatrixRef<T> last = halves_[side].col_range(rank_ - count, count);
    conjugates[side] = clone(last);
    conjugate_in_place(conjugates[side]);
    overlaps[side] = multiply(Product::at_b, conjugates[side], last.col_range(0, fresh));
  }
  const Matrix<T> products = multiply(Product::ab, difference_, conjugates[1].col_range(0, fresh));
  double error2 = errors2.back();
  for (Index i = fresh - 1; i >= 0; --i) {
    T mixed = 0;
    multiply_add(Product::at_b, 1, conjugates[0].col_range(i, 1), products.col_range(i, 1),
                 as_column(&mixed, 1));
    for (Index j = i + 1; j < count; ++j) mixed += overlaps[0](j, i) * overlaps[1](j, i);
    const double own = std::real(overlaps[0](i, i) * overlaps[1](i, i));
    error2 += 2 * std::real(mixed) + own;
    // Where the terms cancel, what is left may be only their rounding.
    error2 += 64 * kEpsilon * own;
    errors2.push_back(error2);
  }
}

template <class T>
Both<Sample> Residual<T>::leading(Shares shares, Index most) const {
  Both<Sample> hard;
  for (const int side : {0, 1}) {
    std::vector<double>& part = shares[side];
    std::replace_if(
        part.begin(), part.end(), [](double value) { return std::isnan(value); }, kInfinity);
    std::vector<Index> order = sequence(size_of(part));
    std::stable_sort(order.begin(), order.end(),
                     [&](Index i, Index j) { return part[i] > part[j]; });
    for (const Index k : order) {
      // Once the worst are mended, anything within a few digits of them may be what is left.
      if (hard[side].size() == most || part[k] <= abs2(tuning::kFaint) * part[order[0]]) break;
      hard[side].add(samples_[side].members[k], samples_[side].mass[k]);
    }
  }
  return hard;
}

template class Residual<double>;
template class Residual<Complex>;

}  // namespace sixlr::detail
