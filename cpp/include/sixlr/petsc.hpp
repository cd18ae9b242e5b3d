// Distributed matrices as PETSc shells. Link sixlr::mpi, and your own PETSc.
#pragma once

#include <petscksp.h>

#include <algorithm>
#include <exception>
#include <memory>
#include <optional>
#include <string>
#include <type_traits>
#include <vector>

#include "sixlr/mpi.hpp"

namespace sixlr {
namespace detail {

static_assert(std::is_same_v<PetscScalar, double> || std::is_same_v<PetscScalar, Complex>,
              "sixlr needs a PETSc in double precision");

inline void check_petsc(PetscErrorCode code) {
  if (code == 0) return;
  const char* message = nullptr;
  static_cast<void>(PetscErrorMessage(code, &message, nullptr));
  throw Error(std::string("PETSc failed: ") + (message == nullptr ? "no reason given" : message));
}

/// A shell's context.
struct PetscOperator {
  mpi::Operator<PetscScalar> matrix;
  std::optional<mpi::Hierarchical<PetscScalar>> whole;  ///< The same, if it has a diagonal.
};

/// Calls write(the entries of y, as a column). No exception may pass through PETSc, so one becomes
/// its error.
template <class Write>
PetscErrorCode write_vector(Vec y, const Write& write) {
  PetscScalar* out = nullptr;
  PetscInt size = 0;
  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(y, &size));
  PetscCall(VecGetArray(y, &out));
  std::string failure;
  try {
    write(column_major(out, size));
  } catch (const std::exception& error) {
    failure = std::string("sixlr: ") + error.what();
  } catch (...) {
    failure = "sixlr: a callback threw";
  }
  PetscCall(VecRestoreArray(y, &out));
  PetscCheck(failure.empty(), PetscObjectComm(reinterpret_cast<PetscObject>(y)), PETSC_ERR_LIB,
             "%s", failure.c_str());
  PetscFunctionReturn(PetscErrorCode{});
}

template <Op Kind>
PetscErrorCode multiply_shell(Mat shell, Vec x, Vec y) {
  PetscOperator* context = nullptr;
  const PetscScalar* in = nullptr;
  PetscInt size = 0;
  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(shell, static_cast<void*>(&context)));
  PetscCall(VecGetLocalSize(x, &size));
  PetscCall(VecGetArrayRead(x, &in));
  const PetscErrorCode code =
      write_vector(y, [&](auto out) { context->matrix.apply(column_major(in, size), out, Kind); });
  PetscCall(VecRestoreArrayRead(x, &in));
  PetscFunctionReturn(code);
}

inline PetscErrorCode diagonal_of_shell(Mat shell, Vec y) {
  PetscOperator* context = nullptr;
  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(shell, static_cast<void*>(&context)));
  PetscFunctionReturn(write_vector(y, [&](auto out) {
    const std::vector<PetscScalar> diagonal = context->whole->diagonal();
    std::copy(diagonal.begin(), diagonal.end(), out.data);
  }));
}

/// The shell preconditioner's context is the Mat of the inverse.
template <PetscErrorCode (*Multiply)(Mat, Vec, Vec)>
PetscErrorCode precondition(PC preconditioner, Vec x, Vec y) {
  Mat inverse = nullptr;
  PetscFunctionBeginUser;
  PetscCall(PCShellGetContext(preconditioner, static_cast<void*>(&inverse)));
  PetscFunctionReturn(Multiply(inverse, x, y));
}

inline PetscErrorCode end_preconditioner(PC preconditioner) {
  Mat inverse = nullptr;
  PetscFunctionBeginUser;
  PetscCall(PCShellGetContext(preconditioner, static_cast<void*>(&inverse)));
  PetscFunctionReturn(MatDestroy(&inverse));
}

