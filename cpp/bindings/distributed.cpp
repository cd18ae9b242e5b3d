#include "sixlr/distributed.hpp"

#include "convert.hpp"

namespace sixlr::python {
namespace {

using AnyDistributed = Either<mpi::Operator>;
using AnyDistributedHierarchical = Either<mpi::Hierarchical>;

/// Leaves the messages to a Python object over mpi4py, so that the module links no MPI.
class PythonNetwork final : public detail::Network {
 public:
  explicit PythonNetwork(const py::object& network)
      : network_(share(network)),
        rank_(network.attr("rank").cast<int>()),
        size_(network.attr("size").cast<int>()) {}

  [[nodiscard]] int rank() const override { return rank_; }
  [[nodiscard]] int size() const override { return size_; }

  void reduce(double* values, int count, bool largest) const override {
    with_gil([&] {
      call(network_->attr("reduce"),
           py::memoryview::from_memory(values, count * Index{sizeof(double)}), largest);
    });
  }

  void transfer(const std::vector<Message>& sends,
                const std::vector<Message>& receives) const override {
    with_gil([&] { call(network_->attr("transfer"), as_list(sends), as_list(receives)); });
  }

 private:
  static py::list as_list(const std::vector<Message>& messages) {
    py::list list;
    for (const auto& [rank, data, bytes] : messages)
      list.append(py::make_tuple(rank, py::memoryview::from_memory(data, bytes)));
    return list;
  }

  std::shared_ptr<py::object> network_;
  int rank_;
  int size_;
};

}  // namespace

void bind_distributed(py::module_& module) {
  py::class_<AnyDistributed>(module, "Distributed")
      .def("describe",
           [](const AnyDistributed& self) {
             return self.visit([&](const auto& op) -> py::tuple {
               return py::make_tuple(std::pair(op.rows(), op.cols()),
                                     std::pair(op.local_rows(), op.local_cols()), self.is_complex(),
                                     op.nbytes(), Report(op.report()));
             });
           })
      .def("apply", [](const AnyDistributed& self, const py::array& in, const py::array& out,
                       bool transpose) {
        self.visit([&](const auto& op) {
          using T = ScalarOf<decltype(op)>;
          released(&mpi::Operator<T>::apply, op, view<const T>(in), view<T>(out),
                   transpose ? Op::transpose : Op::none);
        });
      });

  py::class_<AnyDistributedHierarchical>(module, "DistributedHierarchical")
      .def("operator",
           [](const AnyDistributedHierarchical& self) {
             return self.visit([](const auto& matrix) { return AnyDistributed{matrix}; });
           })
      .def("preconditioner",
           [](const AnyDistributedHierarchical& self, double tol, const RunOptions& run) {
             return self.visit([&](const auto& matrix) {
               using T = ScalarOf<decltype(matrix)>;
               return AnyDistributed{
                   released(&mpi::Hierarchical<T>::preconditioner, matrix, tol, run.progress)};
             });
           })
      .def("diagonal",
           [](const AnyDistributedHierarchical& self) {
             return self.visit([](const auto& matrix) {
               return to_array(
                   released(&mpi::Hierarchical<ScalarOf<decltype(matrix)>>::diagonal, matrix));
             });
           })
      .def("with_diagonal", [](const AnyDistributedHierarchical& self, const py::array& diagonal) {
        return self.visit([&](const auto& matrix) {
          using T = ScalarOf<decltype(matrix)>;
          return AnyDistributedHierarchical{
              released(&mpi::Hierarchical<T>::with_diagonal, matrix, to_vector<T>(diagonal))};
        });
      });

  module.def("distributed_hierarchical",
             [](const py::object& network, const AnyKernel& any, const py::object& x,
                const py::object& y, double tol, const Settings& settings, const RunOptions& run) {
               return any.visit([&](const auto& kernel) {
                 using T = ScalarOf<decltype(kernel)>;
                 return AnyDistributedHierarchical{released(
                     detail::distributed_hierarchical<T>, std::make_shared<PythonNetwork>(network),
                     kernel, side(x), side(y), tol, hierarchical_options<T>(settings, run))};
               });
             });
}

}  // namespace sixlr::python
