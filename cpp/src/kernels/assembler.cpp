#include "kernels/assembler.hpp"

#include "base/access.hpp"
#include "base/require.hpp"
#include "dense/algebra.hpp"

namespace sixlr {
namespace detail {
namespace {

std::string describe(AtomRange atoms, Index i) {
  if (atoms.ids != nullptr) return text(atoms.ids[i]);
  return detail::describe(PointSet(atoms.points).point(i));
}

template <class T>
void require_finite(AtomRange rows, AtomRange cols, MatrixView<T> values, const char* name) {
  for (Index j = 0; j < values.cols; ++j) {
    for (Index i = 0; i < values.rows; ++i) {
      const T value = values(i, j);
      if (is_finite(value)) continue;
      const bool is_nan = std::isnan(std::real(value)) || std::isnan(std::imag(value));
      const bool by_index = rows.ids != nullptr;
      reject(name, "'s values must be finite, but it gave ", is_nan ? "NaN" : "an infinite one",
             by_index ? " in row " : " at x = ", describe(rows, i),
             by_index ? ", column " : ", y = ", describe(cols, j));
    }
  }
}

/// The longest run of sites from `start` on that has at most `atoms` atoms, or else one site.
SiteRange leading_sites(SiteRange range, Index start, Index atoms) {
  Index count = std::min(atoms, range.size - start);
  if (range.sites->is_summed()) {
    const Index* offsets = range.sites->offsets.data() + range.first + start;
    count = std::upper_bound(offsets, offsets + (range.size - start) + 1, *offsets + atoms) -
            offsets - 1;
  }
  return range.part(start, std::max<Index>(count, 1));
}

/// One column per site: `values` itself, or their sums, written into `sums`.
template <class T>
Block<T> sum_columns(SiteRange range, Block<T> values, Block<T> sums) {
  if (!range.sites->is_summed()) return values;
  const Index* offsets = range.sites->offsets.data() + range.first;
  sums = sums.part(0, 0, values.rows, range.size);
  set_zero(sums);
  for (Index j = 0; j < range.size; ++j) {
    T* sum = sums.column(j);
    for (Index q = offsets[j]; q < offsets[j + 1]; ++q) {
      const T* term = values.column(q - offsets[0]);
      const double weight = range.sites->weights[q];
      for (Index i = 0; i < values.rows; ++i) sum[i] += weight * term[i];
    }
  }
  return sums;
}

template <class T>
void sum_rows(SiteRange range, Block<T> values, MatrixView<T> out) {
  if (!range.sites->is_summed()) {
    copy(values.view(), out);
    return;
  }
  const Index* offsets = range.sites->offsets.data() + range.first;
  const double* weights = range.sites->weights.data();
  for (Index j = 0; j < values.cols; ++j) {
    for (Index i = 0; i < range.size; ++i) {
      T sum = 0;
      for (Index q = offsets[i]; q < offsets[i + 1]; ++q)
        sum += weights[q] * values(q - offsets[0], j);
      out(i, j) = sum;
    }
  }
}

}  // namespace

template <class T>
void Assembler<T>::fill_atoms(AtomRange a, AtomRange b, Block<T> out, bool transpose) const {
  if (out.rows == 0 || out.cols == 0) return;
  evaluations_.fetch_add(out.rows * out.cols, std::memory_order_relaxed);
  if (kernel_.fill(a, b, out, transpose)) return;
  transpose ? require_finite(b, a, out.view().transposed(), name_)
            : require_finite(a, b, out.view(), name_);
}

template <class T>
void Assembler<T>::fill_sums(SiteRange a, SiteRange b, MatrixView<T> out, bool transpose) const {
  const Index most_rows = batch() / 64;
  for (Index i = 0; i < a.size;) {
    const SiteRange rows = leading_sites(a, i, most_rows);
    const AtomRange row_atoms = rows.atoms();
    const Index height = row_atoms.points.size;
    for (Index j = 0; j < b.size;) {
      const SiteRange cols = leading_sites(b, j, batch() / std::max<Index>(height, 1));
      const AtomRange col_atoms = cols.atoms();
      const Index width = col_atoms.points.size;
      const Matrix<T> work(height, width + cols.size);
      fill_atoms(row_atoms, col_atoms, work.col_range(0, width), transpose);
      sum_rows(rows, sum_columns(cols, work.col_range(0, width), work.col_range(width, cols.size)),
               part_of(out, i, j, rows.size, cols.size));
      j += cols.size;
    }
    i += rows.size;
  }
}

template <class T>
void Assembler<T>::fill(SiteRange a, SiteRange b, Block<T> out, bool transpose) const {
  if (!a.sites->is_summed() && !b.sites->is_summed()) {
    fill_atoms(a.atoms(), b.atoms(), out, transpose);
  } else if (a.sites->is_single && b.sites->is_single) {
    fill_atoms(a.atoms(), b.atoms(), out, transpose);
    auto weights = [](SiteRange range) {
      return range.sites->is_summed() ? range.sites->weights.data() + range.first : nullptr;
    };
    scale(out, 1, weights(a), weights(b));
  } else if (b.sites->is_summed() && b.sites->atoms_per_site() >= a.sites->atoms_per_site()) {
    fill_sums(a, b, out.view(), transpose);
  } else {
    fill_sums(b, a, out.view().transposed(), !transpose);  // Sums of columns vectorise.
  }
}

template <class T>
void Assembler<T>::fill(SiteRange rows, SiteRange cols, MatrixView<T> out, Run& run) const {
  if (rows.size == 0 || cols.size == 0) return;
  const bool transpose = out.row_stride != 1;
  if (transpose) {
    std::swap(rows, cols);
    out = out.transposed();
  }
  const Index entries = traits().concurrent ? 4 * batch() : batch();
  const Index height = std::min(rows.size, std::max<Index>(1024, entries / cols.size));
  const Index width = std::max<Index>(entries / height, 1);
  const Index down = ceil_div(rows.size, height);
  auto fill_tile = [&](Index tile) {
    const Index i = tile % down * height;
    const Index j = tile / down * width;
    const SiteRange a = rows.part(i, std::min(height, rows.size - i));
    const SiteRange b = cols.part(j, std::min(width, cols.size - j));
    if (out.row_stride == 1) {
      fill(a, b, Block<T>{&out(i, j), a.size, b.size, out.col_stride}, transpose);
      return;
    }
    const Matrix<T> tile_values(a.size, b.size);
    fill(a, b, tile_values, transpose);
    copy(tile_values.view(), part_of(out, i, j, a.size, b.size));
  };
  run.for_each(down * ceil_div(cols.size, width), fill_tile, traits().concurrent);
}

template <class T>
Matrix<T> Assembler<T>::matrix(SiteRange rows, SiteRange cols, Run& run) const {
  Matrix<T> result(rows.size, cols.size);
  fill(rows, cols, result.view(), run);
  return result;
}

template class Assembler<double>;
template class Assembler<Complex>;

}  // namespace detail

template <class T>
int Kernel<T>::components() const {
  return impl_->traits().components;
}

template <class T>
void Kernel<T>::operator()(const Side& x, const Side& y, MatrixView<T> out) const {
  const detail::Sites rows = detail::make_sites(impl_->traits(), x, "X");
  const detail::Sites cols = detail::make_sites(impl_->traits(), y, "Y");
  detail::require_same_dimension(rows.dim(), cols.dim(), "X", "Y");
  detail::require_shape(out, rows.size(), cols.size(), "out");
  detail::Run run(0);
  detail::Assembler<T>(*impl_).fill(rows, cols, out, run);
}

template class Kernel<double>;
template class Kernel<Complex>;

}  // namespace sixlr
