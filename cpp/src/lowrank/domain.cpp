#include "lowrank/domain.hpp"

#include "base/require.hpp"
#include "lowrank/block.hpp"

namespace sixlr::detail {

CheckedDomain::CheckedDomain(const Domain& domain, const char* name) : name_(name) {
  std::visit([this](const auto& given) { read(given); }, domain);
}

void CheckedDomain::read(const Box& box) {
  constexpr double kOrthonormal = 1e-12;
  const Index dim = size_of(box.lo);
  require(dim > 0 && size_of(box.hi) == dim, name_,
          ": lo and hi must have one length, of at least 1, not ", dim, " and ", box.hi.size());
  Bounds bounds;
  bounds.lo = box.lo;
  bounds.hi = box.hi;
  for (Index k = 0; k < dim; ++k) {
    require(std::isfinite(box.lo[k]) && std::isfinite(box.hi[k]), name_,
            ": lo and hi must be finite");
    require(box.lo[k] <= box.hi[k], name_, ": lo[", k, "] is ", box.lo[k], ", above hi[", k, "], ",
            box.hi[k]);
  }
  extent_ = aligned_box(bounds);
  if (box.axes.empty()) return;
  require(size_of(box.axes) == dim * dim, name_, ": axes must be ", dim, " directions of ", dim,
          " coordinates");
  for (Index a = 0; a < dim; ++a) {
    for (Index b = 0; b <= a; ++b) {
      const double* first = &box.axes[a * dim];
      const double cosine = std::inner_product(first, first + dim, &box.axes[b * dim], 0.0);
      require(std::abs(cosine - (a == b ? 1 : 0)) <= kOrthonormal, name_,
              ": axes must be orthonormal to 1e-12, but the product of axes ", a, " and ", b,
              " is off by ", cosine - (a == b ? 1 : 0));
    }
  }
  extent_.axes = box.axes;
  extent_.centre = extent_.global(std::exchange(extent_.centre, std::vector<double>(dim)));
}

void CheckedDomain::read(const Nodes& nodes) {
  PointSet points(nodes.points, name_);
  const bool weighted = nodes.weights.data != nullptr;
  require(!weighted || (nodes.weights.rows == points.size() && nodes.weights.cols == 1), name_,
          ": weights must hold one number for each of the ", points.size(), " nodes, not ",
          nodes.weights.rows * nodes.weights.cols);
  std::vector<Index> kept;
  for (Index i = 0; i < points.size(); ++i) {
    const double weight = weighted ? nodes.weights(i, 0) : 1;
    require(weight >= 0 && std::isfinite(weight), name_,
            ": weights must be finite and not negative, but weights[", i, "] is ", weight);
    if (weight == 0) continue;
    kept.push_back(i);
    weights_.push_back(weight);
  }
  require(!kept.empty(), name_, " needs at least one node with a positive weight");
  const double heaviest = *std::max_element(weights_.begin(), weights_.end());
  for (double& weight : weights_) weight = std::max(weight / heaviest, 1e-60);
  nodes_ = points.select(kept);
  extent_ = tight_box(points).widened(kDomainMargin);
}

std::shared_ptr<const Dofs> CheckedDomain::dofs(const KernelTraits& traits, int side, Index count,
                                                Random& random) const {
  if (!is_box()) return std::make_shared<Dofs>(make_dofs(traits, side, nodes_.view(), name_));
  PointSet points(count, extent_.dim());
  std::vector<double> offsets(extent_.dim());
  const Index corners = std::min(Index{1} << std::min(extent_.dim(), 30), count / 16);
  for (Index i = 0; i < count; ++i) {
    const std::uint64_t signs =
        corners == count / 16 ? random.bits() : static_cast<std::uint64_t>(i);
    for (int k = 0; k < extent_.dim(); ++k) {
      const double corner = ((signs >> (k % 64)) & 1U) != 0 ? 1 : -1;
      offsets[k] = extent_.half[k] * (i < corners ? corner : std::cos(kPi * random.uniform()));
    }
    points.set_point(i, extent_.global(offsets));
  }
  return std::make_shared<Dofs>(make_dofs(traits, side, points.view(), name_));
}

std::vector<double> CheckedDomain::masses(int components) const {
  std::vector<double> result;
  for (const double weight : weights_) result.insert(result.end(), components, weight);
  return result;
}

}  // namespace sixlr::detail
