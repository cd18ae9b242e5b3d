#include "lowrank/lines/line_search.hpp"

#include "assembly/sums.hpp"
#include "dense/algebra.hpp"
#include "dense/prune.hpp"
#include "lowrank/lines/test_lines.hpp"
#include "lowrank/tuning.hpp"

namespace sixlr::detail {
namespace {

/// From a row per quadrature point to a row per dof. Each point's weight is times its factor, if
/// there are any.
template <class T>
Matrix<T> integrate(const Dofs& dofs, ConstMatrixRef<T> values,
                    const std::vector<double>& factors = {}) {
  if (!dofs.is_summed()) return clone(values);
  std::vector<double> weights = dofs.weights;
  for (std::size_t q = 0; q < factors.size(); ++q) weights[q] *= factors[q];
  Matrix<T> turned;
  if constexpr (kIsComplex<T>) {
    if (dofs.is_complex()) {
      turned = clone(values);
      values = ConstMatrixRef<T>(turned);
    }
    for (Index j = 0; j < turned.cols; ++j) {
      for (Index q = 0; q < turned.rows; ++q) {
        if (dofs.is_imaginary(q)) turned(q, j) = times_i(turned(q, j));
      }
    }
  }
  Matrix<T> sums(dofs.size(), values.cols);
  sum_rows(dofs, values, sums.view(), weights.data());
  return sums;
}

template <class T>
class LineSearch {
 public:
  LineSearch(const Both<Cloud>& clouds, Both<const Dofs*> dofs, const Goal& goal,
             const Assembler<T>& kernel, Random random, Run& run)
      : clouds_(clouds),
        dofs_(dofs),
        goal_(goal),
        cross_(clouds, kernel, run),
        tests_(clouds, cross_, random, run) {
    for (const int side : {0, 1}) {
      if (is_integrated(side)) mass_units_[side] = point_mass_unit(*dofs[side]);
    }
    rounding_ = rounding_floor(clouds, kernel);
  }

  Found<T> find() {
    Found<T> found;
    const bool has_passed = converge();
    found.rank = cross_.rank();
    found.error = relative(error_);
    if (has_passed) trim(found);
    return found;
  }

 private:
  [[nodiscard]] bool is_integrated(int side) const { return clouds_[side].dofs != dofs_[side]; }
  [[nodiscard]] double norm() const { return norm_share_ * cross_.norm(); }
  [[nodiscard]] double relative(double error) const {
    if (error == 0) return 0;
    return error / std::max({norm(), rounding_ * cross_.unit() / goal_.tol, error});
  }
  [[nodiscard]] double allowed() const {
    const double floor = std::max(rounding_, goal_.atol);
    return std::max(goal_.tol * norm(), floor * cross_.unit());
  }
  /// The error that the block may have, for all that is known.
  [[nodiscard]] double error_bound() const {
    return error_ / (cross_.is_exact()
                         ? tuning::kExactMargin
                         : (tests_.have_doubted() ? tuning::kCautiousAim : tuning::kLineAim));
  }

