// Skeletons that are shared across each level.
#include "base/access.hpp"
#include "lattice/far_field_build.hpp"
#include "lattice/joint_skeleton.hpp"
#include "lattice/subdivision.hpp"
#include "support.hpp"

namespace sixlr::test {
namespace {

/// Two clouds in the unit cube. The second crowds toward a face, so that leaves differ in size.
struct TwoClouds {
  Random random{3};
  Run run{2};
  Both<PointSet> points{cloud(700, 1), cloud(500, 3)};
  Subdivision cells =
      subdivide({points.data(), &points[1]}, {3, {}, {1, 1, 1}, {1.1, 1.1, 1.1}}, 2, run);

  PointSet cloud(Index count, double power) {
    Matrix<double> values = random_points(count, 3, 0, random);
    for (Index i = 0; i < count; ++i) values(i, 0) = std::pow(values(i, 0), power);
    return {values.view(), "points"};
  }

  template <class Visit>
  void for_entries(const PairsByLevel& pairs, Visit visit) const {
    for (std::size_t level = 0; level < pairs.size(); ++level) {
      for (const CellPair& pair : pairs[level]) {
        const Cell& rows = cells.lattice.levels[level][pair[0]];
        const Cell& cols = cells.lattice.levels[level][pair[1]];
        for (const Index i : sequence(rows.size[0], rows.first[0])) {
          for (const Index j : sequence(cols.size[1], cols.first[1])) visit(i, j);
        }
      }
    }
  }
};

TEST_CASE_FIXTURE(TwoClouds, "cells hold their points, and their pairs cover the matrix once") {
  const Lattice& lattice = cells.lattice;
  REQUIRE_GT(lattice.levels.size(), 3);
  double outside = 0;
  for (Index level = 0; level < size_of(lattice.levels); ++level) {
    for (const Cell& cell : lattice.levels[level]) {
      for (const Index i : sequence(cell.size[1], cell.first[1])) {
        for (int k = 0; k < 3; ++k) {
          const double step =
              points[1](cells.sides[1].order[i], k) - lattice.centre(level, cell)[k];
          outside = std::max(outside, 2 * std::abs(step) / lattice.widths(level)[k]);
        }
      }
    }
  }
  CHECK_LE(outside, 1 + 1e-12);
  std::vector<int> counts(points[0].size() * points[1].size());
  for (const PairsByLevel* pairs : {&cells.far, &cells.near})
    for_entries(*pairs, [&](Index i, Index j) { ++counts[i + j * points[0].size()]; });
  CHECK_EQ(std::count(counts.begin(), counts.end(), 1), size_of(counts));
}

TEST_CASE_FIXTURE(TwoClouds, "a shared far field has the kernel's entries, either way round") {
  Both<std::shared_ptr<const Dofs>> dofs;
  for (const int side : {0, 1})
    dofs[side] = std::make_shared<Dofs>(points[side].select(cells.sides[side].order));
  const auto dense =
      dense_matrix<Complex>(dofs[0]->points.matrix(), dofs[1]->points.matrix(),
                            [](double r) { return std::polar(0.25 / kPi / r, 3 * r); });
  auto far = Matrix<Complex>::zeros(dense.rows, dense.cols);
  Both<Index> last{};
  for_entries(cells.far, [&](Index i, Index j) {
    far(i, j) = dense(i, j);
    last = {i, j};
  });
  const kernels::Helmholtz3D waves(3);
  const Assembler<Complex> kernel(*Access::impl(waves));
  for (const bool holds : {false, true}) {
    WorkAccount unlimited;
    const auto field =
        build_shared_far_field(std::make_shared<Lattice>(cells.lattice), cells.far, dofs,
                               {1e-3, false, holds, holds}, kernel, unlimited, Random(0), run);
    REQUIRE(field);
    for (const bool transpose : {false, true}) {
      const Matrix<Complex> exact = transpose ? transposed(far) : clone(far);
      const Matrix<Complex> in = full_random<Complex>(exact.cols, 3, random);
      auto out = Matrix<Complex>::zeros(3, exact.rows);
      field->couple(transposed(in), out, transpose, kernel, run, BlockKind::all);
      CHECK_LE(relative_error(transposed(out), product_by_loops(exact, in)), 2e-3);
    }
    auto entry = Matrix<Complex>::zeros(1, 1);
    field->reader(kernel)({{{last[0]}, {last[1]}}}, entry);
    CHECK_LE(std::abs(entry(0, 0) / far(last[0], last[1]) - 1.0), 0.05);
  }
}

TEST_CASE("one skeleton fits the targets of several matrices") {
  Random random(4);
  const Both<Matrix<Complex>> matrices{full_random<Complex>(40, 9, random),
                                       full_random<Complex>(40, 4, random)};
  std::vector<RowFit<Complex>> fits;
  for (const Matrix<Complex>& matrix : matrices)
    fits.push_back({matrix, full_random<Complex>(3, matrix.cols, random)});
  const JointSkeleton<Complex> skeleton = pick_joint_skeleton(fits, 1e-10);
  CHECK_EQ(skeleton.rows.size(), 9);
  for (const int k : {0, 1}) {
    CHECK_LE(relative_error(
                 product_by_loops(skeleton.coefficients[k], take_rows(matrices[k], skeleton.rows)),
                 fits[k].targets),
             1e-10);
  }
}

TEST_CASE("a staircase drops no more than it may") {
  Random random(5);
  Matrix<double> whole = random_matrix<double>(100, 70, random);
  for (Index j = 0; j < whole.cols; ++j) {
    for (Index i = 0; i < whole.rows; ++i) whole(i, j) *= std::pow(0.8, i + j);
  }
  const Staircase<double> kept(whole, 1e-6);
  CHECK_LT(kept.entries(), whole.rows * whole.cols / 2);
  auto found = Matrix<double>::zeros(whole.rows, whole.cols);
  kept.multiply_add(Matrix<double>::identity(whole.cols), found, false);
  CHECK_LE(relative_error(found, whole) * safe_norm(whole), 1e-6);
}

}  // namespace
}  // namespace sixlr::test
