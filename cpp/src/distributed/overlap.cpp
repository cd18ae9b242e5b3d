#include "distributed/overlap.hpp"

#include <map>

#include "dense/algebra.hpp"
#include "distributed/tuning.hpp"
#include "precondition/local_inverses.hpp"
#include "system/operands.hpp"

namespace sixlr::detail {
namespace {

// Here a dof's number counts through the processes' regions in turn, each in its owned order.

template <class T>
using Entries = std::vector<typename Sparse<T>::Entry>;

/// What the host's near field adds to the kernel in these blocks, where it is not negligible beside
/// the most that it adds in that row. `columns` has the number of each position of the columns.
template <class T>
void add_near_changes(const H2Blocks<T>& blocks, const std::vector<Index>& columns, Index first,
                      const Assembler<T>& kernel, std::vector<double>& most, Entries<T>& entries) {
  const ClusterBases<T>& bases = blocks.bases();
  for (const bool keeps : {false, true}) {
    for (const BlockRow<T>& block_row : blocks.block_rows()) {
      if (!block_row.is_near()) continue;
      const Matrix<T> changes = difference<T>(entries_of(block_row, bases, kernel),
                                              evaluate_block_row(block_row, bases, kernel));
      const std::vector<Index> sources = block_row.source_positions(*bases[1]);
      const Index* targets = &bases[0]->tree().order()[bases[0]->first_slot(block_row.target)];
      auto visit = [&](Index row, Index col, T change) {
        most[row] = std::max(most[row], magnitude(change));
        if (keeps && magnitude(change) > tuning::kLeastNearChange * most[row])
          entries.push_back({row, col, change});
      };
      for_each_entry(changes.rows, changes.cols, [&](Index i, Index j) {
        visit(targets[i], columns[sources[j]], changes(i, j));
        if (block_row.mirrored)
          visit(columns[sources[j]] - first, first + targets[i], changes(i, j));
      });
      poll_progress();
    }
  }
}

/// All that is added to the kernel in this process's rows. `first` is the number of its first dof.
template <class T>
Sparse<T> added_rows(const DistributedMatrix<T>& matrix, Index first) {
  const Distribution& processes = matrix.distribution;
  const H2Matrix<T>& own = *matrix.own;
  std::vector<Index> numbers = own.side(0).tree->order();
  Entries<T> entries;
  if (matrix.correction) entries = matrix.correction->rows_of_region(processes);
  if (processes.comm.any(!matrix.diagonal.empty())) {
    const std::vector<T> diagonal = processes.scatters[0]->send(matrix.diagonal, processes.comm);
    for (Index i = 0; i < size_of(diagonal); ++i) entries.push_back({i, first + i, diagonal[i]});
  }
  const Index count = size_of(numbers);
  if (own.near_is_hosts) {
    const Assembler<T> kernel(*own.kernel);
    std::vector<double> most(count);
    for (Index& number : numbers) number += first;
    add_near_changes(own.blocks, numbers, first, kernel, most, entries);
    numbers.resize(own.blocks.bases()[1]->slots());
    add_near_changes(matrix.off_diagonal->blocks,
                     matrix.off_diagonal->scatter.send(numbers, processes.comm), first, kernel,
                     most, entries);
  }
  return {count, processes.totals[1], std::move(entries)};
}

/// For each other process, the points that may be among its neighbours: those of the widest
/// supernode, and those of any other within a few of its widths.
std::vector<std::vector<Index>> points_to_share(const PointSet& places,
                                                const std::vector<Supernode>& supernodes,
                                                const Communicator& comm) {
  MessageBuffer own;
  if (places.size() > 0) own.bounds(Bounds(places.range()));
  std::vector<MessageBuffer> boxes = comm.exchange(std::vector<MessageBuffer>(comm.size(), own));
  std::vector<Bounds> around;
  around.reserve(supernodes.size());
  for (const Supernode& supernode : supernodes)
    around.emplace_back(places.select(supernode.own_points()).range());
  std::vector<std::vector<Index>> lists(comm.size());
  for (int r = 0; r < comm.size(); ++r) {
    if (r == comm.rank() || boxes[r].bytes.empty()) continue;
    const Bounds box = boxes[r].bounds();
    for (std::size_t k = 0; k < supernodes.size(); ++k) {
      if (k == 0 || box.gap(around[k]) <= tuning::kOverlapWidths * supernodes[k].width)
        extend(lists[r], supernodes[k].own_points());
    }
  }
  return lists;
}

/// The values of the own points, and then those of the copies.
template <class Value>
std::vector<Value> with_copies(std::vector<Value> values, const ScatterPlan& plan,
                               const Communicator& comm) {
  extend(values, plan.send(values, comm));
  return values;
}

/// Supernodes go by falling width, and then by their process and their place in it.
std::vector<Index> turns_across(const std::vector<Supernode>& supernodes, Index count,
                                const ScatterPlan& plan, const Communicator& comm) {
  using Key = std::array<double, 3>;
  std::vector<Key> keys(count);
  for (std::size_t k = 0; k < supernodes.size(); ++k) {
    for (const Index i : supernodes[k].members)
      keys[i] = {-supernodes[k].width, static_cast<double>(comm.rank()), static_cast<double>(k)};
  }
  keys = with_copies(std::move(keys), plan, comm);
  std::vector<Key> sorted = keys;
  std::sort(sorted.begin(), sorted.end());
  std::vector<Index> turns(keys.size());
  for (std::size_t i = 0; i < keys.size(); ++i)
    turns[i] = std::lower_bound(sorted.begin(), sorted.end(), keys[i]) - sorted.begin();
  return turns;
}

/// The added entries among the own points and the copies, which have these numbers.
template <class T>
Sparse<T> added_among(const Sparse<T>& own, const std::vector<Index>& numbers, Index first,
                      const std::vector<std::vector<Index>>& lists, const Communicator& comm) {
  std::vector<Entries<T>> rows(comm.size());
  for (int r = 0; r < comm.size(); ++r) {
    for (const Index i : r == comm.rank() ? sequence(own.rows()) : lists[r])
      own.for_row(i, [&](Index j, T value) { rows[r].push_back({first + i, j, value}); });
  }
  std::map<Index, Index> copies;
  for (Index k = own.rows(); k < size_of(numbers); ++k) copies[numbers[k]] = k;
  auto place_of = [&](Index number) {
    if (number >= first && number < first + own.rows()) return number - first;
    const auto found = copies.find(number);
    return found == copies.end() ? -1 : found->second;
  };
  Entries<T> entries;
  for (const Entries<T>& some : comm.exchange(std::move(rows))) {
    for (const auto& [row, col, value] : some) {
      if (place_of(col) >= 0) entries.push_back({place_of(row), place_of(col), value});
    }
  }
  return {size_of(numbers), size_of(numbers), std::move(entries)};
}

template <class T>
class OverlappingInverse final : public DistributedMap<T> {
 public:
  OverlappingInverse(const DistributedMap<T>& matrix, ScatterPlan plan, MapPtr<T> local)
      : DistributedMap<T>(matrix.distribution, matrix.threads),
        plan_(std::move(plan)),
        local_(std::move(local)) {}

