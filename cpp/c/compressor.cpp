// For a host that keeps its own block tree. A thread's blocks reuse their handle and their lists.
#include "handles.hpp"
#include "scratch.hpp"

// NOLINTBEGIN(readability-identifier-naming): the names are those of sixlr.h.
struct sixlr_compressor {
  std::variant<sixlr::BlockCompressor<double>, sixlr::BlockCompressor<sixlr::Complex>> held;
  int base;
};

struct sixlr_compressed {
  /// Empty while it is a thread's spare.
  std::optional<
      std::variant<sixlr::CompressedBlock<double>, sixlr::CompressedBlock<sixlr::Complex>>>
      held;
};
// NOLINTEND(readability-identifier-naming)

namespace sixlr::c {
namespace {

using BlockHandle = std::unique_ptr<sixlr_compressed>;
// The uses of Scratch.
struct RowList;
struct ColumnList;

BlockOptions block_options(const sixlr_options* options) {
  if (options == nullptr) return {};
  for (const auto& entry : options->numbers) {
    const std::string& name = entry.first;
    require(name == "atol" || name == "seed" || name == "maxiter" || name == "op",
            "a compressor takes only the options atol and seed, not ", name);
  }
  require(!options->diagonal && options->correction.offsets.empty() && !options->near_field &&
              !options->progress,
          "a compressor takes no diagonal, correction, near or progress");
  return {options->number<double>("atol").value_or(0),
          options->number<std::uint64_t>("seed").value_or(0)};
}

template <class T>
Index rank_of(const CompressedBlock<T>& block) {
  return block.is_dense() ? Index{SIXLR_DENSE} : block.rank();
}

/// select(base, use) must call use(rows, cols), with selections that count from 0.
template <class Integer, class Select>
sixlr_status compress_selected(const sixlr_compressor* compressor, Integer* rank,
                               sixlr_compressed** block, const Integer* max_rank,
                               const Select& select) {
  return guarded([&] {
    present(block, "the pointer for the result") = nullptr;
    present(rank, "rank");
    const auto limit = max_rank == nullptr ? std::nullopt : std::optional<Index>(*max_rank);
    auto* kept = spare<BlockHandle>();
    BlockHandle handle =
        kept != nullptr && *kept ? std::move(*kept) : std::make_unique<sixlr_compressed>();
    select(present(compressor, "the compressor").base, [&](Selection rows, Selection cols) {
      auto compress = [&](const auto& typed) {
        auto made = typed.compress(rows, cols, limit);
        *rank = static_cast<Integer>(rank_of(made));
        handle->held.emplace(std::move(made));
      };
      std::visit(compress, compressor->held);
    });
    *block = handle.release();
  });
}

template <class Integer>
sixlr_status compress_listed(const sixlr_compressor* compressor, Index m, const Integer* rows,
                             Index n, const Integer* cols, Integer* rank, sixlr_compressed** block,
                             const Integer* max_rank) {
  return compress_selected(compressor, rank, block, max_rank, [&](int base, const auto& use) {
    detail::require_view(column_major(rows, m), "rows");
    detail::require_view(column_major(cols, n), "cols");
    if (base == 0) return use({rows, m}, {cols, n});
    Scratch<Index, RowList> own_rows(m);
    Scratch<Index, ColumnList> own_cols(n);
    subtract_base(rows, m, base, "rows", own_rows.data());
    subtract_base(cols, n, base, "cols", own_cols.data());
    use({own_rows.data(), m}, {own_cols.data(), n});
  });
}

Selection range_from(int base, Index first, Index size, const char* name) {
  require(first >= base, name, " counts from base = ", base, ", but it is ", first);
  return Selection::range(first - base, size);
}

template <class T>
void write_factors(const CompressedBlock<T>& block, sixlr_scalar scalar, void* u, void* v) {
  require_scalar<T>(scalar);
  block.factors(columns<T>(u, block.rows(), block.rank()),
                columns<T>(v, block.cols(), block.rank()).transposed());
}

template <class T>
void write_entries(const CompressedBlock<T>& block, sixlr_scalar scalar, void* out) {
  require_scalar<T>(scalar);
  block.entries(columns<T>(out, block.rows(), block.cols()));
}

template <class T>
sixlr_report report_of(const CompressedBlock<T>& block) {
  const Index m = block.rows();
  const Index n = block.cols();
  const Index bytes = (block.is_dense() ? m * n : (m + n) * block.rank()) * Index{sizeof(T)};
  const sixlr_scalar scalar = detail::kIsComplex<T> ? SIXLR_COMPLEX : SIXLR_REAL;
  return {m, n, rank_of(block), bytes, block.evaluations(), block.error(), 0, scalar};
}

/// Calls visit(its CompressedBlock).
template <class Visit>
sixlr_status with_block(const sixlr_compressed* block, const Visit& visit) {
  return guarded([&] { std::visit(visit, present(block, "the block").held.value()); });
}

}  // namespace
}  // namespace sixlr::c

