// The use of a factorization.
#include "factor/inverse.hpp"

#include "base/access.hpp"
#include "base/floating_point.hpp"
#include "dense/algebra.hpp"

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
  Matrix<T> x = take_rows(in, order);
  scale(x, 1, scales[transpose ? 1 : 0].data());
  for (const Batch<T>& batch : batches) {
    for_each_step(batch, run,
                  [&](const Step<T>& step, Run* own) { step.forward(x, transpose, own); });
  }
  for (auto batch = batches.rbegin(); batch != batches.rend(); ++batch) {
    for_each_step(*batch, run,
                  [&](const Step<T>& step, Run* own) { step.backward(x, transpose, own); });
  }
  scale(x, 1, scales[transpose ? 0 : 1].data());
  put_rows(x, order, out);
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
