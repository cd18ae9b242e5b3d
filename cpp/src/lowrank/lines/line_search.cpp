#include "lowrank/lines/line_search.hpp"

#include "lowrank/tuning.hpp"

namespace sixlr::detail {
namespace {

/// From these columns, with a value for each quadrature point, to one for each dof. Any `places`
/// give the points' rows.
template <class T>
void integrate(const Dofs& dofs, const double* weights, const Index* places,
               ConstMatrixRef<T> values, const std::vector<Index>& columns, MatrixRef<T> sums) {
  // The sums are short, so several go together.
  constexpr Index kGroup = 4;
  const Index* offsets = dofs.offsets.data();
  for (Index first = 0; first < sums.cols; first += kGroup) {
    std::array<const T*, kGroup> from{};
    std::array<T*, kGroup> to{};
    for (Index k = 0; k < kGroup; ++k) {
      const Index j = std::min(first + k, sums.cols - 1);
      from[k] = values.column(columns[j]);
      to[k] = sums.column(j);
    }
    for (Index i = 0, q = 0; i < sums.rows; ++i) {
      std::array<T, kGroup> sum{};
      for (; q < offsets[i + 1]; ++q) {
        const Index row = places != nullptr ? places[q] : q;
#pragma GCC unroll 4
        for (Index k = 0; k < kGroup; ++k) {
          T term = weights[q] * from[k][row];
          if constexpr (kIsComplex<T>) term = dofs.is_imaginary(q) ? times_i(term) : term;
          sum[k] += term;
        }
      }
#pragma GCC unroll 4
      for (Index k = 0; k < kGroup; ++k) to[k][i] = sum[k];
    }
  }
}

/// The Cholesky factor, which has the inner products of the vectors in as many rows as there are
/// vectors. A row stays 0 where its vector lies in the span of the earlier ones.
template <class T>
void write_root(const Gram<T>& gram, MatrixRef<T> root) {
  set_zero(root);
  for (Index i = 0; i < root.cols; ++i) {
    const T* own = root.column(i);
    auto rest = [&](Index j) {
      T sum = gram.column(j)[i];
      for (Index k = 0; k < i; ++k) sum -= plain_product(conjugate(own[k]), root(k, j));
      return sum;
    };
    const double size2 = std::real(rest(i));
    if (!(size2 > tuning::kNegligible * gram.norm2(i))) continue;
    const double reciprocal = 1 / std::sqrt(size2);
    for (Index j = i; j < root.cols; ++j) root(i, j) = rest(j) * reciprocal;
  }
}

}  // namespace

template <class T>
bool LineSearch<T>::run(Both<const Dofs*> dofs, bool on_points, const Goal& goal,
                        const Assembler<T>& kernel, Random random, Run& run) {
  dofs_ = dofs;
  goal_ = goal;
  for (const int side : {0, 1}) {
    if (on_points && dofs[side]->is_summed()) {
      take_points(side);
    } else {
      clouds_[side].restart(*dofs[side]);
    }
  }
  cross_.restart(clouds_, kernel, run);
  tests_.restart(random, run);
  rounding_ = rounding_floor(clouds_, kernel);
  norm_share_ = 1;
  const bool has_passed = converge();
  for (const int side : {0, 1}) pivots_[side] = cross_.pivots(side);
  if (!has_passed) return false;
  error_ = std::hypot(error_, remove_weak());
  factor();
  return true;
}

/// A point that several dofs list is taken once, with the sum of its masses.
template <class T>
void LineSearch<T>::take_points(int side) {
  const Dofs& dofs = *dofs_[side];
  Dofs& points = points_[side];
  Cloud& cloud = clouds_[side];
  goal_.atol /= point_mass_unit(dofs);
  if (!dofs.shares_points()) {
    points.assign_points(dofs);
    cloud.restart(points);
    return point_masses(dofs, cloud.mass);
  }
  DistinctPoints& distinct = distinct_[side];
  distinct.assign(DofRange(dofs).points().points, dofs.has_directions() ? dofs.axes() : 0);
  points.assign_points(dofs, as_indices(distinct.firsts));
  if (!points.has_directions()) points.repeats = 1;
  cloud.restart(points);
  point_masses(dofs, weights_);
  cloud.mass.assign(points.size(), 0);
  for (Index q = 0; q < size_of(weights_); ++q) cloud.mass[distinct.places[q]] += weights_[q];
}

template <class T>
double LineSearch<T>::relative(double error) const {
  if (error == 0) return 0;
  return error / std::max({norm(), rounding_ * cross_.unit() / goal_.tol, error});
}

template <class T>
double LineSearch<T>::allowed() const {
  return std::max(goal_.tol * norm(), std::max(rounding_, goal_.atol) * cross_.unit());
}

/// The error that the block may have, for all that is known.
template <class T>
double LineSearch<T>::error_bound() const {
  if (cross_.is_exact()) return error_ / tuning::kExactMargin;
  return error_ / (tests_.have_doubted() ? tuning::kCautiousAim : tuning::kLineAim);
}

template <class T>
bool LineSearch<T>::converge() {
  for (bool is_confirmed = false;; poll_progress()) {
    tests_.replenish();
    error_ = cross_.error(allowed());
    if (error_bound() > allowed()) {
      // Trimming would not bring the rank back within max_rank.
      const bool is_hopeless =
          cross_.rank() == goal_.max_rank && error_ > tuning::kTrimmableMiss * allowed();
      if (cross_.rank() >= goal_.rank_limit || is_hopeless) return false;
      cross_.add_pivot();
      is_confirmed = false;
    } else if (!is_confirmed && !cross_.is_exact() && tests_.are_in_doubt()) {
      tests_.draw();
      is_confirmed = true;
    } else if (!sums_cancel()) {
      if (tests_.passes_spot_check(allowed())) return true;
      is_confirmed = false;
    }
  }
}

/// Measures the norm of the sums, which may be far below that of their terms. Returns whether the
/// error is then too large.
template <class T>
bool LineSearch<T>::sums_cancel() {
  const Index rank = cross_.rank();
  for (const int side : {0, 1}) {
    if (!is_integrated(side)) {
      grams_[side] = cross_.grams()[side];
      continue;
    }
    const Dofs& dofs = *dofs_[side];
    const double unit = point_mass_unit(dofs);
    weights_.resize(dofs.weights.size());
    const Index* rows = places(side);
    const double* roots = cross_.weights(side).data();
    for (Index q = 0; q < size_of(weights_); ++q)
      weights_[q] = dofs.weights[q] / (roots[rows != nullptr ? rows[q] : q] * unit);
    sums_.restart(dofs.size());
    const MatrixRef<T> sums = sums_.append(rank);
    std::fill_n(sums.data(), sums.stride * rank, T{});
    integrate(dofs, weights_.data(), rows, cross_.residuals(1 - side), cross_.pivots(1 - side),
              sums);
    numbers_.resize(rank);
    for (Index k = 0; k < rank; ++k) {
      numbers_[k] = k;
      grams_[side].extend({sums.data(), sums.rows, sums.stride, nullptr}, numbers_.data(), k + 1);
    }
  }
  if ((!is_integrated(0) && !is_integrated(1)) || cross_.norm() == 0) return false;
  double sum2 = 0;
  for (Index j = 0; j < rank; ++j) sum2 += added_norm2(grams_, j);
  // The subtraction leaves out what may be only rounding.
  norm_share_ = std::sqrt(std::max(sum2 / abs2(cross_.norm()) - tuning::kNegligible, 0.0));
  return error_bound() > allowed();
}

/// Removes the pivots that the room below the tolerance allows, and returns the change. The roots
/// of the factors' Gram matrices stand for those, so this takes O(rank^3).
template <class T>
double LineSearch<T>::remove_weak() {
  // The residual and the change are taken to be at most 60 degrees from orthogonal.
  const double room =
      std::sqrt(abs2(tuning::kExactMargin * allowed()) - 0.75 * abs2(error_bound())) -
      error_bound() / 2;
  const Index size = rank();
  if (!(room > 0) || size == 0 || size > tuning::kHighRank) return 0;
  // On the pivots' own rows and columns, the factors are an LU of the weighted cross.
  lu_.scale = 1;
  for (const int side : {0, 1}) {
    Matrix<T>& triangle = side == 0 ? lu_.lower_t : lu_.upper;
    triangle.resize(size, size);
    for (Index j = 0; j < size; ++j) {
      const Index dof = cross_.dof_of(side, pivots_[side][j]);
      for (Index p = 0; p < size; ++p)
        triangle(p, j) = cross_.residuals(1 - side)(dof, pivots_[1 - side][p]);
    }
    work_[side].resize(size, size);
    write_root<T>(grams_[side], work_[side]);
    solve_upper<T>(Solve::right_transposed, triangle, work_[side]);
  }
  double change = 0;
  for (const Removal& removal : pruning_.order(work_[0], work_[1], lu_, 0, room)) {
    if (!(removal.change <= room)) break;
    change = removal.change;
    for (const int side : {0, 1}) pivots_[side][removal.pivot[side]] = -1;
  }
  for (std::vector<Index>& side : pivots_)
    side.erase(std::remove(side.begin(), side.end(), -1), side.end());
  return change;
}

/// Factors K(X^, Y^), and puts the pivots in its order.
template <class T>
void LineSearch<T>::factor() {
  Matrix<T>& core = work_[0];
  core.resize(rank(), rank());
  const ConstMatrixRef<T> columns = cross_.lines().values(1);
  for_each_entry(rank(), rank(), [&](Index i, Index j) {
    core(i, j) = columns(cross_.dof_of(0, pivots_[0][i]), pivots_[1][j]);
  });
  lu_.factor(core, pivots_[0], pivots_[1], work_[1]);
}

template <class T>
void LineSearch<T>::write_thin(int side, MatrixRef<T> out) const {
  const ConstMatrixRef<T> lines = cross_.lines().values(1 - side);
  const std::vector<Index>& pivots = pivots_[1 - side];
  if (is_integrated(side))
    return integrate(*dofs_[side], dofs_[side]->weights.data(), places(side), lines, pivots, out);
  for (Index k = 0; k < rank(); ++k) std::copy_n(lines.column(pivots[k]), out.rows, out.column(k));
}

template <class T>
void LineSearch<T>::write_half(int side, MatrixView<T> out) {
  write_solved_half<T>(lu_, side, out, work_[0],
                       [&](MatrixRef<T> half) { write_thin(side, half); });
}

template <class T>
Found<T> LineSearch<T>::found() const {
  Found<T> found{Cross<T>{{}, {}, lu_.leading(rank())}, {}, error(), rank(), true};
  for (const int side : {0, 1}) {
    const Dofs& dofs = *clouds_[side].dofs;
    const std::vector<Index> members = take(cross_.lines().order(side), pivots_[side]);
    found.cross->dofs[side] = dofs.select(members);
    std::vector<double>& weights = found.cross->weights[side];
    weights.resize(rank());
    for (Index k = 0; k < rank(); ++k) weights[k] = cross_.weight(side, members[k]);
    found.candidates[side].assign(dofs.locations(), cross_.lines().known_dofs(side));

    found.factors[side] = Matrix<T>(dofs_[side]->size(), rank());
    write_thin(side, found.factors[side]);
  }
  return found;
}

template class LineSearch<double>;
template class LineSearch<Complex>;

}  // namespace sixlr::detail
