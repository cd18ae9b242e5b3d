#include <doctest/doctest.h>

#include <sixlr/sixlr.hpp>
#include <thread>

#include "kernels/evaluator.hpp"
#include "support.hpp"

#ifdef SIXLR_WRAPS_ALLOCATION
namespace {
thread_local long allocations = 0;
// Without vector instructions, complex products are Eigen's, which allocates.
#if defined(EIGEN_DONT_VECTORIZE) || !(defined(__x86_64__) || defined(__aarch64__))
constexpr bool kHasVectors = false;
#else
constexpr bool kHasVectors = true;
#endif
}  // namespace
// NOLINTBEGIN(bugprone-reserved-identifier, readability-identifier-naming): the linker's names.
extern "C" {
void* __real_malloc(std::size_t bytes);
void* __real__Znwm(std::size_t bytes);
void* __wrap_malloc(std::size_t bytes) { return ++allocations, __real_malloc(bytes); }
void* __wrap__Znwm(std::size_t bytes) { return ++allocations, __real__Znwm(bytes); }
}
// NOLINTEND(bugprone-reserved-identifier, readability-identifier-naming)
#endif

namespace sixlr::test {
namespace {

/// Points along a helix, so that a range is a cluster, with a wave between them.
template <class T>
struct Helix {
  Matrix<double> points;
  Matrix<double> asked;
  double size;

  explicit Helix(Index count, double factor = 1)
      : points(count, 3), asked(Matrix<double>::zeros(count, count)), size(factor) {
    Random random(1);
    for (Index i = 0; i < count; ++i) {
      const double t = 12 * static_cast<double>(i) / static_cast<double>(count);
      points(i, 0) = std::cos(t / 2) + 0.1 * random.centred();
      points(i, 1) = std::sin(t / 2) + 0.1 * random.centred();
      points(i, 2) = t;
    }
  }

  [[nodiscard]] T entry(Index i, Index j) const {
    const double r = std::hypot(points(i, 0) - points(j, 0), points(i, 1) - points(j, 1),
                                points(i, 2) - points(j, 2));
    const double value = size * (2 + std::sin(static_cast<double>(i))) / (r + 1e-3);
    if constexpr (kIsComplex<T>) {
      return std::polar(value, 3 * r);
    } else {
      return value;
    }
  }

  [[nodiscard]] Matrix<T> dense(const std::vector<Index>& rows,
                                const std::vector<Index>& cols) const {
    Matrix<T> values(size_of(rows), size_of(cols));
    for_each_entry(values.rows, values.cols,
                   [&](Index i, Index j) { values(i, j) = entry(rows[i], cols[j]); });
    return values;
  }

