#include "probe/survey.hpp"

#include "dense/algebra.hpp"
#include "probe/tuning.hpp"
#include "verify/exact_rows.hpp"

namespace sixlr::detail {
namespace {

template <class T>
struct ClosestBlock {
  ClusterPair leaves{};
  int side = 0;  ///< Whose home it is. A block on the diagonal serves both.
  bool is_near = false;
  Matrix<T> values;
};

/// Orders clusters by their gap to a box, and those that meet it by their centres.
Both<double> remoteness(const Bounds& box, const Bounds& other) {
  double offset2 = 0;
  for (int k = 0; k < box.dim(); ++k)
    offset2 += abs2(box.lo[k] + box.hi[k] - other.lo[k] - other.hi[k]);
  return {box.gap(other), offset2};
}

/// The nearest of the leaves in `near`; without any, the leaf that the nearer child leads to.
Index nearest_leaf(const Bounds& box, const ClusterGeometry& other,
                   const std::vector<Index>& near) {
  auto is_nearer = [&](Index a, Index b) {
    return remoteness(box, other.bounds[a]) < remoteness(box, other.bounds[b]);
  };
  if (!near.empty()) return *std::min_element(near.begin(), near.end(), is_nearer);
  Index c = 0;
  while (!other.clusters[c].is_leaf())
    c = std::min(other.clusters[c].child, other.clusters[c].child + 1, is_nearer);
  return c;
}

/// Whether row i lies with column i. A shifted copy of the rows shares their tree, but does not.
template <class T>
bool lies_on_diagonal(const SurveyInput<T>& input) {
  if (input.sides[0].dofs == input.sides[1].dofs) return true;
  if (input.sides[0].tree != input.sides[1].tree) return false;
  const Index leaves = (input.sides[0].tree->size() + 1) / 2;
  return 2 * std::count_if(
                 input.pairs.begin(), input.pairs.end(),
                 [](const Pair& pair) { return is_near(pair) && pair[0].code == pair[1].code; }) >
         leaves;
}

template <class T>
class Surveyor {
 public:
  Surveyor(const SurveyInput<T>& input, const Collective& processes, Run& run)
      : input_(input),
        processes_(processes),
        run_(run),
        is_paired_(lies_on_diagonal(input)),
        equilibrates_(
            processes.sum(static_cast<double>(size(0) - size(1))) == 0 &&
            (!processes.any(!is_paired_ && size(0) > 0) || input.kernel.traits().by_index ||
             processes.any(input.sides[0].dofs->is_summed() || input.sides[1].dofs->is_summed()))) {
  }

  Survey take(std::vector<Matrix<T>>& blocks) && {
    find_closest_blocks();
    run_.for_each(size_of(closest_), [&](Index k) { evaluate(closest_[k]); }, input_.is_concurrent);
    choose_scales();
    measure_norms();
    const KernelTraits& traits = input_.kernel.traits();
    if (traits.falloffs.empty() || traits.is_tabulated) measure_range();
    blocks.resize(input_.geometries[0]->size());
    for (ClosestBlock<T>& block : closest_) {
      if (is_paired_ && block.is_near) blocks[block.leaves[0]] = std::move(block.values);
    }
    return std::move(survey_);
  }

 private:
  [[nodiscard]] Index size(int side) const { return input_.sides[side].dofs->size(); }
  [[nodiscard]] const Tree::Cluster& leaf(const ClosestBlock<T>& block, int side) const {
    return input_.geometries[side]->clusters[block.leaves[side]];
  }

  void find_closest_blocks() {
    for (int side = 0; side < (is_paired_ || !equilibrates_ ? 1 : 2); ++side) {
      const ClusterGeometry& own = *input_.geometries[side];
      const auto near = near_lists(input_.pairs, side, own.size());
      for (Index c = 0; c < own.size() && size(0) * size(1) > 0; ++c) {
        if (!own.clusters[c].is_leaf()) continue;
        ClosestBlock<T>& block = closest_.emplace_back();
        block.side = side;
        block.leaves[side] = c;
        block.leaves[1 - side] =
            is_paired_ ? c : nearest_leaf(own.bounds[c], *input_.geometries[1 - side], near[c]);
        block.is_near = std::binary_search(near[c].begin(), near[c].end(), block.leaves[1 - side]);
      }
    }
  }

  void evaluate(ClosestBlock<T>& block) const {
    if (block.is_near && input_.hosts_block) {
      block.values = input_.hosts_block(block.leaves);
      return;
    }
    const Tree::Cluster& a = leaf(block, 0);
    const Tree::Cluster& b = leaf(block, 1);
    block.values = Matrix<T>(a.size, b.size);
    input_.kernel.fill({*input_.sides[0].dofs, a.first, a.size},
                       {*input_.sides[1].dofs, b.first, b.size}, block.values);
  }

