#include "precondition/bordered.hpp"

#include "dense/algebra.hpp"
#include "dense/lu.hpp"
#include "sixlr/errors.hpp"

namespace sixlr::detail {
namespace {

template <class T>
class BorderedInverse final : public LinearMap<T> {
 public:
  BorderedInverse(MapPtr<T> inner, const System<T>& system, Run& run)
      : inner_(std::move(inner)), border_(system.border) {
    const Index count = size_of(border_);
    std::vector<Index> places(rows(), -1);
    for (Index k = 0; k < count; ++k) places[border_[k]] = k;
    Both<std::vector<typename Sparse<T>::Entry>> entries;
    auto schur = Matrix<T>::zeros(count, count);
    system.correction->for_each([&](Index i, Index j, T value) {
      if (places[i] >= 0 && places[j] >= 0) schur(places[i], places[j]) = value;
      if (places[i] >= 0 && places[j] < 0) entries[0].push_back({places[i], j, -value});
      if (places[i] < 0 && places[j] >= 0) entries[1].push_back({places[j], i, -value});
    });
    for (const int side : {0, 1}) couplings_[side] = {count, rows(), std::move(entries[side])};
    for (Index first = 0; first < count; first += tuning::kNarrowPanel) {
      const MatrixRef<T> some =
          schur.col_range(first, std::min(tuning::kNarrowPanel, count - first));
      auto columns = Matrix<T>::zeros(rows(), some.cols);
      for (Index k = 0; k < some.cols; ++k)
        couplings_[1].for_row(first + k, [&](Index i, T value) { columns(i, k) = -value; });
      couplings_[0].multiply_add(product<T>(*inner_, columns, run), some, false);
    }
    schur_ = SquareLu<T>::of(std::move(schur));
    if (!std::isfinite(largest(schur_.solve(Matrix<T>::identity(count), false))))
      throw SingularError("the matrix is singular: its border rows depend on each other");
  }

  [[nodiscard]] Index rows() const override { return inner_->rows(); }
  [[nodiscard]] Index cols() const override { return rows(); }
  [[nodiscard]] Index bytes() const override {
    return inner_->bytes() + couplings_[0].bytes() + couplings_[1].bytes() + schur_.lu.bytes();
  }

  void apply(ConstMatrixRef<T> in, MatrixRef<T> out, bool transpose, Run& run) const override {
    Matrix<T> tail = take_rows(in, border_);
    inner_->apply(in, out, transpose, run);
    couplings_[transpose ? 1 : 0].multiply_add(out, tail, false);
    tail = schur_.solve(tail, transpose);
    Matrix<T> rest = clone(in);
    couplings_[transpose ? 0 : 1].multiply_add(tail, rest, true);
    inner_->apply(rest, out, transpose, run);
    put_rows(tail, border_, out);
  }

 private:
  MapPtr<T> inner_;
  std::vector<Index> border_;
  Both<Sparse<T>> couplings_;  // -C and -B^T
  SquareLu<T> schur_;          // Of D - C M B.
};

}  // namespace

template <class T>
MapPtr<T> bordered(MapPtr<T> inner, const System<T>& system, Run& run) {
  if (system.border.empty()) return inner;
  return std::make_shared<BorderedInverse<T>>(std::move(inner), system, run);
}

SIXLR_INSTANTIATE(bordered);

}  // namespace sixlr::detail
