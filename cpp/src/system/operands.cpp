#include "system/operands.hpp"

#include "dense/algebra.hpp"
#include "lowrank/block.hpp"
#include "operators/adapters.hpp"
#include "verify/accuracy.hpp"

namespace sixlr::detail {
namespace {

template <class T, class U>
Matrix<T> as_scalar(Matrix<U> values) {
  if constexpr (std::is_same_v<T, U>) {
    return values;
  } else {
    return Matrix<T>(values.view());
  }
}

template <class T, class U>
MapPtr<T> as_scalar(MapPtr<U> map) {
  if constexpr (std::is_same_v<T, U>) {
    return map;
  } else {
    return std::make_shared<PromotedMap>(std::move(map));
  }
}

template <class T, class U>
void describe(const HierarchicalMap<U>& whole, Source source, Operand<T>& operand) {
  const H2Matrix<U>& compressed = *whole.compressed;
  const auto entries = std::make_shared<H2Entries<U>>(compressed, source);
  operand.read = [entries](const Positions& at) { return as_scalar<T, U>(entries->read(at)); };
  operand.map =
      as_scalar<T, U>(std::make_shared<HierarchicalMap<U>>(whole.compressed, std::vector<U>()));
  for (const int side : {0, 1}) {
    operand.sides[side] = compressed.side(side);
    operand.positions[side] = inverse_permutation(compressed.side(side).tree->order());
  }
  operand.irregular = compressed.rough;
  if (compressed.near_is_hosts || compressed.is_local) {
    for (const Pair& pair : compressed.near_pairs()) operand.irregular.push_back(clusters_of(pair));
  }
  operand.kernel_residual = [&whole](bool transposes, ConstMatrixRef<T> x,
                                     const std::vector<double>& norms, Run& run) {
    if constexpr (std::is_same_v<T, U>) {
      return estimate_kernel_residual<T>(whole, transposes, x, norms, run);
    } else {
      std::vector<double> twice;
      for (const double norm : norms) twice.insert(twice.end(), 2, norm / std::sqrt(2.0));
      return estimate_kernel_residual<U>(whole, transposes, split_parts(x), twice, run);
    }
  };
  operand.traits = compressed.kernel->traits();
  operand.tol = compressed.tol;
  operand.product_entries = entries_of(compressed.far_fields(), BlockKind::all);
  operand.is_concurrent = entries->is_concurrent();
  operand.is_symmetric = compressed.is_symmetric;
  operand.is_local = compressed.is_local;
  operand.prefers_near = prefers_near_field(compressed);
  operand.has_cones = compressed.is_directional();
}

template <class T, class U>
void describe(const LowRankMap<U>& block, Run& run, Operand<T>& operand) {
  const auto halves = std::make_shared<const Both<Matrix<U>>>(block.both_halves(run));
  operand.read = [halves](const Positions& at) {
    return as_scalar<T, U>(
        multiply<U>(Product::a_bt, take_rows((*halves)[0], at[0]), take_rows((*halves)[1], at[1])));
  };
  operand.map = as_scalar<T, U>(borrowed<U>(block));
  operand.tol = block.skeleton->tol;
  operand.product_entries = static_cast<double>((block.rows() + block.cols()) * (*halves)[0].cols);
}

}  // namespace

template <class T, class U>
std::shared_ptr<const Operand<T>> operand_of(const LinearMap<U>& map, Source source, Run& run) {
  const auto operand = std::make_shared<Operand<T>>();
  if (const auto* whole = dynamic_cast<const HierarchicalMap<U>*>(&map))
    describe(*whole, source, *operand);
  if (const auto* block = dynamic_cast<const LowRankMap<U>*>(&map)) describe(*block, run, *operand);
  return operand->read ? operand : nullptr;
}

template decltype(operand_of<double, double>) operand_of<double, double>;
template decltype(operand_of<Complex, double>) operand_of<Complex, double>;
template decltype(operand_of<Complex, Complex>) operand_of<Complex, Complex>;

}  // namespace sixlr::detail
