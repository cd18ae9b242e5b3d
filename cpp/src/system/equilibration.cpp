#include "system/equilibration.hpp"

#include "base/tuning.hpp"
#include "dense/algebra.hpp"
#include "verify/random_product.hpp"

namespace sixlr::detail {
namespace {

/// From the blocks on the diagonal; 0 for the rows and columns that have nothing there. Where such
/// a block is not near, as for a lone point, `outside` gets the size of the diagonal entries.
template <class T>
Scales from_diagonal_blocks(const System<T>& system, const std::vector<NearBlock<T>>& near,
                            const Sparse<T>& added, std::vector<double>& outside, Run& run) {
  Scales scales{std::vector<double>(system.size()), std::vector<double>(system.size())};
  outside.assign(system.size(), -1);
  std::vector<NearBlock<T>> blocks;
  std::copy_if(near.begin(), near.end(), std::back_inserter(blocks),
               [](const NearBlock<T>& block) { return block.leaves[0] == block.leaves[1]; });
  auto visit = [&](Index k) {
    const Index first = system.tree()[blocks[k].leaves[0]].first;
    Matrix<T> block = system.values_of(blocks[k]);
    added.add_block(first, first, block);
    std::fill_n(outside.begin() + first, block.rows, 0.0);
    const Scales own = equilibrate(block);
    for (const int side : {0, 1})
      std::copy(own[side].begin(), own[side].end(), scales[side].begin() + first);
  };
  const bool is_stored = blocks.empty() || blocks[0].values != nullptr;
  run.for_each(size_of(blocks), visit, is_stored || system.kernel->traits().concurrent);
  if (std::count(outside.begin(), outside.end(), -1) == 0) return scales;
  const std::vector<T> entries = take(system.matrix->diagonal_entries(run), system.tree().order());
  for (Index i = 0; i < system.size(); ++i) {
    if (outside[i] == 0) continue;
    auto extra = Matrix<T>::zeros(1, 1);
    added.add_block(i, i, extra);
    const double size = magnitude(entries[i] - extra(0, 0));
    outside[i] = std::max(magnitude(extra(0, 0)), size);
    if (size > 0) scales[0][i] = scales[1][i] = 1 / std::sqrt(outside[i]);
  }
  return scales;
}

/// One line to a column, in the tree's order.
template <class T>
Matrix<T> entries_on(const System<T>& system, int side, const std::vector<Index>& positions,
                     Run& run) {
  const std::vector<Index> lines = take(system.tree().order(), positions);
  auto units = Matrix<T>::zeros(system.size(), size_of(lines));
  for (Index k = 0; k < units.cols; ++k) units(lines[k], k) = 1;
  return take_rows(product<T>(*system.matrix, units, run, side == 0), system.tree().order());
}

/// The few rows, or columns, that are largest with these scales, by a product with random vectors.
template <class T>
std::vector<Index> largest_lines(const System<T>& system, const Scales& scales, int side,
                                 Run& run) {
  const std::vector<Index>& order = system.tree().order();
  Random random(side);
  RandomProduct<T> product(
      ScaledMap<T>(system.matrix, system.size(), in_callers_order(scales, order)), 2, random, run,
      side == 1);
  normalize(product.b);
  const std::vector<double> sizes = take(row_norms2(product.b), order);
  std::vector<Index> lines = sequence(system.size());
  std::stable_sort(lines.begin(), lines.end(),
                   [&](Index a, Index b) { return sizes[a] > sizes[b]; });
  lines.resize(std::min(tuning::kProbes, system.size()));
  return lines;
}

}  // namespace

template <class T>
Scales equilibrating_scales(const System<T>& system, Run& run) {
  if (const std::shared_ptr<const Scales> kept = system.cache->get().scales) return *kept;
  std::vector<double> outside;
  const Sparse<T> added = system.added_entries(/*with_diagonal=*/true);
  const std::vector<NearBlock<T>> near = system.near_blocks();
  Scales scales = from_diagonal_blocks(system, near, added, outside, run);
  Scales fallback{outside, outside};
  for (const int side : {0, 1}) {
    const double typical = median_of_positive(scales[side]);
    for (double& value : fallback[side]) value = std::min(typical, 1 / std::sqrt(value));
  }
  auto sweep = [&](const Scales& trial, Scales& sizes) {
    auto raise = [&](MatrixRef<T> entries, Index row, Index col) {
      added.add_block(row, col, entries);
      raise_to_largest(entries, &trial[0][row], &trial[1][col], &sizes[0][row], &sizes[1][col]);
    };
    for (const NearBlock<T>& block : near) {
      Matrix<T> values = system.values_of(block);
      const Index top = system.tree()[block.leaves[0]].first;
      const Index left = system.tree()[block.leaves[1]].first;
      if (block.mirrored) raise(transposed(values), left, top);
      raise(values, top, left);
      poll_progress();
    }
    for (std::vector<double>& side : sizes) {
      for (std::size_t i = 0; i < side.size(); ++i)
        side[i] = std::max(side[i], outside[i] * trial[0][i] * trial[1][i]);
    }
  };
  equilibrate_matrix<T>(
      scales, fallback,
      {[&](int side, const std::vector<Index>& lines) {
         return entries_on(system, side, lines, run);
       },
       sweep, &system.tree(), system.is_symmetric,
       [&](const Scales& trial, int side) { return largest_lines(system, trial, side, run); }});
  const bool is_balanced = imbalance(scales) <= tuning::kSlack;
  for (std::vector<double>& side : scales) {
    const double typical = median_of_positive(side);
    // Rounding relative to the typical one keeps nearly equal scales equal.
    for (double& value : side)
      value =
          1 / unit_scale(typical) / unit_scale(is_balanced ? 1 : std::sqrt(2.0) * value / typical);
  }
  if (system.is_symmetric) scales[1] = scales[0];
  system.cache->change([&](auto& kept) { kept.scales = std::make_shared<const Scales>(scales); });
  return scales;
}

bool is_uniform(const Scales& scales) {
  return std::all_of(scales.begin(), scales.end(), [](const std::vector<double>& side) {
    return std::adjacent_find(side.begin(), side.end(), std::not_equal_to<>()) == side.end();
  });
}

Scales in_callers_order(const Scales& scales, const std::vector<Index>& order) {
  Scales result = scales;
  for (const int side : {0, 1}) {
    for (std::size_t i = 0; i < order.size(); ++i) result[side][order[i]] = scales[side][i];
  }
  return result;
}

std::vector<double> reciprocals(std::vector<double> values) {
  for (double& value : values) value = 1 / value;
  return values;
}

template <class T>
void ScaledMap<T>::apply(ConstMatrixRef<T> in, MatrixRef<T> out, bool transpose, Run& run) const {
  auto scale_rows = [&](MatrixRef<T> vectors, int side) {
    if (!scales_[side].empty()) scale(vectors, 1, scales_[side].data());
  };
  auto are_ones = [](const std::vector<double>& side) {
    return std::count(side.begin(), side.end(), 1) == size_of(side);
  };
  if (map_ != nullptr && in.data() != out.data() && are_ones(scales_[0]) && are_ones(scales_[1]))
    return map_->apply(in, out, transpose != transposes_, run);
  Matrix<T> scaled = clone(in);
  scale_rows(scaled, transpose ? 0 : 1);
  map_ == nullptr ? copy(scaled, out) : map_->apply(scaled, out, transpose != transposes_, run);
  scale_rows(out, transpose ? 1 : 0);
}

SIXLR_INSTANTIATE(equilibrating_scales);
template class ScaledMap<double>;
template class ScaledMap<Complex>;

}  // namespace sixlr::detail
