// The stages of a build that compute its blocks: first the far field, and last the near field.
#pragma once

#include "compress/context.hpp"
#include "compress/policy.hpp"
#include "h2/h2_matrix.hpp"

namespace sixlr::detail {

/// The shared or the demodulated far field. Null unless the layout is for one, and the kernel suits
/// it.
template <class T>
std::shared_ptr<const FarField<T>> other_far_field(const Findings& findings, const Recipe& recipe,
                                                   Context<T>& context);

/// Collective: chooses the clusters' skeletons, and lists the blocks between them. Nothing if any
/// skeleton needs more than kHighestRank points.
template <class T>
std::optional<H2Blocks<T>> nest_far_field(const Findings& findings, const Recipe& recipe,
                                          Context<T>& context);

/// Evaluates the far blocks' entries, if the plan stores those.
template <class T>
void store_couplings(H2Blocks<T>& blocks, bool in_float32, const Layout& layout,
                     Context<T>& context);

/// The near blocks among `pairs`, with their entries if those are stored. `column_numbers` are
/// those of the columns' basis. A block row is stored in single precision if its root mean square
/// error stays below `rounding`.
template <class T>
std::vector<BlockRow<T>> near_block_rows(const std::vector<Pair>& pairs,
                                         const ClusterBases<T>& bases, bool symmetric,
                                         const std::vector<Index>& column_numbers,
                                         Context<T>& context, double rounding = 0);

/// Collective: adds all near blocks, and returns their norm. A declared symmetry is tested on a
/// few of them, or with `tests_all` on every one. Single precision may add an error of norm
/// `rounding`.
template <class T>
double add_near_field(H2Blocks<T>& blocks, const Layout& layout, bool tests_all, double rounding,
                      Context<T>& context);

}  // namespace sixlr::detail
