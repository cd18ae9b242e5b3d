#include "dense/ldlt.hpp"

#include "base/run.hpp"
#include "base/tuning.hpp"
#include "dense/algebra.hpp"

namespace sixlr::detail {
namespace {

/// Solves with [a b; b c] in place. It divides by b first, which is the largest entry.
template <class T>
void solve_pair(T a, T b, T c, T& x, T& y) {
  const T first = a / b;
  const T second = c / b;
  const T determinant = b * (first * second - 1.0);
  const T solved = (second * x - y) / determinant;
  y = (first * y - x) / determinant;
  x = solved;
}

/// Left-looking within a panel, since a column is needed only once it is a candidate. Between
/// panels, one matrix product updates the rest. L replaces the lower triangle of a.
template <class T>
class LdltPanels {
 public:
  LdltPanels(MatrixRef<T> a, Ldlt<T>& factors, std::vector<Index>& order)
      : a_(a), factors_(factors), order_(order), columns_(a.rows, tuning::kPanel + 1) {
    for (Index i = 0; i < a.rows; ++i) factors.diagonal[i] = a(i, i);
  }

  void run() {
    while (done_ < a_.rows) {
      take_pivot();
      if (done_ - first_ < tuning::kPanel) continue;
      multiply_add(Product::a_bt, -1, a_.part(done_, first_, rest(), done_ - first_),
                   columns_.part(done_, 0, rest(), done_ - first_),
                   a_.part(done_, done_, rest(), rest()));
      first_ = done_;
      poll_progress();
    }
  }

 private:
  [[nodiscard]] Index rest() const { return a_.rows - done_; }
  [[nodiscard]] T* candidate(Index slot) { return columns_.column(done_ - first_ + slot); }

  /// Brings unknown p to place done_ + slot, and updates its column. Returns the row of its largest
  /// entry off the diagonal, or its own if all are zero.
  Index bring_forward(Index p, Index slot) {
    const Index k = done_ + slot;
    exchange(k, p);
    const MatrixRef<T> column = as_column(candidate(slot) + done_, rest());
    copy(a_.part(done_, k, rest(), 1), column);
    multiply_add(Product::ab, -1, a_.part(done_, first_, rest(), done_ - first_),
                 transposed(columns_.part(k, 0, 1, done_ - first_)), column);
    Index strongest = k;
    double top = 0;
    for (Index i = done_; i < a_.rows; ++i) {
      const double size = abs2(column.data()[i - done_]);
      if (i == k || !(size > top)) continue;
      top = size;
      strongest = i;
    }
    return strongest;
  }

  void exchange(Index i, Index j) {
    if (i == j) return;
    std::swap_ranges(&a_(done_, i), &a_(done_, i) + rest(), &a_(done_, j));
    for (Index k = 0; k < a_.cols; ++k) std::swap(a_(i, k), a_(j, k));
    for (Index k = 0; k <= done_ - first_; ++k) std::swap(columns_(i, k), columns_(j, k));
    std::swap(factors_.diagonal[i], factors_.diagonal[j]);
    std::swap(order_[i], order_[j]);
  }

  void take_pivot() {
    constexpr double kBunchKaufman2 = 0.41;  // ((1 + sqrt(17)) / 8)^2
    std::vector<T>& diagonal = factors_.diagonal;
    const Index k = done_;
    const auto best = std::max_element(diagonal.begin() + k, diagonal.end(),
                                       [](T a, T b) { return abs2(a) < abs2(b); });
    Index partner = bring_forward(best - diagonal.begin(), 0);
    const T* x = candidate(0);
    if (partner == k || !(abs2(x[k]) < kBunchKaufman2 * abs2(x[partner]))) {
      diagonal[k] = x[k];
      const T reciprocal = partner == k ? T{} : 1.0 / x[k];
      for (Index i = k + 1; i < a_.rows; ++i) {
        a_(i, k) = x[i] * reciprocal;
        diagonal[i] -= a_(i, k) * x[i];
      }
      ++done_;
      return;
    }
    // On to an entry that is the largest of both its row and its column.
    const T* y = candidate(1);
    for (;;) {
      const Index next = bring_forward(partner, 1);
      if (next <= k + 1 || !(abs2(y[next]) > 1.01 * abs2(x[k + 1]))) break;
      partner = bring_forward(k + 1, 0);
    }
    diagonal[k] = x[k];
    diagonal[k + 1] = y[k + 1];
    factors_.subdiagonal[k] = x[k + 1];
    a_(k + 1, k) = 0;
    for (Index i = k + 2; i < a_.rows; ++i) {
      solve_pair(x[k], x[k + 1], y[k + 1], a_(i, k) = x[i], a_(i, k + 1) = y[i]);
      diagonal[i] -= a_(i, k) * x[i] + a_(i, k + 1) * y[i];
    }
    done_ += 2;
  }

  MatrixRef<T> a_;
  Ldlt<T>& factors_;
  std::vector<Index>& order_;
  Matrix<T> columns_;  // The panel's columns of L D, and then the candidates.
  Index first_ = 0;    // Of the panel.
  Index done_ = 0;
};

}  // namespace

template <class T>
Ldlt<T> Ldlt<T>::of(Matrix<T> a, std::vector<Index>& order) {
  Ldlt result{{}, std::vector<T>(a.rows), std::vector<T>(a.rows)};
  order = sequence(a.rows);
  LdltPanels<T>(a, result, order).run();
  for (Index j = 0; j < a.cols; ++j) {
    std::fill_n(a.column(j), j, T{});
    a(j, j) = 1;
  }
  result.lower_t = transposed(a);
  return result;
}

template <class T>
double Ldlt<T>::weakest_pivot() const {
  double weakest = kInfinity;
  for (Index k = 0; k < size(); ++k)
    weakest = std::min(weakest, magnitude(subdiagonal[k] == T{} ? diagonal[k] : subdiagonal[k++]));
  return weakest;
}

template <class T>
void Ldlt<T>::solve_diagonal(MatrixRef<T> b, bool on_right) const {
  const MatrixView<T> x = on_right ? b.view().transposed() : b.view();
  std::vector<T> reciprocals(size(), 1);
  for (Index k = 0; k < size(); ++k) {
    if (subdiagonal[k] == T{}) {
      reciprocals[k] = 1.0 / diagonal[k];
      continue;
    }
    for (Index j = 0; j < x.cols; ++j)
      solve_pair(diagonal[k], subdiagonal[k], diagonal[k + 1], x(k, j), x(k + 1, j));
    ++k;
  }
  for (Index j = 0; j < b.cols; ++j) {
    T* column = b.column(j);
    for (Index i = 0; i < b.rows && on_right; ++i) column[i] *= reciprocals[j];
    for (Index i = 0; i < b.rows && !on_right; ++i) column[i] *= reciprocals[i];
  }
}

template <class T>
void Ldlt<T>::add_determinant(T& sign, double& logarithm) const {
  auto multiply_by = [&](T factor) {
    sign *= factor / std::abs(factor);
    logarithm += std::log(std::abs(factor));
  };
  for (Index k = 0; k < size(); ++k) {
    const T joint = subdiagonal[k];
    multiply_by(joint == T{} ? diagonal[k] : joint);
    if (joint == T{}) continue;
    multiply_by(diagonal[k] / joint * diagonal[k + 1] - joint);
    ++k;
  }
  sign /= std::abs(sign);
}

template struct Ldlt<double>;
template struct Ldlt<Complex>;

}  // namespace sixlr::detail
