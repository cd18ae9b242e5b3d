// Matrices that are put together from others, and from the caller's own.
#include "handles.hpp"

namespace sixlr::c {
namespace {

template <class T>
sixlr_matrix sparse_matrix(const SparseCopy& given) {
  std::vector<T> values;
  return {sparse_operator(given.view(values))};
}

template <class T>
sixlr_matrix function_matrix(sixlr_product product, void* user, Index rows, Index cols) {
  return {function_operator<T>(rows, cols, [=](MatrixView<const T> in, MatrixView<T> out, Op op) {
    stop_unless_zero(product(user, static_cast<int>(op), in.cols, in.data, out.data));
  })};
}

bool has_complex(const sixlr_matrix* const* matrices, Index count, const char* name) {
  detail::require_view(column_major(matrices, count), name);
  return std::any_of(matrices, matrices + count, [](const sixlr_matrix* matrix) {
    return matrix != nullptr && operator_of<Complex>(*matrix) != nullptr;
  });
}

template <class T>
sixlr_matrix sum_of(const std::vector<T>& factors, const sixlr_matrix* const* terms) {
  auto term = [&](std::size_t k) {
    return factors[k] * as_scalar<T>(present(terms[k], "a term"), "a term");
  };
  Operator<T> sum = term(0);
  for (std::size_t k = 1; k < factors.size(); ++k) sum = sum + term(k);
  return {sum};
}

template <class T>
sixlr_matrix block_of(Index rows, Index cols, const sixlr_matrix* const* given) {
  Blocks<T> blocks(rows, std::vector<std::optional<Operator<T>>>(cols));
  for (Index k = 0; k < rows * cols; ++k) {
    if (given[k] != nullptr) blocks[k % rows][k / rows] = as_scalar<T>(*given[k], "a block");
  }
  return {block(blocks)};
}

}  // namespace
}  // namespace sixlr::c

using namespace sixlr;
using namespace sixlr::c;

sixlr_status sixlr_matrix_sparse(const sixlr_sparse* entries, sixlr_matrix** matrix) {
  return created(matrix, [&] {
    const SparseCopy given(&present(entries, "entries"), "entries");
    return given.values.is_complex() ? sparse_matrix<Complex>(given) : sparse_matrix<double>(given);
  });
}

sixlr_status sixlr_matrix_dense(sixlr_scalar scalar, sixlr_index rows, sixlr_index cols,
                                const void* entries, sixlr_matrix** matrix) {
  return created(matrix, [&] {
    return is_complex(scalar) ? sixlr_matrix{dense_operator(columns<Complex>(entries, rows, cols))}
                              : sixlr_matrix{dense_operator(columns<double>(entries, rows, cols))};
  });
}

sixlr_status sixlr_matrix_function(sixlr_product product, void* user, sixlr_scalar scalar,
                                   sixlr_index rows, sixlr_index cols, sixlr_matrix** matrix) {
  return created(matrix, [&] {
    present(product, "product");
    return (is_complex(scalar) ? function_matrix<Complex> : function_matrix<double>)(product, user,
                                                                                     rows, cols);
  });
}

sixlr_status sixlr_matrix_transpose(const sixlr_matrix* matrix, int op, sixlr_matrix** result) {
  auto flip = [&](const auto& a) {
    return sixlr_matrix{op_of(op) == Op::none   ? a
                        : op == SIXLR_TRANSPOSE ? transpose(a)
                                                : adjoint(a)};
  };
  return created(result, [&] { return with_operator(matrix, flip); });
}

sixlr_status sixlr_sum(sixlr_scalar scalar, sixlr_index count, const void* factors,
                       const sixlr_matrix* const* terms, sixlr_matrix** sum) {
  return created(sum, [&] {
    require(count > 0, "count must be at least 1, not ", count);
    const Numbers weights(scalar, count, factors, "factors");
    return has_complex(terms, count, "terms") || weights.is_complex()
               ? sum_of(weights.as<Complex>(), terms)
               : sum_of(weights.as<double>(), terms);
  });
}

sixlr_status sixlr_block(int rows, int cols, const sixlr_matrix* const* blocks,
                         sixlr_matrix** matrix) {
  return created(matrix, [&] {
    require(rows > 0 && cols > 0, "blocks must have at least one row and column");
    return (has_complex(blocks, Index{rows} * cols, "blocks")
                ? block_of<Complex>
                : block_of<double>)(rows, cols, blocks);
  });
}
