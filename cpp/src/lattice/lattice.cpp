#include "lattice/lattice.hpp"

namespace sixlr::detail {

Index Lattice::bytes() const {
  Index sum = 0;
  for (const std::vector<Cell>& cells : levels) sum += bytes_of(cells);
  return sum;
}

Lengths Lattice::spacing(Index level) const {
  Lengths steps = root.sides;
  for (double& step : steps) step = std::ldexp(step, -static_cast<int>(level));
  return steps;
}

bool Lattice::is_flat(int axis) const {
  return root.extents[axis] <= spacing(size_of(levels) - 1)[axis];
}

Lengths Lattice::widths(Index level) const {
  Lengths result = spacing(level);
  for (int k = 0; k < root.dim; ++k) {
    if (is_flat(k)) result[k] = root.extents[k];
  }
  return result;
}

Lengths Lattice::centre(Index level, const Cell& cell) const {
  Lengths result = widths(level);
  for (int k = 0; k < root.dim; ++k) result[k] *= is_flat(k) ? 0.5 : cell.place[k] + 0.5;
  return result;
}

Offset Lattice::corner_of(const Cell& cell) const {
  Offset corner{};
  for (int k = 0; k < root.dim; ++k) corner[k] = is_flat(k) ? 0 : 2 * (cell.place[k] % 2) - 1;
  return corner;
}

}  // namespace sixlr::detail
