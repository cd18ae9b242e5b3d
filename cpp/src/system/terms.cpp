#include "system/terms.hpp"

#include <map>

#include "dense/algebra.hpp"
#include "operators/adapters.hpp"
#include "operators/combination.hpp"

namespace sixlr::detail {
namespace {

/// weight L A R^T for a part A of the operator. L and R are kept transposed, and null stands for
/// the identity.
template <class T, class U>
struct Part {
  const LinearMap<U>* map;
  Both<std::shared_ptr<const Sparse<T>>> factors_t;
  T weight = 1;
  bool transposes = false;
  bool conjugates = false;

  [[nodiscard]] T value_of(U value) const { return conjugates ? conjugate(value) : value; }

  template <class Other>
  [[nodiscard]] Part<T, Other> with(const LinearMap<Other>* other) const {
    return {other, factors_t, weight, transposes, conjugates};
  }

  /// A sparse matrix in the place of A, with this part's flips.
  [[nodiscard]] Sparse<T> flipped(const Sparse<U>& given, bool transpose_too) const {
    const bool flips = transposes != transpose_too;
    std::vector<typename Sparse<T>::Entry> entries;
    given.for_each([&](Index i, Index j, U value) {
      entries.push_back({flips ? j : i, flips ? i : j, value_of(value)});
    });
    return {flips ? given.cols() : given.rows(), flips ? given.rows() : given.cols(),
            std::move(entries)};
  }
};

/// Nothing if it would have many times the entries of its factors, as u v^T does.
template <class T>
std::optional<Sparse<T>> sparse_product(Sparse<T> a, const Sparse<T>* b) {
  if (b == nullptr) return a;
  Index count = 0;
  a.for_each([&](Index /*i*/, Index k, T /*value*/) { count += b->row_size(k); });
  if (count > tuning::kPanel * (size_of(a.values()) + size_of(b->values()))) return std::nullopt;
  std::vector<typename Sparse<T>::Entry> entries;
  entries.reserve(count);
  a.for_each([&](Index i, Index k, T left) {
    b->for_row(k, [&](Index j, T right) { entries.push_back({i, j, left * right}); });
  });
  return Sparse<T>(a.rows(), b->cols(), std::move(entries));
}

/// The operand of a product as a sparse matrix, if it is one, or a flip or a multiple of one.
template <class T, class U>
std::optional<Sparse<T>> sparse_form(Part<T, U> part, bool transpose_too, T& weight) {
  for (;;) {
    if (const auto* sparse = dynamic_cast<const SparseMap<U>*>(part.map))
      return part.flipped(sparse->matrix, transpose_too);
    const auto* multiple = dynamic_cast<const Combination<U>*>(part.map);
    if (const auto* flipped = dynamic_cast<const FlippedMap<U>*>(part.map)) {
      part = {flipped->base.get(),
              {},
              1,
              part.transposes != flipped->transposes,
              part.conjugates != flipped->conjugates};
    } else if (multiple != nullptr && multiple->operands.size() == 1) {
      weight *= part.value_of(multiple->weights[0]);
      part.map = multiple->operands[0].get();
    } else {
      break;
    }
  }
  if constexpr (kIsComplex<U>) {
    if (const auto* promoted = dynamic_cast<const PromotedMap*>(part.map))
      return sparse_form(part.with(promoted->real.get()), transpose_too, weight);
  }
  return std::nullopt;
}

template <class T>
class TermFinder {
 public:
  TermFinder(TermSum<T>& sum, Source source, Run& run) : sum_(sum), source_(source), run_(run) {}

  std::vector<typename Sparse<T>::Entry> entries;

  // Operators nest as deep as the loop that made them was long, so this does not recurse.
  template <class U>
  void take_apart(Part<T, U> whole) {
    for (std::vector<Part<T, U>> pending{std::move(whole)}; !pending.empty();) {
      Part<T, U> part = std::move(pending.back());
      pending.pop_back();
      const auto* combined = dynamic_cast<const Combination<U>*>(part.map);
      if (const auto* flipped = dynamic_cast<const FlippedMap<U>*>(part.map)) {
        pending.push_back(part.with(flipped->base.get()));
        pending.back().transposes ^= flipped->transposes;
        pending.back().conjugates ^= flipped->conjugates;
      } else if (combined == nullptr) {
        sum_.is_complete = take_leaf(part) && sum_.is_complete;
      } else if (combined->weights.empty()) {
        const bool has_sparse = absorb(part, *combined, 0) || absorb(part, *combined, 1);
        if (has_sparse) pending.push_back(std::move(part));
        sum_.is_complete = sum_.is_complete && has_sparse;
      } else {
        for (std::size_t k = combined->operands.size(); k-- > 0;) {
          pending.push_back(part.with(combined->operands[k].get()));
          pending.back().weight *= part.value_of(combined->weights[k]);
        }
      }
    }
  }

