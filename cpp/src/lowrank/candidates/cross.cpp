#include "lowrank/candidates/cross.hpp"

#include "dense/algebra.hpp"
#include "dense/exchange.hpp"
#include "dense/prune.hpp"
#include "dense/randomized_qb.hpp"
#include "dense/strong_rrqr.hpp"
#include "dense/tuning.hpp"
#include "lowrank/tuning.hpp"

namespace sixlr::detail {
namespace {

using Pivots = Both<std::vector<Index>>;

/// The strong RRQR of one orientation; or only the norm that was left, if above abort_residual.
template <class T>
struct Revealed {
  std::optional<StrongRrqr<T>> qr;
  double left = 0;
};

/// Here the truncation's tolerances are absolute.
template <class T>
Revealed<T> reveal(ConstMatrixRef<T> a, ConstMatrixRef<T> a_t, const Truncation& truncation,
                   Random random) {
  const bool is_small = std::min(a.rows, a.cols) <= tuning::kWorthBlocking / 2;
  QbFactor<T> qb{{}, 0};
  if (!is_small) {
    qb = randomized_qb(clone(a), truncation.tol / tuning::kQbMargin,
                       scaled(truncation.most, tuning::kMargin) + 32, random);
  }
  const double lost2 = qb.lost2;
  if (lost2 > abs2(truncation.abort_residual)) return {std::nullopt, std::sqrt(lost2)};
  StrongRrqr<T> qr = is_small && truncation.may_stop_early
                         ? StrongRrqr<T>(a_t, truncation.tol, truncation.most)
                         : StrongRrqr<T>(is_small ? clone(a) : std::move(qb.rows));
  const ConstMatrixRef<T> r = qr.r();
  const Index kept = std::min({truncation.most, r.rows, r.cols});
  const double left = std::sqrt(lost2 + norm2(r.part(kept, kept, r.rows - kept, r.cols - kept)));
  if (left > truncation.abort_residual) return {std::nullopt, left};
  qr.reveal(std::sqrt(std::max(abs2(truncation.tol) - lost2, abs2(truncation.tol) / 4)),
            truncation.most);
  return {std::move(qr), left};
}

/// Factors the picked rows and columns, and puts them in pivot order. Without weights, all are 1.
template <class T>
Lu<T> factor_core(ConstMatrixRef<T> values, Pivots& picked, Index fixed = 0,
                  const Both<std::vector<double>>& weights = {}) {
  PivotedLu<T> factored =
      complete_lu(take(values, picked[0], picked[1]), weights[0], weights[1], fixed);
  picked = {take(picked[0], factored.rows), take(picked[1], factored.cols)};
  return std::move(factored.lu);
}

/// Exchanges rows and then columns, and again while that pays well. Returns the residual,
/// transposed, or nothing if it is only rounding.
template <class T>
Matrix<T> exchange(const Both<Matrix<T>>& oriented, Pivots& picked, int most_passes) {
  const double rounding2 = abs2(32 * kEpsilon) * norm2(oriented[0]);
  Matrix<T> residual;
  for (int pass = 0; pass < most_passes; ++pass) {
    Both<double> before2{};
    for (const int side : {0, 1}) {
      const Lu<T> lu = factor_core(oriented[1], picked);
      residual = clone(oriented[1 - side]);
      Matrix<T> basis = take_columns(residual, picked[1 - side]);
      lu.solve_right(basis, side == 1);
      multiply_add(Product::a_bt, -1, basis, take_columns(oriented[side], picked[side]), residual);
      before2[side] = norm2(residual);
      if (!(before2[side] > rounding2)) return {};
      exchange_rows(basis, residual, picked[side]);
      poll_progress();
    }
    if (norm2(residual) * abs2(tuning::kSlack) > before2[0]) break;
  }
  return residual;
}

/// Moves the pivots whose removal adds the least error to the end, and returns how many.
template <class T>
Index order_tail(const Both<Matrix<T>>& oriented, Pivots& picked, Index keep, double budget) {
  const Lu<T> lu = factor_core(oriented[1], picked);
  // Among pivots of pure rounding, the LU's own order is the only one that means anything.
  const Index last = lu.size() - 1;
  if (last < 0 || magnitude(lu.upper(last, last)) < 8 * kEpsilon * magnitude(lu.upper(0, 0)))
    return 0;
  Both<Matrix<T>> bases{take_columns(oriented[1], picked[1]), take_columns(oriented[0], picked[0])};
  for (const int side : {0, 1}) lu.solve_right(bases[side], side == 1);
  const std::vector<Removal> removed = Pruning<T>().order(bases[0], bases[1], lu, keep, budget);
  for (const int side : {0, 1}) {
    std::vector<Index>& order = picked[side];
    for (auto pair = removed.rbegin(); pair != removed.rend(); ++pair) {
      order.push_back(std::exchange(order[pair->pivot[side]], -1));
    }
    order.erase(std::remove(order.begin(), order.end(), -1), order.end());
  }
  return size_of(removed);
}

/// Improves on the QRs' choice, and returns how many pivots at the end must keep their order.
template <class T>
Index refine_pivots(const Both<Matrix<T>>& oriented, Pivots& picked, const Truncation& truncation) {
  if (size_of(picked[0]) > tuning::kHighRank) return 0;
  const int passes = truncation.max_swap_passes;
  if (truncation.rank) {
    exchange(oriented, picked, passes);  // Pruning needs rows and columns that belong together.
    order_tail(oriented, picked, *truncation.rank, kInfinity);
    for (std::vector<Index>& side : picked) side.resize(std::min(size_of(side), *truncation.rank));
  }
  Matrix<T> residual = exchange(oriented, picked, passes);
  if (truncation.rank) return 0;
  const Index weak = order_tail(oriented, picked, 0, truncation.spare);
  // More pivots, taken greedily from the residual, are in reserve for a trial that finds it short.
  // A single pass is for where a retry is cheap, and so a short reserve will do.
  Pivots reserve{sequence(residual.cols), sequence(residual.rows)};
  const double peak = largest(residual);
  const double floor = std::max(
      peak * std::min(tuning::kReserveDepth * truncation.spare / std::sqrt(norm2(residual)), 0.5),
      8 * kEpsilon);
  const Index room = std::min(truncation.limit - size_of(picked[0]),
                              (passes == 1 ? 2 : 4) + size_of(picked[0]) / tuning::kRankPerSpare);
  Matrix<T> work;
  const Index count =
      eliminate_completely<T>(residual, floor, room, 0, reserve[1].data(), reserve[0].data(), work);
  for (const int side : {0, 1})
    picked[side].insert(picked[side].end(), reserve[side].begin(), reserve[side].begin() + count);
  return weak + count;
}

}  // namespace

template <class T>
Index Cross<T>::bytes() const {
  return dofs[0].bytes() + dofs[1].bytes() + bytes_of(weights[0]) + bytes_of(weights[1]) +
         lu.bytes();
}

template <class T>
Cross<T> Cross<T>::leading(Index count) const {
  const std::vector<Index> first = sequence(std::min(count, rank()));
  return {{dofs[0].select(first), dofs[1].select(first)},
          {take(weights[0], first), take(weights[1], first)},
          lu.leading(size_of(first))};
}

template <class T>
Picked<T> pick_cross(const Both<Weighted>& candidates, ConstMatrixRef<T> values,
                     Truncation truncation, Random& random, Run& run) {
  Both<Matrix<T>> oriented;  // The columns of each are that side's candidates.
  oriented[1] = clone(values);
  const double factor = unit_scale(largest(values));
  scale(oriented[1], factor, candidates[0].weights.data(), candidates[1].weights.data());
  const double second_factor = normalize(oriented[1]);
  oriented[0] = transposed(oriented[1]);

  auto rescaled = [&](double absolute) { return absolute * factor * second_factor; };
  double norm = std::sqrt(norm2(oriented[1]));
  if (truncation.norm > 0) norm = std::min(norm, rescaled(truncation.norm));
  truncation.tol = std::max(truncation.tol * norm, rescaled(truncation.floor) / 2);
  truncation.spare = std::max(truncation.spare * norm, rescaled(truncation.floor));
  if (std::isfinite(truncation.abort_residual))
    truncation.abort_residual =
        std::max(truncation.abort_residual * norm, rescaled(truncation.floor));

  Both<Revealed<T>> sides;
  const Both<Random> streams{random.fork(), random.fork()};
  const bool concurrent = run.threads() > 1 && values.rows * values.cols >= tuning::kStepsPerTask;
  auto reveal_side = [&](Index side) {
    if (!concurrent && side == 1 && !sides[0].qr) return;
    sides[side] = reveal(oriented[side], oriented[1 - side], truncation, streams[side]);
  };
  run.for_each(2, reveal_side, concurrent);
  for (const Revealed<T>& side : sides) {
    if (!side.qr) return {std::nullopt, side.left / norm};
  }

  const Index rank = std::max(sides[0].qr->rank(), sides[1].qr->rank());
  Pivots picked;
  for (const int side : {0, 1}) {
    sides[side].qr->extend(rank);
    picked[side] = sides[side].qr->picked();
    sides[side].qr.reset();
  }
  const Index fixed =
      truncation.max_swap_passes > 0 ? refine_pivots(oriented, picked, truncation) : 0;
  auto picked_weights = [&] {
    return Both<std::vector<double>>{take(candidates[0].weights, picked[0]),
                                     take(candidates[1].weights, picked[1])};
  };
  const Index whole = size_of(picked[0]);
  Lu<T> lu = factor_core(values, picked, fixed, picked_weights());
  const Index likely_rank = std::min(lu.size(), whole - fixed + 1);
  return {Cross<T>{{candidates[0].dofs.select(picked[0]), candidates[1].dofs.select(picked[1])},
                   picked_weights(),
                   std::move(lu)},
          0, likely_rank};
}

template struct Cross<double>;
template struct Cross<Complex>;
SIXLR_INSTANTIATE(pick_cross);

}  // namespace sixlr::detail
