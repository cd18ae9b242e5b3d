#include "io/objects.hpp"

namespace sixlr::detail {
namespace {

constexpr const char* kBadLattice = "the cells do not make a lattice";
constexpr Index kIntegerBytes = sizeof(Index);

void write_lattice(Writer& out, const Lattice& lattice) {
  for (int k = 0; k < lattice.root.dim; ++k) {
    for (const Lengths& values : {lattice.root.origin, lattice.root.extents, lattice.root.sides})
      out.real(values[k]);
  }
  for (const std::vector<Cell>& cells : lattice.levels) {
    for (const Cell& cell : cells) {
      Index corner = 0;
      for (int k = 0; k < lattice.root.dim; ++k) corner += (cell.place[k] % 2) << k;
      for (const Index value : {corner, cell.size[0], cell.size[1], cell.children})
        out.integer(value);
    }
  }
}

/// All but `child`.
Cell read_cell(Reader& in, int dim, const Cell& parent, Index number, Both<Index> first) {
  Cell cell{{}, number, 0, 0, first, {}};
  const Index corner = in.integer((1 << dim) - 1);
  for (int k = 0; k < dim; ++k)
    cell.place[k] = 2 * parent.place[k] + static_cast<int>(corner >> k & 1);
  for (const int side : {0, 1})
    cell.size[side] = in.integer(parent.first[side] + parent.size[side] - first[side]);
  cell.children = in.integer(1 << dim);
  return cell;
}

Lattice read_lattice(Reader& in, int dim, Both<Index> sizes) {
  require(dim >= 1 && dim <= kMostLatticeAxes, kBadLattice);
  Lattice lattice{{dim}, {}};
  for (int k = 0; k < dim; ++k) {
    for (Lengths* values : {&lattice.root.origin, &lattice.root.extents, &lattice.root.sides})
      require(std::isfinite((*values)[k] = in.real()), kBadLattice);
  }
  lattice.levels.push_back({read_cell(in, dim, Cell{{}, 0, 0, 0, {}, sizes}, 0, {})});
  require(lattice.levels[0][0].size == sizes && lattice.levels[0][0].place == Offset{},
          kBadLattice);
  for (;;) {
    std::vector<Cell> below;
    for (Index c = 0; c < size_of(lattice.levels.back()); ++c) {
      Cell& parent = lattice.levels.back()[c];
      if (parent.children == 0) continue;
      parent.child = size_of(below);
      Both<Index> next = parent.first;
      for (Index k = 0; k < parent.children; ++k) {
        const Cell& cell = below.emplace_back(read_cell(in, dim, parent, c, next));
        for (const int side : {0, 1}) next[side] += cell.size[side];
      }
      for (const int side : {0, 1})
        require(next[side] == parent.first[side] + parent.size[side], kBadLattice);
    }
    if (below.empty()) return lattice;
    require(size_of(lattice.levels) <= lattice.root.depth(), kBadLattice);
    below.shrink_to_fit();
    lattice.levels.push_back(std::move(below));
  }
}

Reflections read_reflections(Reader& in, int dim) {
  std::vector<Index> generators = read_indices(in, 1 << dim);
  Index used = 0;
  for (const Index axes : generators) {
    require(axes > 0 && (axes & used) == 0, "two reflections share an axis");
    used |= axes;
  }
  return Reflections(std::move(generators));
}

std::vector<CellPair> read_far_pairs(Reader& in, const std::vector<Cell>& cells) {
  std::vector<CellPair> pairs = in.array<CellPair>();
  for (const auto& [a, b] : pairs) {
    require(std::min(a, b) >= 0 && std::max(a, b) < size_of(cells), "a block has no cells");
    const int steps = steps_in(offset_between(cells[a], cells[b]));
    require(steps == 2 || steps == 3, "a block's cells are too near or too far apart");
  }
  return pairs;
}

template <class T>
NodalMap<T> read_cell_basis(Reader& in, const Reflections& group, const KernelTraits& traits,
                            int side, int dim) {
  NodalMap<T> basis{
      group, read_dofs(in, traits, 1 - side, dim), {}, read_indices(in, group.size())};
  require(!basis.nodes.is_summed() && basis.nodes.size() % group.size() == 0,
          "a shared skeleton is not one of points");
  for (Index parity = 0; parity < group.size(); ++parity) {
    basis.blocks.push_back(
        in.matrix<T>(std::count(basis.parities.begin(), basis.parities.end(), parity),
                     basis.nodes.size() / group.size()));
  }
  return basis;
}

template <class T>
void write_matrices(Writer& out, const Translations<T>& translations) {
  for (const Staircase<T>& matrix : translations.matrices) {
    out.integer(size_of(matrix.bands));
    for (const Matrix<T>& band : matrix.bands) out.matrix<T>(band);
  }
}

template <class T>
void read_matrices(Reader& in, Translations<T>& translations, Index rows, Index cols) {
  for (Staircase<T>& matrix : translations.matrices) {
    matrix.bands.resize(in.count(2 * kIntegerBytes));
    Index left = rows;
    for (Matrix<T>& band : matrix.bands) {
      band = in.matrix<T>();
      left -= band.rows;
      require(left >= 0 && band.cols <= cols, "a matrix has the wrong shape");
    }
  }
}

template <class T>
std::vector<StoredMatrix<T>> read_leaves(Reader& in, const std::vector<Cell>& cells, int side,
                                         Index rank) {
  std::vector<StoredMatrix<T>> leaves(in.flag() ? cells.size() : 0);
  for (std::size_t c = 0; c < leaves.size(); ++c) {
    if (cells[c].children > 0 || cells[c].size[side] == 0) continue;
    leaves[c] = read_stored<T>(in);
    require(leaves[c].rows() == rank && leaves[c].cols() == cells[c].size[side],
            "a matrix has the wrong shape");
  }
  return leaves;
}

}  // namespace

template <class T>
void LatticeRecords<T>::write(Writer& out, const SharedFarField<T>& field) {
  write_lattice(out, *field.lattice);
  out.array(field.levels.back().side(0).basis.group.generators());
  out.integer(std::count_if(field.levels.begin(), field.levels.end(),
                            [](const SharedLevel<T>& level) { return !level.sides.empty(); }));
  for (std::size_t l = 0; l < field.levels.size(); ++l) {
    const SharedLevel<T>& level = field.levels[l];
    const std::vector<Cell>& cells = field.lattice->levels[l];
    if (level.sides.empty()) continue;
    for (int side = 0; side < size_of(level.sides); ++side) {
      const LevelSide<T>& own = level.sides[side];
      write_dofs(out, own.basis.nodes);
      out.array(own.basis.parities);
      for (const Matrix<T>& block : own.basis.blocks) out.matrix<T>(block);
      out.flag(!own.leaves.empty());
      for (std::size_t c = 0; c < own.leaves.size(); ++c) {
        if (cells[c].children == 0 && cells[c].size[side] > 0) write_stored(out, own.leaves[c]);
      }
    }
    out.array(level.couplings.pairs());
    write_matrices(out, level.couplings);
    for (const LevelSide<T>& own : level.sides) write_matrices(out, own.transfers);
  }
}

template <class T>
std::shared_ptr<const SharedFarField<T>> LatticeRecords<T>::read(Reader& in,
                                                                 const KernelTraits& traits,
                                                                 const ClusterBases<T>& bases) {
  auto field = std::make_shared<SharedFarField<T>>();
  field->dofs = {bases[0]->side().dofs, bases[1]->side().dofs};
  for (const std::shared_ptr<const Dofs>& dofs : field->dofs)
    require(suits_cells(*dofs) && !traits.by_index, "these dofs cannot share skeletons");
  const int dim = field->dofs[0]->dim();
  field->lattice = std::make_shared<const Lattice>(
      read_lattice(in, dim, {field->dofs[0]->size(), field->dofs[1]->size()}));
  const Reflections group = read_reflections(in, dim);
  const Index depth = size_of(field->lattice->levels);
  const Index top = depth - in.integer(depth - 1);
  require(top < depth, kBadLattice);
  field->levels.resize(depth);
  for (Index l = top; l < depth; ++l) {
    SharedLevel<T>& level = field->levels[l];
    const std::vector<Cell>& cells = field->lattice->levels[l];
    for (int side = 0; side < (bases[0] == bases[1] ? 1 : 2); ++side) {
      LevelSide<T>& own = level.sides.emplace_back();
      own.basis = read_cell_basis<T>(in, group, traits, side, dim);
      own.leaves = read_leaves<T>(in, cells, side, own.basis.rank());
    }
    for (const Cell& cell : cells)
      require(level.sides.size() == 2 ||
                  (cell.first[0] == cell.first[1] && cell.size[0] == cell.size[1]),
              kBadLattice);
    field->link(l, read_far_pairs(in, cells));
    read_matrices(in, level.couplings, level.side(0).basis.rank(), level.side(1).basis.rank());
    for (int side = 0; l > top && side < size_of(level.sides); ++side) {
      read_matrices(in, level.sides[side].transfers, level.sides[side].basis.rank(),
                    field->levels[l - 1].sides[side].basis.rank());
    }
  }
  return field;
}

template struct LatticeRecords<double>;
template struct LatticeRecords<Complex>;

}  // namespace sixlr::detail
