// Products, solves and LU against plain loops, and how long work is interrupted.
#include "dense/algebra.hpp"

#include "base/run.hpp"
#include "dense/exchange.hpp"
#include "dense/ldlt.hpp"
#include "dense/lu.hpp"
#include "sixlr/errors.hpp"
#include "support.hpp"

namespace sixlr::test {
namespace {

// A const Matrix gives no way to write to it.
static_assert(std::is_convertible_v<Matrix<double>&, MatrixRef<double>>);
static_assert(std::is_convertible_v<const Matrix<double>&, ConstMatrixRef<double>>);
static_assert(!std::is_convertible_v<const Matrix<double>&, MatrixRef<double>>);
static_assert(!std::is_convertible_v<const Matrix<double>&, const MatrixRef<double>&>);
static_assert(!std::is_convertible_v<ConstMatrixRef<double>, MatrixRef<double>>);
static_assert(!std::is_assignable_v<decltype(std::declval<const Matrix<double>&>()(0, 0)), double>);
static_assert(
    !std::is_assignable_v<decltype(*std::declval<const Matrix<double>&>().data()), double>);

/// Sizes on both sides of every register, panel and pass.
template <class T>
void check_products_and_solves() {
  Random random(5);
  for (int trial = 0; trial < 120; ++trial) {
    auto size = [&] { return 1 + random.below(random.below(3) == 0 ? 140 : 12); };
    const Matrix<T> a = full_random<T>(size(), size(), random);
    const Matrix<T> b = full_random<T>(a.cols, size(), random);
    const Matrix<T> exact = product_by_loops<T>(a, b);
    CHECK_LE(relative_error(multiply<T>(Product::ab, a, b), exact), 1e-13);
    CHECK_LE(relative_error(multiply<T>(Product::at_b, transposed<T>(a), b), exact), 1e-13);
    CHECK_LE(relative_error(multiply<T>(Product::a_bt, a, transposed<T>(b)), exact), 1e-13);

    Matrix<T> u = full_random<T>(a.cols, a.cols, random);
    for (Index j = 0; j < u.cols; ++j) {
      u(j, j) *= static_cast<double>(u.cols) / std::abs(u(j, j));
      set_zero(u.part(j + 1, j, u.rows - j - 1, 1));
    }
    auto expect_solved = [&](Solve side, Matrix<T> product, ConstMatrixRef<T> unknown) {
      solve_upper<T>(side, u, product);
      CHECK_LE(relative_error<T>(product, unknown), 1e-13);
    };
    expect_solved(Solve::left, product_by_loops<T>(u, b), b);
    expect_solved(Solve::left_transposed, product_by_loops<T>(transposed<T>(u), b), b);
    expect_solved(Solve::right, product_by_loops<T>(a, u), a);
    expect_solved(Solve::right_transposed, product_by_loops<T>(a, transposed<T>(u)), a);
  }
}

TEST_CASE("real products and solves match plain loops") { check_products_and_solves<double>(); }
TEST_CASE("complex products and solves match plain loops") { check_products_and_solves<Complex>(); }

/// Exchanges must lower the error, and keep the residual that of the cross with the new rows.
template <class T>
void check_exchange() {
  constexpr Index kRank = 7;
  Random random(7);
  const Matrix<T> a = full_random<T>(45, 38, random);
  const std::vector<Index> cols = sequence(kRank);
  auto basis_for = [&](const std::vector<Index>& rows) {
    return transposed<T>(
        SquareLu<T>::of(take<T>(a, rows, cols)).solve(transposed(a.col_range(0, kRank)), true));
  };
  auto residual_for = [&](const std::vector<Index>& rows) {
    Matrix<T> residual = product_by_loops<T>(basis_for(rows), take_rows<T>(a, rows));
    scale<T>(residual, -1);
    add<T>(a, residual);
    return residual;
  };
  // Each row in turn is replaced by the best of all, found by trying them.
  std::vector<Index> best = cols;
  for (Index i = 0; i < kRank; ++i) {
    const Matrix<T> basis = basis_for(best);
    double least = norm2<T>(residual_for(best)) * (1 - 0.02 / kRank);
    std::vector<Index> tried = best;
    for (tried[i] = 0; tried[i] < a.rows; ++tried[i]) {
      if (std::abs(basis(tried[i], i)) <= 0.05) continue;
      const double error2 = norm2<T>(residual_for(tried));
      if (error2 < least) best[i] = tried[i];
      least = std::min(least, error2);
    }
  }
  std::vector<Index> rows = cols;
  Matrix<T> residual = residual_for(rows);
  exchange_rows<T>(basis_for(rows), residual, rows);
  CHECK(rows == best);
  CHECK(rows != cols);
  CHECK_LE(relative_error<T>(residual, residual_for(rows)), 1e-11);
}

TEST_CASE("real exchanges take the best rows") { check_exchange<double>(); }
TEST_CASE("complex exchanges take the best rows") { check_exchange<Complex>(); }

TEST_CASE("large products and factorizations go in steps") {
  Random random(6);
  const Matrix<Complex> a = full_random<Complex>(610, 610, random);
  const Matrix<Complex> x = full_random<Complex>(610, 600, random);
  const Matrix<Complex> mix = full_random<Complex>(600, 1, random);
  Matrix<Complex> b = multiply<Complex>(Product::ab, a, x);
  CHECK_LE(relative_error<Complex>(product_by_loops<Complex>(b, mix),
                                   product_by_loops<Complex>(a, product_by_loops<Complex>(x, mix))),
           1e-13);
  CHECK_LE(relative_error<Complex>(SquareLu<Complex>::of(clone<Complex>(a)).solve(b, false), x),
           1e-10);

  const Run run(1, [](std::string_view /*stage*/, double /*fraction*/) { return false; });
  CHECK_THROWS_AS(multiply<Complex>(Product::ab, a, x), Cancelled);
}

/// With no diagonal the first pivots must be pairs, and with a strong one none is.
template <class T>
void check_ldlt(Index size, double diagonal) {
  Random random(size);
  Matrix<T> a = full_random<T>(size, size, random);
  add<T>(transposed<T>(a), a);
  for (Index i = 0; i < size; ++i) a(i, i) = diagonal * static_cast<double>(size);
  std::vector<Index> order;
  const Ldlt<T> factors = Ldlt<T>::of(clone<T>(a), order);
  CHECK((factors.subdiagonal[0] == T{}) == (diagonal != 0));
  CHECK_LE(largest<T>(factors.lower_t), 2.9);

  const Matrix<T> x = full_random<T>(size, 3, random);
  Matrix<T> solved = product_by_loops<T>(take<T>(a, order, order), x);
  solve_upper<T>(Solve::left_transposed, factors.lower_t, solved);
  factors.solve_diagonal(solved);
  solve_upper<T>(Solve::left, factors.lower_t, solved);
  CHECK_LE(relative_error<T>(solved, x), 1e-10);

  std::array<T, 2> signs{1, 1};
  std::array<double, 2> logarithms{};
  factors.add_determinant(signs[0], logarithms[0]);
  SquareLu<T>::of(clone<T>(a)).add_determinant(signs[1], logarithms[1]);
  CHECK_LE(std::abs(signs[0] - signs[1]) + std::abs(logarithms[0] - logarithms[1]), 1e-9);
}

TEST_CASE("ldlt solves and has the determinant of lu") {
  for (const Index size : {2, 7, 48, 49, 150}) {
    for (const double diagonal : {0.0, 4.0, -4.0}) {
      check_ldlt<double>(size, diagonal);
      check_ldlt<Complex>(size, diagonal);
    }
  }
}

}  // namespace
}  // namespace sixlr::test
