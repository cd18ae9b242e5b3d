#pragma once

#include "distributed/communicator.hpp"

namespace sixlr::detail {

/// Which of its rows each process sends to which others. They arrive in the order of the senders'
/// MPI ranks, and only processes with rows for each other exchange messages. All but the accessors
/// are collective.
class ScatterPlan {
 public:
  /// lists[r] has the rows that go to rank r.
  ScatterPlan(const std::vector<std::vector<Index>>& lists, const Communicator& comm);

  [[nodiscard]] Index departures() const { return size_of(rows_); }
  [[nodiscard]] Index arrivals() const { return arrivals_; }
  [[nodiscard]] Index bytes() const { return bytes_of(rows_) + bytes_of(out_) + bytes_of(in_); }

  [[nodiscard]] Dofs send(const Dofs& dofs, int dim, const Communicator& comm) const;

  template <class Value>
  [[nodiscard]] Matrix<Value> send(ConstMatrixRef<Value> values, const Communicator& comm) const {
    return send(values.view(), comm);
  }

  template <class Value>
  [[nodiscard]] Matrix<Value> send(MatrixView<const Value> values, const Communicator& comm) const {
    Matrix<Value> packed(values.cols, departures());
    for (Index j = 0; j < values.cols; ++j) {
      for (Index i = 0; i < packed.cols; ++i) packed(j, i) = values(rows_[i], j);
    }
    Matrix<Value> arrived(values.cols, arrivals_);
    comm.transfer(messages(out_, packed), messages(in_, arrived));
    return Matrix<Value>(arrived.view().transposed());
  }

  template <class Value>
  [[nodiscard]] std::vector<Value> send(std::vector<Value> values, const Communicator& comm) const {
    const Matrix<Value> arrived = send(as_column(values), comm);
    return {arrived.data(), arrived.data() + arrived.rows};
  }

  /// The transpose of `send`, added to `values`.
  template <class Value>
  void add_back(ConstMatrixRef<Value> arrived, MatrixView<Value> values,
                const Communicator& comm) const {
    Matrix<Value> packed(arrived.view().transposed());
    Matrix<Value> returned(values.cols, departures());
    comm.transfer(messages(in_, packed), messages(out_, returned));
    for (Index j = 0; j < values.cols; ++j) {
      for (Index i = 0; i < returned.cols; ++i) values(rows_[i], j) += returned(j, i);
    }
  }

 private:
  struct Leg {
    int rank;
    Index first;
    Index count;
  };

  /// `packed` has a column for each row.
  template <class Value>
  static std::vector<Communicator::Message> messages(const std::vector<Leg>& legs,
                                                     Matrix<Value>& packed) {
    std::vector<Communicator::Message> result;
    result.reserve(legs.size());
    for (const Leg& leg : legs) {
      result.push_back({leg.rank, reinterpret_cast<char*>(packed.column(leg.first)),
                        leg.count * packed.rows * Index{sizeof(Value)}});
    }
    return result;
  }

  std::vector<Index> rows_;
  std::vector<Leg> out_;
  std::vector<Leg> in_;
  Index arrivals_ = 0;
};

}  // namespace sixlr::detail
