#include "lattice/joint_skeleton.hpp"

#include "base/run.hpp"
#include "dense/algebra.hpp"
#include "lattice/tuning.hpp"

namespace sixlr::detail {
namespace {

template <class T>
class GramSchmidt {
 public:
  explicit GramSchmidt(const RowFit<T>& fit)
      : candidates_(fit.candidates.rows),
        rest_(candidates_ + fit.targets.rows, fit.targets.cols),
        along_(Matrix<T>::zeros(rest_.rows, rest_.cols)) {
    copy(fit.candidates, rest_.row_range(0, candidates_));
    copy<T>(fit.targets, rest_.row_range(candidates_, fit.targets.rows));
    norms2_ = row_norms2<T>(rest_);
  }

  /// Of the candidates, and then of the targets.
  [[nodiscard]] const std::vector<double>& norms2() const { return norms2_; }
  /// What further pivots could still remove.
  [[nodiscard]] double misfit2() const {
    if (size_of(steps_) == rest_.cols) return 0;
    return std::accumulate(norms2_.begin() + candidates_, norms2_.end(), 0.0);
  }

  /// Returns whether the row was strong enough.
  bool offer(Index row, Index step) {
    const double best2 = *std::max_element(norms2_.begin(), norms2_.begin() + candidates_);
    if (!(norms2_[row] > abs2(tuning::kWeakestPivot) * best2)) return false;
    Matrix<T> direction = transposed<T>(rest_.row_range(row, 1));
    scale<T>(direction, 1 / std::sqrt(norms2_[row]));
    const MatrixRef<T> along = along_.col_range(size_of(steps_), 1);
    conjugate_in_place<T>(direction);
    multiply_add<T>(Product::ab, 1, rest_, direction, along);
    conjugate_in_place<T>(direction);
    multiply_add<T>(Product::a_bt, -1, along, direction, rest_);
    set_zero(rest_.row_range(row, 1));
    norms2_ = row_norms2<T>(rest_);
    steps_.push_back(step);
    return true;
  }

  [[nodiscard]] Matrix<T> coefficients(const std::vector<Index>& rows) const {
    const ConstMatrixRef<T> along = along_.col_range(0, size_of(steps_));
    Matrix<T> used = clone(along.row_range(candidates_, along.rows - candidates_));
    solve_upper<T>(Solve::right_transposed, transposed<T>(take_rows(along, take(rows, steps_))),
                   used);
    auto result = Matrix<T>::zeros(used.rows, size_of(rows));
    for (Index k = 0; k < used.cols; ++k)
      std::copy_n(used.column(k), used.rows, result.column(steps_[k]));
    return result;
  }

 private:
  Index candidates_;
  Matrix<T> rest_;
  Matrix<T> along_;  // Each row's part along each direction so far.
  std::vector<double> norms2_;
  std::vector<Index> steps_;  // Those that it took part in.
};

}  // namespace

template <class T>
JointSkeleton<T> pick_joint_skeleton(const std::vector<RowFit<T>>& fits, double allowed) {
  std::vector<GramSchmidt<T>> all(fits.begin(), fits.end());
  // A fit this good takes no more pivots, which would only follow rounding.
  const double done2 =
      abs2(tuning::kInnerSkeletonShare * allowed) / static_cast<double>(fits.size());
  JointSkeleton<T> result;
  for (bool has_moved = true; has_moved; poll_progress()) {
    double misfit2 = 0;
    std::vector<double> norms2(fits.front().candidates.rows);
    for (const GramSchmidt<T>& one : all) {
      misfit2 += one.misfit2();
      if (one.misfit2() <= done2) continue;
      for (std::size_t i = 0; i < norms2.size(); ++i) norms2[i] += one.norms2()[i];
    }
    if (misfit2 <= abs2(allowed)) break;
    const Index row = std::max_element(norms2.begin(), norms2.end()) - norms2.begin();
    has_moved = false;
    for (GramSchmidt<T>& one : all)
      has_moved = (one.misfit2() > done2 && one.offer(row, size_of(result.rows))) || has_moved;
    if (has_moved) result.rows.push_back(row);
  }
  for (const GramSchmidt<T>& one : all)
    result.coefficients.push_back(one.coefficients(result.rows));
  return result;
}

SIXLR_INSTANTIATE(pick_joint_skeleton);

}  // namespace sixlr::detail
