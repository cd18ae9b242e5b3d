#include "assembly/rectangles.hpp"

#include <bitset>
#include <string_view>
#include <unordered_map>

#include "assembly/tuning.hpp"

namespace sixlr::detail {
namespace {

using Bits = std::vector<std::uint64_t>;
constexpr Index kWordBits = 64;

Bits bits_of(const std::vector<Index>& members, Index words) {
  Bits bits(words);
  for (const Index i : members) bits[i / kWordBits] |= std::uint64_t{1} << (i % kWordBits);
  return bits;
}

/// Columns, with the rows that any of them lacks.
struct Group {
  Bits rows;
  std::vector<Index> cols;
  Index height = 0;

  [[nodiscard]] Index area() const { return height * size_of(cols); }

  [[nodiscard]] Index height_with(const Group& other) const {
    std::size_t count = 0;
    for (std::size_t w = 0; w < rows.size(); ++w)
      count += std::bitset<kWordBits>(rows[w] | other.rows[w]).count();
    return static_cast<Index>(count);
  }
  [[nodiscard]] Index waste_with(const Group& other) const {
    return height_with(other) * (size_of(cols) + size_of(other.cols)) - area() - other.area();
  }
  void merge(const Group& other) {
    height = height_with(other);
    for (std::size_t w = 0; w < rows.size(); ++w) rows[w] |= other.rows[w];
    extend(cols, other.cols);
  }
};

/// From the largest down, each group joins the one where that wastes least, while the waste lasts.
std::vector<Group> merged(std::vector<Group> groups) {
  double budget = 0;
  for (const Group& group : groups)
    budget += tuning::kRepeatedShare * static_cast<double>(group.area());
  std::stable_sort(groups.begin(), groups.end(),
                   [](const Group& a, const Group& b) { return a.area() > b.area(); });
  std::vector<Group> result;
  for (Group& group : groups) {
    if (group.area() == 0) break;
    Group* best = nullptr;
    auto least = static_cast<Index>(budget);
    for (Group& other : result) {
      const Index waste = other.waste_with(group);
      if (waste > least) continue;
      least = waste;
      best = &other;
    }
    if (best == nullptr) {
      result.push_back(std::move(group));
    } else {
      best->merge(group);
      budget -= static_cast<double>(least);
    }
  }
  return result;
}

}  // namespace

KnownMask::KnownMask(Index rows, Index cols)
    : shape_{rows, cols}, words_(ceil_div(rows, kWordBits)), unknown_(words_ * cols) {
  const Bits all = bits_of(sequence(rows), words_);
  for (Index j = 0; j < cols; ++j) {
    for (Index w = 0; w < words_; ++w) unknown_[j * words_ + w] = all[w];
  }
}

void KnownMask::mark(const Rectangle& known) {
  const Bits rows = bits_of(known[0], words_);
  for (const Index j : known[1]) {
    for (Index w = 0; w < words_; ++w) unknown_[j * words_ + w] &= ~rows[w];
  }
}

std::vector<Rectangle> KnownMask::cover_unknown() const {
  std::vector<Group> groups;
  std::unordered_map<std::string_view, std::size_t> by_rows;
  std::size_t current = 0;
  for (Index j = 0; j < shape_[1]; ++j) {
    if (j == 0 || !std::equal(column(j), column(j + 1), column(j - 1))) {
      const std::string_view rows(reinterpret_cast<const char*>(column(j)), sizeof(Word) * words_);
      current = by_rows.try_emplace(rows, groups.size()).first->second;
    }
    if (current == groups.size()) {
      Group& group = groups.emplace_back(Group{{column(j), column(j + 1)}, {}});
      group.height = group.height_with(group);
    }
    if (groups[current].height > 0) groups[current].cols.push_back(j);
  }
  std::vector<Rectangle> rectangles;
  for (Group& group : merged(std::move(groups))) {
    Rectangle& rectangle = rectangles.emplace_back();
    for (Index i = 0; i < shape_[0]; ++i) {
      if (((group.rows[i / kWordBits] >> (i % kWordBits)) & 1U) != 0) rectangle[0].push_back(i);
    }
    rectangle[1] = std::move(group.cols);
  }
  return rectangles;
}

}  // namespace sixlr::detail
