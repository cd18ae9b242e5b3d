// What Hierarchical holds.
#pragma once

#include <memory>

#include "base/linear_map.hpp"
#include "hierarchical/field.hpp"

namespace sixlr::detail {

/// The compressed kernel, without a diagonal. A symmetric one has the same bases on both sides.
template <class T>
struct Compressed {
  EvaluatorPtr<T> kernel;
  Field<T> field;
  double tol = 0;
  std::uint64_t seed = 0;
  bool near_is_hosts = false;  ///< The near blocks are held, and differ from the kernel's.
  bool is_symmetric = false;   ///< The near blocks too.

  [[nodiscard]] const Ordered& side(int which) const { return field.bases()[which]->side(); }
  [[nodiscard]] Index bytes() const;
};

template <class T>
class HierarchicalMap final : public LinearMap<T> {
 public:
  /// The diagonal is as in HierarchicalOptions.
  HierarchicalMap(std::shared_ptr<const Compressed<T>> shared, std::vector<T> added);

  [[nodiscard]] Index rows() const override { return compressed->side(0).sites->size(); }
  [[nodiscard]] Index cols() const override { return compressed->side(1).sites->size(); }
  [[nodiscard]] Index bytes() const override;
  void apply(Block<T> in, Block<T> out, bool transpose, Run& run) const override;

  [[nodiscard]] T diagonal_at(Index row) const {
    return diagonal.empty() ? T{} : diagonal[diagonal.size() == 1 ? 0 : row];
  }

  std::shared_ptr<const Compressed<T>> compressed;
  std::vector<T> diagonal;
};

template <class T>
void require_diagonal(const std::vector<T>& diagonal, Index rows, Index cols);

}  // namespace sixlr::detail