/// Copies of a shell share its context, so the last one to go must free it.
inline void give_context(Mat shell) {
#if PETSC_VERSION_GE(3, 18, 0)
  auto destroy = [](auto context) {
    // From 3.23 on it is given the pointer's address.
    void* const matrix = PETSC_VERSION_GE(3, 23, 0) ? *reinterpret_cast<void**>(context)
                                                    : static_cast<void*>(context);
    delete static_cast<PetscOperator*>(matrix);
    return PetscErrorCode{};
  };
  check_petsc(MatShellSetContextDestroy(shell, destroy));
#else
  PetscErrorCode (*destroy)(Mat) = [](Mat ending) {
    PetscOperator* matrix = nullptr;
    const PetscErrorCode code = MatShellGetContext(ending, static_cast<void*>(&matrix));
    delete matrix;
    return code;
  };
  check_petsc(MatShellSetOperation(shell, MATOP_DESTROY, reinterpret_cast<void (*)()>(destroy)));
  check_petsc(MatShellSetOperation(shell, MATOP_DUPLICATE, nullptr));
#endif
}

struct DestroyMat {
  void operator()(Mat matrix) const { static_cast<void>(MatDestroy(&matrix)); }
};
using OwnedMat = std::unique_ptr<std::remove_pointer_t<Mat>, DestroyMat>;

inline Mat make_shell(const PetscOperator& given, MPI_Comm comm) {
  const mpi::Operator<PetscScalar>& matrix = given.matrix;
  if (matrix.rows() > PETSC_MAX_INT || matrix.cols() > PETSC_MAX_INT)
    throw std::invalid_argument("the matrix is too large for this PETSc; it needs 64-bit indices");
  auto context = std::make_unique<PetscOperator>(given);
  Mat made = nullptr;
  check_petsc(MatCreateShell(comm, static_cast<PetscInt>(matrix.local_rows()),
                             static_cast<PetscInt>(matrix.local_cols()),
                             static_cast<PetscInt>(matrix.rows()),
                             static_cast<PetscInt>(matrix.cols()), context.get(), &made));
  OwnedMat shell(made);
  auto set = [&](MatOperation operation, auto function) {
    check_petsc(MatShellSetOperation(made, operation, reinterpret_cast<void (*)()>(function)));
  };
  set(MATOP_MULT, &multiply_shell<Op::none>);
  set(MATOP_MULT_TRANSPOSE, &multiply_shell<Op::transpose>);
  if (given.whole) set(MATOP_GET_DIAGONAL, &diagonal_of_shell);
  give_context(made);
  [[maybe_unused]] const PetscOperator* const owned_by_shell = context.release();
  return shell.release();
}

}  // namespace detail

namespace mpi {

/// Collective: a shell with the matrix's layout, which keeps the matrix alive. The caller destroys
/// it with MatDestroy. `comm` is the one that the matrix was built on.
inline Mat to_petsc(const Operator<PetscScalar>& matrix, MPI_Comm comm) {
  return detail::make_shell({matrix, std::nullopt}, comm);
}

/// The same, with a diagonal.
inline Mat to_petsc(const Hierarchical<PetscScalar>& matrix, MPI_Comm comm) {
  return detail::make_shell({matrix, matrix}, comm);
}

/// Collective: makes the matrix both of the solver's operators, and matrix.preconditioner() its
/// shell preconditioner. Another type of PC may be set afterward, and then works on the matrix.
inline void set_operators(KSP solver, const Hierarchical<PetscScalar>& matrix) {
  using namespace detail;
  MPI_Comm comm = PetscObjectComm(reinterpret_cast<PetscObject>(solver));
  OwnedMat inverse(to_petsc(matrix.preconditioner(), comm));
  const OwnedMat shell(to_petsc(matrix, comm));
  PC preconditioner = nullptr;
  check_petsc(KSPSetOperators(solver, shell.get(), shell.get()));
  check_petsc(KSPGetPC(solver, &preconditioner));
  check_petsc(PCSetType(preconditioner, PCNONE));  // This ends an earlier shell.
  check_petsc(PCSetType(preconditioner, PCSHELL));
  check_petsc(PCShellSetContext(preconditioner, inverse.release()));
  check_petsc(PCShellSetDestroy(preconditioner, end_preconditioner));
  check_petsc(PCShellSetApply(preconditioner, precondition<MatMult>));
  check_petsc(PCShellSetApplyTranspose(preconditioner, precondition<MatMultTranspose>));
}

}  // namespace mpi
}  // namespace sixlr
