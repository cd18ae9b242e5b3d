#include "lattice/translations.hpp"

#include "lattice/tuning.hpp"

namespace sixlr::detail {
namespace {

constexpr Index kOffsetsPerAxis = 7;

Index code_of(const Offset& offset) {
  Index code = 0;
  for (const int step : offset) code = code * kOffsetsPerAxis + step + kOffsetsPerAxis / 2;
  return code;
}

template <class T>
Matrix<double> signs_of(const NodalMap<T>& basis) {
  Matrix<double> signs(basis.rank() * kParts<T>, basis.group.size());
  for (int element = 0; element < signs.cols; ++element) {
    for (Index i = 0; i < signs.rows; ++i)
      signs(i, element) =
          Reflections::character(static_cast<int>(basis.parities[i / kParts<T>]), element);
  }
  return signs;
}

}  // namespace

template <class T>
Translations<T>::Translations(const std::vector<CellPair>& pairs,
                              const std::function<Offset(CellPair)>& offset_of,
                              Both<const NodalMap<T>*> bases, bool transposes)
    : group_(bases[0]->group), signs_{signs_of(*bases[0]), signs_of(*bases[1])} {
  constexpr Index kCodes = kOffsetsPerAxis * kOffsetsPerAxis * kOffsetsPerAxis;
  std::vector<Offset> given(kCodes);
  std::vector<char> occurs(kCodes);
  std::vector<std::uint16_t> codes(pairs.size());
  Both<Index> cells{};
  for (std::size_t k = 0; k < pairs.size(); ++k) {
    const Offset offset = offset_of(pairs[k]);
    const Index code = code_of(offset);
    if (occurs[code] == 0) given[code] = offset;
    occurs[code] = 1;
    codes[k] = static_cast<std::uint16_t>(code);
    for (const int side : {0, 1}) cells[side] = std::max<Index>(cells[side], pairs[k][side] + 1);
  }
  std::vector<Link> reduced(kCodes);
  for (Index code = 0; code < kCodes; ++code) {
    if (occurs[code] == 0) continue;
    reduced[code].element = group_.reduce(given[code]);
    const auto found = std::find(offsets_.begin(), offsets_.end(), given[code]);
    reduced[code].matrix = found - offsets_.begin();
    if (found == offsets_.end()) offsets_.push_back(given[code]);
  }
  matrices.resize(offsets_.size());
  auto link = [&](Index k) {
    return Link{pairs[k], reduced[codes[k]].matrix, reduced[codes[k]].element};
  };
  for (int side = 0; side < (transposes ? 2 : 1); ++side)
    schedules_[side] = schedule(size_of(pairs), link, side, cells[side]);
}

template <class T>
template <class LinkAt>
typename Translations<T>::Schedule Translations<T>::schedule(Index links, LinkAt link_at, int side,
                                                             Index cells) const {
  int shift = 0;
  while (cells >> shift >= tuning::kTasks / 2 && 1 << shift < tuning::kPanel) ++shift;
  const Index tasks = ceil_div(cells, Index{1} << shift);
  const Index count = size_of(offsets_);
  auto key = [&](const Link& link) { return (link.cells[side] >> shift) * count + link.matrix; };
  std::vector<Index> places(tasks * count + 1);
  for (Index k = 0; k < links; ++k) ++places[key(link_at(k)) + 1];
  std::partial_sum(places.begin(), places.end(), places.begin());
  Schedule result{std::vector<Link>(links), {}};
  for (Index task = 0; task <= tasks; ++task) result.starts.push_back(places[task * count]);
  for (Index k = 0; k < links; ++k) {
    const Link link = link_at(k);
    result.links[places[key(link)]++] = link;
  }
  return result;
}

template <class T>
std::vector<CellPair> Translations<T>::pairs() const {
  std::vector<CellPair> result;
  result.reserve(schedules_[0].links.size());
  for (const Link& link : schedules_[0].links) result.push_back(link.cells);
  return result;
}

template <class T>
double Translations<T>::entries() const {
  std::vector<Index> sizes;
  sizes.reserve(matrices.size());
  for (const Staircase<T>& matrix : matrices) sizes.push_back(matrix.entries());
  Index sum = 0;
  for (const Link& link : schedules_[0].links) sum += sizes[link.matrix];
  return static_cast<double>(sum);
}

template <class T>
Index Translations<T>::bytes() const {
  Index sum = bytes_of(offsets_);
  for (const int side : {0, 1}) sum += signs_[side].bytes() + bytes_of(schedules_[side].links);
  for (const Staircase<T>& matrix : matrices) sum += matrix.entries() * Index{sizeof(T)};
  return sum;
}

template <class T>
void Translations<T>::apply_links(const Link* first, const Link* end, ConstMatrixRef<T> in,
                                  MatrixRef<T> out, Index columns, bool transpose) const {
  const int to = transpose ? 1 : 0;
  const Index most = std::min<Index>(ceil_div(tuning::kPanel, columns), end - first);
  Matrix<T> inputs(in.rows, most * columns);
  auto outputs = Matrix<T>::zeros(out.rows, most * columns);
  std::vector<SignedColumn<const double>> sources(most * columns);
  std::vector<SignedColumn<double>> targets(most * columns);
  while (first != end) {
    const Staircase<T>& matrix = matrices[first->matrix];
    Index count = 1;
    while (count < most && first + count != end && first[count].matrix == first->matrix) ++count;
    Both<Index> used{};  // The rows and the columns that the matrix reaches.
    for (const Matrix<T>& band : matrix.bands)
      used = {used[0] + band.rows, std::max(used[1], band.cols)};
    for (Index k = 0; k < count; ++k) {
      const Link& link = first[k];
      for (Index v = 0; v < columns; ++v) {
        sources[k * columns + v] = {
            reinterpret_cast<const double*>(in.column(link.cells[1 - to] * columns + v)),
            signs_[1 - to].column(link.element)};
        targets[k * columns + v] = {
            reinterpret_cast<double*>(out.column(link.cells[to] * columns + v)),
            signs_[to].column(link.element)};
      }
    }
    const MatrixRef<T> mirrored = inputs.part(0, 0, used[1 - to], count * columns);
    const MatrixRef<T> sums = outputs.part(0, 0, used[to], count * columns);
    dense<T>().gather_signed(sources.data(), mirrored);
    matrix.multiply_add(mirrored, sums, transpose);
    dense<T>().flush_signed(sums, targets.data());
    first += count;
    poll_progress();
  }
}

template <class T>
void Translations<T>::apply(ConstMatrixRef<T> in, MatrixRef<T> out, Index columns, bool transpose,
                            Run& run) const {
  const Schedule& plan = schedules_[transpose ? 1 : 0];
  if (plan.links.empty() || columns == 0) return;
  run.for_each(size_of(plan.starts) - 1, [&](Index task) {
    apply_links(plan.links.data() + plan.starts[task], plan.links.data() + plan.starts[task + 1],
                in, out, columns, transpose);
  });
}

template <class T>
void Translations<T>::apply_tested(ConstMatrixRef<T> in, ConstMatrixRef<T> tests,
                                   const std::vector<Span>& owned, MatrixRef<T> out, bool transpose,
                                   Run& run) const {
  const int to = transpose ? 1 : 0;
  std::vector<std::vector<Link>> by_matrix(matrices.size());  // With a test in place of its cell.
  for (Link link : schedules_[0].links) {
    const Span own = owned[link.cells[to]];
    for (Index k = own.first; k < own.first + own.size; ++k) {
      link.cells[to] = static_cast<std::int32_t>(k);
      by_matrix[link.matrix].push_back(link);
    }
  }
  auto sums = Matrix<T>::zeros(out.rows, out.cols * size_of(matrices));
  run.for_each(size_of(matrices), [&](Index m) {
    const std::vector<Link>& links = by_matrix[m];
    for (Index first = 0; first < size_of(links); first += tuning::kPanel) {
      std::vector<Link> some(links.begin() + first,
                             links.begin() + std::min(first + tuning::kPanel, size_of(links)));
      for (std::int32_t k = 0; k < size_of(some); ++k) some[k].cells[1 - to] = k;
      auto images = Matrix<T>::zeros(in.rows, size_of(some));
      apply_links(some.data(), some.data() + some.size(), tests, images, 1, !transpose);
      for (Index k = 0; k < images.cols; ++k) {
        const CellPair& cells = links[first + k].cells;
        multiply_add<T>(Product::at_b, 1, in.col_range(cells[1 - to] * out.rows, out.rows),
                        images.col_range(k, 1), sums.col_range(m * out.cols + cells[to], 1));
      }
    }
  });
  for (Index m = 0; m < size_of(matrices); ++m) add<T>(sums.col_range(m * out.cols, out.cols), out);
}

template <class T>
void Translations<T>::apply_block(Offset offset, ConstMatrixRef<T> in, MatrixRef<T> out,
                                  bool transpose) const {
  const auto element = static_cast<std::uint16_t>(group_.reduce(offset));
  const auto found = std::find(offsets_.begin(), offsets_.end(), offset);
  if (found == offsets_.end() || in.rows == 0 || out.rows == 0) return;
  const Link link{{}, static_cast<std::uint16_t>(found - offsets_.begin()), element};
  apply_links(&link, &link + 1, in, out, in.cols, transpose);
}

template class Translations<double>;
template class Translations<Complex>;

}  // namespace sixlr::detail
