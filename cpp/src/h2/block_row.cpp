#include "h2/block_row.hpp"

#include "base/recycling.hpp"
#include "tree/tuning.hpp"

namespace sixlr::detail {
namespace {

struct Sources : Dofs {
  [[nodiscard]] Index entries() const { return points.size(); }
};

}  // namespace

template <class T>
std::vector<BlockRow<T>> make_block_rows(const std::vector<Pair>& pairs, bool near, bool symmetric,
                                         const ClusterBases<T>& bases) {
  std::vector<BlockRow<T>> block_rows;
  // Per row node, the open block row of plain blocks and that of mirrored ones, and their entries.
  std::vector<Both<Index>> open(bases[0]->nodes(), {-1, -1});
  std::vector<Index> entries;
  const bool shares_points = near && bases[1]->side().dofs->shares_points();
  // Siblings share their values in a product, and are gathered once for each block row.
  const Dofs& rows = *bases[0]->side().dofs;
  const Index most =
      scaled(tuning::kBlockRowEntries, near && rows.has_one_point_each ? rows.repeats : 1);
  for (const Pair& pair : pairs) {
    const auto [target, source] = pair;
    const Index count = bases[0]->size(target) * bases[1]->size(source);
    if (is_near(pair) != near || count == 0) continue;
    const bool mirrored = symmetric && target.code != source.code;
    // Parity shares the mirrored pairs evenly, which keeps all block rows wide. Without it, a row's
    // sources are neighbours, and share more points.
    const bool is_even = shares_points || (target.cluster() + source.cluster()) % 2 == 0;
    const bool is_before = target.cluster() != source.cluster()
                               ? target.cluster() < source.cluster()
                               : target.code < source.code;
    if (mirrored && is_before == is_even) continue;
    Index& block_row = open[bases[0]->number(target)][mirrored ? 1 : 0];
    if (block_row < 0 || entries[block_row] + count > most) {
      block_row = size_of(block_rows);
      block_rows.push_back({target, {}, mirrored, {}});
      entries.push_back(0);
    }
    block_rows[block_row].sources.push_back(source);
    entries[block_row] += count;
  }
  for (BlockRow<T>& block_row : block_rows) block_row.sources.shrink_to_fit();
  return block_rows;
}

template <class T>
Matrix<T> evaluate_block_row(const BlockRow<T>& block_row, const ClusterBases<T>& bases,
                             const Assembler<T>& kernel) {
  const DofRange rows = bases[0]->dofs(block_row.target);
  Matrix<T> values(rows.size, block_row.width(*bases[1]));
  if (!kernel.traits().suits_small_calls() ||
      !kernel.is_direct(*rows.dofs, *bases[1]->side().dofs)) {
    const auto sources = Recycling<Sources>::take();
    sources->assign(*bases[1]->side().dofs, as_indices(block_row.source_positions(*bases[1])));
    kernel.fill(rows, *sources, values);
    return values;
  }
  block_row.for_each_source(*bases[1], [&](Node source, Index first, Index width) {
    kernel.fill(rows, bases[1]->dofs(source), values.col_range(first, width));
  });
  return values;
}

SIXLR_INSTANTIATE(make_block_rows);
SIXLR_INSTANTIATE(evaluate_block_row);

}  // namespace sixlr::detail