 private:
  /// If that operand of a product is sparse, it joins L or R, and the other takes the part's place.
  template <class U>
  static bool absorb(Part<T, U>& part, const Combination<U>& product, int which) {
    const int side = part.transposes ? 1 - which : which;
    T weight = part.weight;
    auto factor = sparse_form(part.with(product.operands[which].get()), side == 0, weight);
    if (factor) factor = sparse_product(std::move(*factor), part.factors_t[side].get());
    if (!factor) return false;
    part.factors_t[side] = std::make_shared<const Sparse<T>>(std::move(*factor));
    part.weight = weight;
    part.map = product.operands[1 - which].get();
    return true;
  }

  template <class U>
  bool add_sparse(const Part<T, U>& part, const Sparse<U>& given) {
    auto result = sparse_product(part.flipped(given, false), part.factors_t[1].get());
    if (result) result = sparse_product(result->transposed(), part.factors_t[0].get());
    if (result)
      result->for_each(
          [&](Index j, Index i, T value) { entries.push_back({i, j, part.weight * value}); });
    return result.has_value();
  }

  template <class U>
  bool take_leaf(const Part<T, U>& part) {
    if (part.weight == T{} || part.map->rows() == 0 || part.map->cols() == 0) return true;
    if (const auto* sparse = dynamic_cast<const SparseMap<U>*>(part.map))
      return add_sparse(part, sparse->matrix);
    if constexpr (kIsComplex<U>) {
      if (const auto* promoted = dynamic_cast<const PromotedMap*>(part.map)) {
        take_apart(part.with(promoted->real.get()));
        return true;
      }
    }
    std::shared_ptr<const Operand<T>>& operand = operands_[part.map];
    if (!operand) operand = operand_of<T>(*part.map, source_, run_);
    if (!operand) return false;
    OperatorTerm<T> term{operand,
                         {},
                         part.weight,
                         part.transposes && !operand->is_symmetric,
                         part.conjugates && kIsComplex<U>};
    for (const int side : {0, 1}) {
      const Index size = term.side(side) == 0 ? part.map->rows() : part.map->cols();
      Sparse<T> factor = part.factors_t[side] ? part.factors_t[side]->transposed()
                                              : Sparse<T>::identity_rows(0, size, size);
      for (Index i = 0; i < factor.rows(); ++i) {
        if (factor.row_size(i) > tuning::kPanel) return false;
      }
      term.factors[side] = std::make_shared<const Sparse<T>>(std::move(factor));
    }
    sum_.terms.push_back(std::move(term));
    const auto* whole = dynamic_cast<const HierarchicalMap<U>*>(part.map);
    return whole == nullptr || add_sparse(part, whole->added_entries());
  }

