#include "dense/interpolative.hpp"
#include "dense/lu.hpp"
#include "dense/randomized_qb.hpp"
#include "dense/stored_matrix.hpp"
#include "dense/strong_rrqr.hpp"
#include "dense/svd.hpp"
#include "support.hpp"

namespace sixlr::test {
namespace {

template <class T>
std::vector<double> singular_values(ConstMatrixRef<T> a) {
  return svd(clone(a)).values;
}

/// diag(values) between random Householder reflections, so that its singular values are known.
template <class T>
Matrix<T> with_singular_values(Index rows, Index cols, const std::vector<double>& values,
                               Random& random) {
  auto a = Matrix<T>::zeros(rows, cols);
  for (Index k = 0; k < size_of(values); ++k) a(k, k) = values[k];
  for (int step = 0; step < 40; ++step) {
    std::vector<T> normal(a.rows);
    double length2 = 0;
    for (T& value : normal) {
      value = random.centred();
      if constexpr (kIsComplex<T>) value += Complex(0, random.centred());
      length2 += abs2(value);
    }
    for (Index j = 0; j < a.cols; ++j) {
      T along = 0;
      for (Index i = 0; i < a.rows; ++i) along += conjugate(normal[i]) * a(i, j);
      for (Index i = 0; i < a.rows; ++i) a(i, j) -= normal[i] * along * (2 / length2);
    }
    a = transposed(a);
  }
  return a;
}

std::vector<double> decaying(Index count, double ratio) {
  std::vector<double> values(count);
  for (Index k = 0; k < count; ++k) values[k] = std::pow(ratio, k);
  return values;
}

/// Its columns all have norm 1 at every step, up to a slight grading that settles the ties.
template <class T>
Matrix<T> kahan(Index n, double c) {
  auto a = Matrix<T>::zeros(n, n);
  for (Index j = 0; j < n; ++j) {
    T phase = 1;
    if constexpr (kIsComplex<T>) phase = std::polar(1.0, static_cast<double>(j));
    for (Index i = 0; i <= j; ++i) {
      a(i, j) = phase * (i == j ? 1 : -c) * std::pow(1 - c * c, 0.5 * static_cast<double>(i)) *
                std::pow(1 - 1e-7, j);
    }
  }
  return a;
}

/// The three bounds of Gu and Eisenstat, and that the interpolation is what R says it is.
template <class T>
void expect_strong(const StrongRrqr<T>& qr, ConstMatrixRef<T> a) {
  const Index k = qr.rank();
  const Index rest = a.cols - k;
  const double bound = StrongRrqr<T>::kBound;
  const double q = std::sqrt(1 + bound * bound * static_cast<double>(k * rest));
  const std::vector<double> exact = singular_values(a);
  const std::vector<double> leading = singular_values(take_columns(a, qr.picked()));
  for (Index i = 0; i < k; ++i) CHECK_LE(exact[i] / q, leading[i] + 1e-14);
  const std::vector<double> trailing = singular_values(qr.r().part(k, k, qr.r().rows - k, rest));
  for (Index j = 0; j < size_of(trailing) && k + j < size_of(exact); ++j)
    CHECK_LE(trailing[j], exact[k + j] * q + 1e-15);
  for (Index j = 0; j < rest; ++j) {
    for (Index i = 0; i < k; ++i) CHECK_LE(std::abs(qr.interpolation()(i, j)), bound);
  }
  Matrix<T> ordered = take_columns(a, qr.order());
  multiply_add(Product::ab, -1, ordered.col_range(0, k), qr.interpolation(),
               ordered.col_range(k, rest));
  CHECK_LE(std::abs(std::sqrt(norm2(ordered.col_range(k, rest))) - std::sqrt(qr.residual2())),
           1e-13);
}

template <class T>
void check_kahan() {
  const Index n = 90;
  const Matrix<T> a = kahan<T>(n, 0.285);
  const double smallest = singular_values(a).back();

  Matrix<T> plain = clone(a);
  CHECK(pivoted_qr(plain) == sequence(n));
  CHECK(std::abs(plain(n - 1, n - 1)) > 1e8 * smallest);

  StrongRrqr<T> fixed(clone(a));
  fixed.reveal(0, n - 1);
  CHECK(fixed.rank() == n - 1);
  CHECK(fixed.swaps() > 0);
  expect_strong(fixed, a);

  StrongRrqr<T> cut(clone(a));
  CHECK(cut.pivoted_rank(1e-8) == n);
  cut.reveal(1e-8, n);
  CHECK(cut.rank() == n - 1);
  expect_strong(cut, a);

  for (const Index rank : {10, 40, 70}) {
    StrongRrqr<T> partial(clone(a));
    partial.reveal(0, rank);
    CHECK(partial.swaps() > 0);
    expect_strong(partial, a);
  }
}

TEST_CASE("rrqr swaps where pivoting fails on Kahan's matrix") {
  check_kahan<double>();
  check_kahan<Complex>();
}

template <class T>
void check_random_shapes() {
  Random random(1);
  for (int draw = 0; draw < 12; ++draw) {
    const Index rows = 1 + random.below(50);
    const Index cols = 1 + random.below(50);
    const Index full = std::min(rows, cols);
    const Matrix<T> a =
        with_singular_values<T>(rows, cols, decaying(full, 0.55 + 0.4 * random.uniform()), random);
    const double threshold = std::pow(10.0, -8 * random.uniform());
    StrongRrqr<T> qr(clone(a));
    qr.reveal(threshold, full);
    CHECK_LE(std::sqrt(qr.residual2()), threshold);
    expect_strong(qr, a);
    const Index longer = std::min(qr.rank() + 3, full);
    qr.extend(longer);
    CHECK(qr.rank() == longer);
    expect_strong(qr, a);
  }
}

TEST_CASE("rrqr keeps its bounds on random shapes") {
  check_random_shapes<double>();
  check_random_shapes<Complex>();
}

TEST_CASE("rrqr in blocks keeps its bounds") {
  Random random(5);
  const Matrix<Complex> a = with_singular_values<Complex>(330, 350, decaying(330, 0.9), random);
  StrongRrqr<Complex> qr(clone(a));
  qr.reveal(1e-11, 330);
  CHECK(qr.rank() < 265);  // The SVD needs 249.
  CHECK_LE(largest(qr.interpolation()), StrongRrqr<Complex>::kBound);
  Matrix<Complex> ordered = take_columns(a, qr.order());
  const MatrixRef<Complex> rest = ordered.col_range(qr.rank(), 350 - qr.rank());
  multiply_add(Product::ab, -1, ordered.col_range(0, qr.rank()), qr.interpolation(), rest);
  CHECK_LE(std::sqrt(norm2(rest)), 1.01e-11);
}

TEST_CASE("rrqr of zeros has rank zero") {
  StrongRrqr<double> qr(Matrix<double>::zeros(5, 7));
  qr.reveal(0, 5);
  qr.extend(3);
  CHECK(qr.rank() == 0);
}

/// What interpolation from the first rows in this order leaves of the others.
template <class T, class Integer>
double interpolation_error(ConstMatrixRef<T> a, const std::vector<Integer>& order,
                           ConstMatrixRef<T> coefficients) {
  const auto cut = order.begin() + coefficients.rows;
  Matrix<T> errors = take_rows(a, {cut, order.end()});
  multiply_add(Product::at_b, -1, coefficients, take_rows(a, {order.begin(), cut}), errors);
  return safe_norm(errors);
}

TEST_CASE_TEMPLATE("a truncated qr stops where a full one would be cut", T, double, Complex) {
  Random random(9);
  for (int draw = 0; draw < 40; ++draw) {
    const Index rows = 1 + random.below(draw < 30 ? 40 : 150);
    const Index cols = 1 + random.below(70);
    const bool in_float32 = draw % 2 == 1;
    // A sudden fall leaves nothing of a downdated norm.
    std::vector<double> values = decaying(std::min(rows, cols), 0.5 + 0.45 * random.uniform());
    for (Index k = 3; k < size_of(values) && draw % 3 == 0; ++k)
      values[k] *= in_float32 ? 1e-4 : 1e-10;
    const Matrix<T> a = with_singular_values<T>(rows, cols, values, random);
    const StrongRrqr<T> full(transposed(a));
    TruncatedQr<T> qr(a, 1, nullptr, in_float32);
    CHECK(qr.norm() == doctest::Approx(safe_norm(a)).epsilon(1e-6));
    for (const double threshold : {2e-2, 2e-5, in_float32 ? 1e-5 : 1e-12}) {
      CAPTURE(draw);
      CHECK_LE(std::abs(qr.reduce(threshold, rows) - full.pivoted_rank(threshold)), 1);
      CHECK_LE(interpolation_error<T>(a, qr.order(), qr.interpolation()), 1.05 * threshold);
    }
    std::vector<double> found = singular_values(qr.r());
    CHECK_LE(relative_error(as_column(found), as_column(values)), in_float32 ? 2e-6 : 1e-13);
  }
}

TEST_CASE_TEMPLATE("a decomposition has small coefficients where pivoting fails", T, double,
                   Complex) {
  Random random(10);
  const Matrix<T> a = transposed(kahan<T>(60, 0.3));
  const Matrix<T> wide = clone(a.col_range(0, 59));
  const auto basis = interpolate_rows<T>({{wide, std::vector<double>(59, 1)}},
                                         std::vector<double>(60, 1), {1e-12, 0, 60}, random);
  CHECK_EQ(basis.rank(), 59);
  CHECK_LE(largest(basis.coefficients), StrongRrqr<T>::kBound);
  CHECK_LE(interpolation_error<T>(wide, basis.order, basis.coefficients), 1e-12);
}

TEST_CASE("a sketched interpolative decomposition meets its tolerance near the best rank") {
  Random random(6);
  const Matrix<double> a = with_singular_values<double>(80, 600, decaying(80, 0.5), random);
  for (const Index guess : {1, 20, 80}) {
    const auto basis =
        interpolate_rows<double>({{a, std::vector<double>(a.cols, 1)}},
                                 std::vector<double>(a.rows, 1), {1e-6, 0, guess}, random);
    CHECK_LE(interpolation_error<double>(a, basis.order, basis.coefficients),
             1.5e-6 * safe_norm(a));
    CHECK_LE(basis.rank(), 26);  // The SVD needs 20.
  }
}

TEST_CASE_TEMPLATE("a loose decomposition meets its tolerance in single precision", T, double,
                   Complex) {
  Random random(8);
  for (const Index size : {3, 17, 80}) {
    const Matrix<T> a = with_singular_values<T>(size, 300, decaying(size, 0.5), random);
    Accuracy accuracy{1e-5, 0, 20};
    accuracy.in_float32 = true;
    const auto basis = interpolate_rows<T>({{a, std::vector<double>(a.cols, 1)}},
                                           std::vector<double>(size, 1), accuracy, random);
    CHECK_LE(interpolation_error<T>(a, basis.order, basis.coefficients), 1.5e-5 * safe_norm(a));
    CHECK_LE(basis.rank(), 23);  // The SVD needs 17.
    // These weights are beyond the range of single precision.
    const auto heavy = interpolate_rows<T>({{a, std::vector<double>(a.cols, 1)}},
                                           std::vector<double>(size, 1e25), accuracy, random);
    CHECK_LE(interpolation_error<T>(a, heavy.order, heavy.coefficients), 1.5e-5 * safe_norm(a));
  }
}

TEST_CASE_TEMPLATE("a product in single precision is added to just its block", T, double, Complex) {
  Random random(9);
  for (int trial = 0; trial < 60; ++trial) {
    CAPTURE(trial);
    const Index m = 1 + random.below(110);
    const Index depth = 1 + random.below(trial % 2 == 0 ? 8 : 250);
    const Index n = 1 + random.below(30);
    const Matrix<T> a = full_random<T>(m + 1, depth, random);
    const Matrix<T> b = full_random<T>(depth, n, random);
    Both<StoredMatrix<T>> rounded;
    REQUIRE((rounded[0].assign_narrow(a) && rounded[1].assign_narrow(b)));
    Matrix<T> found = full_random<T>(m + 2, n + 1, random);
    Matrix<T> exact = clone(found);
    add(product_by_loops<T>(a.row_range(1, m), b), exact.part(1, 0, m, n));
    dense<T>().multiply_add_singles(rounded[0].unit() * rounded[1].unit(),
                                    rounded[0].singles().row_range(kParts<T>, m * kParts<T>),
                                    rounded[1].singles(), found.part(1, 0, m, n));
    CHECK_LE(relative_error(found, exact), 3e-7);
  }
}

TEST_CASE("svd finds known singular values") {
  Random random(2);
  const std::vector<double> exact = decaying(30, 0.5);
  const std::vector<double> found =
      singular_values(with_singular_values<Complex>(45, 30, exact, random));
  for (Index k = 0; k < 30; ++k) CHECK_LE(std::abs(found[k] - exact[k]), 1e-14);
}

TEST_CASE("randomized_qb keeps the singular values") {
  Random random(3);
  const std::vector<double> exact = decaying(120, 0.6);
  const QbFactor<Complex> qb =
      randomized_qb(with_singular_values<Complex>(150, 120, exact, random), 1e-9, 120, random);
  CHECK(qb.rows.rows <= 64);
  CHECK(qb.lost2 <= 1e-18);
  const std::vector<double> found = singular_values(qb.rows);
  for (Index k = 0; k < size_of(found); ++k) CHECK_LE(std::abs(found[k] - exact[k]), 1e-9);
}

TEST_CASE("lu solves with a small residual and stops at repeats") {
  Random random(4);
  const Matrix<Complex> a = with_singular_values<Complex>(20, 20, decaying(20, 0.25), random);
  std::vector<Index> rows = sequence(20);
  rows.push_back(7);
  const Matrix<Complex> repeated = take_columns(take_rows(a, rows), rows);
  const PivotedLu<Complex> factored = complete_lu(clone(repeated), decaying(21, 0.7), {});
  CHECK(factored.lu.size() == 20);
  const Matrix<Complex> core = take_columns(take_rows(repeated, factored.rows), factored.cols);
  for (const Product product : {Product::ab, Product::at_b}) {
    const Matrix<Complex> b = multiply(product, core, random_matrix<Complex>(20, 3, random));
    Matrix<Complex> x = clone(b);
    factored.lu.solve(x, product == Product::at_b);
    CHECK_LE(relative_error(multiply(product, core, x), b), 1e-12);
  }
}

}  // namespace
}  // namespace sixlr::test
