#include "dense/algebra.hpp"
#include "geometry/proximity.hpp"
#include "geometry/rules.hpp"
#include "geometry/sampling.hpp"
#include "support.hpp"

namespace sixlr::test {
namespace {

double integrate(const LineRule& rule, int power) {
  double sum = 0;
  for (std::size_t k = 0; k < rule.nodes.size(); ++k)
    sum += rule.weights[k] * std::pow(rule.nodes[k], power);
  return sum;
}

TEST_CASE("chebyshev nodes are roots with the paper's weights") {
  const LineRule rule = chebyshev_rule(9);
  for (std::size_t k = 0; k < 9; ++k) {
    CHECK_LE(std::abs(std::cos(9 * std::acos(rule.nodes[k]))), 1e-14);
    CHECK_LE(std::abs(rule.weights[k] - kPi / 9 * std::sqrt(1 - abs2(rule.nodes[k]))), 1e-15);
  }
  CHECK_LE(std::abs(integrate(chebyshev_rule(200), 2) - 2.0 / 3), 1e-4);
}

TEST_CASE("legendre rules are exact to their degree") {
  for (const int order : {1, 2, 7, 60}) {
    CHECK_LE(std::abs(integrate(legendre_rule(order), 2 * order - 2) - 2.0 / (2 * order - 1)),
             1e-14);
  }
}

TEST_CASE("tensor grids integrate over their box") {
  const OrientedBox box{{1, 2, 3, 4}, {}, {1, 0, 2, 0.5}};
  const Grid grid =
      tensor_grid(box, {legendre_rule(2), legendre_rule(1), legendre_rule(3), legendre_rule(1)});
  CHECK(grid.points.size() == 6);
  double mean = 0;
  for (Index i = 0; i < 6; ++i)
    mean += grid.weights[i] * abs2(grid.points(i, 0)) * grid.points(i, 1) * abs2(grid.points(i, 2));
  CHECK_LE(std::abs(mean / total(grid.weights) - (4.0 / 3) * 2 * (31.0 / 3)), 1e-13);
}

/// Points of [0, 1]^3 times `lengths`, turned at random and moved far from the origin.
PointSet turned_box(const std::vector<double>& lengths, Random& random) {
  Matrix<double> points = random_points(3000, 3, 0, random);
  scale(points, 1, nullptr, lengths.data());
  Matrix<double> turn(3, 3);
  pivoted_qr(random_matrix<double>(3, 3, random), turn);
  Matrix<double> turned = multiply(Product::ab, points, turn);
  for (Index i = 0; i < turned.rows; ++i) turned(i, 1) += 1000;
  return {turned.view(), "points"};
}

TEST_CASE("tight boxes turn and drop flat directions") {
  Random random(5);
  for (const std::vector<double>& lengths :
       {std::vector<double>{0, 1, 1}, {0, 0, 2}, {1, 1, 1}, {0.01, 1, 3}}) {
    const PointSet points = turned_box(lengths, random);
    const OrientedBox box = tight_box(points);
    CHECK(box.first_outside(points) == -1);
    std::vector<double> half = box.half;
    std::sort(half.begin(), half.end());
    for (int k = 0; k < 3; ++k) CHECK_LE(2 * half[k], 1.06 * lengths[k]);
  }
}

TEST_CASE("a filled cube keeps its own axes") {
  Random random(6);
  CHECK(tight_box(PointSet(random_points(2000, 3, 0, random).view(), "points")).axes.empty());
}

TEST_CASE("samples are unbiased and certain of outliers") {
  Random random(7);
  Floats values(5000);
  for (float& value : values) value = static_cast<float>(std::pow(random.uniform(), 6));
  values[10] = 1e20F;
  values[20] = 1e5F;
  InclusionProbabilities probabilities(5000);
  probabilities.add_even(20);
  probabilities.add(values, 40);
  double count = 0;
  constexpr int kDraws = 400;
  for (int draw = 0; draw < kDraws; ++draw) {
    const Sample sample = probabilities.draw(random);
    for (const Index outlier : {10, 20})
      CHECK(std::count(sample.members.begin(), sample.members.end(), outlier) == 1);
    count += total(sample.mass) / kDraws;
  }
  CHECK_LE(std::abs(count / 5000 - 1), 0.03);
}

TEST_CASE("farthest points cover the cloud and keep its mass") {
  Random random(8);
  const Matrix<double> points = random_points(1000, 2, 0, random);
  FarthestPoints spread(PointSet(points.view(), "points"), std::vector<double>(1000, 1.0));
  const Sample sample = spread.take(50, std::vector<double>(1000, 2.0));
  CHECK(sample.size() == 50);
  CHECK(total(sample.mass) == 2000);
  const auto distances =
      dense_matrix<double>(take_rows(points, sample.members), points, [](double r) { return r; });
  for (Index j = 0; j < 1000; ++j)
    CHECK_LE(*std::min_element(distances.column(j), distances.column(j) + 50), 0.14);
}

TEST_CASE("interleaved clouds find their nearest neighbours") {
  Random random(9);
  Run run(1);
  const Matrix<double> x = random_points(700, 2, 0, random);
  const Matrix<double> y = random_points(900, 2, 0.5, random);
  const auto found = measure_proximity(PointSet(x.view(), "x"), PointSet(y.view(), "y"), 0, run);
  const auto distances = dense_matrix<double>(y, x, [](double r) { return r; });
  for (Index i = 0; i < x.rows; ++i) {
    CHECK(distances(found[0].partner[i], i) ==
          *std::min_element(distances.column(i), distances.column(i) + y.rows));
  }
  std::vector<double> squares(x.rows + kOverread);
  instruction_set().geometry->nearest2(PointSet(x.view(), "x").range(),
                                       PointSet(y.view(), "y").range(), squares.data());
  for (Index i = 0; i < x.rows; ++i)
    CHECK(std::sqrt(squares[i]) == doctest::Approx(distances(found[0].partner[i], i)));
}

}  // namespace
}  // namespace sixlr::test
