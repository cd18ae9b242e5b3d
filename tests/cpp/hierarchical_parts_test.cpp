// The parts of a whole matrix's build.
#include "base/access.hpp"
#include "compress/basis_build.hpp"
#include "h2/h2_blocks.hpp"
#include "probe/metric.hpp"
#include "probe/scaling.hpp"
#include "sixlr/kernels.hpp"
#include "skeleton/error_budget.hpp"
#include "support.hpp"
#include "verify/tuning.hpp"

namespace sixlr::test {
namespace {

/// Points of a square that crowd toward a corner, so that the tree is uneven.
struct GradedSquare {
  static constexpr Index kSize = 900;
  Random random{21};
  Run run{1};
  ClusteredDofs side = sorted_points();
  const Tree& tree = *side.tree;

  ClusteredDofs sorted_points() {
    Matrix<double> points = random_points(kSize, 2, 0, random);
    std::transform(points.data(), points.data() + 2 * kSize, points.data(),
                   [](double x) { return x * x * x; });
    return order_sides(dofs_at(points), dofs_at(points), true, 30, false, {}, run)[0];
  }

  static std::vector<Pair> blocks_of(const ClusterGeometry& geometry,
                                     const std::vector<ClusterPair>& rough = {}) {
    std::vector<Pair> pairs;
    Run alone(1);
    partition({&geometry, &geometry}, {0, 0}, rough, true, pairs, alone);
    return pairs;
  }
};

TEST_CASE_FIXTURE(GradedSquare, "a tree has small leaves, and its passes keep their order") {
  CHECK(is_permutation(tree.order()));
  std::vector<bool> seen(tree.size());
  tree.upward(
      [&](Index c) {
        CHECK((tree[c].is_leaf() ? tree[c].size <= 30
                                 : seen[tree[c].child] && seen[tree[c].child + 1]));
        seen[c] = true;
      },
      run);
  tree.downward(
      [&](Index c) {
        CHECK(seen[c]);
        CHECK((c == 0 || !seen[tree.parent(c)]));
        seen[c] = false;
      },
      run);
  CHECK(seen == std::vector<bool>(tree.size()));
}

TEST_CASE_FIXTURE(GradedSquare,
                  "blocks cover each entry once, and only admissible ones are compressed") {
  for (const double separation : {0.2, 0.55, 2.0}) {
    const ClusterGeometry geometry(side, separation);
    std::vector<int> covers(kSize * kSize);
    for (const Pair& pair : blocks_of(geometry)) {
      const auto [a, b] = clusters_of(pair);
      for (Index i = tree[a].first; i < tree[a].first + tree[a].size; ++i) {
        for (Index j = tree[b].first; j < tree[b].first + tree[b].size; ++j)
          ++covers[i * kSize + j];
      }
      for (const Node node : pair) {
        const Index c = node.cluster();
        CHECK((node.is_skeleton() ? geometry.bounds[a].gap(geometry.bounds[b]) >=
                                        separation * geometry.diameters[c]
                                  : tree[c].is_leaf()));
      }
    }
    CHECK(std::count(covers.begin(), covers.end(), 1) == kSize * kSize);
  }
}

TEST_CASE_FIXTURE(GradedSquare, "a rough pair of leaves is near, however far apart") {
  const ClusterGeometry geometry(side);
  const ClusterPair ends{tree.leaf_at(0), tree.leaf_at(kSize - 1)};
  auto are_near = [&](const std::vector<ClusterPair>& rough) {
    const std::vector<Index> near = near_lists(blocks_of(geometry, rough), 0, tree.size())[ends[0]];
    return std::count(near.begin(), near.end(), ends[1]) == 1;
  };
  CHECK(!are_near({}));
  CHECK(are_near({ends}));
}

TEST_CASE_FIXTURE(GradedSquare,
                  "far samples weigh as much as the interaction list that they stand for") {
  const ClusterGeometry geometry(side);
  const InteractionList lists(tree, blocks_of(geometry), 0);
  const FarFieldSampler sampler(side, geometry, false, 0, run);
  for (const Index position : {Index{0}, kSize / 2, kSize - 1}) {
    const Index leaf = tree.leaf_at(position);
    Index size = 0;
    for (const Index c : lists.all(leaf)) size += tree[c].size;
    const Sample sample = sampler.sample(lists.all(leaf), {geometry.bounds[leaf]}, 80);
    CHECK_LE(2 * sample.size(), size);
    CHECK(total(sample.mass) == doctest::Approx(size).epsilon(0.1));
  }
}

TEST_CASE_FIXTURE(GradedSquare,
                  "cluster bases have adjoint passes, and their blocks give the matrix") {
  const kernels::Log log;
  const Assembler<double> kernel(*Access::impl(log));
  const ClusterGeometry geometry(side);
  const std::vector<Pair> pairs = blocks_of(geometry);
  const FarFieldSampler sampler(side, geometry, false, 0, run);
  const Cones cones(tree, geometry, 0, {{&geometry, &pairs}}, {}, run);
  const auto basis = build_cluster_basis(side, 0, geometry, {}, cones, {&sampler}, {{1e-6, 20}, {}},
                                         kernel, Random(0), run)
                         .basis;
  REQUIRE(basis != nullptr);

  const Matrix<double> x = random_matrix<double>(kSize, 1, random);
  const Matrix<double> slots = random_matrix<double>(1, basis->slots(), random);
  Matrix<double> out(kSize, 1);
  basis->downward_pass(clone(slots), out.view(), run);
  CHECK_LE(relative_error(product_by_loops(transposed(out), x),
                          product_by_loops(slots, transposed(basis->upward_pass(x.view(), run)))),
           1e-12);

  const ConstMatrixRef<double> places = side.dofs->points.matrix();
  const auto dense =
      dense_matrix<double>(places, places, [](double r) { return r > 0 ? std::log(r) : 0; });
  for (const bool symmetric : {false, true}) {
    std::vector<BlockRow<double>> rows =
        make_block_rows<double>(pairs, false, symmetric, {basis, basis});
    for (auto& near : make_block_rows<double>(pairs, true, symmetric, {basis, basis}))
      rows.push_back(std::move(near));
    const H2Blocks<double> blocks(std::move(rows), {basis, basis});
    apply_sum<double>(blocks.bases(), {&blocks}, x.view(), out.view(), false, kernel, run);
    CHECK_LE(relative_error(take_rows(out, tree.order()),
                            product_by_loops(dense, take_rows(x, tree.order()))),
             1e-6);
  }
}

TEST_CASE_FIXTURE(GradedSquare,
                  "the tolerances above any leaf add up to less than the check allows") {
  const ErrorBudget budget(tree, 1e-4, 0, false);
  for (Index position = 0; position < kSize; position += 10) {
    double sum2 = 0;
    for (Index c = tree.leaf_at(position); c > 0; c = tree.parent(c))
      sum2 += abs2(budget.tolerance(c));
    CHECK_LE(std::sqrt(2 * sum2), tuning::kCheckMargin * 1e-4);
  }
}

TEST_CASE("equilibration brings the largest entry of each row and column near 1") {
  Random random(22);
  Matrix<Complex> a = full_random<Complex>(40, 40, random);
  std::vector<double> units(80);
  for (double& unit : units) unit = std::pow(10.0, 20 * random.centred());
  scale(a, 1, units.data(), units.data() + 40);
  const Scales scales = equilibrate(a);
  CHECK(imbalance(scales) > 1e20);
  scale(a, 1, scales[0].data(), scales[1].data());
  for (Index k = 0; k < 40; ++k) {
    CHECK_LE(std::abs(std::log(largest(a.row_range(k, 1)))), std::log(1.5));
    CHECK_LE(std::abs(std::log(largest(a.col_range(k, 1)))), std::log(1.5));
  }
}

TEST_CASE("a metric is fitted to a stretched kernel, and to no other") {
  Random random(23);
  Run run(1);
  const Dofs dofs = dofs_at(random_points(3000, 2, 0, random));
  auto metric_for = [&](double stretch) {
    const auto kernel = kernels::pointwise<2>([=](const double* x, const double* y) {
      return std::exp(-std::hypot(x[0] - y[0], stretch * (x[1] - y[1])));
    });
    return fit_metric(dofs, dofs, Assembler<double>(*Access::impl(kernel)), Collective(), run);
  };
  CHECK(metric_for(1).empty());
  const Metric metric = metric_for(30);
  REQUIRE(metric.size() == 4);
  const double stretch = std::hypot(metric[1], metric[3]) / std::hypot(metric[0], metric[2]);
  CHECK_LE(std::abs(std::log(stretch / 30)), std::log(1.5));
}

}  // namespace
}  // namespace sixlr::test