  template <class Entries = kernels::Entries<T>>
  BlockCompressor<T> compressor(double tol, bool counts = true) {
    const Entries entries([this, counts](auto rows, auto cols, MatrixView<T> out) {
      for_each_entry(rows.size, cols.size, [&](Index i, Index j) {
        out(i, j) = entry(rows[i], cols[j]);
        if (counts) ++asked(rows[i], cols[j]);
      });
    });
    return {entries, points.view(), points.view(), tol};
  }
};

template <class T>
Matrix<T> expanded(const CompressedBlock<T>& block, bool by_rows = false) {
  Matrix<T> u(block.rows(), block.rank());
  Matrix<T> v(block.cols(), block.rank());
  Matrix<T> u_t(block.rank(), block.rows());
  Matrix<T> v_t(block.rank(), block.cols());
  if (!by_rows) {
    block.factors(u.view(), v.view().transposed());
    return multiply<T>(Product::a_bt, u, v);
  }
  block.factors(u_t.view().transposed(), v_t.view());
  return multiply<T>(Product::at_b, u_t, v_t);
}

Selection range(Index first, Index size) { return Selection::range(first, size); }

TEST_CASE_TEMPLATE(
    "a host's random blocks meet tol or come back whole, and no entry is asked for twice", T,
    double, Complex) {
  Random random(2);
  Both<int> kinds{};
  for (int trial = 0; trial < 150; ++trial) {
    CAPTURE(trial);
    const double size = trial % 10 == 0 ? std::pow(10.0, 200 * random.centred()) : 1;
    Helix<T> host(300, size);
    const double tol = std::pow(10.0, -2 - 9 * random.uniform());
    Both<std::vector<Index>> lists;
    for (std::vector<Index>& list : lists) {
      const Index count = 1 + random.below(90);
      list = sequence(count, random.below(300 - count));
      if (trial % 3 == 0) random.shuffle(list);
    }
    const std::vector<std::int32_t> narrow(lists[0].begin(), lists[0].end());
    const CompressedBlock<T> block =
        trial % 2 == 0
            ? host.compressor(tol).compress(lists[0], lists[1])
            : host.template compressor<kernels::Entries32<T>>(tol).compress(narrow, lists[1]);
    CHECK_EQ(block.evaluations(),
             std::accumulate(host.asked.data(), host.asked.data() + 90000, 0.0));
    Matrix<T> exact = host.dense(lists[0], lists[1]);
    Matrix<T> found(block.rows(), block.cols());
    ++kinds[block.is_dense() ? 1 : 0];
    if (block.is_dense()) {
      block.entries(found.view());
    } else {
      found = expanded(block, trial % 4 < 2);
      CHECK_LE(block.rank() * (block.rows() + block.cols()), block.rows() * block.cols());
    }
    CHECK_LE(largest(host.asked), 1);
    scale<T>(found, normalize<T>(exact));
    CHECK_LE(relative_error(found, exact), block.is_dense() ? 0 : tol);
    CHECK_LE(block.error(), tol);
  }
  CHECK_GE(std::min(kinds[0], kinds[1]), 20);
}

TEST_CASE("a host's blocks of sums, short or too long for lines, meet tol") {
  constexpr Index kPoints = 18000;
  Matrix<double> points(kPoints, 3);
  Matrix<double> normals(kPoints, 3);
  Random random(3);
  for_each_entry(kPoints, 3, [&](Index q, Index k) {
    points(q, k) = k == 0 ? 1e-3 * static_cast<double>(q) : 0.2 * random.centred();
    normals(q, k) = k == 1 ? 1 : 0.1 * random.centred();
  });
  const std::vector<double> weights(kPoints, 0.5);
  std::vector<Index> offsets = sequence(kPoints / 6 + 1);
  for (Index& offset : offsets) offset *= 6;
  auto sums = [&](Index first, Index count, bool has_normals) {
    return Quadrature(points.row_range(6 * first, 6 * count).view(),
                      column_major(weights.data(), 6 * count), {offsets.data(), count + 1},
                      has_normals
                          ? std::optional<Points>(normals.row_range(6 * first, 6 * count).view())
                          : std::nullopt);
  };
  const kernels::Laplace3D kernel;
  const BlockCompressor<double> compressor(kernel, sums(0, 3000, false), sums(0, 3000, true), 1e-5);
  for (const Both<Index> shape : {Both<Index>{20, 20}, {100, 70}, {2700, 40}}) {
    const Index m = shape[0];
    const Index n = shape[1];
    CAPTURE(m);
    Matrix<double> exact(m, n);
    kernel(sums(0, m, false), sums(3000 - n, n, true), exact.view());
    const CompressedBlock<double> block = compressor.compress(range(0, m), range(3000 - n, n));
    REQUIRE_FALSE(block.is_dense());
    CHECK_LE(relative_error(expanded(block), exact), 1e-5);
    Matrix<double> entries(m, n);
    block.entries(entries.view());
    CHECK_LE(relative_error(entries, exact), 1e-14);
    CHECK(compressor.compress(range(0, m), range(3000 - n, n), 1).is_dense());
  }
}

/// Unknown i weighs points i to i + 2, with so many columns at each.
template <class T>
struct Overlapping {
  std::vector<Index> offsets{0};
  std::vector<Index> columns;
  std::vector<T> values;
  Index width;

