// H2Blocks::reader. An entry of a far block is a row of the rows' nested basis, times the coupling,
// times a row of the columns'.
#include <map>

#include "dense/algebra.hpp"
#include "h2/h2_blocks.hpp"

namespace sixlr::detail {
namespace {

/// The rows of a nested basis at some rising positions. Each node's are worked out at most once.
template <class T>
class BasisRows {
 public:
  BasisRows(const ClusterBasis<T>& basis, const std::vector<Index>& positions)
      : basis_(basis), positions_(positions) {}

  [[nodiscard]] Span span(Index cluster) const {
    return {positions_, basis_.tree()[cluster].first, basis_.tree()[cluster].size};
  }

  /// Those of the node's dofs that the positions depend on, counted within the node.
  [[nodiscard]] std::vector<Index> needed(Node node) const {
    if (node.is_skeleton()) return sequence(basis_.size(node));
    return span(node.cluster()).of(positions_, basis_.first_slot(node));
  }

  [[nodiscard]] Dofs dofs(Node node, const std::vector<Index>& members) const {
    std::vector<Index> all;
    basis_.append_positions(node, all);
    return basis_.side().dofs->select(take(all, members));
  }

  [[nodiscard]] Dofs own_dofs(Node node) const {
    return basis_.side().dofs->select(span(node.cluster()).of(positions_));
  }

  /// A row for each position in the skeleton's cluster.
  const Matrix<T>& on(Node skeleton) {
    const auto [known, is_new] = rows_.try_emplace(skeleton.code);
    if (!is_new) return known->second;
    const Tree::Cluster& cluster = basis_.tree()[skeleton.cluster()];
    const Span own = span(skeleton.cluster());
    Matrix<T>& rows = known->second = Matrix<T>(own.size, basis_.size(skeleton));
    if (rows.rows == 0 || rows.cols == 0) return rows;
    auto inputs = Matrix<T>::zeros(own.size, basis_.transfer(skeleton).size());
    for (Index k = 0; cluster.is_leaf() && k < own.size; ++k)
      inputs(k, positions_[own.first + k] - cluster.first) = 1;
    Both<Index> corner{};
    for (int which = 0; which < 2 && !cluster.is_leaf(); ++which) {
      const Matrix<T>& child = on(basis_.input(skeleton, which));
      copy(child, inputs.part(corner[0], corner[1], child.rows, child.cols));
      corner = {child.rows, child.cols};
    }
    basis_.transfer(skeleton).compress(inputs, {0, inputs.cols}, rows);
    return rows;
  }

 private:
  const ClusterBasis<T>& basis_;
  const std::vector<Index>& positions_;
  std::map<Index, Matrix<T>> rows_;
};

template <class T>
class NestedReader {
 public:
  NestedReader(const H2Blocks<T>& blocks, const Assembler<T>& kernel, FarEntries far_entries)
      : bases_(blocks.bases()),
        kernel_(kernel),
        evaluates_far_(far_entries == FarEntries::kernels),
        blocks_(bases_[0]->tree().size()) {
    for (const BlockRow<T>& row : blocks.block_rows()) {
      if (far_entries == FarEntries::none && !row.is_near()) continue;
      row.for_each_source(*bases_[1], [&](Node source, Index first, Index /*width*/) {
        blocks_[row.target.cluster()].push_back({&row, source, first, false});
        if (row.mirrored) blocks_[source.cluster()].push_back({&row, source, first, true});
      });
    }
  }

  void operator()(const Positions& positions, MatrixRef<T> out) const {
    BasisRows<T> rows(*bases_[0], positions[0]);
    BasisRows<T> other(*bases_[1], positions[1]);
    BasisRows<T>& cols = bases_[0] == bases_[1] && positions[0] == positions[1] ? rows : other;
    for (std::vector<Index> pending{0}; !pending.empty();) {
      const Index cluster = pending.back();
      pending.pop_back();
      const Span down = rows.span(cluster);
      if (down.size == 0) continue;
      if (const Index child = bases_[0]->tree()[cluster].child; child > 0)
        pending.insert(pending.end(), {child, child + 1});
      for (const Block& block : blocks_[cluster]) {
        const Span across =
            cols.span((block.is_image ? block.row->target : block.source).cluster());
        if (across.size == 0) continue;
        const MatrixRef<T> part = out.part(down.first, across.first, down.size, across.size);
        block.is_image ? transpose<T>(entries(block, cols, rows), part)
                       : copy(entries(block, rows, cols), part);
      }
    }
  }

 private:
  struct Block {
    const BlockRow<T>* row;
    Node source;
    Index first;    // Its first column in the block row.
    bool is_image;  // It stands for its transpose here.
  };

  Matrix<T> evaluate(const Dofs& rows, const Dofs& cols) const {
    Matrix<T> values(rows.size(), cols.size());
    kernel_.fill(rows, cols, values);
    return values;
  }

  Matrix<T> entries(const Block& block, BasisRows<T>& rows, BasisRows<T>& cols) const {
    const Node target = block.row->target;
    if (evaluates_far_ && !block.row->is_near())
      return evaluate(rows.own_dofs(target), cols.own_dofs(block.source));
    const Positions needed{rows.needed(target), cols.needed(block.source)};
    Matrix<T> values =
        block.row->is_stored()
            ? block.row->values.take(needed[0], needed[1], block.first)
            : evaluate(rows.dofs(target, needed[0]), cols.dofs(block.source, needed[1]));
    if (target.is_skeleton()) values = multiply<T>(Product::ab, rows.on(target), values);
    if (!block.source.is_skeleton()) return values;
    return multiply<T>(Product::a_bt, values, cols.on(block.source));
  }

  const ClusterBases<T>& bases_;
  const Assembler<T>& kernel_;
  bool evaluates_far_;
  std::vector<std::vector<Block>> blocks_;  // By the cluster of their rows.
};

}  // namespace

template <class T>
EntryReader<T> H2Blocks<T>::reader(const Assembler<T>& kernel, FarEntries far_entries) const {
  return NestedReader<T>(*this, kernel, far_entries);
}

template EntryReader<double> H2Blocks<double>::reader(const Assembler<double>&, FarEntries) const;
template EntryReader<Complex> H2Blocks<Complex>::reader(const Assembler<Complex>&,
                                                        FarEntries) const;

}  // namespace sixlr::detail
