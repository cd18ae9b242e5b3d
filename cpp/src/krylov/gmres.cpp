// Eigen's own GMRES is not part of its supported headers. Its BiCGSTAB takes one right-hand side at
// a time and two products per step, and does not minimise the residual.
#include "krylov/gmres.hpp"

#include "dense/algebra.hpp"
#include "dense/givens.hpp"

namespace sixlr::detail {
namespace {

/// The Krylov space of one right-hand side, and its least-squares problem in triangular form.
template <class T>
class Arnoldi {
 public:
  Arnoldi(ConstMatrixRef<T> residual, Index most) : triangle_(most + 1, most), sides_(most + 1, 1) {
    const double length = std::sqrt(norm2(residual));
    basis_.emplace_back(residual.rows, tuning::kNarrowPanel);
    set_zero(sides_);
    sides_(0, 0) = length;
    copy(residual, newest());
    if (length > 0) scale(newest(), 1 / length);
  }

  [[nodiscard]] MatrixRef<T> newest() {
    return basis_.back().col_range(steps_ % tuning::kNarrowPanel, 1);
  }
  [[nodiscard]] double residual() const { return std::abs(sides_(steps_, 0)); }
  [[nodiscard]] bool is_stuck() const { return stuck_; }

  /// Takes the product with the newest vector, and overwrites it.
  void extend(MatrixRef<T> w) {
    const double factor = normalize(w);
    const double before = std::sqrt(norm2(w));

    const MatrixRef<T> column = triangle_.part(0, steps_, steps_ + 2, 1);
    set_zero(column);
    for (int pass = 0; pass < 2; ++pass) {  // Classical Gram-Schmidt needs two.
      for_panels(steps_ + 1, [&](Index first, ConstMatrixRef<T> known) {
        conjugate_in_place(w);
        Matrix<T> overlaps = multiply(Product::at_b, known, w);
        conjugate_in_place(w);
        conjugate_in_place(overlaps);
        multiply_add(Product::ab, -1, known, overlaps, w);
        add(overlaps, column.row_range(first, known.cols));
      });
    }
    const double length = std::sqrt(norm2(w));
    column(steps_ + 1, 0) = length;
    for (Index i = 0; i < steps_; ++i) rotations_[i].apply(column(i, 0), column(i + 1, 0));
    const Givens<T> rotation(column(steps_, 0), column(steps_ + 1, 0));
    rotation.apply(column(steps_, 0), column(steps_ + 1, 0));
    stuck_ = !(length > kEpsilon * before);
    if (!(std::abs(column(steps_, 0)) >
          kEpsilon * before)) {  // The matrix is singular on this space.
      stuck_ = true;
      return;
    }
    rotation.apply(sides_(steps_, 0), sides_(steps_ + 1, 0));
    rotations_.push_back(rotation);
    factors_.push_back(factor);
    if (++steps_ % tuning::kNarrowPanel == 0) basis_.emplace_back(w.rows, tuning::kNarrowPanel);
    copy(w, newest());
    if (!stuck_) scale(newest(), 1 / length);
  }

  void write_correction(MatrixRef<T> out) const {
    Matrix<T> weights = clone(sides_.row_range(0, steps_));
    solve_upper(Solve::left, triangle_.part(0, 0, steps_, steps_), weights);
    scale(weights, 1, factors_.data());
    set_zero(out);
    for_panels(steps_, [&](Index first, ConstMatrixRef<T> known) {
      multiply_add<T>(Product::ab, 1, known, weights.row_range(first, known.cols), out);
    });
  }

 private:
  template <class Visit>
  void for_panels(Index count, Visit visit) const {
    for (Index first = 0; first < count; first += tuning::kNarrowPanel)
      visit(first, basis_[first / tuning::kNarrowPanel].col_range(
                       0, std::min(tuning::kNarrowPanel, count - first)));
  }

  std::vector<Matrix<T>> basis_;  // In panels, so that it takes only the memory that it needs.
  Matrix<T> triangle_;
  Matrix<T> sides_;
  std::vector<Givens<T>> rotations_;
  std::vector<double> factors_;  // What each product was scaled by.
  Index steps_ = 0;
  bool stuck_ = false;
};

}  // namespace

template <class T>
Index gmres_cycle(const LinearMap<T>& matrix, const LinearMap<T>& preconditioner,
                  ConstMatrixRef<T> residuals, const std::vector<double>& targets, Index most,
                  const KeepGoing& keep_going, MatrixRef<T> x, Run& run) {
  auto precondition = [&](ConstMatrixRef<T> vectors) {
    return product(preconditioner, vectors, run);
  };
  std::vector<Arnoldi<T>> spaces;
  spaces.reserve(residuals.cols);
  for (Index j = 0; j < residuals.cols; ++j) spaces.emplace_back(residuals.col_range(j, 1), most);

  std::vector<double> history;
  for (;;) {
    std::vector<Index> open;
    double worst = 0;
    for (Index j = 0; j < residuals.cols; ++j) {
      if (spaces[j].residual() > 0) worst = std::max(worst, spaces[j].residual() / targets[j]);
      if (spaces[j].residual() > targets[j] && !spaces[j].is_stuck()) open.push_back(j);
    }
    history.push_back(worst);
    if (!keep_going(history) || open.empty() || size_of(history) > most) break;
    Matrix<T> vectors(residuals.rows, size_of(open));
    for (Index k = 0; k < vectors.cols; ++k)
      copy(spaces[open[k]].newest(), vectors.col_range(k, 1));
    Matrix<T> products = product<T>(matrix, precondition(vectors), run);
    run.for_each(products.cols, [&](Index k) { spaces[open[k]].extend(products.col_range(k, 1)); });
  }
  Matrix<T> corrections(residuals.rows, residuals.cols);
  for (Index j = 0; j < residuals.cols; ++j)
    spaces[j].write_correction(corrections.col_range(j, 1));
  add(precondition(corrections), x);
  return size_of(history) - 1;
}

SIXLR_INSTANTIATE(gmres_cycle);

}  // namespace sixlr::detail
