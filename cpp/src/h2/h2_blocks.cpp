#include "h2/h2_blocks.hpp"

#include "assembly/fused.hpp"
#include "dense/algebra.hpp"
#include "tree/tuning.hpp"

namespace sixlr::detail {
namespace {

/// One block row's share of a product. Forward is from its sources to its target, and backward the
/// reverse.
template <class T>
struct BlockRowProduct {
  const BlockRow<T>& block_row;
  const ClusterBases<T>& bases;
  ConstMatrixRef<T> in;
  MatrixRef<T> sums;  // The target's.
  MatrixRef<T> halo;
  const Index* halo_slots;
  bool forward;
  bool backward;

  void with_values(const StoredMatrix<T>& values) const {
    const ClusterBasis<T>& cols = *bases[1];
    Matrix<T> inputs(in.rows, forward ? values.cols() : 0);
    auto outputs = Matrix<T>::zeros(in.rows, backward ? values.cols() : 0);
    block_row.for_each_source(cols, [&](Node source, Index first, Index width) {
      if (forward) copy(cols.part(in, source), inputs.col_range(first, width));
    });
    values.for_each_panel([&](Index first, ConstMatrixRef<T> panel) {
      if (backward)
        multiply_add(Product::ab, 1, bases[0]->part(in, block_row.target), panel,
                     outputs.col_range(first, panel.cols));
      if (forward) multiply_add(Product::a_bt, 1, inputs.col_range(first, panel.cols), panel, sums);
    });
    const Index* slot = halo_slots;
    block_row.for_each_source(cols, [&](Node /*source*/, Index first, Index width) {
      if (backward) add(outputs.col_range(first, width), halo.col_range(*slot++, width));
    });
  }

  /// Each block is used while it is in cache.
  void by_blocks(const Assembler<T>& kernel) const {
    const ClusterBasis<T>& cols = *bases[1];
    const DofRange target = bases[0]->dofs(block_row.target);
    Index widest = 0;
    for (const Node source : block_row.sources) widest = std::max(widest, cols.size(source));
    Matrix<T> room(whole_lines<T>(target.size), widest);
    for (Index k = 0; k < size_of(block_row.sources); ++k) {
      const Node source = block_row.sources[k];
      const MatrixRef<T> values = room.part(0, 0, target.size, cols.size(source));
      kernel.fill(target, cols.dofs(source), values);
      if (forward) multiply_add(Product::a_bt, 1, cols.part(in, source), values, sums);
      if (backward)
        multiply_add(Product::ab, 1, bases[0]->part(in, block_row.target), values,
                     halo.col_range(halo_slots[k], values.cols));
    }
  }

