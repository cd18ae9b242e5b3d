#include "distributed/distributed_sparse.hpp"

#include "h2/h2_matrix.hpp"

namespace sixlr::detail {
namespace {

/// The plan that brings these columns, which rise, from the processes that were given them.
ScatterPlan plan_to_fetch(const std::vector<Index>& wanted, const Distribution& processes) {
  const Communicator& comm = processes.comm;
  const std::vector<Index> sizes =
      comm.exchange(std::vector<Index>(comm.size(), processes.given(1)));
  std::vector<std::vector<Index>> requests(comm.size());
  auto next = wanted.begin();
  for (Index r = 0, first = 0; r < comm.size(); first += sizes[r++]) {
    for (; next != wanted.end() && *next < first + sizes[r]; ++next)
      requests[r].push_back(*next - first);
  }
  return {comm.exchange(std::move(requests)), comm};
}

}  // namespace

template <class T>
std::shared_ptr<const DistributedSparse<T>> DistributedSparse<T>::of(
    SparseView<T> given, const Distribution& processes) {
  if (!processes.comm.any(static_cast<bool>(given))) return nullptr;
  const auto own = checked_correction(given, processes.given(0), processes.totals[1]);
  std::vector<Index> wanted = own ? own->columns() : std::vector<Index>();
  std::sort(wanted.begin(), wanted.end());
  wanted.erase(std::unique(wanted.begin(), wanted.end()), wanted.end());
  std::vector<typename Sparse<T>::Entry> entries;
  auto renumber = [&](Index i, Index j, T value) {
    entries.push_back(
        {i, std::lower_bound(wanted.begin(), wanted.end(), j) - wanted.begin(), value});
  };
  if (own) own->for_each(renumber);
  Sparse<T> rows(processes.given(0), size_of(wanted), std::move(entries));
  return std::make_shared<DistributedSparse>(std::move(rows), plan_to_fetch(wanted, processes));
}

template <class T>
void DistributedSparse<T>::multiply_add(ConstMatrixRef<T> in, MatrixRef<T> out, bool transpose,
                                        const Communicator& comm) const {
  if (!transpose) {
    rows_.multiply_add(plan_.send(in, comm), out, false);
    return;
  }
  auto sums = Matrix<T>::zeros(rows_.cols(), in.cols);
  rows_.multiply_add(in, sums, true);
  plan_.add_back<T>(sums, out.view(), comm);
}

template <class T>
std::vector<typename Sparse<T>::Entry> DistributedSparse<T>::rows_of_region(
    const Distribution& processes) const {
  using Entry = typename Sparse<T>::Entry;
  const Communicator& comm = processes.comm;
  const ScatterPlan& regions = *processes.scatters[0];
  // For each dof: its owner, its number there, and its number among all.
  Matrix<Index> owned(regions.arrivals(), 3);
  std::fill_n(owned.column(0), owned.rows, comm.rank());
  std::iota(owned.column(1), owned.column(1) + owned.rows, 0);
  std::iota(owned.column(2), owned.column(2) + owned.rows, comm.sum_before(owned.rows));
  auto rows = Matrix<Index>::zeros(regions.departures(), 3);
  regions.add_back<Index>(owned, rows.view(), comm);
  const Matrix<Index> cols = plan_.send<Index>(rows, comm);

  std::vector<std::vector<Entry>> by_owner(comm.size());
  rows_.for_each([&](Index i, Index j, T value) {
    by_owner[rows(i, 0)].push_back({rows(i, 1), cols(j, 2), value});
  });
  std::vector<Entry> entries;
  for (const std::vector<Entry>& some : comm.exchange(std::move(by_owner))) extend(entries, some);
  return entries;
}

template <class T>
std::shared_ptr<const Sparse<T>> DistributedSparse<T>::block_of_region(
    const Distribution& processes) const {
  const Index count = processes.scatters[0]->arrivals();
  const Index first = processes.comm.sum_before(count);
  std::vector<typename Sparse<T>::Entry> entries;
  for (const auto& [row, col, value] : rows_of_region(processes)) {
    if (col >= first && col < first + count) entries.push_back({row, col - first, value});
  }
  return std::make_shared<Sparse<T>>(count, count, std::move(entries));
}

template class DistributedSparse<double>;
template class DistributedSparse<Complex>;

}  // namespace sixlr::detail
