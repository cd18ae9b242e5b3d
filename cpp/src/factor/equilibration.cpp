#include "factor/equilibration.hpp"

#include "dense/algebra.hpp"
#include "factor/tuning.hpp"
#include "tree/tuning.hpp"
#include "verify/random_product.hpp"

namespace sixlr::detail {
namespace {

/// From the blocks on the diagonal; 0 for the rows and columns that have nothing there. Where such
/// a block is not near, as for a lone point, `outside` gets the size of the diagonal entries.
template <class T>
Scales from_diagonal_blocks(const HierarchicalMap<T>& matrix, const Sparse<T>& added,
                            std::vector<double>& outside, Run& run) {
  const H2Matrix<T>& compressed = *matrix.compressed;
  const ClusterBases<T>& bases = compressed.blocks.bases();
  const Tree& tree = bases[0]->tree();
  const Assembler<T> kernel(*compressed.kernel);
  const std::vector<BlockRow<T>>& block_rows = compressed.blocks.block_rows();
  Scales scales{std::vector<double>(matrix.rows()), std::vector<double>(matrix.rows())};
  outside.assign(matrix.rows(), 0);
  added.for_each([&](Index i, Index j, T value) {
    if (i == j) outside[i] = magnitude(value);
  });
  auto visit = [&](Index s) {
    const BlockRow<T>& block_row = block_rows[s];
    const Tree::Cluster& cluster = tree[block_row.target.cluster()];
    block_row.for_each_source(*bases[1], [&](Node source, Index first, Index width) {
      if (source.code != block_row.target.code) return;
      Matrix<T> block = block_row.is_held()
                            ? block_row.values.columns(first, width)
                            : evaluate_block_row({source, {source}, false, {}}, bases, kernel);
      if (!block_row.is_near()) {  // All of the cluster lies at one place.
        const double size = largest(block);
        for (Index i = cluster.first; i < cluster.first + cluster.size; ++i) {
          outside[i] = std::max(outside[i], size);
          if (size > 0) scales[0][i] = scales[1][i] = 1 / std::sqrt(outside[i]);
        }
        return;
      }
      added.add_block(cluster.first, cluster.first, block);
      std::fill_n(outside.begin() + cluster.first, width, 0.0);
      const Scales own = equilibrate(block);
      for (const int side : {0, 1})
        std::copy(own[side].begin(), own[side].end(), scales[side].begin() + cluster.first);
    });
  };
  const bool holds_all =
      std::all_of(block_rows.begin(), block_rows.end(),
                  [](const BlockRow<T>& block_row) { return block_row.is_held(); });
  run.for_each(size_of(block_rows), visit, holds_all || kernel.traits().concurrent);
  return scales;
}

/// raise_to_largest over the near field, with what is added to it.
template <class T>
void raise_to_near_field(const HierarchicalMap<T>& matrix, const Sparse<T>& added,
                         const Scales& scales, Scales& sizes) {
  const H2Blocks<T>& blocks = matrix.compressed->blocks;
  const Tree& tree = blocks.bases()[0]->tree();
  const Assembler<T> kernel(*matrix.compressed->kernel);
  for (const BlockRow<T>& block_row : blocks.block_rows()) {
    if (!block_row.is_near()) continue;
    Matrix<T> values = entries_of(block_row, blocks.bases(), kernel);
    const Index top = tree[block_row.target.cluster()].first;
    block_row.for_each_source(*blocks.bases()[1], [&](Node source, Index first, Index width) {
      const Index left = tree[source.cluster()].first;
      const MatrixRef<T> block = values.col_range(first, width);
      auto raise = [&](MatrixRef<T> entries, Index row, Index col) {
        added.add_block(row, col, entries);
        raise_to_largest(entries, &scales[0][row], &scales[1][col], &sizes[0][row], &sizes[1][col]);
      };
      if (block_row.mirrored) raise(transposed(block), left, top);
      raise(block, top, left);
    });
    poll_progress();
  }
}

/// One line to a column, in the tree's order.
template <class T>
Matrix<T> entries_on(const HierarchicalMap<T>& matrix, int side,
                     const std::vector<Index>& positions, Run& run) {
  const std::vector<Index>& order = matrix.compressed->side(0).tree->order();
  const std::vector<Index> lines = take(order, positions);
  auto units = Matrix<T>::zeros(matrix.rows(), size_of(lines));
  for (Index k = 0; k < units.cols; ++k) units(lines[k], k) = 1;
  Matrix<T> entries(units.rows, units.cols);
  matrix.apply(units, entries, side == 0, run);
  return take_rows(entries, order);
}

/// The few rows, or columns, that are largest with these scales, by a product with random vectors.
template <class T>
std::vector<Index> largest_lines(const HierarchicalMap<T>& matrix, const Scales& scales, int side,
                                 Run& run) {
  const std::vector<Index>& order = matrix.compressed->side(0).tree->order();
  Random random(side);
  RandomProduct<T> product(ScaledMap<T>(&matrix, matrix.rows(), in_callers_order(scales, order)), 2,
                           random, run, side == 1);
  normalize(product.b);
  const std::vector<double> sizes = take(row_norms2(product.b), order);
  std::vector<Index> lines = sequence(matrix.rows());
  std::stable_sort(lines.begin(), lines.end(),
                   [&](Index a, Index b) { return sizes[a] > sizes[b]; });
  lines.resize(std::min(tuning::kLargestLines, matrix.rows()));
  return lines;
}

/// On the near field and the reference lines. Large entries elsewhere show in a product, and their
/// lines then join the references.
template <class T>
void refine_on_matrix(const HierarchicalMap<T>& matrix, const Sparse<T>& added,
                      const std::vector<double>& outside, References<T> references, Scales& scales,
                      Run& run) {
  auto sweep = [&](const Scales& trial, Scales& sizes) {
    raise_to_near_field(matrix, added, trial, sizes);
    for (std::vector<double>& side : sizes) {
      for (std::size_t i = 0; i < side.size(); ++i)
        side[i] = std::max(side[i], outside[i] * trial[0][i] * trial[1][i]);
    }
  };
  for (int round = 0; round < tuning::kMostScalingRounds; ++round) {
    double top = 0;
    for (const int side : {0, 1}) {
      if (side == 1 && matrix.is_symmetric) {
        references.lines[1] = references.lines[0];
        references.entries[1] = clone(references.entries[0]);
        break;
      }
      std::vector<Index>& lines = references.lines[side];
      if (round > 0) extend(lines, largest_lines(matrix, scales, side, run));
      references.entries[side] = entries_on(matrix, side, lines, run);
      Matrix<T> scaled = clone(references.entries[side]);
      scale(scaled, 1, scales[1 - side].data(), take(scales[side], lines).data());
      top = std::max(top, largest(scaled));
    }
    if (round == 0) balance_leaves(scales, *matrix.compressed->side(0).tree, references);
    if (round > 0 && top <= tuning::kLargestScaledEntry) return;
    refine_scales(scales, references, sweep);
  }
}

}  // namespace

template <class T>
Scales equilibrating_scales(const HierarchicalMap<T>& matrix, Run& run) {
  if (const std::shared_ptr<const Scales> kept = matrix.scales()) return *kept;
  std::vector<double> outside;
  const Sparse<T> added = matrix.added_entries(/*with_diagonal=*/true);
  Scales scales = from_diagonal_blocks(matrix, added, outside, run);
  References<T> references{{reference_lines(scales[0]), reference_lines(scales[1])}, {}};
  for (std::vector<double>& side : scales) {
    const double typical = median_of_positive(side);
    for (Index i = 0; i < size_of(side); ++i) {
      if (side[i] == 0) side[i] = std::min(typical, 1 / std::sqrt(outside[i]));
    }
  }
  if (imbalance(scales) > tuning::kMostImbalance)
    refine_on_matrix(matrix, added, outside, std::move(references), scales, run);
  const bool is_balanced = imbalance(scales) <= tuning::kMostImbalance;
  for (std::vector<double>& side : scales) {
    const double typical = median_of_positive(side);
    // Rounding relative to the typical one keeps nearly equal scales equal.
    for (double& value : side)
      value =
          1 / unit_scale(typical) / unit_scale(is_balanced ? 1 : std::sqrt(2.0) * value / typical);
  }
  if (matrix.is_symmetric) scales[1] = scales[0];
  matrix.keep(std::make_shared<const Scales>(scales));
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
  Matrix<T> scaled = clone(in);
  scale_rows(scaled, transpose ? 0 : 1);
  map_ == nullptr ? copy(scaled, out) : map_->apply(scaled, out, transpose != transposes_, run);
  scale_rows(out, transpose ? 1 : 0);
}

template Scales equilibrating_scales(const HierarchicalMap<double>&, Run&);
template Scales equilibrating_scales(const HierarchicalMap<Complex>&, Run&);
template class ScaledMap<double>;
template class ScaledMap<Complex>;

}  // namespace sixlr::detail