  /// Returns false once the rank would pass the limit.
  bool converge() {
    for (bool is_confirmed = false;; poll_progress()) {
      tests_.replenish();
      error_ = cross_.error();
      if (error_bound() > allowed()) {
        if (cross_.rank() >= goal_.rank_limit || is_hopeless()) return false;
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

  /// Whether trimming will not bring the rank back within max_rank.
  [[nodiscard]] bool is_hopeless() const {
    return cross_.rank() == goal_.max_rank && error_ > tuning::kTrimmableMiss * allowed();
  }

  /// Measures the norm of the sums, which may be far below that of their terms. Returns whether the
  /// error is then too large.
  bool sums_cancel() {
    if ((!is_integrated(0) && !is_integrated(1)) || cross_.norm() == 0) return false;
    Both<Matrix<T>> grams;
    for (const int side : {0, 1}) {
      std::vector<double> factors = cross_.weights(side);
      for (double& factor : factors) factor = 1 / (factor * mass_units_[side]);
      const Matrix<T> half = integrate(*dofs_[side], cross_.half(side), factors);
      Matrix<T> conjugates = clone(half);
      conjugate_in_place<T>(conjugates);
      grams[side] = multiply<T>(Product::at_b, conjugates, half);
    }
    const Index count = cross_.rank() * cross_.rank();
    const T sum2 =
        std::inner_product(grams[0].data(), grams[0].data() + count, grams[1].data(), T{});
    // The subtraction leaves out what may be only rounding.
    norm_share_ = std::sqrt(std::max(std::real(sum2) / abs2(cross_.norm()) - 1e-12, 0.0));
    return error_bound() > allowed();
  }

  /// K(X, Y^) or K(X^, Y)^T
  [[nodiscard]] Matrix<T> thin(int side, const Both<std::vector<Index>>& pivots) const {
    Matrix<T> values = cross_.lines().values(1 - side, pivots[1 - side]);
    return is_integrated(side) ? integrate<T>(*dofs_[side], values) : std::move(values);
  }

  [[nodiscard]] std::vector<double> weights(int side, const std::vector<Index>& members) const {
    return cross_.weights(side).empty() ? std::vector<double>(members.size(), 1.0)
                                        : take(cross_.weights(side), members);
  }

  /// Factors K(X^, Y^), and puts the pivots in its order.
  [[nodiscard]] Lu<T> factor(Both<std::vector<Index>>& pivots) const {
    PivotedLu<T> factored = complete_lu(cross_.lines().crossings(pivots), {}, {});
    pivots = {take(pivots[0], factored.rows), take(pivots[1], factored.cols)};
    return std::move(factored.lu);
  }

  /// Removes the pivots that the room below the tolerance allows. Returns the change.
  double remove_weak(Both<std::vector<Index>>& pivots, Lu<T>& lu, Both<Matrix<T>>& thins) const {
    // The residual and the change are taken to be at most 60 degrees from orthogonal.
    const double room =
        std::sqrt(abs2(tuning::kExactMargin * allowed()) - 0.75 * abs2(error_bound())) -
        error_bound() / 2;
    if (!(room > 0) || lu.size() == 0 || lu.size() > tuning::kHighRank) return 0;
    Both<Matrix<T>> units{clone(thins[0]), clone(thins[1])};
    for (const int side : {0, 1}) {
      const bool is_weighted = !is_integrated(side) && !cross_.weights(side).empty();
      scale<T>(units[side], lu.scale / mass_units_[side],
               is_weighted ? cross_.weights(side).data() : nullptr);
    }
    const double factor = std::exchange(lu.scale, 1);
    const double budget = room * (factor / cross_.unit());
    const std::vector<Removal> removals = prune<T>(units[0], units[1], lu, 0, budget);
    lu.scale = factor;
    double change = 0;
    for (const Removal& removal : removals) {
      if (!(removal.change <= budget)) break;
      change = removal.change * (cross_.unit() / factor);
      for (const int side : {0, 1}) pivots[side][removal.pivot[side]] = -1;
    }
    if (change == 0 && std::count(pivots[0].begin(), pivots[0].end(), -1) == 0) return 0;
    for (std::vector<Index>& side : pivots)
      side.erase(std::remove(side.begin(), side.end(), -1), side.end());
    lu = this->factor(pivots);
    thins = {thin(0, pivots), thin(1, pivots)};
    return change;
  }

  void trim(Found<T>& found) {
    Both<std::vector<Index>> pivots{cross_.pivots(0), cross_.pivots(1)};
    Lu<T> lu = factor(pivots);
    found.factors = {thin(0, pivots), thin(1, pivots)};
    found.error = relative(std::hypot(error_, remove_weak(pivots, lu, found.factors)));
    found.rank = lu.size();
    found.is_checked = true;
    Cross<T>& cross = found.cross.emplace();
    cross.lu = std::move(lu);
    for (const int side : {0, 1}) {
      const Dofs& dofs = *clouds_[side].dofs;
      cross.dofs[side] = dofs.select(pivots[side]);
      cross.weights[side] = weights(side, pivots[side]);
      found.candidates[side] = dofs.locations().select(cross_.lines().known_dofs(side));
    }
  }

  const Both<Cloud>& clouds_;
  Both<const Dofs*> dofs_;
  const Goal& goal_;
  PartialCross<T> cross_;
  TestLines<T> tests_;
  Both<double> mass_units_{1, 1};
  double rounding_ = 0;
  double norm_share_ = 1;  // The norm of the sums, over that of the weighted points.
  double error_ = 0;
};

}  // namespace

template <class T>
Found<T> search_lines(const Both<Cloud>& clouds, Both<const Dofs*> dofs, const Goal& goal,
                      const Assembler<T>& kernel, Random random, Run& run) {
  run.begin("choosing the skeleton");
  return LineSearch<T>(clouds, dofs, goal, kernel, random, run).find();
}

SIXLR_INSTANTIATE(search_lines);

}  // namespace sixlr::detail
