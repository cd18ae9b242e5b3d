#include "with_sixlr.hpp"

#include <memory>
#include <sixlr/sixlr.hpp>

namespace host {
namespace {

using sixlr::column_major;
using sixlr::row_major;

template <class T>
sixlr::Kernel<T> kernel(const Integrator<T>& integrator, Route route, Index& count) {
  if (route == Route::pointwise) return integrator.pointwise();
  if (route == Route::entries) {
    sixlr::kernels::CallbackOptions traits;
    traits.symmetric = true;
    traits.cheap = !integrator.unknowns.galerkin();
    auto fill = [&](sixlr::Indices rows, sixlr::Indices cols, sixlr::MatrixView<T> out) {
      count += integrator.fill(0, rows, 0, cols, out);
    };
    return sixlr::kernels::Entries<T>(fill, traits);
  }
  if constexpr (std::is_same_v<T, double>) {
    return sixlr::kernels::Laplace3D();
  } else {
    return sixlr::kernels::Helmholtz3D(integrator.wavenumber);
  }
}

sixlr::Side side_of(const Unknowns& unknowns, Route route) {
  const Index size = unknowns.size();
  if (!unknowns.galerkin() || route == Route::entries)
    return row_major(unknowns.centres.data(), size, 3);
  std::vector<Index> offsets(size + 1);
  for (Index i = 0; i <= size; ++i) offsets[i] = i * rule_points;
  return sixlr::Quadrature(row_major(unknowns.points.data(), offsets.back(), 3),
                           column_major(unknowns.weights.data(), offsets.back()),
                           {offsets.data(), size + 1});
}

// A block as u v', the way ACA codes store it.
template <class T>
struct Factors {
  explicit Factors(const sixlr::CompressedBlock<T>& block)
      : rank(block.rank()), u(block.rows() * rank), v(block.cols() * rank) {
    block.factors(column_major(u.data(), block.rows(), rank),
                  column_major(v.data(), block.cols(), rank).transposed());
  }

  void add_to(Index rows, Index cols, T* out) const {
    for (Index j = 0; j < cols; ++j, out += rows) {
      for (Index k = 0; k < rank; ++k) {
        const T factor = v[k * cols + j];
        for (Index i = 0; i < rows; ++i) out[i] += u[k * rows + i] * factor;
      }
    }
  }

  Index rank;
  std::vector<T> u;
  std::vector<T> v;
};

}  // namespace

template <class T>
Built<T> sixlr_blocks(const Integrator<T>& integrator, const std::vector<Block>& blocks,
                      Route route, double tol) {
  const auto stored = std::make_shared<std::vector<Factors<T>>>();
  stored->reserve(blocks.size());

  Built<T> built;
  const double start = cpu_seconds();
  const sixlr::Side side = side_of(integrator.unknowns, route);
  const sixlr::BlockCompressor<T> compressor(kernel(integrator, route, built.evaluations), side,
                                             side, tol);
  for (const auto& [rows, cols] : blocks) {
    // As for ACA, every far block gets factors, even where its entries would take less memory.
    const auto compressed = compressor.compress(sixlr::Selection::range(rows.first, rows.size),
                                                sixlr::Selection::range(cols.first, cols.size),
                                                std::min(rows.size, cols.size));
    stored->emplace_back(compressed);
    if (route != Route::entries) built.evaluations += compressed.evaluations();
  }
  built.seconds = cpu_seconds() - start;

  for (const auto& factors : *stored) {
    built.bytes += static_cast<Index>((factors.u.size() + factors.v.size()) * sizeof(T));
  }
  built.expand = [stored, &blocks](std::size_t b, T* out) {
    (*stored)[b].add_to(blocks[b].rows.size, blocks[b].cols.size, out);
  };
  return built;
}

template <class T>
Built<T> sixlr_whole(const Integrator<T>& integrator, Route route, double tol) {
  sixlr::HierarchicalOptions<T> options;
  options.threads = 1;
  options.store = true;  // So no product calls back, and the callback may refer to locals.
  const Index size = integrator.unknowns.size();

  Built<T> built;
  const double start = cpu_seconds();
  const auto matrix = sixlr::hierarchical(kernel(integrator, route, built.evaluations),
                                          side_of(integrator.unknowns, route), tol, options);
  built.seconds = cpu_seconds() - start;

  if (route != Route::entries) built.evaluations = matrix.report().evaluations;
  built.bytes = matrix.nbytes();
  built.multiply = [matrix, size](T* in, T* out, int columns) {
    matrix.apply(column_major(in, size, columns), column_major(out, size, columns));
  };
  return built;
}

template Built<double> sixlr_blocks(const Integrator<double>&, const std::vector<Block>&, Route,
                                    double);
template Built<Complex> sixlr_blocks(const Integrator<Complex>&, const std::vector<Block>&, Route,
                                     double);
template Built<double> sixlr_whole(const Integrator<double>&, Route, double);
template Built<Complex> sixlr_whole(const Integrator<Complex>&, Route, double);

}  // namespace host
