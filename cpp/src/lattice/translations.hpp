#pragma once

#include "base/run.hpp"
#include "h2/far_field.hpp"
#include "lattice/nodal_map.hpp"
#include "lattice/staircase.hpp"

namespace sixlr::detail {

/// A block-sparse matrix between the coefficients of two lists of cells, whose blocks depend only
/// on the offset between the two. All pairs that share a block go through it in one matrix product.
/// Each task owns a run of the cells that it writes, so results do not depend on the threads.
///
/// Vectors have a row for each coefficient, and `columns` adjacent columns for each cell.
template <class T>
class Translations {
 public:
  /// One for each of offsets().
  std::vector<Staircase<T>> matrices;

  Translations() = default;
  /// No offset is longer than 3 along any axis. `bases` are those of the rows and of the columns.
  /// Without `transposes`, only plain products will be asked for.
  Translations(const std::vector<CellPair>& pairs, const std::function<Offset(CellPair)>& offset_of,
               Both<const NodalMap<T>*> bases, bool transposes);

  /// Those that occur, but for mirror images.
  [[nodiscard]] const std::vector<Offset>& offsets() const { return offsets_; }
  [[nodiscard]] std::vector<CellPair> pairs() const;
  /// What a product goes through.
  [[nodiscard]] double entries() const;
  [[nodiscard]] Index bytes() const;

  /// out += A in, or A^T in.
  void apply(ConstMatrixRef<T> in, MatrixRef<T> out, Index columns, bool transpose, Run& run) const;
  /// Adds to column k of `out` the dot products of test k with its cell's part of that product.
  /// `owned` has each cell's tests. They go through the blocks in place of the vectors, which is
  /// quicker where a cell has few.
  void apply_tested(ConstMatrixRef<T> in, ConstMatrixRef<T> tests, const std::vector<Span>& owned,
                    MatrixRef<T> out, bool transpose, Run& run) const;
  /// Calls visit(cells, the Frobenius norm of their block) for each pair.
  template <class Visit>
  void for_each_norm(Visit visit) const {
    std::vector<double> norms(matrices.size());
    for (std::size_t k = 0; k < matrices.size(); ++k) {
      for (const Matrix<T>& band : matrices[k].bands)
        norms[k] = std::hypot(norms[k], safe_norm<T>(band));
    }
    for (const Link& link : schedules_[0].links) visit(link.cells, norms[link.matrix]);
  }
  /// The same with the block at one offset, for one cell's coefficients.
  void apply_block(Offset offset, ConstMatrixRef<T> in, MatrixRef<T> out, bool transpose) const;

 private:
  struct Link {
    CellPair cells;
    std::uint16_t matrix;
    std::uint16_t element;
  };
  /// Sorted by task, and then by matrix.
  struct Schedule {
    std::vector<Link> links;
    std::vector<Index> starts;
  };

  /// For products that write the cells of this side, which are below `cells`.
  template <class LinkAt>
  [[nodiscard]] Schedule schedule(Index links, LinkAt link_at, int side, Index cells) const;
  void apply_links(const Link* first, const Link* end, ConstMatrixRef<T> in, MatrixRef<T> out,
                   Index columns, bool transpose) const;

  Reflections group_;
  std::vector<Offset> offsets_;
  Both<Matrix<double>> signs_;  // For each part of each coefficient, under each element.
  Both<Schedule> schedules_;    // For plain and for transposed products.
};

}  // namespace sixlr::detail
