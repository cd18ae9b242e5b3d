// Sums and products of operators, which share their operands and are never formed.
#include "operators/combination.hpp"

#include <set>

#include "base/access.hpp"
#include "base/require.hpp"

namespace sixlr::detail {
namespace {

/// The product of two operands, or with weights the weighted sum of one or two. An operator that is
/// updated in a loop nests as deep as the loop is long, so nothing here recurses.
template <class T>
class CombinedMap final : public LinearMap<T>, public Combination<T> {
 public:
  using Combination<T>::operands;
  using Combination<T>::weights;

  explicit CombinedMap(Combination<T> parts) : Combination<T>(std::move(parts)) {
    this->threads = std::max(operands.front()->threads, operands.back()->threads);
    this->report = operands[0]->report;
    if (operands.size() == 1) return;
    const Report& other = operands[1]->report;
    this->report = {std::numeric_limits<double>::quiet_NaN(),
                    this->report.evaluations + other.evaluations,
                    this->report.seconds + other.seconds, ""};
  }

  // Holds the operands of each map that is about to end, so that they do not end inside it.
  ~CombinedMap() override {
    while (!operands.empty()) {
      const MapPtr<T> last = std::move(operands.back());
      operands.pop_back();
      if (const CombinedMap* inner = combined(last.get()); inner && last.use_count() == 1)
        operands.insert(operands.end(), inner->operands.begin(), inner->operands.end());
    }
  }

  [[nodiscard]] Index rows() const override { return rows_; }
  [[nodiscard]] Index cols() const override { return cols_; }
  [[nodiscard]] Index bytes() const override {
    Index sum = this->cache.bytes();
    std::set<const LinearMap<T>*> seen;
    for (std::vector<const CombinedMap*> open{this}; !open.empty();) {
      const CombinedMap* map = open.back();
      open.pop_back();
      for (const MapPtr<T>& operand : map->operands) {
        if (!seen.insert(operand.get()).second) continue;
        if (const CombinedMap* inner = combined(operand.get())) {
          open.push_back(inner);
        } else {
          sum += operand->bytes();
        }
      }
    }
    return sum;
  }

  void apply(ConstMatrixRef<T> in, MatrixRef<T> out, bool transpose, Run& run) const override {
    Vectors value = std::make_shared<Matrix<T>>(in.view());
    for (std::vector<Call> calls{{this, 1}}; !calls.empty();) {
      const auto [next, scale] = calls.back().advance(value, transpose);
      if (next == nullptr) {
        calls.pop_back();
      } else if (const CombinedMap* inner = combined(next)) {
        calls.push_back({inner, scale});
      } else {
        const Vectors product = zeros(transpose ? next->cols() : next->rows(), in.cols);
        if (next->rows() > 0 && next->cols() > 0) next->apply(*value, *product, transpose, run);
        for (Index i = 0; i < product->rows * product->cols; ++i) product->data()[i] *= scale;
        value = product;
      }
    }
    copy(value->view(), out.view());
  }

  [[nodiscard]] std::vector<T> diagonal_entries(Run& run) const override {
    if (weights.empty()) return LinearMap<T>::diagonal_entries(run);
    std::vector<T> sum(std::min(rows(), cols()));
    for (std::vector<std::pair<T, const LinearMap<T>*>> terms{{1, this}}; !terms.empty();) {
      const auto [weight, term] = terms.back();
      terms.pop_back();
      if (const CombinedMap* inner = combined(term); inner && !inner->weights.empty()) {
        for (std::size_t k = 0; k < inner->operands.size(); ++k)
          terms.emplace_back(weight * inner->weights[k], inner->operands[k].get());
        continue;
      }
      const std::vector<T> entries = term->diagonal_entries(run);
      for (std::size_t i = 0; i < sum.size(); ++i) sum[i] += weight * entries[i];
    }
    return sum;
  }

 private:
  using Vectors = std::shared_ptr<Matrix<T>>;

  /// A scaled product with `map` that is under way.
  struct Call {
    const CombinedMap* map;
    T scale;
    std::size_t done = 0;
    Vectors other = nullptr;  // A sum's input, and then its first term.

    /// Takes the last operand's product, or at first the input. Returns the next operand and its
    /// scale, with its input in `value`; or null, with the result there. A product's scale goes to
    /// its shallower factor, so that in a long chain it stays beside the operator it balances.
    std::pair<const LinearMap<T>*, T> advance(Vectors& value, bool transpose) {
      const std::vector<MapPtr<T>>& parts = map->operands;
      const bool is_sum = !map->weights.empty();
      if (is_sum && parts.size() == 2) {
        if (done == 0) other = value;
        if (done == 1) std::swap(other, value);
        for (Index i = 0; done == 2 && i < value->rows * value->cols; ++i)
          value->data()[i] += other->data()[i];
      }
      if (done == parts.size()) return {nullptr, 0};
      const std::size_t k = is_sum || transpose ? done++ : 1 - done++;
      if (is_sum) return {parts[k].get(), scale * map->weights[k]};
      return {parts[k].get(), k == (depth(parts[0]) < depth(parts[1]) ? 0U : 1U) ? scale : T{1}};
    }
  };

  static Index depth(const MapPtr<T>& map) {
    const CombinedMap* inner = combined(map.get());
    return inner != nullptr ? inner->depth_ : 0;
  }
  static const CombinedMap* combined(const LinearMap<T>* map) {
    return dynamic_cast<const CombinedMap*>(map);
  }
  static Vectors zeros(Index rows, Index cols) {
    return std::make_shared<Matrix<T>>(Matrix<T>::zeros(rows, cols));
  }

  Index rows_ = operands.front()->rows();
  Index cols_ = operands.back()->cols();
  Index depth_ = 1 + std::max(depth(operands.front()), depth(operands.back()));
};

}  // namespace

template <class T>
Operator<T> combine(const std::vector<Operator<T>>& operators, const std::vector<T>& weights) {
  const DefaultEnvironment environment;
  const Operator<T>& a = operators.front();
  const Operator<T>& b = operators.back();
  require(weights.empty() ? a.cols() == b.rows() : a.rows() == b.rows() && a.cols() == b.cols(),
          "operators of ", a.rows(), " x ", a.cols(), " and ", b.rows(), " x ", b.cols(),
          " cannot be ", weights.empty() ? "multiplied" : "added");
  for (const T weight : weights)
    require(is_finite(weight), "an operator's factor must be finite, not ", weight);
  std::vector<MapPtr<T>> maps;
  maps.reserve(operators.size());
  for (const Operator<T>& one : operators) maps.push_back(Access::impl(one));
  return Access::wrap<Operator<T>>(
      std::make_shared<CombinedMap<T>>(Combination<T>{std::move(maps), weights}));
}

template Operator<double> combine(const std::vector<Operator<double>>&, const std::vector<double>&);
template Operator<Complex> combine(const std::vector<Operator<Complex>>&,
                                   const std::vector<Complex>&);

}  // namespace sixlr::detail
