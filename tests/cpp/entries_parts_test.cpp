// What stands between the algorithms and expensive entries, each against a dense matrix.
#include "assembly/entry_cache.hpp"
#include "base/access.hpp"
#include "dense/stored_matrix.hpp"
#include "lowrank/lines/known_lines.hpp"
#include "support.hpp"

namespace sixlr::test {
namespace {

/// Random entries that count how often they are asked for.
struct CountedEntries {
  static constexpr Index kSize = 90;

  Random random{5};
  Run run{1};
  Matrix<double> dense = full_random<double>(kSize, kSize, random);
  Matrix<double> asked = Matrix<double>::zeros(kSize, kSize);
  kernels::Entries<double> entries{[this](Indices rows, Indices cols, MatrixView<double> out) {
    for (Index j = 0; j < cols.size; ++j) {
      for (Index i = 0; i < rows.size; ++i) {
        out(i, j) = dense(rows[i], cols[j]);
        ++asked(rows[i], cols[j]);
      }
    }
  }};
  Both<Dofs> dofs{numbered(), numbered()};

  Dofs numbered() {
    Dofs result = dofs_at(random_points(kSize, 2, 0, random));
    result.ids = sequence(kSize);
    return result;
  }
};

TEST_CASE_FIXTURE(CountedEntries, "known lines are the block's, and no entry is asked for twice") {
  const Assembler<double> kernel(*Access::impl(entries));
  KnownLines<double> lines;
  lines.restart({dofs.data(), &dofs[1]}, kernel);
  Both<std::vector<Index>> orders{sequence(kSize), sequence(kSize)};
  for (std::vector<Index>& order : orders) random.shuffle(order);
  for (Index first = 0; first < kSize; first += 3) {
    if (first % 2 == 0) {
      lines.evaluate(0, {&orders[0][first], 3}, run);
    } else {
      Spots<double> spots{{take(orders[0], sequence(3, first)), {orders[1].back()}}, {}};
      lines.evaluate(spots);
      lines.complete();
    }
    lines.evaluate(1, {&orders[1][first], 3}, run);
  }
  CHECK_EQ(relative_error(lines.values(1), take_columns(dense, orders[1])), 0);
  CHECK_EQ(relative_error(transposed(lines.values(0)), take_rows(dense, orders[0])), 0);
  CHECK_EQ(largest(asked), 1);
}

TEST_CASE_FIXTURE(CountedEntries, "the cache answers any requests for little more than one fill") {
  const EntryCache<double> cache(*Access::impl(entries), dofs);
  const Assembler<double> kernel(cache);
  for (int request = 0; request < 300; ++request) {
    Both<std::vector<Index>> ids;
    for (std::vector<Index>& side : ids) {
      side.resize(1 + random.below(40));
      for (Index& id : side) id = random.below(kSize);
    }
    const int first = request % 2;
    Matrix<double> values(size_of(ids[first]), size_of(ids[1 - first]));
    kernel.fill(dofs[first].select(ids[first]), dofs[1 - first].select(ids[1 - first]), values,
                first == 1);
    if (first == 1) values = transposed(values);
    REQUIRE_EQ(relative_error(values, take(dense, ids[0], ids[1])), 0);
  }
  CHECK_EQ(cache.evaluations(), std::accumulate(asked.data(), asked.data() + kSize * kSize, 0.0));
  CHECK_LE(cache.evaluations(), 1.15 * kSize * kSize);
}

TEST_CASE_TEMPLATE("a matrix in single precision multiplies in double", T, double, Complex) {
  Random random(3);
  const Matrix<T> values = full_random<T>(37, 300, random);
  StoredMatrix<T> held = clone(values);
  held.narrow();
  CHECK_EQ(2 * held.bytes(), values.bytes());
  const Matrix<T> rounded = held.columns(0, 300);
  CHECK_LE(relative_error(rounded, values), 6e-8);
  for (const Index vectors : {1, 2, 7, 16, 33}) {
    CAPTURE(vectors);
    const Matrix<T> right = full_random<T>(vectors, 300, random);
    auto left = Matrix<T>::zeros(vectors, 37);
    held.right_multiply_add(Product::a_bt, right, left);
    CHECK_LE(relative_error(left, product_by_loops(right, transposed(rounded))), 1e-14);
    auto back = Matrix<T>::zeros(vectors, 300);
    held.right_multiply_add(Product::ab, left, back);
    CHECK_LE(relative_error(back, product_by_loops(left, rounded)), 1e-14);
  }
}

TEST_CASE("a matrix that single precision cannot span stays in double") {
  auto values = Matrix<double>::identity(2);
  values(1, 1) = 1e-50;
  StoredMatrix<double> held = std::move(values);
  held.narrow();
  CHECK_EQ(held.columns(1, 1)(1, 0), 1e-50);
}

}  // namespace
}  // namespace sixlr::test
