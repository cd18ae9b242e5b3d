#include "lowrank/lines/partial_cross.hpp"

#include "dense/algebra.hpp"
#include "lowrank/tuning.hpp"

namespace sixlr::detail {
namespace {

template <class T>
Index place_of_largest(ConstMatrixRef<T> column) {
  const double top = largest(column);
  const auto* parts = reinterpret_cast<const double*>(column.data());
  const double* found = std::find_if(parts, parts + column.rows * kParts<T> - 1,
                                     [&](double part) { return std::abs(part) == top; });
  return (found - parts) / kParts<T>;
}

}  // namespace

template <class T>
PartialCross<T>::PartialCross(const Both<Cloud>& clouds, const Assembler<T>& kernel, Run& run)
    : lines_({clouds[0].dofs, clouds[1].dofs}, kernel, run),
      weights_{clouds[0].mass, clouds[1].mass},
      halves_{ColumnList<T>(clouds[0].size(), tuning::kPanel / 2),
              ColumnList<T>(clouds[1].size(), tuning::kPanel / 2)},
      residuals_{ColumnList<T>(clouds[1].size(), tuning::kPanel / 2),
                 ColumnList<T>(clouds[0].size(), tuning::kPanel / 2)} {
  for (const int side : {0, 1}) {
    for (double& weight : weights_[side]) weight = std::sqrt(weight);
    pivots_[side].reserve(tuning::kPanel);
    tests_[side].reserve(tuning::kPanel);
  }
  work_.reserve(tuning::kPanel);
  norms2_.reserve(tuning::kPanel);
}

// Under a steep kernel, the first lines may be far smaller than later ones.
template <class T>
void PartialCross<T>::keep_in_range(double largest_entry) {
  constexpr double kHighest = 1e30;
  if (largest_entry == 0 || (has_unit_ && largest_entry * unit_ < kHighest)) return;
  const bool is_moderate = largest_entry > 1 / kHighest && largest_entry < kHighest;
  const double unit = is_moderate ? 1 : unit_scale(largest_entry);
  if (std::exchange(has_unit_, true)) {
    const double factor = unit / unit_;
    scale(halves_[1].all(), factor);
    norm2_ *= abs2(factor);
    for (const int side : {0, 1}) {
      scale(residuals_[side].all(), factor);
      measure_tests(side, 0);
    }
  }
  unit_ = unit;
}

template <class T>
void PartialCross<T>::measure_tests(int side, Index first) {
  const ConstMatrixRef<T> values = residuals(side);
  norms2_.resize(values.cols);
  dense<T>().column_norms2(values.col_range(first, values.cols - first), norms2_.data() + first);
  for (Index t = first; t < values.cols; ++t) tests_[side][t].norm2 = norms2_[t];
}

template <class T>
void PartialCross<T>::add_tests(int side, Indices dofs, const std::vector<double>& masses) {
  adopt(side, dofs, lines_.evaluate(side, dofs), masses);
}

template <class T>
void PartialCross<T>::add_tests(const Spots<T>& spots) {
  adopt(0, {spots.dofs[0].data(), size_of(spots.dofs[0])}, lines_.complete(spots), {});
}

template <class T>
double PartialCross<T>::error_on(const Spots<T>& spots) const {
  Both<std::vector<double>> weights;
  for (const int side : {0, 1}) {
    if (!weights_[side].empty()) weights[side] = take(weights_[side], spots.dofs[side]);
  }
  Matrix<T> residual = clone(spots.values);
  scale<T>(residual, unit_, weights[0].empty() ? nullptr : weights[0].data(),
           weights[1].empty() ? nullptr : weights[1].data());
  multiply_add<T>(Product::a_bt, -1, take_rows(half(0), spots.dofs[0]),
                  take_rows(half(1), spots.dofs[1]), residual);
  return safe_norm<T>(residual);
}

template <class T>
void PartialCross<T>::adopt(int side, Indices dofs, ConstMatrixRef<T> values,
                            const std::vector<double>& masses) {
  keep_in_range(largest(values));
  const MatrixRef<T> fresh = residuals_[side].append(dofs.size);
  copy(values, fresh);
  const std::vector<double>& across = weights_[1 - side];
  for (TestLine& test : tests_[side]) test.mass = masses.empty() ? test.mass : 1;
  work_.resize(rank() * dofs.size);
  const MatrixRef<T> own{work_.data(), rank(), dofs.size, rank()};
  for (Index k = 0; k < dofs.size; ++k) {
    if (unit_ != 1 || !across.empty() || !weights_[side].empty()) {
      scale(fresh.col_range(k, 1), unit_, across.empty() ? nullptr : across.data(),
            weights_[side].empty() ? nullptr : &weights_[side][dofs[k]]);
    }
    for (Index p = 0; p < rank(); ++p) own(p, k) = half(side)(dofs[k], p);
    tests_[side].push_back({dofs[k], masses.empty() ? 0 : masses[k], 0});
  }
  multiply_add<T>(Product::ab, -1, half(1 - side), own, fresh);
  // Rounding must not offer a pivot's line again.
  for (Index k = 0; k < dofs.size; ++k) {
    for (const Index pivot : pivots_[1 - side]) fresh(pivot, k) = 0;
  }
  measure_tests(side, size_of(tests_[side]) - dofs.size);
}

template <class T>
Index PartialCross<T>::test_of(int side, Index dof) {
  if (!lines_.is_known(side, dof)) add_tests(side, {&dof, 1});
  const std::vector<TestLine>& tests = tests_[side];
  return std::find_if(tests.begin(), tests.end(), [&](TestLine test) { return test.dof == dof; }) -
         tests.begin();
}

template <class T>
void PartialCross<T>::add_pivot() {
  int side = 0;
  Both<Index> tests{};
  double most = -1;
  for (const int s : {0, 1}) {
    for (Index t = 0; t < size_of(tests_[s]); ++t) {
      const double mean = tests_[s][t].norm2 / static_cast<double>(lines_.size(1 - s));
      if (mean <= most) continue;
      most = mean;
      side = s;
      tests[s] = t;
    }
  }
  // Rook pivoting, with a threshold. A pivot far below the rest of its row or column would be lost
  // when the skeleton is factored in another order.
  for (;; side = 1 - side) {
    tests[1 - side] =
        test_of(1 - side, place_of_largest(residuals(side).col_range(tests[side], 1)));
    const ConstMatrixRef<T> crossing = residuals(1 - side).col_range(tests[1 - side], 1);
    const double pivot =
        magnitude(residuals(side)(tests_[1 - side][tests[1 - side]].dof, tests[side]));
    if (largest(crossing) <= tuning::kRookThreshold * pivot) break;
  }
  eliminate(tests);
}

template <class T>
void PartialCross<T>::eliminate(Both<Index> tests) {
  const Both<Index> dofs{tests_[0][tests[0]].dof, tests_[1][tests[1]].dof};
  const Both<MatrixRef<T>> added{halves_[0].append(1), halves_[1].append(1)};
  double added2 = tests_[0][tests[0]].norm2;
  for (const int side : {0, 1}) {
    copy(residuals(side).col_range(tests[side], 1), added[1 - side]);
    residuals_[side].remove(tests[side]);
    tests_[side][tests[side]] = tests_[side].back();
    tests_[side].pop_back();
    pivots_[side].push_back(dofs[side]);
  }
  // The row and the column may round their common entry differently, even to 0.
  const T pivot = magnitude(added[0](dofs[0], 0)) > magnitude(added[1](dofs[1], 0))
                      ? added[0](dofs[0], 0)
                      : added[1](dofs[1], 0);
  const T reciprocal = 1.0 / pivot;
  for (Index i = 0; i < added[0].rows; ++i) added[0](i, 0) *= reciprocal;
  update_norm(added2 * norm2<T>(added[0]));

  for (const int side : {0, 1}) {
    const MatrixRef<T> values = residuals_[side].all();
    work_.resize(values.cols);
    for (Index t = 0; t < values.cols; ++t) work_[t] = added[side](tests_[side][t].dof, 0);
    multiply_add<T>(Product::a_bt, -1, added[1 - side], as_column(work_), values);
    for (Index t = 0; t < values.cols; ++t) values(dofs[1 - side], t) = 0;
    measure_tests(side, 0);
  }
}

template <class T>
void PartialCross<T>::update_norm(double added2) {
  const bool matters = added2 > abs2(tuning::kNormStep) * norm2_;
  norm2_ += added2;
  const Index last = rank() - 1;
  if (!matters || last == 0) return;
  work_.assign(2 * last, T{});
  const MatrixRef<T> overlaps{work_.data(), last, 2, last};
  for (const int side : {0, 1}) {
    const MatrixRef<T> added = halves_[side].all().col_range(last, 1);
    conjugate_in_place(added);
    multiply_add<T>(Product::at_b, 1, half(side).col_range(0, last), added,
                    overlaps.col_range(side, 1));
    conjugate_in_place(added);
  }
  for (Index p = 0; p < last; ++p) norm2_ += 2 * std::real(overlaps(p, 0) * overlaps(p, 1));
}

// Each side's test lines give an estimate. A third holds if the squared residual is a product of a
// factor for the row and one for the column, and sees large lines that no test line stands for.
template <class T>
double PartialCross<T>::error() const {
  Both<double> seen2{};
  double most2 = 0;
  for (const int side : {0, 1}) {
    const double even = 1 + static_cast<double>(lines_.unknown(side)) /
                                std::max(static_cast<double>(tests_[side].size()), 1.0);
    double drawn2 = 0;
    for (const TestLine& test : tests_[side]) {
      seen2[side] += test.norm2;
      drawn2 += test.mass * test.norm2;
    }
    if (lines_.unknown(side) == 0) return std::sqrt(seen2[side]);
    most2 = std::max({most2, drawn2, even * seen2[side]});
  }
  double common2 = 0;
  for (Index t = 0; t < size_of(tests_[0]); ++t) {
    for (const TestLine& column : tests_[1]) common2 += abs2(residuals(0)(column.dof, t));
  }
  const double product2 = seen2[0] * (seen2[1] / common2);
  return std::sqrt(product2 > most2 ? std::min(product2, most2 / tuning::kFaint) : most2);
}

template class PartialCross<double>;
template class PartialCross<Complex>;

}  // namespace sixlr::detail
