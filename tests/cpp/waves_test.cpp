// The parts that serve high frequencies.
#include "base/access.hpp"
#include "precondition/preconditioners.hpp"
#include "sixlr/hierarchical.hpp"
#include "support.hpp"
#include "tree/cones.hpp"

namespace sixlr::test {
namespace {

Matrix<double> circle(Index count) {
  Matrix<double> points(count, 2);
  for (Index i = 0; i < count; ++i) {
    const double angle = 2 * kPi * static_cast<double>(i) / static_cast<double>(count);
    points(i, 0) = std::cos(angle);
    points(i, 1) = std::sin(angle);
  }
  return points;
}

// Plates of sides a and b, a distance d apart, have the Fresnel number a b / (wavelength d) on each
// axis.
TEST_CASE("two facing plates exchange as many modes as their Fresnel numbers say") {
  auto plate = [](double side, double height) {
    constexpr Index kSide = 40;
    Matrix<double> points(kSide * kSide, 3);
    for (Index i = 0; i < points.rows; ++i) {
      const Both<Index> steps{i % kSide, i / kSide};
      for (const int axis : {0, 1})
        points(i, axis) = side * ((static_cast<double>(steps[axis]) + 0.5) / kSide - 0.5);
      points(i, 2) = height;
    }
    return Moments::of(dofs_at(points).points.range(), 2 * kPi);
  };
  const Moments a = plate(10, 0);
  const Moments b = plate(30, 100);
  CHECK(modes_of_block(a, b) == doctest::Approx(3 * 3 + 3).epsilon(0.01));
  CHECK(modes_of_block(a, b) == modes_of_block(b, a));
}

TEST_CASE("directional blocks cover each entry once, and a child's cone holds its parent's") {
  constexpr Index kSize = 800;
  Run run(1);
  const Matrix<double> points = circle(kSize);
  const ClusteredDofs side =
      order_sides(dofs_at(points), dofs_at(points), true, 10, false, {}, run)[0];
  const Tree& tree = *side.tree;
  ClusterGeometry geometry(side);
  KernelTraits wave;
  wave.wavenumber = 100;
  geometry.measure_waves(*side.dofs, wave, 2);
  std::vector<Pair> pairs;
  partition({&geometry, &geometry}, {0, 0}, {}, true, pairs, run);
  const Cones cones(tree, geometry, 0, {{&geometry, &pairs}}, {2, 0.5}, run);
  REQUIRE(cones.starts().back() > tree.size());

  auto served_by = [&](Node skeleton) {
    std::vector<Index> positions;
    for (const Index c : cones.far_clusters(skeleton, 0))
      extend(positions, sequence(tree[c].size, tree[c].first));
    std::sort(positions.begin(), positions.end());
    return positions;
  };
  std::vector<Pair> blocks = cones.blocks(0);
  std::copy_if(pairs.begin(), pairs.end(), std::back_inserter(blocks), is_near);
  std::vector<int> covers(kSize * kSize);
  for (const Pair& block : blocks) {
    const auto [a, b] = clusters_of(block);
    for (Index i = 0; i < tree[a].size * tree[b].size; ++i)
      ++covers[(tree[a].first + i / tree[b].size) * kSize + tree[b].first + i % tree[b].size];
    if (!block[0].is_skeleton()) continue;
    const std::vector<Index> far = served_by(cones.node_for(block[0], 0, b));
    CHECK(std::binary_search(far.begin(), far.end(), tree[b].first));
  }
  CHECK(std::count(covers.begin(), covers.end(), 1) == kSize * kSize);

  for (Index c = 0; c < tree.size(); ++c) {
    for (Index cone = 0; cone < cones.count(c) && !tree[c].is_leaf(); ++cone) {
      const std::vector<Index> own = served_by(Node::skeleton(c, cone));
      const Both<std::int32_t> inputs = cones.inputs(Node::skeleton(c, cone));
      for (const int which : {0, 1}) {
        const std::vector<Index> wider =
            served_by(Node::skeleton(tree[c].child + which, inputs[which]));
        CHECK(std::includes(wider.begin(), wider.end(), own.begin(), own.end()));
      }
    }
  }
}

// Between points of a line, this kernel's inverse is tridiagonal.
TEST_CASE("Schwarz's method gives an inverse that is local exactly, and its transpose") {
  constexpr Index kSize = 400;
  Random random(7);
  Run run(2);
  Matrix<double> points(kSize, 1);
  for (Index i = 0; i < kSize; ++i) points(i, 0) = static_cast<double>(i * 37 % kSize) / kSize;
  const Matrix<double> dense =
      dense_matrix<double>(points, points, [](double r) { return std::exp(-r / 0.01); });
  const Matrix<double> x = random_matrix<double>(kSize, 2, random);
  for (const bool store : {false, true}) {
    HierarchicalOptions<double> options;
    options.store = store;
    const auto matrix = hierarchical(kernels::Exponential(0.01), points.view(), 1e-8, options);
    const System<double> system = system_of(*Access::impl(matrix), Source::cheapest, run);
    const auto inverse = make_preconditioner(Method::near_field, 1, system, run).inverse;
    for (const bool transpose : {false, true}) {
      Matrix<double> found(kSize, 2);
      inverse->apply(product_by_loops<double>(dense, x), found, transpose, run);
      CHECK_LE(relative_error(found, x), 1e-5);
    }
  }
}

}  // namespace
}  // namespace sixlr::test
