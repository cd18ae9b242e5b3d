#pragma once

#include "distributed/frontier.hpp"
#include "distributed/route.hpp"
#include "hierarchical/field.hpp"

namespace sixlr::detail {

/// The other ranks' column nodes that this rank's rows have blocks with: skeletons, and whole
/// leaves where they are near. Each is a leaf here, and is its own skeleton.
template <class T>
struct Ghosts {
  std::shared_ptr<const Bases<T>> bases;
  std::vector<Index> numbers;  ///< Each site's in the whole matrix.
  std::vector<Pair> pairs;     ///< The frontier's, with these leaves as columns.
  Route route;                 ///< From the slots of each rank's column bases.
};

/// Collective. `numbers` has one for each position of `cols`.
template <class T>
Ghosts<T> fetch_ghosts(const Frontier& frontier, const Bases<T>& cols,
                       const std::vector<Index>& numbers, const Team& team);

/// The blocks of a rank's rows with the other ranks' columns.
template <class T>
struct Border {
  Field<T> field;
  Route route;

  [[nodiscard]] Index bytes() const;

  /// Collective: the product with the whole matrix, of which `own` is this rank's diagonal block.
  /// Vectors hold the sites that the rank owns. One exchange, with neighbours, is all it takes.
  void apply(const Field<T>& own, Block<T> in, Block<T> out, bool transpose,
             const Assembler<T>& kernel, const Team& team, Run& run) const;
};

}  // namespace sixlr::detail
