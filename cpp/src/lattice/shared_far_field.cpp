#include "lattice/shared_far_field.hpp"

#include "assembly/fused.hpp"
#include "lattice/tuning.hpp"

namespace sixlr::detail {

template <class T>
void SharedFarField<T>::link(Index level, const std::vector<CellPair>& far) {
  const std::vector<Cell>& cells = lattice->levels[level];
  SharedLevel<T>& own = levels[level];
  own.couplings = {far,
                   [&](CellPair pair) { return offset_between(cells[pair[0]], cells[pair[1]]); },
                   {&own.side(0).basis, &own.side(1).basis},
                   own.sides.size() == 2};
  for (int side = 0; side < size_of(own.sides) && !levels[level - 1].sides.empty(); ++side) {
    std::vector<CellPair> families;
    for (std::int32_t c = 0; c < size_of(cells); ++c) {
      if (cells[c].size[side] > 0)
        families.push_back({c, static_cast<std::int32_t>(cells[c].parent)});
    }
    own.sides[side].transfers = {families,
                                 [&](CellPair pair) { return lattice->corner_of(cells[pair[0]]); },
                                 {&own.sides[side].basis, &levels[level - 1].sides[side].basis},
                                 true};
  }
}

template <class T>
Dofs SharedFarField<T>::local_dofs(Index level, int side, const Cell& cell,
                                   const std::vector<Index>& positions) const {
  Dofs result = dofs[side]->select(positions);
  const Lengths centre = lattice->centre(level, cell);
  for (int k = 0; k < result.dim(); ++k) {
    double* const values = result.points.coordinate(k);
    for (Index i = 0; i < result.points.size(); ++i)
      values[i] = values[i] - lattice->root.origin[k] - centre[k];
  }
  return result;
}

template <class T>
Matrix<T> SharedFarField<T>::leaf_basis(Index level, int side, const Cell& leaf,
                                        const std::vector<Index>& positions,
                                        const Assembler<T>& kernel) const {
  const NodalMap<T>& basis = levels[level].side(side).basis;
  Matrix<T> values(basis.nodes.size(), size_of(positions));
  if (values.rows > 0)
    kernel.fill(basis.nodes, local_dofs(level, side, leaf, positions), values, side == 0);
  return basis.to_coefficients(values);
}

template <class T>
Index SharedFarField<T>::bytes() const {
  Index sum = lattice->bytes();
  for (const SharedLevel<T>& level : levels) {
    sum += level.couplings.bytes();
    for (const LevelSide<T>& side : level.sides) {
      sum += side.basis.bytes() + side.transfers.bytes() + bytes_of(side.leaves);
      for (const StoredMatrix<T>& leaf : side.leaves) sum += leaf.bytes();
    }
  }
  return sum;
}

template <class T>
double SharedFarField<T>::entries(BlockKind /*kind*/) const {
  double sum = 0;
  for (const SharedLevel<T>& level : levels) sum += level.couplings.entries();
  return tuning::kMultiplyPrice * sum;
}

template <class T>
bool SharedFarField<T>::needs_kernel() const {
  return std::any_of(levels.begin(), levels.end(), [](const SharedLevel<T>& level) {
    return std::any_of(level.sides.begin(), level.sides.end(),
                       [](const LevelSide<T>& side) { return side.leaves.empty(); });
  });
}

template <class T>
void SharedFarField<T>::for_leaves(
    Index level, int side, const Assembler<T>& kernel, Run& run,
    const std::function<void(const std::vector<Index>&)>& visit) const {
  const LevelSide<T>& own = levels[level].side(side);
  const std::vector<Cell>& cells = lattice->levels[level];
  auto visit_some = [&](Index task) {
    std::vector<Index> leaves;
    const Index end = std::min((task + 1) * tuning::kNarrowPanel, size_of(cells));
    for (Index c = task * tuning::kNarrowPanel; c < end; ++c) {
      if (cells[c].children == 0 && cells[c].size[side] > 0) leaves.push_back(c);
    }
    if (!leaves.empty()) visit(leaves);
  };
  if (own.basis.rank() == 0) return;
  run.for_each(ceil_div(size_of(cells), tuning::kNarrowPanel), visit_some,
               !own.leaves.empty() || kernel.traits().concurrent);
}

template <class T>
void SharedFarField<T>::gather(Index level, int side, ConstMatrixRef<T> in,
                               MatrixRef<T> coefficients, const Assembler<T>& kernel,
                               Run& run) const {
  const LevelSide<T>& own = levels[level].side(side);
  auto of_cell = [&](auto vectors, Index c) { return vectors.col_range(c * in.rows, in.rows); };
  for_leaves(level, side, kernel, run, [&](const std::vector<Index>& leaves) {
    Both<FusedSide<T>> room;
    const bool is_stored = !own.leaves.empty();
    Matrix<T> sums(in.rows, is_stored ? coefficients.rows : own.basis.nodes.size());
    Matrix<T> values(sums.cols, size_of(leaves) * in.rows);
    for (Index k = 0; k < size_of(leaves); ++k) {
      const Cell& leaf = lattice->levels[level][leaves[k]];
      const ConstMatrixRef<T> part = in.col_range(leaf.first[side], leaf.size[side]);
      set_zero(sums);
      if (is_stored) {
        own.leaves[leaves[k]].right_multiply_add(Product::a_bt, part, sums);
      } else {
        add_product<T>(own.basis.nodes, local_dofs(level, side, leaf, leaf.positions(side)),
                       side == 0, part, sums, kernel, room);
      }
      transpose(sums, of_cell(MatrixRef<T>(values), k));
    }
    if (!is_stored) values = own.basis.to_coefficients(values);
    for (Index k = 0; k < size_of(leaves); ++k)
      copy(of_cell(ConstMatrixRef<T>(values), k), of_cell(coefficients, leaves[k]));
  });
}

template <class T>
void SharedFarField<T>::scatter(Index level, int side, ConstMatrixRef<T> coefficients,
                                MatrixRef<T> out, const Assembler<T>& kernel, Run& run) const {
  const LevelSide<T>& own = levels[level].side(side);
  auto of_cell = [&](auto vectors, Index c) { return vectors.col_range(c * out.rows, out.rows); };
  for_leaves(level, side, kernel, run, [&](const std::vector<Index>& leaves) {
    Both<FusedSide<T>> room;
    Matrix<T> values(coefficients.rows, size_of(leaves) * out.rows);
    for (Index k = 0; k < size_of(leaves); ++k)
      copy(of_cell(coefficients, leaves[k]), of_cell(MatrixRef<T>(values), k));
    if (own.leaves.empty()) values = own.basis.to_nodes(values);
    for (Index k = 0; k < size_of(leaves); ++k) {
      const Cell& leaf = lattice->levels[level][leaves[k]];
      const Matrix<T> in = transposed(of_cell(ConstMatrixRef<T>(values), k));
      const MatrixRef<T> part = out.col_range(leaf.first[side], leaf.size[side]);
      if (own.leaves.empty()) {
        add_product<T>(local_dofs(level, side, leaf, leaf.positions(side)), own.basis.nodes,
                       side == 1, in, part, kernel, room);
      } else {
        own.leaves[leaves[k]].right_multiply_add(Product::ab, in, part);
      }
    }
  });
}

template <class T>
std::vector<Matrix<T>> SharedFarField<T>::multipoles(int side, ConstMatrixRef<T> in,
                                                     const Assembler<T>& kernel, Run& run) const {
  std::vector<Matrix<T>> all(levels.size());
  for (Index level = size_of(levels) - 1; !levels[level].sides.empty(); --level) {
    all[level] = zeros_on_threads<T>(levels[level].side(side).basis.rank(),
                                     size_of(lattice->levels[level]) * in.rows, run);
    gather(level, side, in, all[level], kernel, run);
    if (level + 1 < size_of(levels))
      levels[level + 1].side(side).transfers.apply(all[level + 1], all[level], in.rows, true, run);
  }
  return all;
}

template <class T>
void SharedFarField<T>::couple(ConstMatrixRef<T> in, MatrixRef<T> out, bool transpose,
                               const Assembler<T>& kernel, Run& run, BlockKind /*kind*/) const {
  const int to = transpose && levels.back().sides.size() == 2 ? 1 : 0;
  std::vector<Matrix<T>> sources = multipoles(1 - to, in, kernel, run);
  Matrix<T> above;
  for (Index level = 0; level < size_of(levels); ++level) {
    const SharedLevel<T>& own = levels[level];
    if (own.sides.empty()) continue;
    Matrix<T> locals = zeros_on_threads<T>(own.side(to).basis.rank(),
                                           size_of(lattice->levels[level]) * in.rows, run);
    own.side(to).transfers.apply(std::exchange(above, {}), locals, in.rows, false, run);
    own.couplings.apply(std::exchange(sources[level], {}), locals, in.rows, to == 1, run);
    scatter(level, to, locals, out, kernel, run);
    above = std::move(locals);
  }
}

// The bases are orthonormal on their cells, so a coupling has the norm of a typical entry.
template <class T>
Floats SharedFarField<T>::strengths(int side) const {
  std::vector<double> norms2(dofs[side]->size());
  std::vector<double> above(1);
  for (std::size_t l = 1; l < levels.size(); ++l) {
    const std::vector<Cell>& cells = lattice->levels[l];
    std::vector<double> own(cells.size());
    levels[l].couplings.for_each_norm([&](CellPair pair, double norm) {
      own[pair[side]] += abs2(norm) * static_cast<double>(cells[pair[1 - side]].size[1 - side]);
    });
    for (std::size_t c = 0; c < cells.size(); ++c) {
      own[c] += above[cells[c].parent];
      if (cells[c].children == 0)
        std::fill_n(norms2.begin() + cells[c].first[side], cells[c].size[side], own[c]);
    }
    above = std::move(own);
  }
  scale(as_column(norms2), unit_scale(largest(as_column(norms2))));
  return {norms2.begin(), norms2.end()};
}

template <class T>
void SharedFarField<T>::append_blocks(std::vector<BlockInfo>& blocks) const {
  for (Index l = 0; l < size_of(levels); ++l) {
    const std::vector<Cell>& cells = lattice->levels[l];
    for (const auto& [a, b] : levels[l].couplings.pairs()) {
      const Index rank = std::min(levels[l].side(0).basis.rank(), levels[l].side(1).basis.rank());
      if (rank == 0) break;
      blocks.push_back({cells[a].first[0], cells[a].size[0], cells[b].first[1], cells[b].size[1],
                        std::min({rank, cells[a].size[0], cells[b].size[1]})});
    }
  }
}

template class SharedFarField<double>;
template class SharedFarField<Complex>;

}  // namespace sixlr::detail
