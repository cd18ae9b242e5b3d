// The parts of the solvers, each against dense algebra.
#include "base/access.hpp"
#include "dense/tuning.hpp"
#include "factor/decoupling.hpp"
#include "factor/inverse.hpp"
#include "factor/schur_complement.hpp"
#include "factor/step.hpp"
#include "krylov/gmres.hpp"
#include "krylov/solve.hpp"
#include "sixlr/errors.hpp"
#include "sixlr/hierarchical.hpp"
#include "support.hpp"
#include "system/equilibration.hpp"

namespace sixlr::test {
namespace {

template <class T>
class DenseMap final : public LinearMap<T> {
 public:
  explicit DenseMap(ConstMatrixRef<T> values) : values_(values) {}

  [[nodiscard]] Index rows() const override { return values_.rows; }
  [[nodiscard]] Index cols() const override { return values_.cols; }
  [[nodiscard]] Index bytes() const override { return 0; }
  void apply(ConstMatrixRef<T> in, MatrixRef<T> out, bool /*transpose*/,
             Run& /*run*/) const override {
    copy(product_by_loops(values_, in), out);
  }

 private:
  ConstMatrixRef<T> values_;
};

TEST_CASE("GMRES ends within one step more than the rank of a change to the identity") {
  Random random(31);
  Run run(1);
  Matrix<Complex> a =
      product_by_loops(full_random<Complex>(50, 5, random), full_random<Complex>(5, 50, random));
  const Matrix<Complex> identity = Matrix<Complex>::identity(50);
  add(identity, a);
  const Matrix<Complex> exact = full_random<Complex>(50, 3, random);
  auto x = Matrix<Complex>::zeros(50, 3);
  const Index steps = gmres_cycle<Complex>(
      DenseMap<Complex>(a), DenseMap<Complex>(identity), product_by_loops(a, exact),
      {1e-9, 1e-9, 1e-9}, 50, [](const std::vector<double>&) { return true; }, x, run);
  CHECK(steps == 6);
  CHECK_LE(relative_error(x, exact), 1e-10);
}

/// For a cluster of `size` unknowns, whose skeleton is the first `rank`.
template <class T>
InterpolativeDecomposition<T> some_basis(Index size, Index rank, Random& random) {
  const std::vector<Index> order = sequence(size);
  return {{order.begin(), order.end()}, full_random<T>(rank, size - rank, random)};
}

/// With no far field, a step is exact for any basis: it and an LU of the front solve the system.
template <class T>
void check_step(bool symmetric) {
  constexpr Index kCluster = 12;
  Random random(32);
  Matrix<T> a = full_random<T>(30, 30, random);
  if (symmetric) add(transposed(a), a);
  for (Index i = 0; i < 30; ++i) a(i, i) += 8;
  InterpolativeDecomposition<T> basis = some_basis<T>(kCluster, 4, random);
  const Matrix<T> rows = symmetric ? Matrix<T>() : transposed(a.row_range(0, kCluster));
  std::optional<Eliminated<T>> result = eliminate(a.col_range(0, kCluster), rows, basis, 100, 1);
  REQUIRE(result.has_value());
  Step<T>& step = result->step;
  step.redundant = basis.redundant(sequence(kCluster));
  step.front = basis.skeleton(sequence(kCluster));
  extend(step.front, sequence(30 - kCluster, kCluster));
  Matrix<T> front = take(a, step.front, step.front);
  multiply_add(Product::ab, -1, result->coupling, step.right.doubles(), front);
  const SquareLu<T> lu = SquareLu<T>::of(std::move(front));
  const Matrix<T> exact = full_random<T>(30, 2, random);
  for (const bool transpose : {false, true}) {
    Matrix<T> x = product_by_loops(transpose ? transposed(a) : clone(a), exact);
    step.forward({x}, transpose);
    put_rows(lu.solve(take_rows(x, step.front), transpose), step.front, x);
    Matrix<T> as_rows = transposed(x);
    step.backward({as_rows, true}, transpose);
    CHECK_LE(relative_error(transposed(as_rows), exact), 1e-12);
  }
}

TEST_CASE("an elimination step and its front solve the system") {
  for (const bool symmetric : {false, true}) {
    check_step<double>(symmetric);
    check_step<Complex>(symmetric);
  }
}

TEST_CASE("a pivot that would make the front grow joins the skeleton") {
  Random random(33);
  auto rows = Matrix<double>::zeros(4, 10);
  copy(random_matrix<double>(4, 6, random), rows.col_range(4, 6));
  for (Index i = 0; i < 4; ++i) rows(i, i) = i == 2 ? 1e-9 : 1;
  InterpolativeDecomposition<double> basis = some_basis<double>(4, 0, random);
  CHECK(eliminate<double>(transposed(rows), {}, basis, 100, 1).has_value());
  CHECK(basis.skeleton(sequence(4)) == std::vector<Index>{2});
}

TEST_CASE("dependent rows are found in small clusters, and in those that take the blocked QR") {
  Random random(34);
  for (const Index size : {Index{20}, tuning::kWorthBlocking + 10}) {
    Matrix<double> a = random_matrix<double>(size + 5, size + 5, random);
    auto attempt = [&] {
      InterpolativeDecomposition<double> basis = some_basis<double>(size, 0, random);
      return eliminate(a.col_range(0, size), transposed(a.row_range(0, size)), basis, 100, 1);
    };
    CHECK_NOTHROW(attempt());
    copy(a.row_range(3, 1), a.row_range(11, 1));
    CHECK_THROWS_AS(attempt(), SingularError);
  }
}

TEST_CASE("before any step, the Schur complement is the equilibrated matrix, through merges too") {
  constexpr Index kSize = 200;
  Random random(35);
  Run run(1);
  const Matrix<double> points = random_points(kSize, 2, 0, random);
  HierarchicalOptions<double> options;
  options.leaf_size = 20;
  for (Index i = 0; i < kSize; ++i)
    options.diagonal.push_back(std::pow(10.0, 8 * random.uniform()));
  const auto matrix = hierarchical(kernels::Exponential(), points.view(), 1e-6, options);
  const System<double> system = system_of(*Access::impl(matrix), Source::kernel, run);
  const Tree& tree = system.tree();
  const Scales scales = equilibrating_scales(system, run);

  Matrix<double> dense =
      dense_matrix<double>(points, points, [](double r) { return std::exp(-r); });
  for (Index i = 0; i < kSize; ++i) dense(i, i) += options.diagonal[i];
  dense = take(dense, tree.order(), tree.order());
  scale(dense, 1, scales[0].data(), scales[1].data());
  for (Index i = 0; i < kSize; ++i) CHECK_LE(std::abs(std::log(dense(i, i))), std::log(3));

  const Assembler<double> kernel(*system.kernel);
  SchurComplement<double> schur(system, scales, true, false, kernel, run);
  schur.merge({tree[0].child});
  schur.merge({0});
  REQUIRE(schur.active(0).positions == sequence(kSize));
  schur.assemble_all();
  Matrix<double> merged(dense.rows, dense.cols);
  schur.read(0, 0, false, merged);
  CHECK_LE(relative_error(merged, dense), 1e-14);
}

}  // namespace
}  // namespace sixlr::test
