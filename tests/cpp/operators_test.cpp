#include "sixlr/sixlr.hpp"
#include "support.hpp"

namespace sixlr::test {
namespace {

template <class T>
Matrix<T> dense_of(const Operator<T>& op) {
  Matrix<T> values(op.rows(), op.cols());
  op.to_dense(values.view());
  return values;
}

TEST_CASE("operators have sums, products and diagonals") {
  Random random(3);
  const Matrix<double> x = random_points(300, 2, 0, random);
  const Matrix<double> y = random_points(300, 2, 3, random);
  const auto a = hierarchical(kernels::Exponential(), x.view(), 1e-12);
  const auto b = low_rank(kernels::InverseDistance(), x.view(), y.view(), 1e-12);
  const Matrix<double> near = dense_matrix<double>(x, x, [](double r) { return std::exp(-r); });
  Matrix<double> far = dense_matrix<double>(x, y, [](double r) { return 1 / r; });
  Matrix<double> exact = multiply<double>(Product::ab, near, far);
  add<double>(near, exact);
  scale(far, -2);
  add<double>(far, exact);
  const Operator<double> made = a * b - 2 * b - -a;
  CHECK_LE(relative_error<double>(dense_of(made), exact), 1e-11);
  const std::vector<double> diagonal = made.diagonal();
  for (Index i = 0; i < 300; ++i) CHECK_LE(std::abs(diagonal[i] / exact(i, i) - 1), 1e-10);
  Matrix<double> mirrored(300, 300);
  made.apply(Matrix<double>::identity(300).view(), mirrored.view(), Op::transpose);
  CHECK_LE(relative_error<double>(mirrored, transposed(exact)), 1e-11);
  CHECK_THROWS_WITH_AS(a + low_rank(kernels::Log(), x.row_range(0, 7).view(), y.view()),
                       doctest::Contains("cannot be added"), std::invalid_argument);
}

TEST_CASE("an operator may be updated in a long loop") {
  constexpr int kSteps = 100'000;
  const std::vector<double> place{0};
  const Operator<double> one = hierarchical(kernels::Gaussian(), column_major(place.data(), 1));
  const Operator<double> two = one + one;
  Operator<double> made = one;
  for (int step = 0; step < kSteps; ++step) made = one + 0.5 * (made * two);
  CHECK((made * std::vector<double>{2})[0] == 2 * (kSteps + 1));
  CHECK((made - one).diagonal()[0] == kSteps);
  CHECK(made.nbytes() == one.nbytes());
}

TEST_CASE("the adjoint is solved for") {
  Random random(4);
  const Matrix<double> x = random_points(300, 1, 0, random);
  HierarchicalOptions<Complex> options;
  options.diagonal = {Complex(5, 20)};
  auto skew = [](const double* p, const double* q) { return Complex(*p, 2 * *q * *q); };
  const auto a = hierarchical(kernels::pointwise<1>(skew), x.view(), 1e-12, options);
  const Matrix<Complex> truth = random_matrix<Complex>(300, 2, random);
  Matrix<Complex> b(300, 2);
  for (const Op op : {Op::transpose, Op::adjoint}) {
    a.apply(truth.view(), b.view(), op);
    a.solve(op, b.view(), b.view(), 1e-12);
    CHECK_LE(relative_error<Complex>(b, truth), 1e-9);
  }
}

// In one dimension the factors come from steps, and in three from dense Cholesky.
TEST_CASE("the square root times its transpose is the matrix") {
  Random random(5);
  HierarchicalOptions<double> options;
  options.diagonal = {1};
  for (const int dim : {1, 3}) {
    const Matrix<double> x = random_points(555, dim, 0, random);
    const auto a = hierarchical(kernels::Exponential(), x.view(), 1e-10, options);
    const SquareRoot<double> root = a.factorize().sqrt();
    const Matrix<double> w = dense_of<double>(root);
    CHECK_LE(relative_error<double>(multiply<double>(Product::a_bt, w, w), dense_of<double>(a)),
             2e-10);
    CHECK_LE(relative_error<double>(dense_of(root.inverse() * root), Matrix<double>::identity(555)),
             1e-12);
    CHECK_THROWS_AS((void)a.with_diagonal({-1}).factorize().sqrt(), SingularError);
  }
}

}  // namespace
}  // namespace sixlr::test
