#include "factor/cluster_blocks.hpp"
#include "factor/inverse.hpp"

namespace sixlr::detail {
namespace {

/// The inverse of the Schur complement at each stage, on the links of that stage.
template <class T>
class SelectedInverse {
 public:
  using Cut = EliminationPlan::Cut;

  SelectedInverse(const EliminationPlan& plan, Run& run)
      : blocks_(plan.clusters, plan.is_symmetric), sizes_(plan.clusters), run_(run) {}

  /// From the steps of a dense Cholesky factorization, each of whose fronts is all that follows.
  void start(const Cut& cut, const Batch<T>* steps, Index count) {
    const std::vector<Index> starts = take_cut(cut);
    std::vector<Index> firsts{0};
    for (Index p = 0; p < count; ++p) firsts.push_back(firsts[p] + size_of(steps[p][0].redundant));
    const Index size = firsts.back();
    // Each cluster's solves need to be right only from its own rows on.
    run_.for_each(size_of(cut.clusters), [&](Index k) {
      const Index a = cut.clusters[k];
      auto values = Matrix<T>::zeros(sizes_[a], size);
      for (Index i = 0; i < values.rows; ++i) values(i, starts[a] + i) = 1;
      const Vectors<T> x{values, true};
      auto own = [&](Index p) { return x.part(firsts[p], firsts[p + 1] - firsts[p]); };
      auto front = [&](Index p) { return x.part(firsts[p + 1], size - firsts[p + 1]); };
      const Index from =
          std::upper_bound(firsts.begin(), firsts.end(), starts[a]) - firsts.begin() - 1;
      for (Index p = from; p < count; ++p) steps[p][0].forward(own(p), front(p), false, nullptr);
      for (Index p = count - 1; p >= from; --p)
        steps[p][0].backward(own(p), front(p), false, nullptr);
      for (const Index b : blocks_.links(a)) {
        if (starts[b] > starts[a] || (starts[b] == starts[a] && (b == a || sizes_[a] < sizes_[b])))
          blocks_.write(a, b, false, values.col_range(starts[b], sizes_[b]));
      }
    });
  }

  /// Steps whose clusters are not linked touch different blocks, and go together. The others keep
  /// their order, so the result does not depend on the threads.
  void undo_batch(const Batch<T>& steps, const std::vector<EliminationPlan::Step>& choices) {
    for (const EliminationPlan::Step& choice : choices) {
      // A file may lack some.
      for (const Index member : choice.group) blocks_.link(choice.group[0], member);
    }
    std::vector<Index> first_free(sizes_.size());  // The first level for a step on each cluster.
    std::vector<std::vector<Index>> levels;
    for (Index k = 0; k < size_of(steps); ++k) {
      const Index level = first_free[choices[k].group[0]];
      if (level == size_of(levels)) levels.emplace_back();
      levels[level].push_back(k);
      for (const Index other : blocks_.links(choices[k].group[0]))
        first_free[other] = std::max(first_free[other], level + 1);
    }
    for (const std::vector<Index>& level : levels) {
      auto undo_one = [&](Index k) { undo(steps[level[k]], choices[level[k]]); };
      if (size_of(level) >= tuning::kProbes * (run_.threads() - 1)) {
        run_.for_each(size_of(level), undo_one);
      } else {
        for (Index k = 0; k < size_of(level); ++k) undo_one(k);
      }
    }
  }

  void undo(const Step<T>& step, const EliminationPlan::Step& choice) {
    const std::vector<Index>& group = choice.group;
    const Index cluster = group[0];
    std::vector<Index> linked = group;
    for (const Index other : blocks_.links(cluster)) {
      if (std::find(group.begin(), group.end(), other) == group.end()) linked.push_back(other);
    }
    const Index size = size_of(choice.order);
    const Index rank = step.interpolation.rows;
    const Index front = size_of(step.front);
    const std::vector<Index> order(choice.order.begin(), choice.order.end());
    auto on_cluster = [&](Matrix<T>& own, Matrix<T>& others, bool transpose) {
      step.backward({own, true}, {others, true}, transpose, nullptr);
      Matrix<T> result(own.rows, size);
      for (Index k = 0; k < size; ++k)
        std::copy_n(k < rank ? others.column(k) : own.column(k - rank), own.rows,
                    result.column(order[k]));
      return result;
    };
    // The linked clusters go in runs, each a task.
    std::vector<std::vector<Index>> runs;
    std::vector<Index> tops;
    Index height = 0;
    for (const Index other : linked) {
      if (runs.empty() || height - tops.back() >= tuning::kWidePanel) {
        runs.emplace_back();
        tops.push_back(height);
      }
      runs.back().push_back(other);
      height += sizes_[other];
    }
    // The cluster's rows of the inverse, transposed; and then its columns.
    const int sides = blocks_.is_symmetric() ? 1 : 2;
    Both<Matrix<T>> lines;
    for (int side = 0; side < sides; ++side) lines[side] = Matrix<T>(height, size);
    run_.for_each(size_of(runs) * sides, [&](Index task) {
      const Index side = task % sides;
      Matrix<T> others = gather(runs[task / sides], group, side == 0);
      auto own = Matrix<T>::zeros(others.rows, size - rank);
      copy(on_cluster(own, others, side == 1), lines[side].row_range(tops[task / sides], own.rows));
    });
    auto own = Matrix<T>::zeros(size, size - rank);
    auto others = Matrix<T>::zeros(size, front);
    for (Index k = 0; k < size; ++k) (k < rank ? others(order[k], k) : own(order[k], k - rank)) = 1;
    step.forward({own, true}, {others, true}, true, nullptr);
    transpose<T>(lines[0].row_range(0, front), others);
    blocks_.block(cluster, cluster) = on_cluster(own, others, true);
    Index top = rank;
    for (auto other = linked.begin() + 1; other != linked.end(); top += sizes_[*other++]) {
      for (int side = 0; side < sides; ++side)
        blocks_.write(*other, cluster, side == 0, lines[side].row_range(top, sizes_[*other]));
    }
    sizes_[cluster] = size;
  }

