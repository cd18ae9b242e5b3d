#include "dense/exchange.hpp"

#include "base/run.hpp"
#include "dense/algebra.hpp"
#include "dense/tuning.hpp"

namespace sixlr::detail {
namespace {

/// A copy with zeros added, up to whole registers and whole groups of columns.
template <class T>
Matrix<T> padded(ConstMatrixRef<T> a) {
  auto result = Matrix<T>::zeros(ceil_div(a.rows, kOverread) * kOverread,
                                 ceil_div(a.cols, GramVectors<T>::kGroup) * GramVectors<T>::kGroup);
  copy(a, result.part(0, 0, a.rows, a.cols));
  return result;
}

/// The residual E of the cross. A rank-one update waits for the next product, so that both take one
/// pass over it.
template <class T>
class CrossResidual {
 public:
  explicit CrossResidual(ConstMatrixRef<T> residual)
      : values_(padded(residual)),
        norms2_(row_norms2(values_)),
        total_(total(norms2_)),
        vectors_(values_.rows, 4 * kParts<T>),
        across_(values_.cols, 1) {}

  /// Of row l, and of all, as of the last gram_product.
  [[nodiscard]] double norm2(Index l) const { return norms2_[l]; }
  [[nodiscard]] double norm2() const { return total_; }

  /// E E^H s, until the next call.
  const T* gram_product(const T* s) {
    set(kGiven, s);
    set_zero(vectors_.col_range(kProduct * kParts<T>, 2 * kParts<T>));
    const MatrixRef<T> product = vector(kProduct);
    T* const squares = vector(kSquares).data();
    dense<T>().gram_product(values_, {vector(kDown), is_stale_ ? across_.data() : nullptr,
                                      vector(kGiven), product, squares});
    if constexpr (kIsComplex<T>) {
      for (Index l = 0; l < product.rows; ++l) product(l, 0) += times_i(product(l, 1));
    }
    if (std::exchange(is_stale_, false)) {
      for (Index l = 0; l < product.rows; ++l)
        norms2_[l] = std::real(squares[l]) + std::imag(squares[l]);
      total_ = total(norms2_);
    }
    return product.data();
  }

  /// E -= column E_l. At most once between two calls of gram_product.
  void cancel_row(Index l, const T* column) {
    set(kDown, column);
    for (Index j = 0; j < values_.cols; ++j) across_(j, 0) = values_(l, j);
    is_stale_ = true;
  }

  void finish(MatrixRef<T> out) {
    if (is_stale_) multiply_add(Product::a_bt, -1, vector(kDown).col_range(0, 1), across_, values_);
    copy(values_.part(0, 0, out.rows, out.cols), out);
  }

 private:
  enum Role : unsigned char { kDown, kGiven, kProduct, kSquares };

  static Complex times_i(Complex value) { return {-value.imag(), value.real()}; }
  [[nodiscard]] MatrixRef<T> vector(Role role) {
    return vectors_.col_range(role * kParts<T>, kParts<T>);
  }
  void set(Role role, const T* values) {
    std::copy_n(values, vectors_.rows, vector(role).data());
    if constexpr (kIsComplex<T>)
      std::transform(values, values + vectors_.rows, vector(role).column(1), times_i);
  }

  Matrix<T> values_;
  std::vector<double> norms2_;
  double total_;
  Matrix<T> vectors_;
  Matrix<T> across_;
  bool is_stale_ = false;
};

}  // namespace

// With s column i of the basis, taking row l in place of row i turns the residual E into
// E - s E_l / s_l, and so changes its squared norm by |s|^2 |E_l|^2 / |s_l|^2 - 2 Re((E E^H s)_l /
// s_l).
template <class T>
void exchange_rows(ConstMatrixRef<T> given_basis, MatrixRef<T> residual, std::vector<Index>& rows) {
  Matrix<T> room = padded(given_basis);
  const MatrixRef<T> basis = room.col_range(0, given_basis.cols);
  CrossResidual<T> error(residual);
  Matrix<T> coefficients(basis.cols, 1);
  for (Index i = 0; i < basis.cols; ++i) {
    if (residual.rows * residual.cols > tuning::kStepsPerTask) poll_progress();
    const MatrixRef<T> column = basis.col_range(i, 1);
    const T* const product = error.gram_product(column.data());
    const double length2 = norm2(column);
    double best = tuning::kLeastExchangeGain * error.norm2() / static_cast<double>(basis.cols);
    Index chosen = -1;
    for (Index l = 0; l < residual.rows; ++l) {
      const double pivot2 = abs2(column(l, 0));
      const double gain =
          2 * std::real(product[l] * conjugate(column(l, 0))) - length2 * error.norm2(l);
      if (gain > best * pivot2 && pivot2 > abs2(tuning::kWeakestPivot)) {
        best = gain / pivot2;
        chosen = l;
      }
    }
    if (chosen < 0) continue;

    const T reciprocal = 1.0 / basis(chosen, i);
    for (Index l = 0; l < basis.rows; ++l) column(l, 0) *= reciprocal;
    error.cancel_row(chosen, column.data());
    // The columns up to i have had their turn.
    const MatrixRef<T> later = basis.col_range(i + 1, basis.cols - i - 1);
    for (Index j = 0; j < later.cols; ++j) coefficients(j, 0) = later(chosen, j);
    multiply_add(Product::a_bt, -1, column, coefficients.row_range(0, later.cols), later);
    rows[i] = chosen;
  }
  error.finish(residual);
}

SIXLR_INSTANTIATE(exchange_rows);

}  // namespace sixlr::detail
