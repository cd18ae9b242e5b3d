#include "hierarchical/strips.hpp"

namespace sixlr::detail {

template <class T>
std::vector<Strip<T>> make_strips(const std::vector<Pair>& pairs, bool near, bool symmetric,
                                  const BasesPair<T>& bases) {
  constexpr Index kMostEntries = Index{1} << 17;
  std::vector<Strip<T>> strips;
  // Per row node, the open strip of plain blocks and that of mirrored ones, and their entries.
  std::vector<Both<Index>> open(2 * bases[0]->tree().size(), {-1, -1});
  std::vector<Index> entries;
  for (const Pair& pair : pairs) {
    const auto [target, source] = pair;
    const Index count = bases[0]->size(target) * bases[1]->size(source);
    if (is_near(pair) != near || count == 0) continue;
    const bool mirrored = symmetric && target.code != source.code;
    // Parity shares the mirrored pairs evenly, which keeps all strips wide.
    if (mirrored && (target.code < source.code) == ((target.cluster() + source.cluster()) % 2 == 0))
      continue;
    Index& strip = open[target.code][mirrored ? 1 : 0];
    if (strip < 0 || entries[strip] + count > kMostEntries) {
      strip = size_of(strips);
      strips.push_back({target, {}, mirrored, {}});
      entries.push_back(0);
    }
    strips[strip].sources.push_back(source);
    entries[strip] += count;
  }
  for (Strip<T>& strip : strips) strip.sources.shrink_to_fit();
  return strips;
}

template <class T>
Matrix<T> evaluate_strip(const Strip<T>& strip, const BasesPair<T>& bases,
                         const Assembler<T>& kernel) {
  const SiteRange rows = bases[0]->sites(strip.target);
  Matrix<T> values(rows.size, strip.width(*bases[1]));
  if (kernel.formula() == nullptr) {
    kernel.fill(rows, bases[1]->side().sites->select(strip.source_positions(*bases[1])), values);
    return values;
  }
  Index first = 0;
  for (const Node source : strip.sources) {
    const SiteRange cols = bases[1]->sites(source);
    kernel.fill(rows, cols, values.col_range(first, cols.size));
    first += cols.size;
  }
  return values;
}

template std::vector<Strip<double>> make_strips(const std::vector<Pair>&, bool, bool,
                                                const BasesPair<double>&);
template std::vector<Strip<Complex>> make_strips(const std::vector<Pair>&, bool, bool,
                                                 const BasesPair<Complex>&);
template Matrix<double> evaluate_strip(const Strip<double>&, const BasesPair<double>&,
                                       const Assembler<double>&);
template Matrix<Complex> evaluate_strip(const Strip<Complex>&, const BasesPair<Complex>&,
                                        const Assembler<Complex>&);

}  // namespace sixlr::detail
