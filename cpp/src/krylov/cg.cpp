// Eigen's conjugate gradients take one right-hand side at a time.
#include "krylov/cg.hpp"

#include "dense/algebra.hpp"

namespace sixlr::detail {
namespace {

double dot(ConstMatrixRef<double> a, ConstMatrixRef<double> b) {
  return multiply(Product::at_b, a, b)(0, 0);
}

/// One right-hand side's iteration. It adds its smoothed steps to the caller's x.
class Descent {
 public:
  Descent(ConstMatrixRef<double> start, MatrixRef<double> x)
      : residual(clone(start)),
        direction(Matrix<double>::zeros(x.rows, 1)),
        length(std::sqrt(norm2(start))),
        x_(x),
        smoothed_(clone(start)),
        lead_(Matrix<double>::zeros(x.rows, 1)) {}

  /// Takes the preconditioned residual. This and `step` return false if a sign has changed.
  bool turn(ConstMatrixRef<double> z) {
    const double energy = dot(residual, z);
    const double factor = energy_ == 0 ? 0 : energy / energy_;
    energy_ = energy;
    for (Index i = 0; i < z.rows; ++i) direction(i, 0) = z(i, 0) + factor * direction(i, 0);
    return factor >= 0;
  }

  /// Takes the product with the direction, and overwrites it.
  bool step(MatrixRef<double> image) {
    const double size = energy_ / dot(direction, image);
    if (!std::isfinite(size) || size == 0 || size * std::exchange(size_, size) < 0) return false;
    for (Index i = 0; i < image.rows; ++i) {
      residual(i, 0) -= size * image(i, 0);
      lead_(i, 0) += size * direction(i, 0);
      image(i, 0) = residual(i, 0) - smoothed_(i, 0);
    }
    const double share = -dot(smoothed_, image) / norm2(image);
    if (!std::isfinite(share)) return false;
    for (Index i = 0; i < image.rows; ++i) {
      smoothed_(i, 0) += share * image(i, 0);
      x_(i, 0) += share * lead_(i, 0);
      lead_(i, 0) *= 1 - share;
    }
    length = std::sqrt(norm2(smoothed_));
    return true;
  }

  Matrix<double> residual;
  Matrix<double> direction;
  double length;  ///< Of x's residual.

 private:
  MatrixRef<double> x_;
  Matrix<double> smoothed_;  // The residual of x.
  Matrix<double> lead_;      // From x to the plain iterate.
  double energy_ = 0;
  double size_ = 0;
};

}  // namespace

Index cg_cycle(const LinearMap<double>& matrix, const LinearMap<double>& preconditioner,
               ConstMatrixRef<double> residuals, const std::vector<double>& targets, Index most,
               const KeepGoing& keep_going, MatrixRef<double> x, bool& is_definite, Run& run) {
  std::vector<Descent> columns;
  columns.reserve(x.cols);
  for (Index j = 0; j < x.cols; ++j)
    columns.emplace_back(residuals.col_range(j, 1), x.col_range(j, 1));
  for (std::vector<double> history;;) {
    std::vector<Descent*> open;
    double worst = 0;
    for (Index j = 0; j < x.cols; ++j) {
      if (columns[j].length > 0) worst = std::max(worst, columns[j].length / targets[j]);
      if (columns[j].length > targets[j]) open.push_back(&columns[j]);
    }
    history.push_back(worst);
    if (!keep_going(history) || open.empty() || size_of(history) > most || !is_definite)
      return size_of(history) - 1;

    Matrix<double> vectors(x.rows, size_of(open));
    std::vector<char> holds(open.size());
    for (Index k = 0; k < vectors.cols; ++k) copy(open[k]->residual, vectors.col_range(k, 1));
    Matrix<double> images = product<double>(preconditioner, vectors, run);
    run.for_each(vectors.cols, [&](Index k) {
      holds[k] = static_cast<char>(open[k]->turn(images.col_range(k, 1)));
      copy(open[k]->direction, vectors.col_range(k, 1));
    });
    matrix.apply(vectors, images, false, run);
    run.for_each(vectors.cols, [&](Index k) {
      holds[k] = static_cast<char>(holds[k] != 0 && open[k]->step(images.col_range(k, 1)));
    });
    is_definite = std::count(holds.begin(), holds.end(), 0) == 0;
  }
}

}  // namespace sixlr::detail
