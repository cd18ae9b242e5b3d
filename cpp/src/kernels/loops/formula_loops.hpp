// From a formula's id and a kind of points to the loops that were compiled for them.
#pragma once

#include "kernels/formula_list.hpp"
#include "kernels/loops/one_pass.hpp"
#include "kernels/loops/table_lookup.hpp"
#include "kernels/loops/tensor_tile.hpp"

namespace sixlr::detail::SIXLR_ISA {

SIXLR_INLINE PointRange part(PointRange points, Index first, Index most) {
  points.coordinates += first;
  if (points.directions != nullptr) points.directions += first;
  points.size = at_most(points.size - first, most);
  return points;
}

struct FormulaLoops {
  using Evaluate = void (*)(FormulaRef, Index, Tile*);

  Evaluate evaluate[3] = {};  ///< By how many sides have directions.
  OnePass (*one_pass)(int, bool, bool) = nullptr;
  bool is_complex = false;
  bool is_inverse = false;
  void (*differentiate)(FormulaRef, Index, Wanted, Tile*, RadialTile*) = nullptr;
  bool has_components = false;
  bool rounds = false;
};

template <class F>
constexpr FormulaLoops loops_of() {
  FormulaLoops loops{{}, one_pass<F>, kIsComplex<typename F::Scalar>, F::kIsInverse};
  if constexpr (F::kComponents > 1) {
    loops.evaluate[0] = loops.evaluate[1] = loops.evaluate[2] = evaluate<F, 2>;
  } else if constexpr (F::kDifferentiable) {
    loops.evaluate[0] = evaluate<F, 0>;
    loops.evaluate[1] = evaluate<F, 1>;
    loops.evaluate[2] = evaluate<F, 2>;
  } else {
    loops.evaluate[0] = loops.evaluate[1] = loops.evaluate[2] = evaluate<F, 0>;
  }
  if constexpr (F::kComponents > 1 || F::kDifferentiable) loops.differentiate = differentiate<F>;
  loops.has_components = F::kComponents > 1;
  loops.rounds = kHasSinglePrecision && (F::kHasRounded || F::kIsInverse);
  return loops;
}

struct LoopTable {
  FormulaLoops by_id[built_in::kIds];
};

inline constexpr LoopTable kLoops = [] {
  LoopTable table;
  built_in::for_each_formula(
      [&](auto formula) { table.by_id[decltype(formula)::kId] = loops_of<decltype(formula)>(); });
  return table;
}();

SIXLR_INLINE OnePass one_pass_for(FormulaRef formula, const PointRange& x, const PointRange& y) {
  if (!kHasManyRegisters || formula.stretch != nullptr || formula.table != nullptr) return {};
  return kLoops.by_id[formula.id].one_pass(x.dim, x.directions != nullptr, y.directions != nullptr);
}

/// The two passes of tile.hpp.
class TileMaker {
 public:
  TileMaker(FormulaRef formula, const PointRange& x, const PointRange& y)
      : formula_(formula),
        loops_(kLoops.by_id[formula.table != nullptr ? 0 : formula.id]),
        directed_((x.directions != nullptr ? 1 : 0) + (y.directions != nullptr ? 1 : 0)) {
    const bool y_directed = y.directions != nullptr;
    if (x.directions != nullptr) {
      measure_ = y_directed ? for_dimension<true, true>(x.dim) : for_dimension<true, false>(x.dim);
    } else {
      measure_ =
          y_directed ? for_dimension<false, true>(x.dim) : for_dimension<false, false>(x.dim);
    }
  }

  [[nodiscard]] bool is_complex() const {
    return formula_.table != nullptr ? formula_.table->is_complex : loops_.is_complex;
  }

  [[nodiscard]] bool has_components() const { return loops_.has_components; }

  /// Whether its values are a factor over r.
  [[nodiscard]] bool is_plain_inverse() const {
    return loops_.is_inverse && formula_.table == nullptr && directed_ == 0;
  }

  void operator()(const PointRange& x, const PointRange& y, Index height, Tile& tile) const {
    measure_all(x, y, height, tile);
    if (formula_.table != nullptr && directed_ > 0) {
      look_up_directed(*formula_.table, height * y.size, directed_ > 1, &tile);
    } else if (formula_.table != nullptr) {
      (is_complex() ? look_up<true> : look_up<false>)(*formula_.table, height * y.size, &tile);
    } else {
      loops_.evaluate[directed_](formula_, height * y.size, &tile);
    }
  }

  /// For points without directions. `tile` is work space. A formula with components fills one more
  /// RadialTile for each order of derivatives.
  void differentiate(const PointRange& x, const PointRange& y, Index height, Wanted wanted,
                     Tile& tile, RadialTile* out) const {
    measure_all(x, y, height, tile);
    if (formula_.table != nullptr)
      differentiate_table(*formula_.table, height * y.size, &tile, out);
    for (int n = 0; n <= wanted.order && formula_.table == nullptr; ++n)
      loops_.differentiate(formula_, height * y.size, {wanted.value, wanted.bend, n}, &tile,
                           out + n);
  }

  /// For plain 1 / r, which is always finite and cheap enough for a copy to count: writes the block
  /// straight to `out`. Returns false, having done nothing, for other kernels and for ragged
  /// heights.
  bool write_directly(const PointRange& x, const PointRange& y, Tile& tile, double* out,
                      Index stride) const {
    if (!is_plain_inverse() || x.size % Wide::kSize != 0) return false;
    measure_(x, y, x.size, &tile);
    for (Index j = 0; j < y.size; ++j)
      inverse_roots<Tile::kRoom>(tile.re + j * x.size, x.size, formula_.parameters[0],
                                 out + j * stride);
    return true;
  }

 private:
  using Measure = void (*)(PointRange, PointRange, Index, Tile*);

  void measure_all(const PointRange& x, const PointRange& y, Index height, Tile& tile) const {
    if (formula_.stretch == nullptr) {
      measure_(x, y, height, &tile);
      return;
    }
    measure_stretched(x, y, formula_.stretch, height, &tile);
    if (directed_ > 0) project_stretched(x, y, formula_.stretch, height, &tile);
  }

  template <bool XDirected, bool YDirected>
  static Measure for_dimension(int dim) {
    if (dim == 2) return measure<2, XDirected, YDirected>;
    return dim == 3 ? measure<3, XDirected, YDirected> : measure<0, XDirected, YDirected>;
  }

  FormulaRef formula_;
  const FormulaLoops& loops_;
  int directed_;
  Measure measure_;
};

}  // namespace sixlr::detail::SIXLR_ISA