  Overlapping(Index points, Index each, std::array<T, 3> weights) : width(points * each) {
    for (Index i = 0; i + 2 < points; ++i) {
      for (Index k = 0; k < 3 * each; ++k) {
        columns.push_back(i * each + k);
        values.push_back(weights[k / each]);
      }
      offsets.push_back(size_of(columns));
    }
  }

  [[nodiscard]] SparseView<T> view() const {
    return {size_of(offsets) - 1, width, offsets.data(), columns.data(), values.data()};
  }
};

TEST_CASE("a host's block takes each point that its sums share once") {
  const Helix<double> host(400);
  const std::array<double, 3> weights{0.1, 2, 0.7};
  const Quadrature hats =
      Quadrature::from_matrix(host.points.view(), Overlapping(400, 1, weights).view());
  const Matrix<double> values =
      dense_matrix<double>(host.points, host.points, [](double r) { return 0.25 / (kPi * r); });
  auto exact = Matrix<double>::zeros(100, 90);
  for_each_entry(100, 90, [&](Index i, Index j) {
    for_each_entry(3, 3, [&](Index a, Index b) {
      exact(i, j) += weights[a] * weights[b] * values(i + a, 300 + j + b);
    });
  });
  const CompressedBlock<double> block =
      BlockCompressor<double>(kernels::Laplace3D(), hats, hats, 1e-6)
          .compress(range(0, 100), range(300, 90));
  CHECK_LE(relative_error(expanded(block), exact), 1e-6);
  CHECK_LT(block.evaluations(), 2 * (block.rank() + 5) * (102 + 92));
}

TEST_CASE("a host's block has the same bits after any other, and on any thread") {
  Helix<Complex> host(400);
  const BlockCompressor<Complex> compressor = host.compressor(1e-6, false);
  auto factors = [&] { return expanded(compressor.compress(range(0, 70), range(250, 61))); };
  Matrix<Complex> first;
  std::thread([&] { first = factors(); }).join();
  const CompressedBlock<Complex> held = compressor.compress(range(0, 200), range(190, 210));
  CHECK(compressor.compress(range(0, 99), range(0, 99)).is_dense());
  CHECK_EQ(relative_error(factors(), first), 0);
  CHECK_LE(relative_error(expanded(held), host.dense(sequence(200), sequence(210, 190))), 1e-6);
}

#ifdef SIXLR_WRAPS_ALLOCATION
/// Of 36 blocks from row 0 and this column on: how many allocate, once they have all been seen.
template <class T>
int blocks_that_allocate(const BlockCompressor<T>& compressor, Index column) {
  std::vector<T> room(100 * 100);
  Both<int> counts{};
  std::thread([&] {
    for (int& count : counts) {
      for (Index size = 30; size <= 100; size += 2) {
        const long before = allocations;
        const CompressedBlock<T> block = compressor.compress(range(0, size), range(column, size));
        const Index rank = block.rank();
        block.is_dense() ? block.entries(column_major(room.data(), size, size))
                         : block.factors(column_major(room.data(), size, rank),
                                         column_major(&room[size * rank], size, rank).transposed());
        count += allocations > before ? 1 : 0;
      }
    }
  }).join();
  CHECK_GT(counts[0], 0);
  return kHasVectors || !kIsComplex<T> ? counts[1] : 0;
}

TEST_CASE_TEMPLATE("a host's blocks take no allocation in used work space", T, double, Complex) {
  Helix<T> host(400);
  const auto entries = host.template compressor<kernels::Entries32<T>>(1e-5, false);
  const Kernel<T> kernel = [] {
    if constexpr (kIsComplex<T>) {
      return kernels::Helmholtz3D(2);
    } else {
      return kernels::Laplace3D();
    }
  }();
  const Helix<T> fine(1200);
  const std::vector<double> weights(1200, 0.5);
  std::vector<Index> offsets = sequence(401);
  for (Index& offset : offsets) offset *= 3;
  const Quadrature sums(fine.points.view(), as_column(weights).view(), as_indices(offsets));
  const Quadrature layer(fine.points.view(), as_column(weights).view(), as_indices(offsets),
                         fine.points.view());
  auto sharing = [&](Index each, std::array<T, 3> on_points, bool has_gradients = false) {
    const Overlapping<T> gradients(400, 3 * each, on_points);
    return Quadrature::from_matrix(host.points.view(), Overlapping(400, each, on_points).view(),
                                   has_gradients ? gradients.view() : SparseView<T>{});
  };
  const T phase = argument_as<T>(Complex(1, kIsComplex<T> ? 1 : 0));
  const Quadrature hats = sharing(1, {1, 2, 1});
  const Quadrature differences = sharing(1, {1, -2, 1});
  const Quadrature combined = sharing(1, {1, phase, 1}, true);
  const Quadrature fields = sharing(3, {1, 2, 1});
  const Kernel<T> tensor = [] {
    if constexpr (kIsComplex<T>) {
      return kernels::Maxwell(2);
    } else {
      return kernels::Stokes();
    }
  }();
  // Separated, touching at the largest size, and overlapping.
  for (const Index column : {298, 100, 20}) {
    CAPTURE(column);
    CHECK_EQ(blocks_that_allocate(entries, column), 0);
    CHECK_EQ(blocks_that_allocate<T>({kernel, sums, sums, 1e-5}, column), 0);
    CHECK_EQ(blocks_that_allocate<T>({kernel, sums, layer, 1e-5}, column), 0);
    CHECK_EQ(blocks_that_allocate<T>({kernel, hats, hats, 1e-5}, column), 0);
    CHECK_EQ(blocks_that_allocate<T>({kernel, differences, hats, 1e-5}, column), 0);
    CHECK_EQ(blocks_that_allocate<T>({kernel, combined, combined, 1e-5}, column), 0);
    CHECK_EQ(blocks_that_allocate<T>({kernel, sums, combined, 1e-5}, column), 0);
    CHECK_EQ(blocks_that_allocate<T>({tensor, fields, fields, 1e-5}, column), 0);
  }
}
#endif

TEST_CASE("a host's empty blocks have rank 0, and bad ones name their fault") {
  Helix<double> host(50);
  const BlockCompressor<double> compressor = host.compressor(1e-6);
  const CompressedBlock<double> empty = compressor.compress(range(50, 0), range(0, 5));
  CHECK_FALSE(empty.is_dense());
  CHECK_EQ(expanded(empty).cols, 5);
  auto rejects = [&](Selection rows, Selection cols, const char* words, Index max_rank = 5) {
    CHECK_THROWS_WITH_AS(static_cast<void>(compressor.compress(rows, cols, max_rank)),
                         doctest::Contains(words), std::invalid_argument);
  };
  rejects(range(45, 6), range(0, 5), "6 rows from 45");
  rejects(range(-1, 2), range(0, 5), "count from zero");
  rejects(range(0, 5), range(0, -2), "columns must not be negative");
  rejects(range(0, 5), std::vector<std::int32_t>{1, 50}, "columns has 50");
  rejects({static_cast<const Index*>(nullptr), 2}, range(0, 5), "null pointer");
  rejects(range(0, 5), range(0, 5), "max_rank", -1);
  const CompressedBlock<double> dense = compressor.compress(range(0, 9), range(0, 9));
  CHECK_THROWS_WITH_AS(expanded(dense), doctest::Contains("store its entries"),
                       std::invalid_argument);
  CHECK_THROWS_AS(dense.entries(Matrix<double>(9, 8).view()), std::invalid_argument);
  host.size = kInfinity;
  rejects(range(0, 5), range(40, 5), "must be finite");
}

}  // namespace
}  // namespace sixlr::test
