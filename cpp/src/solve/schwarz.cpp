#include "solve/schwarz.hpp"

#include <map>

#include "dense/algebra.hpp"
#include "dense/lu.hpp"
#include "solve/equilibration.hpp"
#include "solve/tuning.hpp"

namespace sixlr::detail {
namespace {

/// A leaf, and the overlap around it.
template <class T>
struct Subdomain {
  Index leaf = 0;
  std::vector<Index> positions;  ///< Rising.
  HeldMatrix<T> inverse_t;       ///< The transpose of the leaf's rows of the equilibrated inverse.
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

/// Finds the subdomains, and their blocks of the matrix. Entries that it holds are not evaluated
/// again, since they may be costly, or the host's.
template <class T>
class NearField {
 public:
  explicit NearField(const HierarchicalMap<T>& matrix)
      : compressed_(*matrix.compressed),
        tree_(*compressed_.side(0).tree),
        kernel_(*compressed_.kernel),
        added_(matrix.added_entries(/*with_diagonal=*/true)),
        blocks_(tree_.size()) {
    for (const BlockRow<T>& block_row : compressed_.blocks.block_rows()) {
      if (!block_row.is_near()) continue;
      const Index a = block_row.target.cluster();
      const HeldMatrix<T>* values = block_row.is_held() ? &block_row.values : nullptr;
      block_row.for_each_source(*compressed_.blocks.bases()[1],
                                [&](Node source, Index first, Index /*width*/) {
                                  blocks_[a][source.cluster()] = {values, first, false};
                                  if (block_row.mirrored)
                                    blocks_[source.cluster()][a] = {values, first, true};
                                });
    }
  }

  [[nodiscard]] Index evaluations() const { return kernel_.evaluations(); }

  /// The leaf's positions, and those of the `overlap` dofs that are nearest to any of them.
  [[nodiscard]] std::vector<Index> around(Index leaf, Index overlap) const {
    const Tree::Cluster& own = tree_[leaf];
    const PointSet inner = compressed_.side(0).places(own.first, own.size);
    std::vector<std::pair<double, Index>> others;
    for (const auto& entry : blocks_[leaf]) {
      if (entry.first == leaf) continue;
      const Tree::Cluster& other = tree_[entry.first];
      const PointSet outer = compressed_.side(0).places(other.first, other.size);
      for (Index j = 0; j < other.size; ++j) {
        double least2 = kInfinity;
        for (Index i = 0; i < own.size; ++i) {
          double distance2 = 0;
          for (int k = 0; k < inner.dim(); ++k) distance2 += abs2(inner(i, k) - outer(j, k));
          least2 = std::min(least2, distance2);
        }
        others.emplace_back(least2, other.first + j);
      }
    }
    overlap = std::min(overlap, size_of(others));
    std::nth_element(others.begin(), others.begin() + overlap, others.end());
    std::vector<Index> positions = sequence(own.size, own.first);
    for (Index k = 0; k < overlap; ++k) positions.push_back(others[k].second);
    std::sort(positions.begin(), positions.end());
    return positions;
  }

  /// With the diagonal and the correction, for rising positions.
  [[nodiscard]] Matrix<T> block_on(const std::vector<Index>& positions) const {
    std::vector<Share> shares;
    for (Index i = 0; i < size_of(positions); ++i) {
      if (shares.empty() || positions[i] >= shares.back().end(tree_))
        shares.push_back({tree_.leaf_at(positions[i]), i, {}});
      shares.back().members.push_back(positions[i] - tree_[shares.back().leaf].first);
    }
    Matrix<T> values(size_of(positions), size_of(positions));
    for (const Share& rows : shares)
      write_rows(rows, shares, positions, values.row_range(rows.first, size_of(rows.members)));
    for (Index i = 0; i < values.rows; ++i) {
      for (Index k = added_.offsets()[positions[i]]; k < added_.offsets()[positions[i] + 1]; ++k) {
        const auto place =
            std::lower_bound(positions.begin(), positions.end(), added_.columns()[k]);
        if (place != positions.end() && *place == added_.columns()[k])
          values(i, place - positions.begin()) += added_.values()[k];
      }
    }
    return values;
  }

