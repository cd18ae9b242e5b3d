#include "verify/exact_rows.hpp"

#include "assembly/dof_measures.hpp"
#include "dense/algebra.hpp"
#include "skeleton/tuning.hpp"

namespace sixlr::detail {

template <class T>
Matrix<T> far_entries(const SampledRows& sampled, const Dofs& cols, Interval span,
                      const Assembler<T>& kernel, bool transpose) {
  const Dofs& rows = sampled.rows;
  const std::vector<std::vector<Interval>>& near = sampled.near;
  Matrix<T> values(span[1] - span[0], rows.size());
  auto fill_rows = [&](Index first_row, Index end) {
    kernel.fill({cols, span[0], values.rows}, {rows, first_row, end - first_row},
                values.col_range(first_row, end - first_row), !transpose);
  };
  // Rows from here on have had no near columns in the span, and go in one block.
  Index waiting = 0;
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
    Matrix<T> some(size_of(far), waiting - k);
    kernel.fill(cols.select(far), {rows, k, some.cols}, some, !transpose);
    for (Index& column : far) column -= span[0];
    set_zero(values.col_range(k, some.cols));
    put_rows(some, far, values.col_range(k, some.cols));
    k = waiting - 1;
  }
  fill_rows(waiting, rows.size());
  return values;
}

InclusionProbabilities tree_probabilities(const Tree& tree, double draws) {
  const Index count = tree[0].size;
  InclusionProbabilities probabilities(count);
  if (count == 0) return probabilities;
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
  probabilities.add_even(draws / 2);
  probabilities.add(by_leaf, tuning::kEvenShare * draws);
  probabilities.add(by_branch, tuning::kEvenShare * draws);
  return probabilities;
}

template <class T>
Floats row_strengths(ConstMatrixRef<T> products, double factor) {
  Matrix<T> scaled = clone(products);
  scale(scaled, factor);
  const std::vector<double> norms2 = row_norms2(scaled);
  return {norms2.begin(), norms2.end()};
}

Sample draw_rows(const InclusionProbabilities& probabilities, Index count, double draws,
                 Random& random) {
  if (static_cast<double>(count) <= tuning::kSlack * draws) return Sample::all(count);
  Sample sample = probabilities.draw(random);
  for (double& mass : sample.mass) mass = std::sqrt(mass);
  return sample;
}

std::vector<std::vector<Index>> near_leaves(const Sample& rows, const Tree& own,
                                            const std::vector<Tree::Cluster>& other,
                                            const std::vector<Pair>& pairs, int side) {
  std::vector<char> is_sampled(own.size());
  for (const Index row : rows.members) is_sampled[own.leaf_at(row)] = 1;
  std::vector<Pair> some;
  std::copy_if(pairs.begin(), pairs.end(), std::back_inserter(some),
               [&](const Pair& pair) { return is_sampled[pair[side].cluster()] != 0; });
  const std::vector<std::vector<Index>> by_leaf = near_lists(some, side, own.size());
  std::vector<std::vector<Index>> result;
  for (const Index row : rows.members) {
    std::vector<Index>& leaves = result.emplace_back(by_leaf[own.leaf_at(row)]);
    std::sort(leaves.begin(), leaves.end(),
              [&](Index a, Index b) { return other[a].first < other[b].first; });
  }
  return result;
}

SampledRows sample_rows(const Both<ClusteredDofs>& sides, int side, const Sample& rows,
                        const std::vector<Pair>& pairs) {
  const std::vector<Tree::Cluster>& other = sides[1 - side].tree->clusters();
  SampledRows sampled{sides[side].dofs->select(rows.members), rows.mass, {}};
  for (const auto& leaves : near_leaves(rows, *sides[side].tree, other, pairs, side)) {
    std::vector<Interval>& near = sampled.near.emplace_back();
    for (const Index leaf : leaves) near.push_back(interval_of(other[leaf]));
  }
  return sampled;
}

