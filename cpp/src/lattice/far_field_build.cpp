#include "lattice/far_field_build.hpp"

#include "lattice/cell_basis.hpp"
#include "lattice/level_goals.hpp"

namespace sixlr::detail {
namespace {

/// rows K(X + shift, Y) cols^T, for the maps' nodes X and Y; or the same with K transposed.
template <class T>
Matrix<T> translation(const NodalMap<T>& rows, const Lengths& shift, const NodalMap<T>& cols,
                      bool transpose, const Assembler<T>& kernel) {
  if (rows.rank() == 0 || cols.rank() == 0) return Matrix<T>::zeros(rows.rank(), cols.rank());
  Dofs moved = rows.nodes.clone();
  for (int k = 0; k < moved.dim(); ++k) {
    for (Index i = 0; i < moved.size(); ++i) moved.points(i, k) += shift[k];
  }
  Matrix<T> values(cols.nodes.size(), moved.size());
  kernel.fill(cols.nodes, moved, values, !transpose);
  return rows.to_coefficients(transposed<T>(cols.to_coefficients(values)));
}

Lengths times(const Offset& offset, Lengths steps, double factor) {
  for (int k = 0; k < kMostLatticeAxes; ++k) steps[k] *= factor * offset[k];
  return steps;
}

template <class T>
void store_leaves(SharedFarField<T>& field, Index level, int side, bool in_float32,
                  const Assembler<T>& kernel, Run& run) {
  const std::vector<Cell>& cells = field.lattice->levels[level];
  std::vector<StoredMatrix<T>> leaves(cells.size());
  auto hold = [&](Index c) {
    if (cells[c].children > 0 || cells[c].size[side] == 0) return;
    leaves[c] = field.leaf_basis(level, side, cells[c], kernel);
    if (in_float32) leaves[c].narrow();
  };
  run.for_each(size_of(cells), hold, kernel.traits().concurrent);
  field.levels[level].sides[side].leaves = std::move(leaves);
}

}  // namespace

template <class T>
std::shared_ptr<const SharedFarField<T>> build_shared_far_field(
    std::shared_ptr<const Lattice> lattice, const PairsByLevel& far,
    Both<std::shared_ptr<const Dofs>> dofs, const SharedGoal& goal, const Assembler<T>& kernel,
    WorkAccount& account, Random random, Run& run) {
  const Index depth = size_of(lattice->levels);
  const std::vector<LevelGoal> goals = share_tolerance(*lattice, far, goal.tol, kernel, run);
  if (goals.empty()) return nullptr;
  const Reflections group(kernel.traits(), lattice->root);
  auto field = std::make_shared<SharedFarField<T>>();
  field->lattice = std::move(lattice);
  field->dofs = std::move(dofs);
  field->levels.resize(depth);
  for (const LevelGoal& wanted : goals) {
    const Index level = wanted.level;
    SharedLevel<T>& own = field->levels[level];
    std::vector<NodalMap<T>> inner;
    for (int side = 0; side < (goal.symmetric ? 1 : 2); ++side) {
      std::optional<CellBasis<T>> basis = choose_cell_basis(
          wanted.views[side], group, side, wanted.basis_error, kernel, account, random.fork(), run);
      if (!basis) return nullptr;
      own.sides.push_back({std::move(basis->outer), {}, {}});
      inner.push_back(std::move(basis->inner));
    }
    field->link(level, far[level]);

    const auto values = static_cast<double>(size_of(own.couplings.matrices) *
                                            inner.front().nodes.size() * inner.back().nodes.size());
    const double steps = values * static_cast<double>(inner.front().rank()) / group.size();
    if (!account.affords(values, steps)) return nullptr;
    account.spend(values, steps);
    const Lengths spacing = field->lattice->spacing(level);
    std::vector<std::function<void()>> tasks;
    tasks.reserve(own.couplings.matrices.size());
    for (Index k = 0; k < size_of(own.couplings.matrices); ++k) {
      tasks.emplace_back([&, k] {
        const Lengths shift = times(own.couplings.offsets()[k], spacing, -1);
        own.couplings.matrices[k] = {translation(inner.front(), shift, inner.back(), false, kernel),
                                     wanted.coupling_error};
      });
    }
    for (int side = 0; side < size_of(own.sides); ++side) {
      Translations<T>& transfers = own.sides[side].transfers;
      for (Index k = 0; k < size_of(transfers.matrices); ++k) {
        tasks.emplace_back([&, side, k] {
          const Lengths shift = times(transfers.offsets()[k], spacing, 0.5);
          const NodalMap<T>& parent = field->levels[level - 1].sides[side].basis;
          transfers.matrices[k] = {translation(inner[side], shift, parent, side == 1, kernel), 0};
        });
      }
    }
    run.for_each(size_of(tasks), [&](Index k) { tasks[k](); }, kernel.traits().concurrent);
    for (int side = 0; goal.holds_leaves && side < size_of(own.sides); ++side)
      store_leaves(*field, level, side, goal.in_float32, kernel, run);
  }
  return field;
}

SIXLR_INSTANTIATE(build_shared_far_field);

}  // namespace sixlr::detail