  TermSum<T>& sum_;
  Source source_;
  Run& run_;
  std::map<const void*, std::shared_ptr<const Operand<T>>> operands_;
};

/// What a term's operand is multiplied with, for the product with `in`.
template <class T>
Matrix<T> operand_input(const OperatorTerm<T>& term, ConstMatrixRef<T> in, bool transpose) {
  const Sparse<T>& factor = *term.factors[transpose ? 0 : 1];
  auto result = Matrix<T>::zeros(factor.cols(), in.cols);
  factor.multiply_add(in, result, true);
  for (Index k = 0; k < result.rows * result.cols; ++k) result.data()[k] *= term.weight;
  if (term.conjugates) conjugate_in_place(result);
  return result;
}

}  // namespace

template <class T>
TermSum<T>::TermSum(const LinearMap<T>& whole, Source source, Run& run) {
  this->threads = whole.threads;
  TermFinder<T> finder(*this, source, run);
  finder.take_apart(Part<T, T>{&whole, {}});
  sparse = {whole.rows(), whole.cols(), std::move(finder.entries)};
}

template <class T>
void TermSum<T>::apply(ConstMatrixRef<T> in, MatrixRef<T> out, bool transpose, Run& run) const {
  set_zero(out);
  sparse.multiply_add(in, out, transpose);
  for (const OperatorTerm<T>& term : terms) {
    Matrix<T> values = product<T>(*term.operand->map, operand_input(term, in, transpose), run,
                                  transpose != term.transposes);
    if (term.conjugates) conjugate_in_place(values);
    term.factors[transpose ? 1 : 0]->multiply_add(values, out, false);
  }
}

template <class T>
std::vector<T> TermSum<T>::diagonal_entries(Run& run) const {
  std::vector<T> result(std::min(rows(), cols()));
  auto read_some = [&](Index k) {
    const Index first = k * tuning::kNarrowPanel;
    const std::vector<Index> some =
        sequence(std::min(tuning::kNarrowPanel, size_of(result) - first), first);
    const Matrix<T> values = read({some, some});
    for (Index i = 0; i < values.rows; ++i) result[first + i] = values(i, i);
  };
  run.for_each(ceil_div(size_of(result), tuning::kNarrowPanel), read_some, is_concurrent());
  sparse.add_diagonal_to(result);
  return result;
}

template <class T>
Matrix<T> TermSum<T>::read(const Positions& numbers) const {
  auto out = Matrix<T>::zeros(size_of(numbers[0]), size_of(numbers[1]));
  for (const OperatorTerm<T>& term : terms) {
    Positions inner;
    Positions owners;
    Both<std::vector<T>> weights;
    for (const int side : {0, 1}) {
      const std::vector<Index>& positions = term.operand->positions[term.side(side)];
      for (Index k = 0; k < size_of(numbers[side]); ++k) {
        term.factors[side]->for_row(numbers[side][k], [&](Index j, T weight) {
          inner[term.side(side)].push_back(positions.empty() ? j : positions[j]);
          owners[side].push_back(k);
          weights[side].push_back(side == 0 ? weight * term.weight : weight);
        });
      }
    }
    if (inner[0].empty() || inner[1].empty()) continue;
    Matrix<T> values = term.operand->read(inner);
    if (term.transposes) values = transposed(values);
    if (term.conjugates) conjugate_in_place(values);
    for_each_entry(values.rows, values.cols, [&](Index i, Index j) {
      out(owners[0][i], owners[1][j]) += weights[0][i] * values(i, j) * weights[1][j];
    });
  }
  return out;
}

template <class T>
bool TermSum<T>::is_symmetric() const {
  // Pairs off the terms with their transposes.
  std::vector<const OperatorTerm<T>*> open;
  for (const OperatorTerm<T>& a : terms) {
    auto is_mirror = [&](const OperatorTerm<T>* b) {
      return a.operand == b->operand && a.weight == b->weight && a.conjugates == b->conjugates &&
             (a.operand->is_symmetric || a.transposes != b->transposes) &&
             *a.factors[0] == *b->factors[1] && *a.factors[1] == *b->factors[0];
    };
    if (is_mirror(&a)) continue;
    const auto found = std::find_if(open.begin(), open.end(), is_mirror);
    found == open.end() ? open.push_back(&a) : static_cast<void>(open.erase(found));
  }
  return open.empty() && sparse.is_symmetric();
}

template <class T>
bool TermSum<T>::is_concurrent() const {
  return std::all_of(terms.begin(), terms.end(),
                     [](const OperatorTerm<T>& term) { return term.operand->is_concurrent; });
}

template <class T>
double TermSum<T>::kernel_residual(bool transposes, ConstMatrixRef<T> x,
                                   const std::vector<double>& norms, Run& run) const {
  double residual = 0;
  for (const OperatorTerm<T>& term : terms) {
    if (!term.operand->kernel_residual) continue;
    // A unit error in each of the operand's rows has this root mean square after the other factor.
    const Sparse<T>& outer = *term.factors[transposes ? 1 : 0];
    Matrix<T> input = operand_input(term, x, transposes);
    scale(input,
          safe_norm(as_column(outer.values())) / std::sqrt(static_cast<double>(outer.cols())));
    residual = std::hypot(
        residual, term.operand->kernel_residual(transposes != term.transposes, input, norms, run));
  }
  return residual;
}

template class TermSum<double>;
template class TermSum<Complex>;

}  // namespace sixlr::detail