using namespace sixlr;
using namespace sixlr::c;

sixlr_status sixlr_compressor_create(const sixlr_kernel* kernel, const sixlr_side* x,
                                     const sixlr_side* y, int base, double tol,
                                     const sixlr_options* options, sixlr_compressor** compressor) {
  auto make = [&](const auto& typed) {
    return sixlr_compressor{
        BlockCompressor(typed, x->view(), y->view(), tol, block_options(options)), base};
  };
  return created(compressor, [&] {
    const auto* real = std::get_if<Kernel<double>>(&present(kernel, "kernel").held);
    const bool has_complex_rows = present(x, "x").is_complex;
    const bool has_complex_cols = present(y, "y").is_complex;
    require_base(base);
    return real != nullptr && (has_complex_rows || has_complex_cols)
               ? make(kernels::as_complex(*real))
               : std::visit(make, kernel->held);
  });
}

void sixlr_compressor_free(sixlr_compressor* compressor) { delete compressor; }

sixlr_status sixlr_compress(const sixlr_compressor* compressor, sixlr_index m,
                            const sixlr_index* rows, sixlr_index n, const sixlr_index* cols,
                            sixlr_index* rank, sixlr_compressed** block,
                            const sixlr_index* max_rank) {
  return compress_listed(compressor, m, rows, n, cols, rank, block, max_rank);
}

sixlr_status sixlr_compress32(const sixlr_compressor* compressor, int32_t m, const int32_t* rows,
                              int32_t n, const int32_t* cols, int32_t* rank,
                              sixlr_compressed** block, const int32_t* max_rank) {
  return compress_listed(compressor, m, rows, n, cols, rank, block, max_rank);
}

sixlr_status sixlr_compress_range(const sixlr_compressor* compressor, sixlr_index m,
                                  sixlr_index first_row, sixlr_index n, sixlr_index first_col,
                                  sixlr_index* rank, sixlr_compressed** block,
                                  const sixlr_index* max_rank) {
  return compress_selected(compressor, rank, block, max_rank, [&](int base, const auto& use) {
    use(range_from(base, first_row, m, "first_row"), range_from(base, first_col, n, "first_col"));
  });
}

sixlr_status sixlr_compressed_factors(const sixlr_compressed* block, sixlr_scalar scalar, void* u,
                                      void* v) {
  return with_block(block, [&](const auto& held) { write_factors(held, scalar, u, v); });
}

sixlr_status sixlr_compressed_entries(const sixlr_compressed* block, sixlr_scalar scalar,
                                      void* out) {
  return with_block(block, [&](const auto& held) { write_entries(held, scalar, out); });
}

sixlr_status sixlr_compressed_describe(const sixlr_compressed* block, sixlr_report* report,
                                       size_t size) {
  return with_block(block, [&](const auto& held) {
    write_sized(report_of(held), &present(report, "report"), size);
  });
}

void sixlr_compressed_free(sixlr_compressed* block) {
  BlockHandle handle(block);
  if (!handle) return;
  handle->held.reset();
  if (auto* kept = spare<BlockHandle>()) kept->swap(handle);
}