  /// A double layer vanishes on a leaf's own plane, and its largest entries lie around a corner. So
  /// for each leaf of a side, this tries a few entries of every block that the leaf lies in. It
  /// takes the leaf with the strongest, if that is far above `tops`, the largest of each diagonal
  /// block.
  void add_stronger_blocks(int side, const std::vector<double>& tops,
                           std::vector<ClosestBlock<T>>& blocks) const {
    if (!is_paired_ || input_.hosts_block) return;
    const Tree& tree = *input_.sides[0].tree;
    std::vector<std::vector<Index>> probes(tree.size());
    auto few_of = [&](Index c) {
      return evenly_spaced(tuning::kFewestDraws, tree[c].size, tree[c].first);
    };
    for (const Pair& pair : input_.pairs)
      extend(probes[pair[side].cluster()], few_of(pair[1 - side].cluster()));
    std::vector<ClosestBlock<T>> found(closest_.size());
    auto search = [&](Index k) {
      const Index own = closest_[k].leaves[0];
      std::vector<Index> others;
      for (Index c = own; c >= 0; c = tree.parent(c)) extend(others, probes[c]);
      const Dofs lines = input_.sides[side].dofs->select(few_of(own));
      Matrix<T> values(size_of(others), lines.size());
      input_.kernel.fill(input_.sides[1 - side].dofs->select(others), lines, values, side == 0);
      const T* const top =
          std::max_element(values.data(), values.data() + values.rows * values.cols,
                           [](T a, T b) { return magnitude(a) < magnitude(b); });
      if (!(magnitude(*top) > tuning::kSlack * tops[k])) return;
      found[k].leaves[side] = own;
      found[k].leaves[1 - side] = tree.leaf_at(others[(top - values.data()) % values.rows]);
      evaluate(found[k]);
    };
    run_.for_each(size_of(closest_), search, input_.is_concurrent);
    for (ClosestBlock<T>& block : found) {
      if (block.values.rows > 0) blocks.push_back(std::move(block));
    }
  }

  void choose_scales() {
    Scales& scales = survey_.scales;
    scales = {std::vector<double>(size(0)), std::vector<double>(size(1))};
    std::vector<double> tops(closest_.size());
    run_.for_each(size_of(closest_), [&](Index k) {
      const ClosestBlock<T>& block = closest_[k];
      tops[k] = largest(block.values);
      if (!equilibrates_ || !(is_paired_ || block.is_near)) return;
      const Scales own = equilibrate(block.values);
      for (const int side : {0, 1}) {
        if (!is_paired_ && side != block.side) continue;
        const std::vector<double>& values = own[input_.is_symmetric ? 0 : side];
        std::copy(values.begin(), values.end(), scales[side].begin() + leaf(block, side).first);
      }
    });
    const double top = processes_.maximum(largest(as_column(tops)));
    const double lowest = top > 0 ? 1 / std::sqrt(std::max(top, 1e-300)) : 1;
    std::optional<std::vector<ClosestBlock<T>>> stronger;  // Only uneven scales are swept.
    auto sweep = [&](const Scales& trial, Scales& sizes) {
      if (!stronger) {
        add_stronger_blocks(0, tops, stronger.emplace());
        if (!input_.is_symmetric) add_stronger_blocks(1, tops, *stronger);
      }
      for (const std::vector<ClosestBlock<T>>* blocks : {&closest_, &*stronger}) {
        for (const ClosestBlock<T>& block : *blocks) {
          const Both<Index> firsts{leaf(block, 0).first, leaf(block, 1).first};
          raise_to_largest(block.values, &trial[0][firsts[0]], &trial[1][firsts[1]],
                           &sizes[0][firsts[0]], &sizes[1][firsts[1]]);
        }
      }
    };
    const ScalingInput<T> parts{
        [&](int side, const std::vector<Index>& lines) { return entries_on(side, lines); }, sweep,
        is_paired_ ? input_.sides[0].tree.get() : nullptr, input_.is_symmetric};
    const Scales fallback{std::vector<double>(size(0), lowest),
                          std::vector<double>(size(1), lowest)};
    if (!equilibrate_matrix(scales, fallback, parts, processes_)) return;
    for (std::vector<double>& side : scales) {
      for (double& value : side)
        value = is_paired_ ? value : std::min(value, tuning::kWidestUnpaired * lowest);
    }
    if (input_.is_symmetric) scales[1] = scales[0];
    survey_.is_balanced = imbalance(scales, processes_) <= tuning::kSlack;
  }

