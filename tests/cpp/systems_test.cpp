#include "base/access.hpp"
#include "h2/entries.hpp"
#include "krylov/choice.hpp"
#include "precondition/local_inverses.hpp"
#include "sixlr/sixlr.hpp"
#include "support.hpp"

namespace sixlr::test {
namespace {

TEST_CASE("any rows and columns of a compressed matrix are those of its products") {
  Random random(5);
  const Matrix<double> x = random_points(1500, 2, 0, random);
  const Matrix<double> y = random_points(900, 2, 0.3, random);
  for (const bool is_square : {true, false}) {
    HierarchicalOptions<Complex> options;
    options.store = is_square;
    const auto matrix =
        hierarchical(kernels::Helmholtz2D(60), x.view(), (is_square ? x : y).view(), 1e-4, options);
    Matrix<Complex> dense(matrix.rows(), matrix.cols());
    matrix.to_dense(dense.view());
    const H2Matrix<Complex>& compressed = *Access::map<HierarchicalMap<Complex>>(matrix).compressed;
    Positions positions;
    Positions numbers;
    for (const int side : {0, 1}) {
      const std::vector<Index>& order = compressed.side(side).tree->order();
      for (int k = 0; k < 200; ++k) positions[side].push_back(random.below(size_of(order)));
      numbers[side] = take(order, positions[side]);
    }
    CHECK_LE(
        relative_error<Complex>(H2Entries<Complex>(compressed, Source::compressed).read(positions),
                                take(dense, numbers[0], numbers[1])),
        1e-13);
  }
}

TEST_CASE("the sparse inverse factor is exact if each supernode has all earlier neighbours") {
  constexpr Index kSize = 150;
  Random random(6);
  Run run(2);
  const Matrix<double> given = random_points(kSize, 2, 0, random);
  Matrix<Complex> dense = full_random<Complex>(kSize, kSize, random);
  for (Index i = 0; i < kSize; ++i) dense(i, i) += 30;
  PointSet points(given.view(), "points");
  std::vector<Supernode> supernodes = group_points(points, 32, true, run);
  CHECK_GT(supernodes.size(), 8);
  find_neighbours(supernodes, points, kSize, turns_of(supernodes, kSize), run);
  auto block_on = [&](const std::vector<Index>& some) { return take(dense, some, some); };
  const MapPtr<Complex> inverse = local_inverses<Complex>(
      supernodes, {std::move(points), sequence(kSize), kSize, block_on}, false, run);
  const Matrix<Complex> x = full_random<Complex>(kSize, 3, random);
  for (const bool transposes : {false, true}) {
    const Matrix<Complex> b = multiply<Complex>(transposes ? Product::at_b : Product::ab, dense, x);
    CHECK_LE(relative_error<Complex>(product<Complex>(*inverse, b, run, transposes), x), 1e-6);
  }
}

TEST_CASE("a preconditioner is made once the work that is left would repay it") {
  const Course slow{0, 1, 0.1};
  const Course fast{40, 1, 2};
  const Standing one_column{1, 10, 0, 14};
  CHECK(is_worth_changing(slow, fast, one_column, 20));
  CHECK_FALSE(is_worth_changing(slow, fast, one_column, 2));      // It is too early to tell.
  CHECK_FALSE(is_worth_changing(slow, fast, {1, 3, 0, 14}, 20));  // It is nearly done.
  CHECK(is_worth_changing(slow, fast, {1, 3, 10, 14}, 2));        // Many columns follow.
  CHECK(is_worth_changing({0, 1, 0}, fast, one_column, 20));      // It has stalled.
  CHECK_FALSE(
      is_worth_changing({0, 1, 0}, {kInfinity, 1, 2}, one_column, 1e9));  // It does not fit.
}

TEST_CASE("a block matrix of every kind of part is solved and factorized") {
  constexpr Index kSize = 500;
  Random random(7);
  const Matrix<double> x = random_points(kSize, 2, 0, random);
  const auto a = hierarchical(kernels::Exponential(), x.view(), 1e-11);
  const std::vector<Index> places = sequence(kSize + 1);
  const std::vector<double> noise(kSize, 0.01);
  const auto nugget =
      sparse_operator<double>({kSize, kSize, places.data(), places.data(), noise.data()});
  const auto tail = dense_operator<double>(x.view());
  const Operator<double> whole = block<double>({{a + nugget, tail}, {sixlr::transpose(tail), {}}});

  auto dense = Matrix<double>::zeros(kSize + 2, kSize + 2);
  copy(dense_matrix<double>(x, x, [](double r) { return std::exp(-r) + (r == 0 ? 0.01 : 0); }),
       dense.part(0, 0, kSize, kSize));
  copy(x, dense.part(0, kSize, kSize, 2));
  copy(transposed(x), dense.part(kSize, 0, 2, kSize));
  const Matrix<double> truth = random_matrix<double>(kSize + 2, 2, random);
  const Matrix<double> b = product_by_loops<double>(dense, truth);
  Matrix<double> found(kSize + 2, 2);

  SolveOptions<double> options;
  options.tol = 1e-11;
  options.preconditioner = "sparse";
  Index calls = 0;
  options.callback = [&](Index /*iteration*/, double /*residual*/) { ++calls; };
  CHECK_EQ(whole.solve(b.view(), found.view(), options).preconditioner, "sparse");
  CHECK_LE(relative_error<double>(found, truth), 1e-6);
  CHECK((calls > 0 && calls < 30));

  const Factorization<double> factors = whole.factorize();
  options.preconditioner = function_operator<double>(
      kSize + 2, kSize + 2, [&](MatrixView<const double> in, MatrixView<double> out, Op /*op*/) {
        factors.solve(in, out);
      });
  CHECK_LE(whole.solve(b.view(), found.view(), options).iterations, 2);
  CHECK_LE(relative_error<double>(found, truth), 1e-6);

  const Matrix<Complex> turned(b.view());
  Matrix<Complex> solution(kSize + 2, 2);
  adjoint(Complex(0, 1) * as_complex(whole)).solve(turned.view(), solution.view(), 1e-11);
  CHECK_LE(std::abs(solution(3, 1) - Complex(0, truth(3, 1))), 1e-5);

  CHECK_THROWS_WITH_AS(block<double>({{a, sixlr::transpose(tail)}}),
                       doctest::Contains("blocks[0][1] has 2 rows"), std::invalid_argument);
  CHECK_THROWS_AS(block<double>({{a, {}}}), std::invalid_argument);
}

}  // namespace
}  // namespace sixlr::test
