#include "precondition/local_inverses.hpp"

#include "dense/algebra.hpp"
#include "dense/lu.hpp"
#include "dense/stored_matrix.hpp"
#include "precondition/tuning.hpp"
#include "sixlr/errors.hpp"

namespace sixlr::detail {
namespace {

template <class T>
struct LocalInverse : Supernode {
  StoredMatrix<T> x;  ///< Empty if it is Y, or is left out.
  StoredMatrix<T> y;
  Matrix<T> pivot_inverse;
};

/// A kernel that grows with distance, such as -r or r^2 log r, is definite only on weights that
/// annihilate low polynomials, so each small system must reproduce those (Faul, Goodsell and
/// Powell, "A Krylov subspace algorithm for multiquadric interpolation in many dimensions"). Adding
/// a large polynomial kernel does that, whatever the rank of the points.
template <class T>
class PolynomialShift {
 public:
  PolynomialShift() = default;
  PolynomialShift(const std::vector<Supernode>& supernodes, const LocalProblem<T>& problem) {
    const auto [finest, widest] = std::minmax_element(
        supernodes.begin(), supernodes.end(),
        [](const Supernode& a, const Supernode& b) { return a.width < b.width; });
    const double size = largest(problem.block_on(widest->own_points()));
    width_ = widest->width;
    if (size > tuning::kSlack * largest(problem.block_on(finest->own_points())))
      weight_ = tuning::kPolynomialWeight * size;
  }

  void add_to(MatrixRef<T> a, const PointSet& all, const std::vector<Index>& members) const {
    if (weight_ == 0) return;
    PointSet points = all.select(members);
    for (int k = 0; k < points.dim(); ++k) {
      for (Index i = 0; i < points.size(); ++i)
        points(i, k) = (points(i, k) - all(members.back(), k)) / width_;
    }
    const Matrix<double> products =
        multiply<double>(Product::a_bt, points.matrix(), points.matrix());
    for_each_entry(a.rows, a.cols,
                   [&](Index i, Index j) { a(i, j) += weight_ * abs2(1 + products(i, j)); });
  }

 private:
  double weight_ = 0;
  double width_ = 1;
};

// A preconditioner need not be accurate, so P has an explicit inverse. It stays in double
// precision, since it may be as ill-conditioned as the matrix.
template <class T>
void invert(Matrix<T> a, bool is_symmetric, bool is_restricted, LocalInverse<T>& out) {
  const Index own = out.own;
  const Index others = a.rows - own;
  // Pivoting needs rows of like size.
  const double unit = normalize(a);
  std::vector<double> rows = row_norms2(a);
  for (double& value : rows) value = unit_scale(std::sqrt(value));
  scale(a, 1, rows.data());

  const auto lu = SquareLu<T>::of(clone(a.part(0, 0, others, others)));
  Matrix<T> x = lu.solve(a.part(0, others, others, own), false);
  scale(x, -1);
  Matrix<T> pivot = clone(a.part(others, others, own, own));
  multiply_add<T>(Product::ab, 1, a.part(others, 0, own, others), x, pivot);
  out.pivot_inverse = SquareLu<T>::of(std::move(pivot)).solve(Matrix<T>::identity(own), false);
  scale(out.pivot_inverse, unit, nullptr, &rows[others]);
  if (!std::isfinite(largest(out.pivot_inverse)) || !std::isfinite(largest(x)))
    throw SingularError("the matrix is singular on a few neighbouring unknowns");

  if (is_symmetric) {
    add<T>(transposed(out.pivot_inverse), out.pivot_inverse);
    scale(out.pivot_inverse, 0.5);
    out.y = std::move(x);
  } else {
    Matrix<T> y = lu.solve(transposed(a.part(others, 0, own, others)), true);
    for (Index k = others; k < a.rows; ++k) rows[k] = 1 / rows[k];
    scale(y, -1, rows.data(), &rows[others]);
    out.y = std::move(y);
    if (!is_restricted) out.x = std::move(x);
  }
  out.x.narrow();
  out.y.narrow();
}

template <class T>
class LocalInverses final : public LinearMap<T> {
 public:
  LocalInverses(std::vector<LocalInverse<T>> parts, LocalProblem<T> problem, bool is_restricted)
      : parts_(std::move(parts)),
        order_(std::move(problem.order)),
        size_(problem.size),
        is_restricted_(is_restricted) {}

  [[nodiscard]] Index rows() const override { return size_; }
  [[nodiscard]] Index cols() const override { return size_; }
  [[nodiscard]] Index bytes() const override {
    Index sum = bytes_of(parts_) + bytes_of(order_);
    for (const LocalInverse<T>& part : parts_)
      sum += bytes_of(part.members) + part.x.bytes() + part.y.bytes() + part.pivot_inverse.bytes();
    return sum;
  }

