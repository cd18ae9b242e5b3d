#pragma once

#include <vector>

#include "dofs/dofs.hpp"

namespace sixlr::detail {

/// Arrays on their way to another process. They come out in the order that they went in: a call
/// with an argument writes, and the same call without one reads.
class MessageBuffer {
 public:
  std::vector<char> bytes;

  template <class Value>
  void array(const std::vector<Value>& values) {
    const Index count = size_of(values);
    write(&count, sizeof count);
    write(values.data(), count * sizeof(Value));
  }
  template <class Value>
  [[nodiscard]] std::vector<Value> array() {
    Index count = 0;
    read(&count, sizeof count);
    std::vector<Value> values(count);
    read(values.data(), count * sizeof(Value));
    return values;
  }

  void points(const PointSet& values);
  [[nodiscard]] PointSet points();
  void bounds(const Bounds& box);
  [[nodiscard]] Bounds bounds();
  void dofs(const Dofs& values);
  [[nodiscard]] Dofs dofs();

 private:
  void write(const void* data, std::size_t size);
  void read(void* data, std::size_t size);

  std::size_t consumed_ = 0;
};

}  // namespace sixlr::detail
