#include "kernels/product_rule.hpp"

#include "dense/algebra.hpp"

namespace sixlr::detail {
namespace {

/// A side without its derivatives, and then, if it has any, with those alone.
std::vector<QuadraturePoints> forms_of(QuadraturePoints side) {
  std::vector<QuadraturePoints> forms{{side.points}};
  forms[0].points.directions = nullptr;
  if (side.all_axes != Direction::none) {
    forms.push_back({side.points, nullptr, Direction::normal, side.points.dim});
  } else if (side.points.directions != nullptr) {
    forms.push_back(side);
  }
  return forms;
}

/// sum += a b, entry by entry. A smaller factor repeats.
template <class T>
void add_entrywise_product(const Matrix<T>& a, const Matrix<T>& b, Index points, Matrix<T>& sum) {
  for (Index j = 0; j < sum.cols; ++j) {
    for (Index top = 0; top < sum.rows; top += points) {
      const T* first = &a(top % a.rows, j % a.cols);
      const T* second = &b(top % b.rows, j % b.cols);
      T* to = &sum(top, j);
#pragma omp simd
      for (Index i = 0; i < points; ++i) to[i] += plain_product(first[i], second[i]);
    }
  }
}

}  // namespace

template <class T>
bool fill_by_product_rule(const std::vector<EvaluatorPtr<T>>& factors, QuadraturePoints a,
                          QuadraturePoints b, MatrixRef<T> out, bool transpose) {
  const std::vector<QuadraturePoints> rows = forms_of(a);
  const std::vector<QuadraturePoints> cols = forms_of(b);
  auto for_each_form = [&](auto visit) {
    for (Index i = 0; i < size_of(rows); ++i) {
      for (Index j = 0; j < size_of(cols); ++j) visit(i, j);
    }
  };
  Both<Both<Matrix<T>>> product;
  for (std::size_t k = 0; k < factors.size(); ++k) {
    Both<Both<Matrix<T>>> own;
    Both<Both<Matrix<T>>> next;
    for_each_form([&](Index i, Index j) {
      own[i][j] = Matrix<T>(a.points.size * rows[i].axes, b.points.size * cols[j].axes);
      static_cast<void>(factors[k]->fill(rows[i], cols[j], own[i][j], transpose));
      if (k == 0) return;
      next[i][j] = Matrix<T>::zeros(own[i][j].rows, own[i][j].cols);
      for_each_form([&](Index p, Index q) {
        if (p <= i && q <= j)
          add_entrywise_product(product[p][q], own[i - p][j - q], a.points.size, next[i][j]);
      });
    });
    product = std::move(k == 0 ? own : next);
  }
  // A side's derivatives come first, and then its values if there is room for those.
  for_each_form([&](Index i, Index j) {
    const Matrix<T>& part = product[i][j];
    const Index top = i + 1 < size_of(rows) ? product[1][j].rows : 0;
    const Index left = j + 1 < size_of(cols) ? product[i][1].cols : 0;
    if (top < out.rows && left < out.cols) copy<T>(part, out.part(top, left, part.rows, part.cols));
  });
  return std::isfinite(largest(out));
}

SIXLR_INSTANTIATE(fill_by_product_rule);

}  // namespace sixlr::detail
