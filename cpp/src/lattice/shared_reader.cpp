// The parts of a SharedFarField that concern a few rows or columns: entries, and some of a product.
#include <map>

#include "dense/algebra.hpp"
#include "lattice/shared_far_field.hpp"

namespace sixlr::detail {
namespace {

template <class T>
class SharedBlockRead {
 public:
  SharedBlockRead(const SharedFarField<T>& field, const Assembler<T>& kernel,
                  const Positions& positions)
      : field_(field), kernel_(kernel), positions_(positions) {}

  /// Goes down to the pairs of cells that are not neighbours.
  void descend(Index level, Both<Index> pair, MatrixRef<T> out) {
    const std::vector<Cell>& cells = field_.lattice->levels[level];
    const Offset offset = offset_between(cells[pair[0]], cells[pair[1]]);
    if (are_neighbours(offset)) {
      const std::vector<Index> across = children(level, 1, cells[pair[1]]);
      for (const Index row : children(level, 0, cells[pair[0]])) {
        for (const Index col : across) descend(level + 1, {row, col}, out);
      }
    } else if (!field_.levels[level].sides.empty()) {
      const Matrix<T>& rows = coefficients(level, 0, pair[0]);
      const Matrix<T>& cols = coefficients(level, 1, pair[1]);
      const bool couples_rows = rows.cols < cols.cols && field_.levels[level].sides.size() == 2;
      auto coupled = couples_rows ? Matrix<T>::zeros(cols.rows, rows.cols)
                                  : Matrix<T>::zeros(rows.rows, cols.cols);
      field_.levels[level].couplings.apply_block(offset, couples_rows ? rows : cols, coupled,
                                                 couples_rows);
      multiply_add<T>(Product::at_b, 1, couples_rows ? coupled : rows,
                      couples_rows ? cols : coupled,
                      out.part(span(0, cells[pair[0]]).first, span(1, cells[pair[1]]).first,
                               rows.cols, cols.cols));
    }
  }

  [[nodiscard]] Span span(int side, const Cell& cell) const {
    return {positions_[side], cell.first[side], cell.size[side]};
  }

  /// The cell's basis, with a column for each of its positions.
  const Matrix<T>& coefficients(Index level, int side, Index number) {
    const auto [known, is_new] = known_[side].try_emplace({level, number});
    Matrix<T>& result = known->second;
    if (!is_new) return result;
    const Cell& cell = field_.lattice->levels[level][number];
    const LevelSide<T>& own = field_.levels[level].side(side);
    const Span all = span(side, cell);
    result = Matrix<T>::zeros(own.basis.rank(), all.size);
    if (result.rows == 0) return result;
    if (cell.children == 0) {
      result = own.leaves.empty()
                   ? field_.leaf_basis(level, side, cell, all.of(positions_[side]), kernel_)
                   : own.leaves[number].take(sequence(result.rows),
                                             all.of(positions_[side], cell.first[side]));
    }
    for (const Index c : children(level, side, cell)) {
      const Cell& child = field_.lattice->levels[level + 1][c];
      const Span some = span(side, child);
      field_.levels[level + 1].side(side).transfers.apply_block(
          field_.lattice->corner_of(child), coefficients(level + 1, side, c),
          result.col_range(some.first - all.first, some.size), true);
    }
    return result;
  }

 private:
  /// Those that have any of the positions.
  [[nodiscard]] std::vector<Index> children(Index level, int side, const Cell& cell) const {
    std::vector<Index> found;
    for (Index c = cell.child; c < cell.child + cell.children; ++c) {
      if (span(side, field_.lattice->levels[level + 1][c]).size > 0) found.push_back(c);
    }
    return found;
  }

  const SharedFarField<T>& field_;
  const Assembler<T>& kernel_;
  const Positions& positions_;
  Both<std::map<Both<Index>, Matrix<T>>> known_;
};

}  // namespace

template <class T>
EntryReader<T> SharedFarField<T>::reader(const Assembler<T>& kernel) const {
  return [this, &kernel](const Positions& positions, MatrixRef<T> out) {
    SharedBlockRead<T>(*this, kernel, positions).descend(0, {0, 0}, out);
  };
}

template <class T>
void SharedFarField<T>::couple_some(ConstMatrixRef<T> in, MatrixRef<T> out, bool transpose,
                                    const std::vector<Index>& positions, const Assembler<T>& kernel,
                                    Run& run) const {
  const int to = transpose && levels.back().sides.size() == 2 ? 1 : 0;
  const std::vector<Matrix<T>> sources = multipoles(1 - to, in, kernel, run);
  const Positions both{positions, positions};
  SharedBlockRead<T> bases(*this, kernel, both);
  auto sums = Matrix<T>::zeros(in.rows, size_of(positions));
  for (Index level = 0; level < size_of(levels); ++level) {
    if (levels[level].sides.empty()) continue;
    Matrix<T> tests(levels[level].side(to).basis.rank(), sums.cols);
    std::vector<Span> owned;
    for (const Cell& cell : lattice->levels[level]) {
      const Span own = owned.emplace_back(bases.span(to, cell));
      if (own.size > 0)
        copy<T>(bases.coefficients(level, to, size_of(owned) - 1),
                tests.col_range(own.first, own.size));
    }
    levels[level].couplings.apply_tested(sources[level], tests, owned, sums, to == 1, run);
  }
  for (Index k = 0; k < sums.cols; ++k)
    add<T>(sums.col_range(k, 1), out.col_range(positions[k], 1));
}

template void SharedFarField<double>::couple_some(ConstMatrixRef<double>, MatrixRef<double>, bool,
                                                  const std::vector<Index>&,
                                                  const Assembler<double>&, Run&) const;
template void SharedFarField<Complex>::couple_some(ConstMatrixRef<Complex>, MatrixRef<Complex>,
                                                   bool, const std::vector<Index>&,
                                                   const Assembler<Complex>&, Run&) const;
template EntryReader<double> SharedFarField<double>::reader(const Assembler<double>&) const;
template EntryReader<Complex> SharedFarField<Complex>::reader(const Assembler<Complex>&) const;

}  // namespace sixlr::detail
