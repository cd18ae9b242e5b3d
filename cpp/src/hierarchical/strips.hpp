#pragma once

#include <memory>

#include "hierarchical/bases.hpp"

namespace sixlr::detail {

template <class T>
using BasesPair = Both<std::shared_ptr<const Bases<T>>>;

/// The blocks between one row node and several column nodes, side by side. Taken together they are
/// wide enough for vector loops, for a matrix product, or for one call to a host's function.
template <class T>
struct Strip {
  Node target;
  std::vector<Node> sources;
  bool mirrored = false;  ///< It also stands for its transpose, in a symmetric matrix.
  Matrix<T> values;       ///< No rows unless they are held.

  [[nodiscard]] bool is_near() const { return detail::is_near({target, sources.front()}); }
  [[nodiscard]] Index width(const Bases<T>& cols) const {
    Index sum = 0;
    for (const Node source : sources) sum += cols.size(source);
    return sum;
  }
  [[nodiscard]] std::vector<Index> source_positions(const Bases<T>& cols) const {
    std::vector<Index> positions;
    positions.reserve(width(cols));
    for (const Node source : sources) cols.append_positions(source, positions);
    return positions;
  }
};

/// Groups the near blocks, or the others, by their row node. With `symmetric`, one block of each
/// mirrored pair is kept.
template <class T>
std::vector<Strip<T>> make_strips(const std::vector<Pair>& pairs, bool near, bool symmetric,
                                  const BasesPair<T>& bases);

template <class T>
Matrix<T> evaluate_strip(const Strip<T>& strip, const BasesPair<T>& bases,
                         const Assembler<T>& kernel);

}  // namespace sixlr::detail
