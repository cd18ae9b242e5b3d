// What is done with a finished matrix.
#include <cstddef>

#include "handles.hpp"

namespace sixlr::c {
namespace {

/// All that the call without a size writes, for good: a program of any age has room for it.
constexpr std::size_t kFirstReportBytes = offsetof(sixlr_report, scalar) + sizeof(sixlr_scalar);

}  // namespace

sixlr_status with_warning(sixlr_status status, sixlr_matrix* const* made) noexcept {
  sixlr_report unused;
  return status == SIXLR_OK ? sixlr_describe(*made, &unused) : status;
}

}  // namespace sixlr::c

using namespace sixlr;
using namespace sixlr::c;

sixlr_status sixlr_describe(const sixlr_matrix* matrix, sixlr_report* report) {
  return sixlr_describe_sized(matrix, report, kFirstReportBytes);
}

sixlr_status sixlr_describe_sized(const sixlr_matrix* matrix, sixlr_report* report, size_t size) {
  auto describe = [&](const auto& op) {
    using T = ScalarOf<decltype(op)>;
    const auto* block = stored_as<LowRank<T>>(*matrix);
    const Report& built = op.report();
    write_sized({op.rows(), op.cols(), block == nullptr ? -1 : block->rank(), op.nbytes(),
                 built.evaluations, built.error, built.seconds,
                 detail::kIsComplex<T> ? SIXLR_COMPLEX : SIXLR_REAL},
                &present(report, "report"), size);
    return std::string_view(built.warning);
  };
  return guarded([&] { return with_operator(matrix, describe); });
}

sixlr_status sixlr_steps(const sixlr_matrix* matrix) {
  auto join = [](const auto& op) {
    std::string lines;
    for (const std::string& step : op.report().steps) lines += (lines.empty() ? "" : "\n") + step;
    return lines;
  };
  return guarded([&] { return with_operator(matrix, join); });
}

sixlr_status sixlr_apply(const sixlr_matrix* matrix, int op, sixlr_scalar scalar, sixlr_index count,
                         const void* in, void* out) {
  auto apply = [&](const auto& map) {
    using T = ScalarOf<decltype(map)>;
    require_scalar<T>(scalar);
    const bool is_plain = op_of(op) == Op::none;
    map.apply(columns<T>(in, is_plain ? map.cols() : map.rows(), count),
              columns<T>(out, is_plain ? map.rows() : map.cols(), count), static_cast<Op>(op));
  };
  return guarded([&] { with_operator(matrix, apply); });
}

sixlr_status sixlr_diagonal(const sixlr_matrix* matrix, sixlr_scalar scalar, void* out) {
  auto write = [&](const auto& op) {
    using T = ScalarOf<decltype(op)>;
    require_scalar<T>(scalar);
    detail::require_view(columns<T>(out, std::min(op.rows(), op.cols()), 1), "out");
    const std::vector<T> entries = op.diagonal();
    std::copy(entries.begin(), entries.end(), static_cast<T*>(out));
  };
  return guarded([&] { with_operator(matrix, write); });
}

sixlr_status sixlr_factors(const sixlr_matrix* block, sixlr_scalar scalar, void* u, void* v) {
  auto write = [&](const auto& held) {
    using T = ScalarOf<decltype(held)>;
    require_scalar<T>(scalar);
    held.factors(columns<T>(u, held.rows(), held.rank()),
                 columns<T>(v, held.cols(), held.rank()).transposed());
  };
  return guarded([&] { with_kind<LowRank>(block, "sixlr_low_rank", write); });
}

sixlr_status sixlr_save(const char* path, const sixlr_matrix* matrix) {
  return guarded([&] {
    const Stored* held = std::get_if<Stored>(&present(matrix, "the matrix").held);
    if (held == nullptr) reject("a sum or a block matrix cannot be saved; save its parts");
    save(&present(path, "path"), *held);
  });
}

sixlr_status sixlr_load(const char* path, const sixlr_kernel* kernel, sixlr_matrix** matrix) {
  auto read = [&] {
    auto as_host = [](const auto& held) { return HostKernel(held); };
    sixlr_matrix held{load(&present(path, "path"),
                           kernel == nullptr ? HostKernel() : std::visit(as_host, kernel->held))};
    require(operator_of<double>(held) != nullptr || operator_of<Complex>(held) != nullptr,
            "the file holds a Skeleton, which only C++ and Python can use");
    return held;
  };
  return with_warning(created(matrix, read), matrix);
}

void sixlr_matrix_free(sixlr_matrix* matrix) { delete matrix; }