  [[nodiscard]] Index bytes() const override { return plan_.bytes() + local_->bytes(); }

  void apply(ConstMatrixRef<T> in, MatrixRef<T> out, bool transpose, Run& run) const override {
    const Communicator& comm = this->distribution.comm;
    Matrix<T> all(local_->rows(), in.cols);
    copy(in, all.row_range(0, in.rows));
    copy(plan_.send(in, comm), all.row_range(in.rows, plan_.arrivals()));
    all = product<T>(*local_, all, run, transpose);
    copy(all.row_range(0, in.rows), out);
    plan_.add_back<T>(all.row_range(in.rows, plan_.arrivals()), out.view(), comm);
  }

 private:
  ScatterPlan plan_;
  MapPtr<T> local_;  // On the own points and the copies.
};

}  // namespace

template <class T>
std::shared_ptr<DistributedMap<T>> overlapping_inverse(const DistributedMatrix<T>& matrix,
                                                       Run& run) {
  const Communicator& comm = matrix.distribution.comm;
  const H2Matrix<T>& own = *matrix.own;
  const Index count = own.side(0).dofs->size();
  const Index first = comm.sum_before(count);
  const auto total = static_cast<double>(matrix.distribution.totals[0]);
  const Index neighbours = neighbours_for(comm.sum(entries_of(own.far_fields(), BlockKind::all) +
                                                   matrix.off_diagonal->entries(BlockKind::all)) /
                                          std::max(total, 1.0));
  const bool is_restricted = comm.any(prefers_near_field(own));
  run.begin("making the preconditioner");

  const std::vector<Index> positions = inverse_permutation(own.side(0).tree->order());
  const PointSet own_places = own.side(0).places(0, count).select(positions);
  std::vector<Supernode> supernodes = group_points(own_places, neighbours, !is_restricted, run);
  const std::vector<std::vector<Index>> lists = points_to_share(own_places, supernodes, comm);
  ScatterPlan plan(lists, comm);
  Both<Dofs> dofs;
  for (const int side : {0, 1}) {
    std::vector<Dofs> parts(2);
    parts[0] = own.side(side).dofs->select(positions);
    parts[1] = plan.send(parts[0], parts[0].dim(), comm);
    dofs[side] = join(parts, parts[0].dim());
  }
  PointSet places = transformed(dofs[0].locations().clone(), own.side(0).metric);
  find_neighbours(
      supernodes, places, neighbours,
      is_restricted ? std::vector<Index>() : turns_across(supernodes, count, plan, comm), run);
  const Sparse<T> added =
      added_among(added_rows(matrix, first), with_copies(sequence(count, first), plan, comm), first,
                  lists, comm);

  const Assembler<T> kernel(*own.kernel);
  auto block_on = [&](const std::vector<Index>& some) {
    Matrix<T> values(size_of(some), size_of(some));
    kernel.fill(dofs[0].select(some), dofs[1].select(some), values);
    added.add_principal(some, values);
    return values;
  };
  const Index size = places.size();
  MapPtr<T> local =
      local_inverses<T>(std::move(supernodes),
                        {std::move(places), sequence(size), size, block_on,
                         kernel.traits().concurrent, own.is_symmetric && added.is_symmetric()},
                        is_restricted, run);
  auto inverse = std::make_shared<OverlappingInverse<T>>(matrix, std::move(plan), std::move(local));
  inverse->report.evaluations = kernel.evaluations();
  return inverse;
}

SIXLR_INSTANTIATE(overlapping_inverse);

}  // namespace sixlr::detail
