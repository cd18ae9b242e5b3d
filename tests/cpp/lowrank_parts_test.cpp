// The parts of a block's search and check, each against the dense block.
#include <set>

#include "base/access.hpp"
#include "lowrank/candidates/adaptive_grid.hpp"
#include "lowrank/candidates/point_sampler.hpp"
#include "lowrank/candidates/residual.hpp"
#include "lowrank/check.hpp"
#include "support.hpp"

namespace sixlr::test {
namespace {

/// 1 / r between random points of two unit squares.
struct SeparatedSquares {
  Random random{11};
  Run run{1};
  Both<Matrix<double>> points{random_points(600, 2, 0, random), random_points(500, 2, 1.5, random)};
  Matrix<double> dense = dense_matrix<double>(points[0], points[1], [](double r) { return 1 / r; });
  Both<std::shared_ptr<const Dofs>> dofs{std::make_shared<Dofs>(dofs_at(points[0])),
                                         std::make_shared<Dofs>(dofs_at(points[1]))};
  Both<Cloud> clouds{Cloud(*dofs[0]), Cloud(*dofs[1])};
  kernels::InverseDistance coulomb;
  Assembler<double> kernel{*Access::impl(coulomb)};

  SeparatedSquares() { measure_closeness(clouds, run); }

  /// From the first `count` points of each side.
  Picked<double> pick(const Truncation& truncation, Index count = 150) {
    return pick_cross<double>(
        {clouds[0].weigh(Sample::all(count)), clouds[1].weigh(Sample::all(count))},
        dense.part(0, 0, count, count), truncation, random, run);
  }

  /// On the leading rows and columns, with an LU of its own.
  [[nodiscard]] double error_of(const Cross<double>& cross, Index rows = 600,
                                Index cols = 500) const {
    auto between = [](ConstMatrixRef<double> x, ConstMatrixRef<double> y) {
      return dense_matrix<double>(x, y, [](double r) { return 1 / r; });
    };
    const ConstMatrixRef<double> x = cross.dofs[0].points.matrix();
    const ConstMatrixRef<double> y = cross.dofs[1].points.matrix();
    const Matrix<double> right =
        SquareLu<double>::of(between(x, y)).solve(between(x, points[1].row_range(0, cols)), false);
    return relative_error(product_by_loops(between(points[0].row_range(0, rows), y), right),
                          dense.part(0, 0, rows, cols));
  }