  void fused(Fusion fusion, const Assembler<T>& kernel, Both<FusedSide<T>>& sides) const {
    const ClusterBasis<T>& cols = *bases[1];
    const DofRange target = bases[0]->dofs(block_row.target);
    sides[0].reset(*target.dofs, target.points().points.size, in.rows, fusion);
    sides[0].append(target, backward ? bases[0]->part(in, block_row.target).data() : nullptr);
    Index points = 0;
    for (const Node source : block_row.sources) points += cols.dofs(source).points().points.size;
    sides[1].reset(*cols.side().dofs, points, in.rows, fusion);
    for (const Node source : block_row.sources)
      sides[1].append(cols.dofs(source), forward ? cols.part(in, source).data() : nullptr);
    FusedSide<T>::multiply(kernel, sides[1], sides[0]);
    if (forward) sides[0].collect(target, sums.data());
    for (Index k = 0; backward && k < size_of(block_row.sources); ++k)
      sides[1].collect(cols.dofs(block_row.sources[k]), halo.column(halo_slots[k]));
  }
};

}  // namespace

template <class T>
H2Blocks<T>::H2Blocks(std::vector<BlockRow<T>> block_rows, ClusterBases<T> bases,
                      EvaluatorPtr<T> quicker)
    : rounded(std::move(quicker)), block_rows_(std::move(block_rows)), bases_(std::move(bases)) {
  const Tree& tree = bases_[0]->tree();
  owners_.resize(tree.owners().size());
  std::vector<Index> owner_of(tree.size());
  for (Index k = 0; k < size_of(owners_); ++k) {
    for (const Index cluster : tree.owners()[k]) owner_of[cluster] = k;
  }
  for (Index s = 0; s < size_of(block_rows_); ++s) {
    owners_[owner_of[block_rows_[s].target.cluster()]].block_rows.push_back(s);
    has_mirrored_ = has_mirrored_ || block_rows_[s].mirrored;
    holds_all_ = holds_all_ && block_rows_[s].is_stored();
  }
  std::vector<Index> places(bases_[1]->nodes(), -1);
  for (Owner& owner : owners_) {
    auto give_slot = [&](Node node) {
      Index& place = places[bases_[1]->number(node)];
      if (place < 0) {
        place = owner.halo_size;
        owner.halo_size += bases_[1]->size(node);
        owner.halo_nodes.push_back(node);
      }
      owner.halo_slots.push_back(place);
    };
    for (const Index s : owner.block_rows) {
      if (has_mirrored_) give_slot(block_rows_[s].target);
      for (const Node source : block_rows_[s].sources) give_slot(source);
    }
    for (const Node node : owner.halo_nodes) places[bases_[1]->number(node)] = -1;
    owner.halo_slots.shrink_to_fit();
    owner.halo_nodes.shrink_to_fit();
    largest_halo_ = std::max(largest_halo_, owner.halo_size);
  }
}

template <class T>
Index H2Blocks<T>::bytes() const {
  Index sum = bytes_of(block_rows_) + bytes_of(owners_);
  for (const BlockRow<T>& block_row : block_rows_)
    sum += bytes_of(block_row.sources) + block_row.values.bytes();
  for (const Owner& owner : owners_)
    sum += bytes_of(owner.block_rows) + bytes_of(owner.halo_slots) + bytes_of(owner.halo_nodes);
  return sum;
}

template <class T>
double H2Blocks<T>::entries(BlockKind kind) const {
  Index sum = 0;
  for (const BlockRow<T>& block_row : block_rows_) {
    for (const Node source : block_row.sources) {
      if (kind == BlockKind::compressed && !is_compressed(block_row.target, source)) continue;
      sum += bases_[0]->size(block_row.target) * bases_[1]->size(source) *
             (block_row.mirrored ? 2 : 1);
    }
  }
  return static_cast<double>(sum);
}

template <class T>
H2Blocks<T> H2Blocks<T>::with(std::vector<BlockRow<T>> first) && {
  first.reserve(first.size() + block_rows_.size());
  std::move(block_rows_.begin(), block_rows_.end(), std::back_inserter(first));
  first.shrink_to_fit();
  return {std::move(first), std::move(bases_), rounded};
}

template <class T>
void H2Blocks<T>::store(const Assembler<T>& kernel, bool in_float32, Run& run) {
  auto evaluate = [&](Index k) {
    block_rows_[k].values = evaluate_block_row(block_rows_[k], bases_, kernel);
    if (in_float32) block_rows_[k].values.narrow();
  };
  run.for_each(size_of(block_rows_), evaluate, kernel.traits().concurrent);
  holds_all_ = true;
}

template <class T>
void H2Blocks<T>::append_blocks(std::vector<BlockInfo>& blocks) const {
  const auto& [rows, cols] = bases_;
  for (const BlockRow<T>& block_row : block_rows_) {
    const Tree::Cluster& a = rows->tree()[block_row.target.cluster()];
    for (const Node source : block_row.sources) {
      const Tree::Cluster& b = cols->tree()[source.cluster()];
      const Index rank = is_compressed(block_row.target, source)
                             ? std::min(rows->size(block_row.target), cols->size(source))
                             : -1;
      blocks.push_back({a.first, a.size, b.first, b.size, rank});
      if (block_row.mirrored) blocks.push_back({b.first, b.size, a.first, a.size, rank});
    }
  }
}

template <class T>
void H2Blocks<T>::apply_owner(const Owner& owner, ConstMatrixRef<T> in, MatrixRef<T> out,
                              MatrixRef<T> halo, bool transpose, const Assembler<T>& kernel,
                              BlockKind kind) const {
  set_zero(halo);
  Both<FusedSide<T>> sides;
  const bool is_direct = kernel.is_direct(*bases_[0]->side().dofs, *bases_[1]->side().dofs);
  const Index* halo_slots = owner.halo_slots.data();
  for (const Index s : owner.block_rows) {
    const BlockRow<T>& block_row = block_rows_[s];
    MatrixRef<T> sums;
    if (has_mirrored_) {
      sums = halo.col_range(*halo_slots++, bases_[0]->size(block_row.target));
    } else if (!transpose) {
      sums = bases_[0]->part(out, block_row.target);
    }
    const BlockRowProduct<T> product{block_row,
                                     bases_,
                                     in,
                                     sums,
                                     halo,
                                     halo_slots,
                                     !transpose || block_row.mirrored,
                                     transpose || block_row.mirrored};
    halo_slots += block_row.sources.size();
    if (kind == BlockKind::compressed && block_row.is_near()) continue;
    if (block_row.is_stored()) {
      product.with_values(block_row.values);
    } else if (const Fusion fusion = choose_fusion(bases_[0]->dofs(block_row.target),
                                                   bases_[1]->dofs(block_row.sources[0]), in.rows,
                                                   block_row.mirrored ? 2 : 1, kernel);
               fusion != Fusion::none) {
      product.fused(fusion, kernel, sides);
    } else if (is_direct && kernel.traits().suits_small_calls()) {
      product.by_blocks(kernel);
    } else {
      product.with_values(evaluate_block_row(block_row, bases_, kernel));
    }
  }
}

template <class T>
void H2Blocks<T>::couple(ConstMatrixRef<T> inputs, MatrixRef<T> outputs, bool transpose,
                         const Assembler<T>& kernel, Run& run, BlockKind kind) const {
  if (block_rows_.empty()) return;
  const bool concurrent = holds_all_ || kernel.traits().concurrent;
  std::optional<Assembler<T>> own;
  const Assembler<T>& values = rounded ? own.emplace(*rounded) : kernel;
  auto apply_one = [&](Index k, MatrixRef<T> halo) {
    apply_owner(owners_[k], inputs, outputs, halo, transpose, values, kind);
  };
  if (!transpose && !has_mirrored_) {
    run.for_each(size_of(owners_), [&](Index k) { apply_one(k, {}); }, concurrent);
    return;
  }
  const Index window =
      concurrent && run.threads() > 1 ? tuning::kHalosPerThread * run.threads() : 1;
  std::vector<Matrix<T>> halos(std::min(window, size_of(owners_)));
  auto fill_halo = [&](Index k) {
    Matrix<T>& halo = halos[k % window];
    if (halo.cols == 0) halo = Matrix<T>(inputs.rows, largest_halo_);
    apply_one(k, halo.col_range(0, owners_[k].halo_size));
  };
  auto add_halo = [&](Index k) {
    Index first = 0;
    for (const Node node : owners_[k].halo_nodes) {
      const MatrixRef<T> sums = bases_[1]->part(outputs, node);
      add(halos[k % window].col_range(first, sums.cols), sums);
      first += sums.cols;
    }
  };
  run.for_each_in_order(size_of(owners_), window, fill_halo, add_halo, concurrent);
}

template <class T>
void H2Blocks<T>::couple_some(ConstMatrixRef<T> inputs, MatrixRef<T> outputs, bool transpose,
                              const std::vector<Index>& positions, const Assembler<T>& kernel,
                              Run& run) const {
  if (holds_all_) return couple(inputs, outputs, transpose, kernel, run, BlockKind::all);
  const Tree& tree = bases_[transpose ? 1 : 0]->tree();
  std::vector<char> is_wanted(tree.size());
  for (Index c = 0; c < tree.size(); ++c)
    is_wanted[c] = Span(positions, tree[c].first, tree[c].size).size > 0 ? 1 : 0;
  std::vector<BlockRow<T>> some;
  for (const BlockRow<T>& block_row : block_rows_) {
    const bool takes_all =
        (!transpose || block_row.mirrored) && is_wanted[block_row.target.cluster()] != 0;
    BlockRow<T> kept{block_row.target, {}, block_row.mirrored, {}};
    for (const Node source : block_row.sources) {
      if (takes_all || ((transpose || block_row.mirrored) && is_wanted[source.cluster()] != 0))
        kept.sources.push_back(source);
    }
    if (!kept.sources.empty()) some.push_back(std::move(kept));
  }
  H2Blocks(std::move(some), bases_, rounded)
      .couple(inputs, outputs, transpose, kernel, run, BlockKind::all);
}

template class H2Blocks<double>;
template class H2Blocks<Complex>;

}  // namespace sixlr::detail