 private:
  struct Block {
    const HeldMatrix<T>* values = nullptr;  ///< Of its block row, if that is held.
    Index first = 0;
    bool is_mirror_image = false;
  };
  /// One leaf's part of a subdomain.
  struct Share {
    Index leaf;
    Index first;                 ///< In the subdomain.
    std::vector<Index> members;  ///< In the leaf.

    [[nodiscard]] Index end(const Tree& tree) const { return tree[leaf].first + tree[leaf].size; }
  };

  void write_rows(const Share& rows, const std::vector<Share>& shares,
                  const std::vector<Index>& positions, MatrixRef<T> out) const {
    std::vector<Index> missing;
    for (const Share& cols : shares) {
      const auto found = blocks_[rows.leaf].find(cols.leaf);
      if (found == blocks_[rows.leaf].end() || found->second.values == nullptr) {
        extend(missing, sequence(size_of(cols.members), cols.first));
        continue;
      }
      const Block& block = found->second;
      const Matrix<T> whole =
          block.is_mirror_image
              ? transposed(block.values->columns(block.first, tree_[rows.leaf].size))
              : block.values->columns(block.first, tree_[cols.leaf].size);
      copy(take(whole, rows.members, cols.members),
           out.col_range(cols.first, size_of(cols.members)));
    }
    if (missing.empty()) return;
    Matrix<T> values(out.rows, size_of(missing));
    kernel_.fill(compressed_.side(0).dofs->select(take(positions, sequence(out.rows, rows.first))),
                 compressed_.side(1).dofs->select(take(positions, missing)), values);
    for (Index j = 0; j < values.cols; ++j)
      copy(values.col_range(j, 1), out.col_range(missing[j], 1));
  }

  const H2Matrix<T>& compressed_;
  const Tree& tree_;
  Assembler<T> kernel_;
  Sparse<T> added_;
  std::vector<std::map<Index, Block>> blocks_;  // For each leaf, by the other.
};

Index overlap_of(const Tree::Cluster& leaf) {
  return static_cast<Index>(tuning::kOverlapPerRoot * std::sqrt(static_cast<double>(leaf.size)));
}

}  // namespace

template <class T>
std::shared_ptr<const LinearMap<T>> schwarz_inverse(const HierarchicalMap<T>& matrix, Run& run) {
  const std::shared_ptr<const Tree>& tree = matrix.compressed->side(0).tree;
  std::vector<Subdomain<T>> parts;
  double entries = 0;
  for (Index c = 0; c < tree->size(); ++c) {
    const Tree::Cluster& leaf = (*tree)[c];
    if (!leaf.is_leaf() || leaf.size == 0) continue;
    parts.push_back({c, {}, {}});
    entries += static_cast<double>(leaf.size * (leaf.size + overlap_of(leaf)));
  }
  require_memory(sizeof(T) * entries / 2, "the preconditioner");
  Scales scales = equilibrating_scales(matrix, run);
  const NearField<T> near(matrix);
  run.begin("inverting the near field");
  Arena arena;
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
    part.inverse_t.settle(arena, condition < tuning::kMostSingleCondition);
  };
  run.for_each(size_of(parts), invert, matrix.compressed->kernel->traits().concurrent);
  if (is_singular) return nullptr;
  auto inverse = std::make_shared<SchwarzMap<T>>(tree, std::move(scales), std::move(parts));
  inverse->report.evaluations = near.evaluations();
  return inverse;
}

template std::shared_ptr<const LinearMap<double>> schwarz_inverse(const HierarchicalMap<double>&,
                                                                  Run&);
template std::shared_ptr<const LinearMap<Complex>> schwarz_inverse(const HierarchicalMap<Complex>&,
                                                                   Run&);

}  // namespace sixlr::detail