  Both<Factor<double>> factors_of(const Cross<double>& cross) {
    return {Factor<double>(dofs[0], cross.dofs[1], false, kernel),
            Factor<double>(dofs[1], cross.dofs[0], true, kernel)};
  }
};

TEST_CASE_FIXTURE(SeparatedSquares,
                  "a cross fits its candidates, by either QR and after a range finder") {
  for (const Index count : {150, 400}) {
    for (const bool may_stop_early : {false, true}) {
      Truncation truncation{1e-8, count};
      truncation.may_stop_early = may_stop_early;
      const Cross<double> cross = *pick(truncation, count).cross;
      CHECK_LE(error_of(cross, count, count), 1e-7);
      CHECK_LE(cross.rank(), 45);
    }
  }
}

TEST_CASE_FIXTURE(SeparatedSquares, "by default, the pivots are those of Eigen's QR") {
  Matrix<double> r = clone(dense.part(0, 0, 60, 60));
  std::vector<Index> leading = pivoted_qr(r);
  leading.resize(3);
  const Cross<double> cross = *pick({0, 3}, 60).cross;
  const double* found = cross.dofs[1].points.coordinate(0);
  const Matrix<double> expected = take_rows(points[1], leading);
  CHECK(std::is_permutation(found, found + 3, expected.column(0)));
}

TEST_CASE_FIXTURE(SeparatedSquares, "refining the pivots lowers the error at the same rank") {
  Truncation truncation{0, 14};
  const double plain = error_of(*pick(truncation).cross, 150, 150);
  truncation.max_swap_passes = 3;
  truncation.rank = 14;
  const Cross<double> refined = *pick(truncation).cross;
  CHECK(refined.rank() == 14);
  CHECK_LE(error_of(refined, 150, 150), 0.8 * plain);
}

TEST_CASE_FIXTURE(SeparatedSquares, "no cross is picked where the highest rank leaves too much") {
  const Picked<double> picked = pick({1e-10, 4, 1e-6});
  CHECK(!picked.cross);
  CHECK(picked.left > 1e-6);
}

TEST_CASE_FIXTURE(SeparatedSquares,
                  "a residual on all entries gives the error of each leading part") {
  const Cross<double> cross = *pick({1e-5, 150}).cross;
  const Residual<double> residual(clouds, {Sample::all(600), Sample::all(500)}, cross, cross.rank(),
                                  {}, {}, 1e-5, kernel, run);
  CHECK(residual.norm() == doctest::Approx(safe_norm(dense)));
  std::vector<double> errors2;
  residual.scan_without(3, errors2);
  residual.scan_without(8, errors2);
  REQUIRE(errors2.size() == 9);
  for (Index k = 0; k <= 8; ++k)
    CHECK_LE(
        std::abs(residual.relative(errors2[k]) / error_of(cross.leading(cross.rank() - k)) - 1),
        1e-3);
}

TEST_CASE_FIXTURE(SeparatedSquares,
                  "the check estimates the error, and passes only below the tolerance") {
  const Cross<double> cross = *pick({1e-5, 150}).cross;
  const double error = error_of(cross);
  for (const double tol : {error / 2, 4 * error}) {
    Both<Factor<double>> factors = factors_of(cross);
    const CheckResult result = check(clouds, cross, factors, false, {tol}, kernel, random, run);
    CHECK(result.passed == (tol > error));
    CHECK_LE(std::abs(std::log(result.error / error)), std::log(1.5));
  }
}

TEST_CASE_FIXTURE(SeparatedSquares, "a factor multiplies alike whether it is held or evaluated") {
  const Cross<double> cross = *pick({1e-4, 150}).cross;
  const auto exact = dense_matrix<double>(points[0], cross.dofs[1].points.matrix(),
                                          [](double r) { return 1 / r; });
  const Matrix<double> tall = random_matrix<double>(600, 2, random);
  const Matrix<double> coefficients = random_matrix<double>(cross.rank(), 2, random);
  Both<Factor<double>> factors = factors_of(cross);
  for (const bool is_stored : {false, true}) {
    if (is_stored) {
      Factor<double>::make_room(factors);
      factors[0].store([](ConstMatrixRef<double>, Index, Index) {}, kernel, run);
    }
    Matrix<double> out(600, 2);
    factors[0].expand(coefficients, out, kernel, run);
    CHECK_LE(relative_error(out, product_by_loops(exact, coefficients)), 1e-14);
    CHECK_LE(relative_error(factors[0].contract(tall, kernel, run),
                            product_by_loops(transposed(exact), tall)),
             1e-13);
  }
}

TEST_CASE_FIXTURE(SeparatedSquares,
                  "candidates carry the cloud's mass, crowd toward the other, and keep pins") {
  PointSampler sampler(clouds[0], false, Random(1));
  const Sample first = sampler.candidates(60);
  CHECK(total(first.mass) == doctest::Approx(600));
  CHECK(std::count_if(first.members.begin(), first.members.end(),
                      [&](Index i) { return points[0](i, 0) > 0.5; }) > 33);
  sampler.pin({{17}, {1}});
  for (const Sample& later : {sampler.candidates(61), sampler.trial(20)})
    CHECK(std::count(later.members.begin(), later.members.end(), 17) == 1);
}

TEST_CASE_FIXTURE(SeparatedSquares,
                  "a tensor grid is finest along its longest side, and can be refined") {
  GridPlan plan;
  plan.delta = 1e-6;
  AdaptiveTensorGrid grid({{0, 0, 0}, {}, {1, 0.1, 0}}, {{0, 2, 0}, {}, {0.5, 0.5, 0.5}}, Dofs(),
                          plan, kernel, false);
  const Weighted nodes = grid.nodes(7);
  auto order = [&](int k) {
    return std::set<double>(nodes.dofs.points.coordinate(k), nodes.dofs.points.coordinate(k + 1))
        .size();
  };
  CHECK(order(0) > order(1));
  CHECK(order(2) == 1);
  CHECK(norm2(as_column(nodes.weights)) == doctest::Approx(7));
  grid.refine(2 * nodes.dofs.size());
  CHECK(grid.nodes(1).dofs.size() >= 2 * nodes.dofs.size());
}

}  // namespace
}  // namespace sixlr::test
