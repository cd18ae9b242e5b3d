// The far blocks between the cells of a lattice, as a fast multipole method applies them.
#pragma once

#include "assembly/assembler.hpp"
#include "dense/stored_matrix.hpp"
#include "h2/far_field.hpp"
#include "lattice/translations.hpp"

namespace sixlr::detail {

inline bool suits_cells(const Dofs& dofs) {
  return dofs.size() > 0 && dofs.dim() >= 1 && dofs.dim() <= kMostLatticeAxes;
}

/// What the cells of one level share, on one side.
template <class T>
struct LevelSide {
  NodalMap<T> basis;  ///< CellBasis::outer
  /// Its rows are this level's cells, and its columns their parents.
  Translations<T> transfers;
  /// For each leaf, its basis on its dofs; or none, and then products evaluate that.
  std::vector<StoredMatrix<T>> leaves;
};

template <class T>
struct SharedLevel {
  std::vector<LevelSide<T>> sides;  ///< Only the rows', if the matrix is symmetric.
  Translations<T> couplings;

  [[nodiscard]] const LevelSide<T>& side(int which) const {
    return which == 0 ? sides.front() : sides.back();
  }
};

/// An H^2 matrix whose cluster bases and couplings depend only on the level and the offset.
template <class T>
class SharedFarField final : public FarField<T> {
 public:
  std::shared_ptr<const Lattice> lattice;
  Both<std::shared_ptr<const Dofs>> dofs;  ///< In the lattice's order.
  /// As in the lattice. Those above the first far block have no sides.
  std::vector<SharedLevel<T>> levels;

  /// Lays out a level's translations, once it and the one above have their bases. The caller
  /// gives them their matrices.
  void link(Index level, const std::vector<CellPair>& far);
  /// A leaf's basis on some of its dofs, with a column for each.
  [[nodiscard]] Matrix<T> leaf_basis(Index level, int side, const Cell& leaf,
                                     const std::vector<Index>& positions,
                                     const Assembler<T>& kernel) const;

  [[nodiscard]] bool needs_kernel() const override;

  void couple(ConstMatrixRef<T> in, MatrixRef<T> out, bool transpose, const Assembler<T>& kernel,
              Run& run, BlockKind kind) const override;
  void couple_some(ConstMatrixRef<T> in, MatrixRef<T> out, bool transpose,
                   const std::vector<Index>& positions, const Assembler<T>& kernel,
                   Run& run) const override;
  [[nodiscard]] Floats strengths(int side) const override;
  [[nodiscard]] Index bytes() const override;
  [[nodiscard]] double entries(BlockKind kind) const override;
  void append_blocks(std::vector<BlockInfo>& blocks) const override;
  [[nodiscard]] EntryReader<T> reader(const Assembler<T>& kernel) const override;

 private:
  /// The upward pass: the coefficients of every cell of this side, by level.
  [[nodiscard]] std::vector<Matrix<T>> multipoles(int side, ConstMatrixRef<T> in,
                                                  const Assembler<T>& kernel, Run& run) const;
  /// Measured from the cell's centre, which keeps their digits far from the origin.
  [[nodiscard]] Dofs local_dofs(Index level, int side, const Cell& cell,
                                const std::vector<Index>& positions) const;
  /// From the vectors on each leaf's dofs to its coefficients; or the transpose, which adds to
  /// them.
  void gather(Index level, int side, ConstMatrixRef<T> in, MatrixRef<T> coefficients,
              const Assembler<T>& kernel, Run& run) const;
  void scatter(Index level, int side, ConstMatrixRef<T> coefficients, MatrixRef<T> out,
               const Assembler<T>& kernel, Run& run) const;
  /// Calls visit(cells) with a few leaves that have dofs on this side, until all have been.
  void for_leaves(Index level, int side, const Assembler<T>& kernel, Run& run,
                  const std::function<void(const std::vector<Index>&)>& visit) const;
};

}  // namespace sixlr::detail
