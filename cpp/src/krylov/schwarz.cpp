#include "krylov/schwarz.hpp"

#include "dense/algebra.hpp"
#include "dense/lu.hpp"
#include "factor/equilibration.hpp"
#include "krylov/near_field.hpp"
#include "krylov/tuning.hpp"

namespace sixlr::detail {
namespace {

/// A leaf, and the overlap around it.
template <class T>
struct Subdomain {
  Index leaf = 0;
  std::vector<Index> positions;  ///< Rising.
  StoredMatrix<T> inverse_t;     ///< The transpose of the leaf's rows of the equilibrated inverse.
};

template <class T>
class SchwarzMap final : public LinearMap<T> {
 public:
  SchwarzMap(std::shared_ptr<const Tree> tree, Scales scales, std::vector<Subdomain<T>> parts)
      : tree_(std::move(tree)), scales_(std::move(scales)), parts_(std::move(parts)) {}

  [[nodiscard]] Index rows() const override { return size_of(tree_->order()); }
  [[nodiscard]] Index cols() const override { return rows(); }
  [[nodiscard]] Index bytes() const override {
    Index sum = bytes_of(parts_) + bytes_of(scales_[0]) + bytes_of(scales_[1]);
    for (const Subdomain<T>& part : parts_)
      sum += bytes_of(part.positions) + part.inverse_t.bytes();
    return sum;
  }

  void apply(ConstMatrixRef<T> in, MatrixRef<T> out, bool transpose, Run& run) const override {
    Matrix<T> x = transposed(take_rows(in, tree_->order()));
    scale(x, 1, nullptr, scales_[transpose ? 1 : 0].data());
    auto y = Matrix<T>::zeros(x.rows, x.cols);
    if (transpose) {
      add_transposed(x, y, run);
    } else {
      run.for_each(size_of(parts_), [&](Index k) {
        parts_[k].inverse_t.right_multiply_add(Product::ab, take_columns(x, parts_[k].positions),
                                               leaf_part(y, k));
      });
    }
    scale(y, 1, nullptr, scales_[transpose ? 0 : 1].data());
    put_rows(transposed(y), tree_->order(), out);
  }

 private:
  [[nodiscard]] MatrixRef<T> leaf_part(MatrixRef<T> vectors, Index part) const {
    const Tree::Cluster& leaf = (*tree_)[parts_[part].leaf];
    return vectors.col_range(leaf.first, leaf.size);
  }

  /// The vectors are rows. Subdomains overlap, so their results are added up in their order.
  void add_transposed(MatrixRef<T> x, MatrixRef<T> y, Run& run) const {
    std::vector<Matrix<T>> results(parts_.size());
    run.for_each(size_of(parts_), [&](Index k) {
      results[k] = Matrix<T>::zeros(x.rows, size_of(parts_[k].positions));
      parts_[k].inverse_t.right_multiply_add(Product::a_bt, leaf_part(x, k), results[k]);
    });
    for (Index k = 0; k < size_of(parts_); ++k) {
      for_each_entry(x.rows, results[k].cols,
                     [&](Index v, Index i) { y(v, parts_[k].positions[i]) += results[k](v, i); });
    }
  }

  std::shared_ptr<const Tree> tree_;
  Scales scales_;  // By position.
  std::vector<Subdomain<T>> parts_;
};

Index overlap_of(const Tree::Cluster& leaf) {
  return static_cast<Index>(tuning::kOverlapPerRoot * std::sqrt(static_cast<double>(leaf.size)));
}

}  // namespace

template <class T>
std::shared_ptr<const LinearMap<T>> schwarz_inverse(const System<T>& system, Run& run) {
  const std::shared_ptr<const Tree>& tree = system.sides[0].tree;
  std::vector<Subdomain<T>> parts;
  double entries = 0;
  for (Index c = 0; c < tree->size(); ++c) {
    const Tree::Cluster& leaf = (*tree)[c];
    if (!leaf.is_leaf() || leaf.size == 0) continue;
    parts.push_back({c, {}, {}});
    entries += static_cast<double>(leaf.size * (leaf.size + overlap_of(leaf)));
  }
  require_memory(sizeof(T) * entries / 2, "the preconditioner");
  Scales scales = equilibrating_scales(system, run);
  const NearField<T> near(system);
  run.begin("inverting the near field");
  std::atomic<bool> is_singular{false};
  auto invert = [&](Index k) {
    Subdomain<T>& part = parts[k];
    const Tree::Cluster& leaf = (*tree)[part.leaf];
    part.positions = near.around(part.leaf, overlap_of(leaf));
    Matrix<T> block = near.block_on(part.positions);
    scale(block, 1, take(scales[0], part.positions).data(), take(scales[1], part.positions).data());
    const auto top = std::lower_bound(part.positions.begin(), part.positions.end(), leaf.first);
    auto units = Matrix<T>::zeros(block.rows, leaf.size);
    for (Index j = 0; j < leaf.size; ++j) units(top - part.positions.begin() + j, j) = 1;
    const double size = largest(block);
    Matrix<T> inverse_t = SquareLu<T>::of(std::move(block)).solve(units, /*transpose=*/true);
    const double condition = size * largest(inverse_t);
    if (!(condition < 1 / kEpsilon)) is_singular = true;
    part.inverse_t = std::move(inverse_t);
    if (condition < (tuning::kFaint / std::numeric_limits<float>::epsilon()))
      part.inverse_t.narrow();
  };
  run.for_each(size_of(parts), invert, system.kernel->traits().concurrent);
  if (is_singular) return nullptr;
  auto inverse = std::make_shared<SchwarzMap<T>>(tree, std::move(scales), std::move(parts));
  inverse->report.evaluations = near.evaluations();
  return inverse;
}

SIXLR_INSTANTIATE(schwarz_inverse);

}  // namespace sixlr::detail
