#include "lattice/far_field_build.hpp"

#include <map>

#include "lattice/similar_levels.hpp"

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
    leaves[c] = field.leaf_basis(level, side, cells[c], cells[c].positions(side), kernel);
    if (in_float32) leaves[c].narrow();
  };
  run.for_each(size_of(cells), hold, kernel.traits().concurrent);
  field.levels[level].sides[side].leaves = std::move(leaves);
}

/// One for each side, or for the rows alone. Empty if either fails.
template <class T>
std::vector<CellBasis<T>> choose_bases(const LevelGoal& goal, bool symmetric,
                                       const Reflections& group, const Assembler<T>& kernel,
                                       WorkAccount& account, Random& random, Run& run) {
  std::vector<CellBasis<T>> bases;
  for (int side = 0; side < (symmetric ? 1 : 2); ++side) {
    std::optional<CellBasis<T>> basis = choose_cell_basis(
        goal.views[side], group, side, goal.basis_error, kernel, account, random.fork(), run);
    if (!basis) return {};
    bases.push_back(std::move(*basis));
  }
  return bases;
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
  // Where the levels are similar: the finest one's bases, and the last level's couplings.
  std::vector<CellBasis<T>> finest;
  std::map<Offset, Matrix<T>> known;
  if (const std::optional<LevelGoal> common = common_goal(goals, kernel.traits())) {
    finest = choose_bases(*common, goal.symmetric, group, kernel, account, random, run);
    if (finest.empty()) return nullptr;
  }
  const double degree = kernel.traits().degree.value_or(0);
  for (const LevelGoal& wanted : goals) {
    const Index level = wanted.level;
    const double ratio = std::exp2(static_cast<double>(depth - 1 - level));
    std::vector<CellBasis<T>> bases;
    if (finest.empty())
      bases = choose_bases(wanted, goal.symmetric, group, kernel, account, random, run);
    for (const CellBasis<T>& basis : finest) bases.push_back(magnified(basis, ratio, degree));
    if (bases.empty()) return nullptr;
    SharedLevel<T>& own = field->levels[level];
    for (CellBasis<T>& basis : bases) own.sides.push_back({std::move(basis.outer), {}, {}});
    field->link(level, far[level]);

    if (finest.empty()) known.clear();
    for (auto& [offset, whole] : known) scale<T>(whole, std::exp2(-degree));
    const std::vector<Offset>& offsets = own.couplings.offsets();
    const std::size_t before = known.size();
    for (const Offset& offset : offsets) known.try_emplace(offset);
    const NodalMap<T>& rows = bases.front().inner;
    const NodalMap<T>& cols = bases.back().inner;
    const auto values = static_cast<double>(known.size() - before) *
                        static_cast<double>(rows.nodes.size() * cols.nodes.size());
    const double steps = values * static_cast<double>(rows.rank()) / group.size();
    if (!account.affords(values, steps)) return nullptr;
    account.spend(values, steps);
    // Each side's basis is orthonormal under its magnified derivatives, and not under the dofs'.
    double size = 1;
    for (const std::vector<double>& directions : wanted.views[0].functionals.directions)
      size *= finest.empty() || directions.empty() ? 1 : ratio;
    const Lengths spacing = field->lattice->spacing(level);
    std::vector<std::function<void()>> tasks;
    tasks.reserve(offsets.size());
    for (Index k = 0; k < size_of(offsets); ++k) {
      tasks.emplace_back([&, k] {
        Matrix<T>& whole = known.at(offsets[k]);
        if (whole.rows == 0)
          whole = translation(rows, times(offsets[k], spacing, -1), cols, false, kernel);
        own.couplings.matrices[k] = {whole, wanted.coupling_error * size};
        if (finest.empty()) whole = {};
      });
    }
    for (int side = 0; side < size_of(own.sides); ++side) {
      Translations<T>& transfers = own.sides[side].transfers;
      for (Index k = 0; k < size_of(transfers.matrices); ++k) {
        tasks.emplace_back([&, side, k] {
          const Lengths shift = times(transfers.offsets()[k], spacing, 0.5);
          const NodalMap<T>& parent = field->levels[level - 1].sides[side].basis;
          transfers.matrices[k] = {translation(bases[side].inner, shift, parent, side == 1, kernel),
                                   0};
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
