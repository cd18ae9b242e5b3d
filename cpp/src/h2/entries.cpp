#include "h2/entries.hpp"

namespace sixlr::detail {
namespace {

template <class T>
bool stores_all(const H2Matrix<T>& matrix) {
  const FarFields<T> fields = matrix.far_fields();
  return std::none_of(fields.begin(), fields.end(),
                      [](const FarField<T>* field) { return field->needs_kernel(); });
}

template <class T>
bool prefers_kernel(const H2Matrix<T>& matrix, Source source) {
  if (source == Source::compressed || !matrix.kernel->is_present()) return false;
  const double values =
      matrix.side(0).dofs->points_per_dof() * matrix.side(1).dofs->points_per_dof();
  const bool is_quick = matrix.kernel->traits().cost != Cost::high && values <= tuning::kFewSamples;
  return source == Source::kernel || is_quick || !stores_all(matrix);
}

}  // namespace

template <class T>
bool H2Entries<T>::evaluates_all(const H2Matrix<T>& matrix, Source source) {
  return !matrix.near_is_hosts && prefers_kernel(matrix, source);
}

template <class T>
H2Entries<T>::H2Entries(const H2Matrix<T>& matrix, Source source)
    : matrix_(matrix), kernel_(*matrix.kernel), is_concurrent_(kernel_.traits().concurrent) {
  if (!prefers_kernel(matrix, source)) {
    for (const FarField<T>* field : matrix.far_fields()) readers_.push_back(field->reader(kernel_));
    is_concurrent_ = is_concurrent_ || stores_all(matrix);
    return;
  }
  fills_first_ = has_entries_anywhere(matrix);
  if (matrix.near_is_hosts)
    readers_.push_back(
        matrix.blocks.reader(kernel_, fills_first_ ? FarEntries::none : FarEntries::kernels));
}

template <class T>
Matrix<T> H2Entries<T>::read(const Positions& positions) const {
  Matrix<T> values(size_of(positions[0]), size_of(positions[1]));
  auto evaluate = [&](const Positions& at) {
    kernel_.fill(matrix_.side(0).dofs->select(at[0]), matrix_.side(1).dofs->select(at[1]), values);
  };
  if (readers_.empty()) {
    evaluate(positions);
    return values;
  }
  Positions rising = positions;
  Positions places = positions;
  for (const int side : {0, 1}) {
    std::sort(rising[side].begin(), rising[side].end());
    for (Index& place : places[side]) place = Span(rising[side], place, 1).first;
  }
  fills_first_ ? evaluate(rising) : set_zero(values);
  for (const EntryReader<T>& reader : readers_) reader(rising, values);
  return take(values, places[0], places[1]);
}

template class H2Entries<double>;
template class H2Entries<Complex>;

}  // namespace sixlr::detail