  /// One line to a column. Entries that are the host's to give are left 0.
  [[nodiscard]] Matrix<T> entries_on(int side, const std::vector<Index>& lines) const {
    const std::vector<Pair> none;
    const SampledRows sampled =
        sample_rows(input_.sides, side, {lines, {}}, input_.hosts_block ? input_.pairs : none);
    return far_entries(sampled, *input_.sides[1 - side].dofs, {0, size(1 - side)}, input_.kernel,
                       side == 1);
  }

  [[nodiscard]] Matrix<T> scaled_values(const ClosestBlock<T>& block) const {
    Matrix<T> values = clone(block.values);
    scale(values, 1, &survey_.scales[0][leaf(block, 0).first],
          &survey_.scales[1][leaf(block, 1).first]);
    return values;
  }

  void measure_norms() {
    auto norms = Matrix<double>::zeros(size_of(closest_), 2);
    run_.for_each(norms.rows, [&](Index k) {
      if (closest_[k].side == 1) return;
      norms(k, 0) = safe_norm(closest_[k].values);
      norms(k, 1) = safe_norm(scaled_values(closest_[k]));
    });
    for (const int form : {0, 1})
      survey_.norms[form] = processes_.norm(safe_norm(norms.col_range(form, 1)));
    const double rows = std::max(processes_.sum(static_cast<double>(size(0))), 1.0);
    survey_.negligible =
        tuning::kFaint * input_.tol *
        std::min(survey_.norms[1] / std::sqrt(tuning::kNegligiblePerRow * rows), 1.0);
  }

  void measure_range() {
    // Squared distances: the longest of an entry that matters, and the shortest of any other.
    std::vector<Both<double>> ends(closest_.size(), {0, kInfinity});
    run_.for_each(size_of(closest_), [&](Index k) {
      const Matrix<T> values = scaled_values(closest_[k]);
      const PointSet x = input_.sides[0].places(leaf(closest_[k], 0).first, values.rows);
      const PointSet y = input_.sides[1].places(leaf(closest_[k], 1).first, values.cols);
      for (Index j = 0; j < values.cols; ++j) {
        for (Index i = 0; i < values.rows; ++i) {
          const double length2 = distance2(x, i, y, j);
          if (magnitude(values(i, j)) > survey_.negligible) {
            ends[k][0] = std::max(ends[k][0], length2);
          } else {
            ends[k][1] = std::min(ends[k][1], length2);
          }
        }
      }
    });
    // A leaf that is smaller than the range shows only its own size.
    std::vector<double> edges2;
    double closest2 = kInfinity;
    for (const auto& [longest, shortest] : ends) {
      if (longest > 0 && std::isfinite(shortest)) edges2.push_back(longest);
      closest2 = std::min(closest2, longest > 0 ? 0 : shortest);
    }
    const std::vector<double> found =
        processes_.maxima({edges2.empty() ? 0 : median_of_positive(edges2), -closest2});
    // Where no entry off the diagonal was seen to matter, any between closer points still may.
    const double usual = std::max(tuning::kMargin * std::sqrt(found[0]),
                                  std::isfinite(found[1]) ? std::sqrt(-found[1]) : 0);
    const ClusterGeometry& geometry = *input_.geometries[0];
    std::vector<double>& ranges = survey_.ranges;
    ranges.assign(geometry.size(), usual);
    for (std::size_t k = 0; k < closest_.size(); ++k) {
      double& range = ranges[closest_[k].leaves[0]];
      range = std::max(range, tuning::kMargin * std::sqrt(ends[k][0]));
    }
    for (Index c = geometry.size() - 1; c >= 0; --c) {
      const Index child = geometry.clusters[c].child;
      if (child > 0) ranges[c] = std::max(ranges[child], ranges[child + 1]);
    }
  }

  const SurveyInput<T>& input_;
  const Collective& processes_;
  Run& run_;
  bool is_paired_;  // Row i lies with column i.
  // It is square, and its rows may differ by their units and not only by where the columns lie.
  bool equilibrates_;
  std::vector<ClosestBlock<T>> closest_;
  Survey survey_;
};

}  // namespace

template <class T>
Survey take_survey(const SurveyInput<T>& input, std::vector<Matrix<T>>& blocks,
                   const Collective& processes, Run& run) {
  run.begin("surveying the kernel");
  return Surveyor<T>(input, processes, run).take(blocks);
}

SIXLR_INSTANTIATE(take_survey);

}  // namespace sixlr::detail
