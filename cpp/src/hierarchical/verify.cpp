#include "hierarchical/verify.hpp"

#include "dense/algebra.hpp"
#include "kernels/site_measures.hpp"

namespace sixlr::detail {
namespace {

using Interval = Both<Index>;

/// Even over the sites, even over the leaves, and even over the branches, which favours outliers.
Sample draw_rows(const Ordered& side, Random& random) {
  constexpr double kDraws = 120;
  const Tree& tree = *side.tree;
  const Index count = side.sites->size();
  if (static_cast<double>(count) <= 2 * kDraws) return Sample::all(count);
  Floats by_leaf(count);
  Floats by_branch(count);
  Floats branch(tree.size(), 1.0F);
  for (Index c = 0; c < tree.size(); ++c) {
    if (c > 0) branch[c] = branch[tree.parent(c)] / 2;
    if (!tree[c].is_leaf()) continue;
    std::fill_n(by_leaf.begin() + tree[c].first, tree[c].size,
                1 / static_cast<float>(tree[c].size));
    std::fill_n(by_branch.begin() + tree[c].first, tree[c].size,
                branch[c] / static_cast<float>(tree[c].size));
  }
  Chances chances(count);
  chances.add_even(kDraws / 2);
  chances.add(by_leaf, kDraws / 4);
  chances.add(by_branch, kDraws / 4);
  return chances.draw(random);
}

/// For each sampled row, the runs of columns that are near it, rising.
std::vector<std::vector<Interval>> near_columns(const Sample& rows, const Tree& own,
                                                const Tree& other, const std::vector<Pair>& pairs,
                                                int side) {
  std::vector<std::vector<Interval>> by_leaf(own.size());
  for (const Pair& pair : pairs) {
    const Tree::Cluster& partner = other[pair[1 - side].cluster()];
    if (is_near(pair))
      by_leaf[pair[side].cluster()].push_back({partner.first, partner.first + partner.size});
  }
  std::vector<std::vector<Interval>> result;
  for (const Index row : rows.members) {
    result.push_back(by_leaf[own.leaf_at(row)]);
    std::sort(result.back().begin(), result.back().end());
  }
  return result;
}

/// The far entries of the rows, one row per column of the result, in the columns of `span`.
template <class T>
Matrix<T> far_entries(const Sites& rows, const std::vector<std::vector<Interval>>& near,
                      const Sites& cols, Interval span, const Assembler<T>& kernel,
                      bool transpose) {
  Matrix<T> values(span[1] - span[0], rows.size());
  auto fill_rows = [&](Index first_row, Index end) {
    kernel.fill({cols, span[0], values.rows}, {rows, first_row, end - first_row},
                values.col_range(first_row, end - first_row), !transpose);
  };
  Index waiting =
      0;  // Rows from here on have had no near columns in the span, and go in one block.
  for (Index k = 0; k < rows.size(); ++k) {
    auto in_span = [&](const Interval& run) { return run[1] > span[0] && run[0] < span[1]; };
    if (std::none_of(near[k].begin(), near[k].end(), in_span)) continue;
    fill_rows(waiting, k);
    std::vector<Index> far;
    Index next = span[0];
    for (const auto& [first, end] : near[k]) {
      for (; next < std::min(first, span[1]); ++next) far.push_back(next);
      next = std::max(next, end);
    }
    for (; next < span[1]; ++next) far.push_back(next);
    for (waiting = k + 1; waiting < rows.size() && near[waiting] == near[k];) ++waiting;
    const Matrix<T> some(size_of(far), waiting - k);
    kernel.fill(cols.select(far), {rows, k, some.cols}, some, !transpose);
    for (Index& column : far) column -= span[0];
    set_zero(values.col_range(k, some.cols));
    put_rows(some, far, values.col_range(k, some.cols));
    k = waiting - 1;
  }
  fill_rows(waiting, rows.size());
  return values;
}

template <class T>
FarError verify_side(const Field<T>& far, const std::vector<Pair>& pairs, int side, double tol,
                     const Assembler<T>& kernel, Random& random, Run& run) {
  constexpr Index kVectors = 4;
  const Ordered& own = far.bases()[side]->side();
  const Ordered& other = far.bases()[1 - side]->side();
  const Index count = other.sites->size();
  const Matrix<T> vectors(count, kVectors);
  std::generate_n(vectors.data, count * kVectors,
                  [&] { return static_cast<double>(random.bits() >> 63U) * 2 - 1; });
  const Matrix<T> products(own.sites->size(), kVectors);
  far.apply(vectors, products, side == 1, kernel, run);

  Sample sample = draw_rows(own, random);
  for (double& mass : sample.mass) mass = std::sqrt(mass);
  const Sites rows = own.sites->select(sample.members);
  const auto near = near_columns(sample, *own.tree, *other.tree, pairs, side);
  const Matrix<T> difference = take_rows(products, take(own.tree->order(), sample.members));
  FarError result{0, 0, 1 / unit_scale(largest(difference))};

  const Matrix<T> sorted = take_rows(vectors, other.tree->order());
  const Index span = kernel.traits().concurrent ? 256 : 8192;
  const Index per_task = std::max(ceil_div(count, 64 * span), Index{1}) * span;
  const Index tasks = ceil_div(count, per_task);
  const auto sums = Matrix<T>::zeros(sample.size(), kVectors * tasks);
  std::vector<double> norms2(tasks);
  auto sum_task = [&](Index task) {
    for (Index first = task * per_task; first < std::min((task + 1) * per_task, count);
         first += span) {
      const Matrix<T> values = far_entries(
          rows, near, *other.sites, {first, std::min(first + span, count)}, kernel, side == 1);
      multiply_add(Product::at_b, 1, values, sorted.row_range(first, values.rows),
                   sums.col_range(task * kVectors, kVectors));
      scale(values, 1 / result.unit, nullptr, sample.mass.data());
      norms2[task] += norm2(values);
    }
  };
  run.for_each(tasks, sum_task, kernel.traits().concurrent);
  for (Index j = 0; j < sums.cols; ++j) {
    for (Index k = 0; k < sample.size(); ++k) difference(k, j % kVectors) -= sums(k, j);
  }
  scale(difference, 1 / result.unit, sample.mass.data());
  result.error = std::sqrt(norm2(difference) / kVectors);
  result.far_norm = std::sqrt(total(norms2));

  if (has_normals(*own.sites, *other.sites, kernel.traits())) {
    // Entries at the edge of the far field, and so their rounding, are far above typical ones.
    const double growth = std::sqrt(static_cast<double>(other.tree->size()));
    const double rounding =
        growth * entry_rounding(*own.sites, *other.sites, kernel, side == 1) / result.unit;
    result.far_norm = std::max(
        result.far_norm, rounding * own.sites->weight_norm() * other.sites->weight_norm() / tol);
  }
  return result;
}

}  // namespace

template <class T>
FarError verify(const Field<T>& far, const std::vector<Pair>& pairs, double tol,
                const Assembler<T>& kernel, Random& random, Run& run) {
  run.begin("checking");
  if (std::all_of(pairs.begin(), pairs.end(), is_near)) return {};
  const FarError rows = verify_side(far, pairs, 0, tol, kernel, random, run);
  if (far.bases()[0] == far.bases()[1]) return rows;
  FarError cols = verify_side(far, pairs, 1, tol, kernel, random, run);
  // A sample that misses a few strong rows sees too little of both the error and the norm.
  cols.error = std::max(cols.error, rows.error * (rows.unit / cols.unit));
  cols.far_norm = std::max(cols.far_norm, rows.far_norm * (rows.unit / cols.unit));
  return cols;
}

template FarError verify(const Field<double>&, const std::vector<Pair>&, double,
                         const Assembler<double>&, Random&, Run&);
template FarError verify(const Field<Complex>&, const std::vector<Pair>&, double,
                         const Assembler<Complex>&, Random&, Run&);

}  // namespace sixlr::detail
