// From a formula's id and a kind of points to the loops that were compiled for them.
#pragma once

#include "kernels/formula_list.hpp"
#include "kernels/loops/one_pass.hpp"
#include "kernels/loops/table_lookup.hpp"
#include "kernels/loops/tensor_tile.hpp"

namespace sixlr::detail::SIXLR_ISA {

struct FormulaLoops {
  using Evaluate = void (*)(const double*, Index, Tile*);

  Evaluate evaluate[3] = {};  ///< By how many sides have directions.
  OnePass (*one_pass)(int, bool, bool) = nullptr;
  bool is_complex = false;
  bool is_inverse = false;
  void (*differentiate)(const double*, Index, bool, Tile*, RadialTile*) = nullptr;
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

  void operator()(const PointRange& x, const PointRange& y, Index height, Tile& tile) const {
    if (formula_.stretch != nullptr) {
      measure_stretched(x, y, formula_.stretch, height, &tile);
    } else {
      measure_(x, y, height, &tile);
    }
    if (formula_.table != nullptr) {
      (is_complex() ? look_up<true> : look_up<false>)(*formula_.table, height * y.size, &tile);
    } else {
      loops_.evaluate[directed_](formula_.parameters, height * y.size, &tile);
    }
  }

  /// For points without directions. `tile` is work space.
  void differentiate(const PointRange& x, const PointRange& y, Index height, bool with_value,
                     Tile& tile, RadialTile& out) const {
    measure_(x, y, height, &tile);
    loops_.differentiate(formula_.parameters, height * y.size, with_value, &tile, &out);
  }

  /// For plain 1 / r, which is always finite and cheap enough for a copy to count: writes the block
  /// straight to `out`. Returns false, having done nothing, for other kernels and for ragged
  /// heights.
  bool write_directly(const PointRange& x, const PointRange& y, Tile& tile, double* out,
                      Index stride) const {
    if (!loops_.is_inverse || formula_.table != nullptr || directed_ > 0 ||
        x.size % Wide::kSize != 0)
      return false;
    measure_(x, y, x.size, &tile);
    for (Index j = 0; j < y.size; ++j)
      inverse_roots<Tile::kRoom>(tile.re + j * x.size, x.size, formula_.parameters[0],
                                 out + j * stride);
    return true;
  }

 private:
  using Measure = void (*)(PointRange, PointRange, Index, Tile*);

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
