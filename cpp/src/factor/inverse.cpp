// The use of a factorization.
#include "factor/inverse.hpp"

#include "base/access.hpp"
#include "base/floating_point.hpp"
#include "factor/tuning.hpp"

namespace sixlr {
namespace detail {

template <class T>
Index InverseMap<T>::bytes() const {
  Index sum = bytes_of(order) + bytes_of(scales[0]) + bytes_of(scales[1]);
  for (const Batch<T>& batch : batches) {
    sum += bytes_of(batch);
    for (const Step<T>& step : batch) sum += step.bytes();
  }
  return sum;
}

template <class T>
void InverseMap<T>::apply(ConstMatrixRef<T> in, MatrixRef<T> out, bool transpose, Run& run) const {
  apply_to_views(in.view(), out.view(), transpose, run);
}

// As many vectors go at a time as the small products take.
template <class T>
bool InverseMap<T>::apply_to_views(MatrixView<const T> in, MatrixView<T> out, bool transpose,
                                   Run& run) const {
  Matrix<T> values;
  for (Index first = 0, count = 0; first < in.cols; first += count) {
    count = std::min(kPackedSide, in.cols - first);
    const bool by_rows = count * kParts<T> >= kOverread;
    by_rows ? values.resize(count, rows()) : values.resize(rows(), count);
    const MatrixView<T> sorted = by_rows ? values.view().transposed() : values.view();
    run.for_ranges(rows(), [&](Index start, Index end) {
      for (Index i = start; i < end; ++i) {
        const double factor = scales[transpose ? 1 : 0][i];
        for (Index j = 0; j < count; ++j) sorted(i, j) = factor * in(order[i], first + j);
      }
    });
    const Vectors<T> x{values, by_rows};
    for (const Batch<T>& batch : batches)
      for_each_step(batch, run,
                    [&](const Step<T>& step, Run* own) { step.forward(x, transpose, own); });
    for (auto batch = batches.rbegin(); batch != batches.rend(); ++batch)
      for_each_step(*batch, run,
                    [&](const Step<T>& step, Run* own) { step.backward(x, transpose, own); });
    run.for_ranges(rows(), [&](Index start, Index end) {
      for (Index i = start; i < end; ++i) {
        const double factor = scales[transpose ? 0 : 1][i];
        for (Index j = 0; j < count; ++j) out(order[i], first + j) = factor * sorted(i, j);
      }
    });
  }
  return true;
}

template <class T>
std::vector<T> InverseMap<T>::diagonal_entries(Run& run) const {
  if (!plan || rows() <= tuning::kLargeSample) return LinearMap<T>::diagonal_entries(run);
  const std::vector<T> by_position = selected_inversion(*this, run);
  std::vector<T> result(rows());
  for (Index i = 0; i < rows(); ++i)
    result[order[i]] = by_position[i] * scales[0][i] * scales[1][i];
  const std::vector<Index> tried = take(order, evenly_spaced(tuning::kPanel, rows()));
  auto units = Matrix<T>::zeros(rows(), size_of(tried));
  for (Index k = 0; k < units.cols; ++k) units(tried[k], k) = 1;
  const Matrix<T> exact = product<T>(*this, units, run);
  for (Index k = 0; k < units.cols; ++k) {
    const T entry = exact(tried[k], k);
    if (!(std::abs(result[tried[k]] - entry) <= tuning::kInverseDiagonalError * std::abs(entry)))
      return LinearMap<T>::diagonal_entries(run);
  }
  return result;
}

template <class T>
std::shared_ptr<InverseMap<T>> dense_inverse(const LinearMap<T>& matrix, Run& run) {
  const Index size = matrix.rows();
  run.begin("factorizing");
  Matrix<T> entries(size, size);
  matrix.to_dense(entries.view(), run);
  Scales scales = equilibrate(entries);
  for (std::vector<double>& side : scales) {
    for (double& value : side) value = 1 / unit_scale(value);
  }
  scale(entries, 1, scales[0].data(), scales[1].data());
  std::vector<Batch<T>> batches(1);
  Step<T>& step = batches[0].emplace_back();
  step.redundant = sequence(size);
  step.interpolation = Matrix<T>(0, size);
  step.lu = SquareLu<T>::of(std::move(entries));
  step.right = Matrix<T>(size, 0);
  step.left = Matrix<T>(size, 0);
  return std::make_shared<InverseMap<T>>(sequence(size), std::move(scales), std::move(batches));
}

SIXLR_INSTANTIATE(dense_inverse);
template class InverseMap<double>;
template class InverseMap<Complex>;

}  // namespace detail

template <class T>
LogDeterminant<T> Factorization<T>::slogdet() const {
  const detail::DefaultEnvironment environment;
  const auto& factors = detail::Access::map<detail::InverseMap<T>>(inverse_);
  LogDeterminant<T> result;
  for (const detail::Batch<T>& batch : factors.batches) {
    for (const detail::Step<T>& step : batch) step.add_determinant(result.sign, result.logarithm);
  }
  Index exponent = 0;  // The scales are powers of two.
  for (const std::vector<double>& side : factors.scales) {
    for (const double value : side) exponent += std::ilogb(value);
  }
  result.logarithm -= static_cast<double>(exponent) * std::log(2.0);
  return result;
}

template LogDeterminant<double> Factorization<double>::slogdet() const;
template LogDeterminant<Complex> Factorization<Complex>::slogdet() const;

}  // namespace sixlr
