#include "dense/algebra.hpp"
#include "io/objects.hpp"
#include "io/plan_record.hpp"

namespace sixlr::detail {
namespace {

template <class T>
void write_step(Writer& out, const Step<T>& step) {
  for (const std::vector<Index>* indices : {&step.redundant, &step.front, &step.lu.rows})
    out.array(*indices);
  out.matrix(step.interpolation);
  if (step.is_symmetric()) {
    out.matrix(step.ldlt.lower_t);
    out.array(step.ldlt.diagonal);
    out.array(step.ldlt.subdiagonal);
  } else {
    write_lu(out, step.lu.lu);
  }
  write_stored(out, step.right);
  if (!step.is_symmetric()) write_stored(out, step.left);
}

template <class T>
Ldlt<T> read_ldlt(Reader& in, Index size) {
  Ldlt<T> factors{in.matrix<T>(size, size), in.array<T>(), in.array<T>()};
  require(factors.size() == size && size_of(factors.subdiagonal) == size &&
              (size == 0 || factors.subdiagonal.back() == T{}),
          "a pivot block's parts differ in size");
  return factors;
}

/// Version 1 held the inverse of the whole pivot block times the front, on the left too unless that
/// was the same. Multiplying each by one triangular factor leaves the other's inverse.
template <class T>
void migrate_multipliers(Reader& in, Step<T>& step) {
  const Lu<T>& lu = step.lu.lu;
  const ConstMatrixRef<T> given = step.right.doubles();
  const Matrix<T> left = in.flag() ? in.matrix<T>(given.rows, given.cols) : clone(given);
  step.left = multiply(Product::ab, lu.lower_t, take_rows(left, step.lu.rows));
  Matrix<T> right = multiply(Product::ab, lu.upper, given);
  scale(right, 1 / lu.scale);
  step.right = std::move(right);
}

template <class T>
Step<T> read_step(Reader& in, Index unknowns) {
  Step<T> step;
  step.redundant = read_indices(in, unknowns);
  step.front = read_indices(in, unknowns);
  step.lu.rows = read_permutation(in);
  step.interpolation = in.matrix<T>();
  const Index count = size_of(step.redundant);
  const bool is_symmetric = in.version() > 1 && step.is_symmetric();
  require((is_symmetric || size_of(step.lu.rows) == count) && step.interpolation.cols == count &&
              step.interpolation.rows <= size_of(step.front),
          "a step's parts differ in size");
  if (is_symmetric) {
    step.ldlt = read_ldlt<T>(in, count);
  } else {
    step.lu.lu = read_lu<T>(in, count);
  }
  auto read_multipliers = [&] {
    StoredMatrix<T> values = read_stored<T>(in);
    require(values.rows() == count && values.cols() == size_of(step.front),
            "a step's parts differ in size");
    return values;
  };
  step.right = read_multipliers();
  if (in.version() == 1) {
    migrate_multipliers(in, step);
  } else if (!is_symmetric) {
    step.left = read_multipliers();
  }
  return step;
}

}  // namespace

template <class T>
void FactorRecords<T>::write(Writer& out, const InverseMap<T>& inverse) {
  out.array(inverse.order);
  for (const std::vector<double>& scales : inverse.scales) out.array(scales);
  out.integer(size_of(inverse.batches));
  for (const Batch<T>& batch : inverse.batches) {
    out.integer(size_of(batch));
    for (const Step<T>& step : batch) write_step(out, step);
  }
  write_report(out, inverse.report);
  if (inverse.plan) write_plan(out, *inverse.plan);
}

template <class T>
std::shared_ptr<const InverseMap<T>> FactorRecords<T>::read(Reader& in) {
  constexpr Index kSmallestStep = 11 * sizeof(Index);
  std::vector<Index> order = read_permutation(in);
  Scales scales;
  for (std::vector<double>& side : scales) {
    side = in.version() > 1 ? read_scales(in) : std::vector<double>(order.size(), 1);
    require(side.size() == order.size(), "the scales do not fit the factors");
  }
  std::vector<Batch<T>> batches(in.count(sizeof(Index)));
  std::vector<std::vector<StepShape>> shapes;
  for (Batch<T>& batch : batches) {
    batch.resize(in.count(kSmallestStep));
    shapes.emplace_back();
    for (Step<T>& step : batch) {
      step = read_step<T>(in, size_of(order));
      shapes.back().push_back(
          {step.interpolation.rows, size_of(step.redundant), size_of(step.front)});
    }
  }
  auto inverse =
      std::make_shared<InverseMap<T>>(std::move(order), std::move(scales), std::move(batches));
  inverse->report = read_report(in);
  if (in.version() > 2 && !in.is_at_end())
    inverse->plan = std::make_shared<const EliminationPlan>(read_plan(in, shapes, inverse->rows()));
  return inverse;
}

template struct FactorRecords<double>;
template struct FactorRecords<Complex>;

}  // namespace sixlr::detail
