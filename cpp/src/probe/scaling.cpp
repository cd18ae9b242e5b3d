#include "probe/scaling.hpp"

#include "dense/algebra.hpp"
#include "probe/tuning.hpp"

namespace sixlr::detail {
namespace {

constexpr double kLowestScale = 1e-150;  // The squares of scales must stay in range.

/// One sweep's update. Returns whether any scale moved much.
bool divide_by_roots(const Scales& largest_entries, Scales& scales) {
  bool has_moved = false;
  for (const int side : {0, 1}) {
    for (std::size_t i = 0; i < scales[side].size(); ++i) {
      if (largest_entries[side][i] == 0) continue;
      double& value = scales[side][i];
      const double next =
          std::clamp(value / std::sqrt(largest_entries[side][i]), kLowestScale, 1 / kLowestScale);
      has_moved = has_moved || next > tuning::kSettled * value || value > tuning::kSettled * next;
      value = next;
    }
  }
  return has_moved;
}

Scales constant_scales(Index rows, Index cols, double value) {
  return {std::vector<double>(rows, value), std::vector<double>(cols, value)};
}

}  // namespace

template <class T>
void raise_to_largest(ConstMatrixRef<T> a, const double* row_scales, const double* col_scales,
                      double* rows, double* cols) {
  for (Index j = 0; j < a.cols; ++j) {
    const T* column = a.column(j);
    const double factor = col_scales[j];
    double top = cols[j];
#pragma omp simd reduction(max : top)
    for (Index i = 0; i < a.rows; ++i) {
      const double size = magnitude(column[i]) * row_scales[i] * factor;
      rows[i] = rows[i] > size ? rows[i] : size;
      top = top > size ? top : size;
    }
    cols[j] = top;
  }
}

template <class T>
Scales equilibrate(ConstMatrixRef<T> block) {
  Scales scales = constant_scales(block.rows, block.cols, 1);
  Scales sizes;
  for (int sweep = 0; sweep < tuning::kMostSweeps; ++sweep) {
    sizes = constant_scales(block.rows, block.cols, 0);
    raise_to_largest(block, scales[0].data(), scales[1].data(), sizes[0].data(), sizes[1].data());
    if (!divide_by_roots(sizes, scales)) break;
  }
  for (const int side : {0, 1}) {
    for (std::size_t i = 0; i < scales[side].size(); ++i) {
      if (sizes[side][i] == 0) scales[side][i] = 0;
    }
  }
  const double shift = std::sqrt(median_of_positive(scales[1]) / median_of_positive(scales[0]));
  for (double& value : scales[0]) value *= shift;
  for (double& value : scales[1]) value /= shift;
  return scales;
}

double imbalance(const Scales& scales, const Collective& processes) {
  double product = 1;
  for (std::vector<double> side : scales) {
    const double count = processes.sum(static_cast<double>(side.size()));
    if (count == 0) return 1;
    const double forward = processes.norm(safe_norm(as_column(side)));
    for (double& value : side) value = 1 / value;
    product *= forward * processes.norm(safe_norm(as_column(side))) / count;
  }
  return product;
}

std::vector<Index> even_lines(Index count) {
  std::vector<Index> positions = sequence(std::min(tuning::kFewSamples, count));
  for (Index& k : positions) k = (2 * k + 1) * count / (2 * size_of(positions));
  return positions;
}

namespace {

template <class T>
struct References {
  Both<std::vector<Index>> lines;
  Both<Matrix<T>> entries;  ///< One line to a column.
};

/// The rows or the columns to take whole: the even lines, and then a few whose scales are 0 or far
/// above the others. Those may be lone points, whose largest entries lie in the far field.
std::vector<Index> reference_lines(const std::vector<double>& scales) {
  const double limit = tuning::kLoneScale * median_of_positive(scales);
  auto height = [&](Index i) { return scales[i] == 0 ? kInfinity : scales[i]; };
  std::vector<Index> lone;
  for (Index i = 0; i < size_of(scales); ++i) {
    if (height(i) > limit) lone.push_back(i);
  }
  std::stable_sort(lone.begin(), lone.end(),
                   [&](Index a, Index b) { return height(a) > height(b); });
  lone.resize(std::min(size_of(lone), tuning::kFewSamples));
  std::vector<Index> lines = even_lines(size_of(scales));
  extend(lines, lone);
  return lines;
}

/// A block on the diagonal cannot tell large rows from large columns. This moves a factor between
/// each leaf's rows and its columns, until both weigh the same on the even lines (Osborne's
/// balancing).
template <class T>
void balance_leaves(Scales& scales, const Tree& tree, const References<T>& references) {
  const Scales given = scales;
  const std::vector<Index> lines = even_lines(tree[0].size);
  for (const Tree::Cluster& leaf : tree.clusters()) {
    if (!leaf.is_leaf()) continue;
    Scales tops = constant_scales(size_of(lines), size_of(lines), 0);
    std::vector<double> unused(leaf.size);
    for (const int side : {0, 1}) {
      raise_to_largest(references.entries[1 - side].part(leaf.first, 0, leaf.size, size_of(lines)),
                       given[side].data() + leaf.first, take(given[1 - side], lines).data(),
                       unused.data(), tops[side].data());
    }
    std::vector<double> ratios;
    for (std::size_t k = 0; k < lines.size(); ++k) {
      if (tops[0][k] > 0) ratios.push_back(std::sqrt(tops[1][k]) / std::sqrt(tops[0][k]));
    }
    const double shift = median_of_positive(std::move(ratios));
    for (Index i = leaf.first; i < leaf.first + leaf.size; ++i) {
      scales[0][i] = std::clamp(given[0][i] * shift, kLowestScale, 1 / kLowestScale);
      scales[1][i] = std::clamp(given[1][i] / shift, kLowestScale, 1 / kLowestScale);
    }
  }
}

template <class T>
void refine_scales(Scales& scales, const References<T>& references, const ScalingInput<T>& input) {
  auto largest_under = [&](const Scales& trial) {
    Scales sizes = constant_scales(size_of(trial[0]), size_of(trial[1]), 0);
    for (const int side : {0, 1}) {
      const std::vector<Index>& lines = references.lines[side];
      std::vector<double> tops(lines.size());
      raise_to_largest(references.entries[side], trial[1 - side].data(),
                       take(trial[side], lines).data(), sizes[1 - side].data(), tops.data());
      for (std::size_t k = 0; k < tops.size(); ++k)
        sizes[side][lines[k]] = std::max(sizes[side][lines[k]], tops[k]);
    }
    input.sweep_blocks(trial, sizes);
    return sizes;
  };
  // A scale far above the others is most likely the one to blame, and must not drag them down.
  Scales usual = scales;
  for (std::vector<double>& side : usual) {
    const double median = median_of_positive(side);
    for (double& value : side) value = std::min(value, median);
  }
  const Scales sizes = largest_under(usual);
  for (const int side : {0, 1}) {
    for (std::size_t i = 0; i < scales[side].size(); ++i)
      scales[side][i] = std::min(scales[side][i], usual[side][i] / std::min(sizes[side][i], 1.0));
  }
  for (int sweep = 0; sweep < tuning::kMostSweeps; ++sweep) {
    if (!divide_by_roots(largest_under(scales), scales)) return;
  }
}

}  // namespace

template <class T>
bool equilibrate_matrix(Scales& scales, const Scales& fallback, const ScalingInput<T>& input,
                        const Collective& processes) {
  References<T> references{{reference_lines(scales[0]), reference_lines(scales[1])}, {}};
  for (const int side : {0, 1}) {
    for (std::size_t i = 0; i < scales[side].size(); ++i) {
      if (scales[side][i] == 0) scales[side][i] = fallback[side][i];
    }
  }
  if (imbalance(scales, processes) <= tuning::kSlack) return false;
  for (int round = 0; round < (input.largest_lines ? tuning::kMostRetries : 1); ++round) {
    double top = 0;
    for (int side = 0; side < (input.is_symmetric ? 1 : 2); ++side) {
      std::vector<Index>& lines = references.lines[side];
      if (round > 0) extend(lines, input.largest_lines(scales, side));
      references.entries[side] = input.entries_on(side, lines);
      Matrix<T> scaled = clone(references.entries[side]);
      scale(scaled, 1, scales[1 - side].data(), take(scales[side], lines).data());
      top = std::max(top, largest(scaled));
    }
    if (input.is_symmetric) {
      references.lines[1] = references.lines[0];
      references.entries[1] = clone(references.entries[0]);
    }
    if (round == 0 && input.tree != nullptr) balance_leaves(scales, *input.tree, references);
    if (round > 0 && top <= tuning::kSlack) break;
    refine_scales(scales, references, input);
  }
  return true;
}

template Scales equilibrate(ConstMatrixRef<double>);
template Scales equilibrate(ConstMatrixRef<Complex>);
SIXLR_INSTANTIATE(raise_to_largest);
SIXLR_INSTANTIATE(equilibrate_matrix);

}  // namespace sixlr::detail
