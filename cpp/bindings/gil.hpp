// The GIL, for threads that may outlive the interpreter.
//
// Before 3.14, Python ends a daemon thread that wants the GIL during its shutdown by unwinding that
// thread's stack, which C++ frames answer by aborting the process. Here the thread sleeps instead,
// as it does from 3.14 on.
#pragma once

#include <pybind11/pybind11.h>

#include <chrono>
#include <exception>
#include <memory>
#include <thread>

#include "base/non_copyable.hpp"

namespace sixlr::python {

namespace py = pybind11;

/// Runs `body`, which may wait for the GIL. If Python ends the thread in there, it sleeps. That
/// unwinding differs from an exception's in not being counted.
template <class Body>
PYBIND11_NOINLINE void or_sleep(Body body) {
  struct Sleeper {
    bool has_returned = false;
    int exceptions = std::uncaught_exceptions();
    ~Sleeper() {
      while (!has_returned && std::uncaught_exceptions() == exceptions)
        std::this_thread::sleep_for(std::chrono::hours(1));
    }
  } sleeper;
  body();
  sleeper.has_returned = true;
}

class WithoutGil : detail::NonCopyable {
 public:
  ~WithoutGil() {
    or_sleep([&] { PyEval_RestoreThread(state_); });
  }

 private:
  PyThreadState* state_ = PyEval_SaveThread();
};

class WithGil : detail::NonCopyable {
 public:
  WithGil() {
    // Once Python has ended, only a daemon thread can get here.
    while (Py_IsInitialized() == 0 && PyGILState_GetThisThreadState() == nullptr)
      std::this_thread::sleep_for(std::chrono::hours(1));
    or_sleep([&] { state_ = PyGILState_Ensure(); });
  }
  ~WithGil() { PyGILState_Release(state_); }

 private:
  PyGILState_STATE state_{};
};

/// Runs `body` with the GIL. A thread that is ended sleeps before it would release a GIL that it
/// has lost.
template <class Body>
void with_gil(Body body) {
  const WithGil locked;
  or_sleep(body);
}

/// function(arguments...), during which Python may pass the GIL to other threads.
template <class... Arguments>
py::object call(py::handle function, Arguments&&... arguments) {
  const py::tuple all = py::make_tuple(std::forward<Arguments>(arguments)...);
  PyObject* result = nullptr;
  or_sleep([&] { result = PyObject_CallObject(function.ptr(), all.ptr()); });
  if (result == nullptr) throw py::error_already_set();
  return py::reinterpret_steal<py::object>(result);
}

/// A reference that any thread may copy or drop, with or without the GIL. The garbage collector
/// cannot see it, so the object must not lead back to one of the caller's.
inline std::shared_ptr<py::object> share(py::object object) {
  return {new py::object(std::move(object)), [](py::object* held) {
            const std::unique_ptr<py::object> owned(held);
            const py::handle last = held->release();
            if (Py_IsInitialized() == 0 && PyGILState_GetThisThreadState() == nullptr) return;
            with_gil([&] { last.dec_ref(); });
          }};
}

}  // namespace sixlr::python