  // Neighbourhoods overlap, so the tasks' results are added up in their order.
  void apply(ConstMatrixRef<T> in, MatrixRef<T> out, bool transpose, Run& run) const override {
    const Matrix<T> vectors = transposed(take_rows(in, order_));
    auto sums = Matrix<T>::zeros(vectors.rows, vectors.cols);
    const Index window = Index{2} * run.threads();
    std::vector<Matrix<T>> results(window);
    auto for_parts = [&](Index task, auto visit) {
      const Index end = std::min((task + 1) * tuning::kPanel, size_of(parts_));
      Index first = 0;
      for (Index k = task * tuning::kPanel; k < end; first += size_of(parts_[k++].members))
        visit(parts_[k], first);
      return first;
    };
    auto solve = [&](Index task) {
      Matrix<T>& result = results[task % window] =
          Matrix<T>::zeros(in.cols, for_parts(task, [](const LocalInverse<T>&, Index) {}));
      for_parts(task, [&](const LocalInverse<T>& part, Index first) {
        apply_part(part, vectors, result.col_range(first, size_of(part.members)), transpose);
      });
    };
    auto collect = [&](Index task) {
      const Matrix<T>& result = results[task % window];
      for_parts(task, [&](const LocalInverse<T>& part, Index first) {
        for_each_entry(in.cols, size_of(part.members),
                       [&](Index v, Index i) { sums(v, part.members[i]) += result(v, first + i); });
      });
    };
    run.for_each_in_order(ceil_div(size_of(parts_), tuning::kPanel), window, solve, collect);
    set_zero(out);
    put_rows(transposed(sums), order_, out);
  }

 private:
  /// The vectors are rows. `out` has a column for each member.
  void apply_part(const LocalInverse<T>& part, ConstMatrixRef<T> vectors, MatrixRef<T> out,
                  bool transpose) const {
    const Index others = out.cols - part.own;
    const StoredMatrix<T>& x = part.x.rows() > 0 || is_restricted_ ? part.x : part.y;
    const StoredMatrix<T>& gather = transpose ? x : part.y;
    const StoredMatrix<T>& scatter = transpose ? part.y : x;
    Matrix<T> in(out.rows, out.cols);
    for_each_entry(in.rows, in.cols,
                   [&](Index v, Index i) { in(v, i) = vectors(v, part.members[i]); });
    if (gather.rows() > 0)
      gather.right_multiply_add(Product::ab, in.col_range(0, others),
                                in.col_range(others, part.own));
    const MatrixRef<T> own = out.col_range(others, part.own);
    multiply_add<T>(transpose ? Product::ab : Product::a_bt, 1, in.col_range(others, part.own),
                    part.pivot_inverse, own);
    if (scatter.rows() > 0)
      scatter.right_multiply_add(Product::a_bt, own, out.col_range(0, others));
  }

  std::vector<LocalInverse<T>> parts_;
  std::vector<Index> order_;
  Index size_;
  bool is_restricted_;
};

}  // namespace

Index neighbours_for(double entries_per_row) {
  return std::clamp(static_cast<Index>(tuning::kNeighboursPerRoot * std::sqrt(entries_per_row)),
                    2 * tuning::kNarrowPanel, 2 * tuning::kPanel);
}

template <class T>
MapPtr<T> local_inverses(std::vector<Supernode> supernodes, LocalProblem<T> problem,
                         bool is_restricted, Run& run) {
  std::vector<LocalInverse<T>> parts(supernodes.size());
  const auto shift = is_restricted || parts.empty() ? PolynomialShift<T>()
                                                    : PolynomialShift<T>(supernodes, problem);
  auto invert_part = [&](Index k) {
    static_cast<Supernode&>(parts[k]) = std::move(supernodes[k]);
    const std::vector<Index> members(parts[k].members.begin(), parts[k].members.end());
    Matrix<T> a = problem.block_on(members);
    // The jitter keeps repeated points from making it singular.
    for (Index i = 0; i < a.rows; ++i) a(i, i) *= 1 + tuning::kNegligible;
    if (a.rows > parts[k].own) shift.add_to(a, problem.places, members);
    invert(std::move(a), problem.is_symmetric, is_restricted, parts[k]);
  };
  run.for_each(size_of(parts), invert_part, problem.is_concurrent);
  return std::make_shared<LocalInverses<T>>(std::move(parts), std::move(problem), is_restricted);
}

SIXLR_INSTANTIATE(local_inverses);

}  // namespace sixlr::detail