template <class T>
Both<double> subtract_exact(const SampledRows& sampled, const ClusteredDofs& cols,
                            const std::vector<double>& column_scales, ConstMatrixRef<T> vectors,
                            MatrixRef<T> sums, double unit, const Assembler<T>& kernel,
                            bool transpose, Run& run) {
  const Index count = vectors.rows;
  const Matrix<T> sorted = cols.tree->sorted(vectors, run);
  const Index span =
      std::max(2 * kernel.batch() / std::max<Index>(sums.rows, 64), tuning::kWidePanel);
  const Index per_task = std::max(ceil_div(count, tuning::kTasks * span), Index{1}) * span;
  const Index tasks = ceil_div(count, per_task);
  auto parts = Matrix<T>::zeros(sums.rows, sums.cols * tasks);
  Both<std::vector<double>> norms2{std::vector<double>(tasks), std::vector<double>(tasks)};
  auto sum_task = [&](Index task) {
    for (Index first = task * per_task; first < std::min((task + 1) * per_task, count);
         first += span) {
      Matrix<T> values = far_entries(sampled, *cols.dofs, {first, std::min(first + span, count)},
                                     kernel, transpose);
      multiply_add(Product::at_b, -1, values, sorted.row_range(first, values.rows),
                   parts.col_range(task * sums.cols, sums.cols));
      // Without scales, and in range, one pass over the entries does.
      if (sampled.scales.empty() && unit > 1e-100 && unit < 1e100) {
        const std::vector<double> rows2 = column_norms2<T>(values);
        for (Index k = 0; k < values.cols; ++k)
          norms2[0][task] += rows2[k] * abs2(sampled.weights[k] / unit);
      } else {
        scale(values, 1 / unit, nullptr, sampled.weights.data());
        norms2[0][task] += norm2(values);
      }
      if (!sampled.scales.empty()) {
        scale(values, unit, &column_scales[first], sampled.scales.data());
        norms2[1][task] += norm2(values);
      }
      poll_progress();
    }
  };
  run.for_each(tasks, sum_task, kernel.traits().concurrent);
  for (Index task = 0; task < tasks; ++task)
    add(parts.col_range(task * sums.cols, sums.cols), sums);
  return {total(norms2[0]), total(norms2[1])};
}

template <class T>
double least_far_norm(const TrueRows<T>& truth) {
  const Index count = truth.sides[0].dofs->size();
  const Dofs& cols = *truth.sides[1].dofs;
  const Sample rows{evenly_spaced(tuning::kFewSamples, count), {}};
  if (rows.size() == 0) return 0;
  const Matrix<T> lines =
      far_entries(truth.sampled(0, rows), cols, {0, cols.size()}, truth.kernel, false);
  std::vector<double> norms(lines.cols);
  for (Index k = 0; k < lines.cols; ++k) norms[k] = safe_norm(lines.col_range(k, 1));
  *std::max_element(norms.begin(), norms.end()) = 0;
  return safe_norm(as_column(norms)) *
         std::sqrt(static_cast<double>(count) / static_cast<double>(lines.cols));
}

template <class T>
double far_rounding(const ClusteredDofs& rows, const ClusteredDofs& cols,
                    const Assembler<T>& kernel, bool transpose) {
  if (!rows.dofs->has_normals() && !cols.dofs->has_normals()) return 0;
  // Entries at the edge of the far field, and so their rounding, are far above typical ones.
  const double growth = std::sqrt(static_cast<double>(cols.tree->size()));
  return growth * entry_rounding(*rows.dofs, *cols.dofs, kernel, transpose);
}

SIXLR_INSTANTIATE(row_strengths);
SIXLR_INSTANTIATE(far_entries);
SIXLR_INSTANTIATE(subtract_exact);
SIXLR_INSTANTIATE(least_far_norm);
SIXLR_INSTANTIATE(far_rounding);

}  // namespace sixlr::detail