  /// Lowers the cut to the clusters that this round merged.
  void split(const EliminationPlan::Round& round) {
    const Cut& cut = round.before;
    std::vector<Index> owners(sizes_.size());
    std::vector<Index> offsets(sizes_.size());
    for (Index k = 0; k < size_of(cut.clusters); ++k) {
      const Index c = cut.clusters[k];
      owners[c] = round.owners[k];
      if (k > 0 && round.owners[k - 1] == owners[c])
        offsets[c] = offsets[cut.clusters[k - 1]] + cut.sizes[k - 1];
    }
    take_cut(cut);
    run_.for_each(size_of(cut.clusters), [&](Index k) {
      const Index a = cut.clusters[k];
      for (const Index b : blocks_.links(a)) {
        if (is_in_cut_[b] == 0 || (owners[a] == a && owners[b] == b)) continue;
        if (!(owners[a] == owners[b] ? blocks_.holds(a, b) : blocks_.holds(owners[a], owners[b])))
          continue;
        const StoredMatrix<T>* whole = blocks_.find(owners[a], owners[b]);
        if (whole != nullptr)
          blocks_.write(a, b, false,
                        whole->doubles().part(offsets[a], offsets[b], sizes_[a], sizes_[b]));
      }
    });
    blocks_.unlink_all(round.parents);
  }

  /// Once the cut is that of the leaves.
  [[nodiscard]] std::vector<T> diagonal(const Cut& leaves) const {
    std::vector<T> result;
    for (const Index leaf : leaves.clusters) {
      for (Index i = 0; i < sizes_[leaf]; ++i)
        result.push_back(blocks_.find(leaf, leaf)->doubles()(i, i));
    }
    return result;
  }

 private:
  /// Links its clusters, and returns where each starts.
  std::vector<Index> take_cut(const Cut& cut) {
    std::vector<Index> starts(sizes_.size());
    is_in_cut_.assign(sizes_.size(), 0);
    for (Index k = 0, first = 0; k < size_of(cut.clusters); first += cut.sizes[k++]) {
      const Index c = cut.clusters[k];
      starts[c] = first;
      sizes_[c] = cut.sizes[k];
      is_in_cut_[c] = 1;
      blocks_.link(c, c);
    }
    for (const auto& [a, b] : cut.links) blocks_.link(a, b);
    return starts;
  }

  /// Of the inverse or its transpose, with zeros where there is no link.
  [[nodiscard]] Matrix<T> gather(const std::vector<Index>& rows, const std::vector<Index>& cols,
                                 bool transpose) const {
    Both<Index> shape{};
    for (const Index a : rows) shape[0] += sizes_[a];
    for (const Index b : cols) shape[1] += sizes_[b];
    Matrix<T> values(shape[0], shape[1]);
    Index left = 0;
    for (const Index b : cols) {
      Index top = 0;
      for (const Index a : rows) {
        const MatrixRef<T> part = values.part(top, left, sizes_[a], sizes_[b]);
        if (!blocks_.read(a, b, transpose, part)) set_zero(part);
        top += part.rows;
      }
      left += sizes_[b];
    }
    return values;
  }

  ClusterBlocks<T> blocks_;
  std::vector<Index> sizes_;
  std::vector<char> is_in_cut_;
  Run& run_;
};

}  // namespace

template <class T>
std::vector<T> selected_inversion(const InverseMap<T>& factors, Run& run) {
  const EliminationPlan& plan = *factors.plan;
  Index next = 0;
  for (const EliminationPlan::Round& round : plan.rounds) next += size_of(round.batches);
  SelectedInverse<T> inverse(plan, run);
  inverse.start(plan.last, factors.batches.data() + next, size_of(factors.batches) - next);
  for (auto round = plan.rounds.rbegin(); round != plan.rounds.rend(); ++round) {
    for (auto batch = round->batches.rbegin(); batch != round->batches.rend(); ++batch)
      inverse.undo_batch(factors.batches[--next], *batch);
    inverse.split(*round);
  }
  return inverse.diagonal(plan.rounds.empty() ? plan.last : plan.rounds[0].before);
}

SIXLR_INSTANTIATE(selected_inversion);

}  // namespace sixlr::detail
