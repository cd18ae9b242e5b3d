#pragma once

#include <utility>
#include <vector>

#include "sixlr/quadrature.hpp"

namespace sixlr {
class Selection;
}  // namespace sixlr

namespace sixlr::detail {

/// The one friend of the public handles: it opens them and makes them.
struct Access {
  template <class Handle>
  static const auto& impl(const Handle& handle) {
    return handle.impl_;
  }

  /// An operator's map, as the kind that its handle stands for.
  template <class Map, class Handle>
  static const Map& map(const Handle& handle) {
    return static_cast<const Map&>(*handle.impl_);
  }

  template <class Handle, class Impl>
  static Handle wrap(Impl impl) {
    return Handle(std::move(impl));
  }

  /// Throws std::invalid_argument, naming them as `name`, unless all are below `count`.
  static void read(const Selection& selection, Index count, const char* name,
                   std::vector<Index>& indices);

  static Points points(const Side& side) { return side.points_; }
  static const std::optional<Quadrature>& quadrature(const Side& side) { return side.quadrature_; }
};

}  // namespace sixlr::detail
