#include "operators/adapters.hpp"

#include "base/access.hpp"
#include "base/require.hpp"
#include "sixlr/block.hpp"

namespace sixlr {
namespace detail {
namespace {

template <class T>
class FunctionMap final : public LinearMap<T> {
 public:
  FunctionMap(Both<Index> shape, ProductFunction<T> multiply)
      : shape_(shape), multiply_(std::move(multiply)) {
    require(shape[0] >= 0 && shape[1] >= 0, "an operator cannot have a negative size");
    require(static_cast<bool>(multiply_), "the operator's callback is empty");
  }

  [[nodiscard]] Index rows() const override { return shape_[0]; }
  [[nodiscard]] Index cols() const override { return shape_[1]; }
  [[nodiscard]] Index bytes() const override { return 0; }
  void apply(ConstMatrixRef<T> in, MatrixRef<T> out, bool transpose, Run& /*run*/) const override {
    set_zero(out);
    const InHostEnvironment hosts;
    multiply_(in.view(), out.view(), transpose ? Op::transpose : Op::none);
  }

 private:
  Both<Index> shape_;
  ProductFunction<T> multiply_;
};

}  // namespace

template <class T>
FlippedMap<T>::FlippedMap(MapPtr<T> map, bool transpose, bool conjugate)
    : base(std::move(map)), transposes(transpose), conjugates(conjugate && kIsComplex<T>) {
  this->report = base->report;
  this->threads = base->threads;
}

template <class T>
void FlippedMap<T>::apply(ConstMatrixRef<T> in, MatrixRef<T> out, bool transpose, Run& run) const {
  if (!conjugates) return base->apply(in, out, transpose != transposes, run);
  Matrix<T> operand = clone(in);
  conjugate_in_place(operand);
  base->apply(operand, out, transpose != transposes, run);
  conjugate_in_place(out);
}

template <class T>
std::vector<T> FlippedMap<T>::diagonal_entries(Run& run) const {
  std::vector<T> entries = base->diagonal_entries(run);
  if (conjugates) conjugate_in_place(as_column(entries));
  return entries;
}

Matrix<double> split_parts(ConstMatrixRef<Complex> vectors) {
  Matrix<double> parts(vectors.rows, 2 * vectors.cols);
  for_each_entry(vectors.rows, vectors.cols, [&](Index i, Index j) {
    parts(i, 2 * j) = vectors(i, j).real();
    parts(i, 2 * j + 1) = vectors(i, j).imag();
  });
  return parts;
}

PromotedMap::PromotedMap(MapPtr<double> map) : real(std::move(map)) {
  report = real->report;
  threads = real->threads;
}

void PromotedMap::apply(ConstMatrixRef<Complex> in, MatrixRef<Complex> out, bool transpose,
                        Run& run) const {
  const Matrix<double> parts = product<double>(*real, split_parts(in), run, transpose);
  for_each_entry(out.rows, out.cols,
                 [&](Index i, Index j) { out(i, j) = {parts(i, 2 * j), parts(i, 2 * j + 1)}; });
}

std::vector<Complex> PromotedMap::diagonal_entries(Run& run) const {
  const std::vector<double> entries = real->diagonal_entries(run);
  return {entries.begin(), entries.end()};
}

template class FlippedMap<double>;
template class FlippedMap<Complex>;

}  // namespace detail

template <class T>
Operator<T> sparse_operator(SparseView<T> matrix) {
  using namespace detail;
  const DefaultEnvironment environment;
  return Access::wrap<Operator<T>>(std::make_shared<SparseMap<T>>(Sparse<T>(matrix, "the matrix")));
}

template <class T>
Operator<T> dense_operator(MatrixView<const T> matrix) {
  using namespace detail;
  const DefaultEnvironment environment;
  require_view(matrix, "the matrix");
  std::vector<typename Sparse<T>::Entry> entries;
  for_each_entry(matrix.cols, matrix.rows, [&](Index j, Index i) {
    require(is_finite(matrix(i, j)), "the matrix must be finite, but its entry [", i, ", ", j,
            "] is ", matrix(i, j));
    if (matrix(i, j) != T{}) entries.push_back({i, j, matrix(i, j)});
  });
  return Access::wrap<Operator<T>>(
      std::make_shared<SparseMap<T>>(Sparse<T>(matrix.rows, matrix.cols, std::move(entries))));
}

template <class T>
Operator<T> function_operator(Index rows, Index cols, ProductFunction<T> multiply) {
  using namespace detail;
  return Access::wrap<Operator<T>>(
      std::make_shared<FunctionMap<T>>(Both<Index>{rows, cols}, std::move(multiply)));
}

template <class T>
Operator<T> transpose(const Operator<T>& a) {
  using namespace detail;
  return Access::wrap<Operator<T>>(std::make_shared<FlippedMap<T>>(Access::impl(a), true, false));
}

template <class T>
Operator<T> adjoint(const Operator<T>& a) {
  using namespace detail;
  return Access::wrap<Operator<T>>(std::make_shared<FlippedMap<T>>(Access::impl(a), true, true));
}

Operator<Complex> as_complex(const Operator<double>& a) {
  using namespace detail;
  return Access::wrap<Operator<Complex>>(std::make_shared<PromotedMap>(Access::impl(a)));
}

SIXLR_INSTANTIATE(sparse_operator);
SIXLR_INSTANTIATE(dense_operator);
SIXLR_INSTANTIATE(function_operator);
SIXLR_INSTANTIATE(transpose);
SIXLR_INSTANTIATE(adjoint);

}  // namespace sixlr
