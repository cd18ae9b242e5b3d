! The declarations of sixlr.h for Fortran 2018; see there for the contracts. Compile this file with
! your program. A handle is a type(c_ptr), a callback is the c_funloc of a bind(c) function, and a
! string ends with c_null_char. Where C takes NULL, pass c_null_ptr or leave an optional one out.
module sixlr
  use, intrinsic :: iso_c_binding
  implicit none

  integer(c_int), parameter :: SIXLR_VERSION_MAJOR = 0, SIXLR_VERSION_MINOR = 1, &
      SIXLR_VERSION_PATCH = 0
  integer, parameter :: sixlr_index = c_int64_t
  integer(c_int), parameter :: SIXLR_OK = 0, SIXLR_BAD_ARGUMENT = 1, SIXLR_NO_MEMORY = 2, &
      SIXLR_TOLERANCE_ERROR = 3, SIXLR_CONVERGENCE_ERROR = 4, SIXLR_SINGULAR_ERROR = 5, &
      SIXLR_FORMAT_ERROR = 6, SIXLR_FILE_ERROR = 7, SIXLR_STOPPED = 8, SIXLR_OTHER_ERROR = 9
  integer(c_int), parameter :: SIXLR_REAL = 1, SIXLR_COMPLEX = 2
  integer(c_int), parameter :: SIXLR_CONCURRENT = 1, SIXLR_SYMMETRIC = 2, SIXLR_CHEAP = 4, &
      SIXLR_TRANSLATION_INVARIANT = 8, SIXLR_RADIAL = 16
  integer(c_int), parameter :: SIXLR_CONSTANT = 0, SIXLR_LINEAR = 1
  integer(c_int), parameter :: SIXLR_PLAIN = 0, SIXLR_TRANSPOSE = 1, SIXLR_ADJOINT = 2
  integer(c_int), parameter :: SIXLR_DENSE = -1

  type, bind(c) :: sixlr_sparse
    integer(sixlr_index) :: rows, cols
    type(c_ptr) :: offsets, columns, values
    integer(c_int) :: scalar, base
  end type

  type, bind(c) :: sixlr_report
    integer(sixlr_index) :: rows, cols, rank, bytes, evaluations
    real(c_double) :: error, seconds
    integer(c_int) :: scalar
  end type

  type, bind(c) :: sixlr_solve_report
    integer(sixlr_index) :: iterations, preconditioned_iterations
    real(c_double) :: residual, kernel_residual, seconds
    character(kind=c_char) :: preconditioner(16) = c_null_char
  end type

  interface
    subroutine sixlr_version(major, minor, patch) bind(c)
      import
      integer(c_int), intent(out), optional :: major, minor, patch
    end subroutine

    ! These two only serve sixlr_message.
    pure type(c_ptr) function sixlr_c_message() bind(c, name="sixlr_message")
      import
    end function

    pure integer(c_size_t) function sixlr_c_length(text) bind(c, name="strlen")
      import
      type(c_ptr), value :: text
    end function

    integer(c_int) function sixlr_kernel_built_in(name, scalar, count, arguments, kernel) &
        bind(c)
      import
      character(kind=c_char), dimension(*), intent(in) :: name
      integer(c_int), value :: scalar, count
      type(*), dimension(*), intent(in), optional :: arguments
      type(c_ptr), intent(out) :: kernel
    end function

    integer(c_int) function sixlr_kernel_function(function, user, scalar, p, q, declared, &
        wavenumber, kernel) bind(c)
      import
      type(c_funptr), value :: function
      type(c_ptr), value :: user
      integer(c_int), value :: scalar, p, q, declared
      real(c_double), value :: wavenumber
      type(c_ptr), intent(out) :: kernel
    end function

    integer(c_int) function sixlr_kernel_entries(entries, user, scalar, base, declared, &
        wavenumber, kernel) bind(c)
      import
      type(c_funptr), value :: entries
      type(c_ptr), value :: user
      integer(c_int), value :: scalar, base, declared
      real(c_double), value :: wavenumber
      type(c_ptr), intent(out) :: kernel
    end function

    integer(c_int) function sixlr_kernel_entries32(entries, user, scalar, base, declared, &
        wavenumber, kernel) bind(c)
      import
      type(c_funptr), value :: entries
      type(c_ptr), value :: user
      integer(c_int), value :: scalar, base, declared
      real(c_double), value :: wavenumber
      type(c_ptr), intent(out) :: kernel
    end function

    integer(c_int) function sixlr_kernel_with_wavenumber(kernel, real, imaginary, result) bind(c)
      import
      type(c_ptr), value :: kernel
      real(c_double), value :: real, imaginary
      type(c_ptr), intent(out) :: result
    end function

    integer(c_int) function sixlr_kernel_radial(profile, user, scalar, count, lengths, at_zero, &
        kernel) bind(c)
      import
      type(c_funptr), value :: profile
      type(c_ptr), value :: user
      integer(c_int), value :: scalar, count
      real(c_double), dimension(*), intent(in) :: lengths
      type(*), intent(in), optional :: at_zero
      type(c_ptr), intent(out) :: kernel
    end function

    integer(c_int) function sixlr_kernel_sum(scalar, count, factors, terms, sum) bind(c)
      import
      integer(c_int), value :: scalar
      integer(sixlr_index), value :: count
      type(*), dimension(*), intent(in) :: factors
      type(c_ptr), intent(in) :: terms(*)
      type(c_ptr), intent(out) :: sum
    end function

    integer(c_int) function sixlr_kernel_product(a, b, product) bind(c)
      import
      type(c_ptr), value :: a, b
      type(c_ptr), intent(out) :: product
    end function

    subroutine sixlr_kernel_free(kernel) bind(c)
      import
      type(c_ptr), value :: kernel
    end subroutine

    integer(c_int) function sixlr_side_points(dim, count, points, side) bind(c)
      import
      integer(c_int), value :: dim
      integer(sixlr_index), value :: count
      real(c_double), dimension(*), intent(in) :: points
      type(c_ptr), intent(out) :: side
    end function

    integer(c_int) function sixlr_side_quadrature(dim, count, points, weights, unknowns, &
        offsets, base, normals, side) bind(c)
      import
      integer(c_int), value :: dim, base
      integer(sixlr_index), value :: count, unknowns
      real(c_double), dimension(*), intent(in) :: points, weights
      integer(sixlr_index), dimension(*), intent(in) :: offsets
      real(c_double), dimension(*), intent(in), optional :: normals
      type(c_ptr), intent(out) :: side
    end function

    integer(c_int) function sixlr_side_from_matrix(dim, count, points, values, gradients, side) &
        bind(c)
      import
      integer(c_int), value :: dim
      integer(sixlr_index), value :: count
      real(c_double), dimension(*), intent(in) :: points
      type(sixlr_sparse), intent(in), optional :: values, gradients
      type(c_ptr), intent(out) :: side
    end function

    integer(c_int) function sixlr_side_from_triangles(vertex_count, vertices, face_count, faces, &
        base, order, derivative, basis, side) bind(c)
      import
      integer(sixlr_index), value :: vertex_count, face_count
      real(c_double), dimension(*), intent(in) :: vertices
      integer(sixlr_index), dimension(*), intent(in) :: faces
      integer(c_int), value :: base, order, derivative, basis
      type(c_ptr), intent(out) :: side
    end function

    subroutine sixlr_side_free(side) bind(c)
      import
      type(c_ptr), value :: side
    end subroutine

    integer(c_int) function sixlr_options_create(options) bind(c)
      import
      type(c_ptr), intent(out) :: options
    end function

    integer(c_int) function sixlr_options_set(options, name, value) bind(c)
      import
      type(c_ptr), value :: options
      character(kind=c_char), dimension(*), intent(in) :: name
      real(c_double), value :: value
    end function

    integer(c_int) function sixlr_options_set_diagonal(options, scalar, count, diagonal) bind(c)
      import
      type(c_ptr), value :: options
      integer(c_int), value :: scalar
      integer(sixlr_index), value :: count
      type(*), dimension(*), intent(in) :: diagonal
    end function

    integer(c_int) function sixlr_options_set_correction(options, correction) bind(c)
      import
      type(c_ptr), value :: options
      type(sixlr_sparse), intent(in), optional :: correction
    end function

    integer(c_int) function sixlr_options_set_near(options, entries) bind(c)
      import
      type(c_ptr), value :: options, entries
    end function

    integer(c_int) function sixlr_options_set_progress(options, progress, user) bind(c)
      import
      type(c_ptr), value :: options, user
      type(c_funptr), value :: progress
    end function

    subroutine sixlr_options_free(options) bind(c)
      import
      type(c_ptr), value :: options
    end subroutine

    integer(c_int) function sixlr_low_rank(kernel, x, y, tol, options, block) bind(c)
      import
      type(c_ptr), value :: kernel, x, y, options
      real(c_double), value :: tol
      type(c_ptr), intent(out) :: block
    end function

    integer(c_int) function sixlr_hierarchical(kernel, x, y, tol, options, matrix) bind(c)
      import
      type(c_ptr), value :: kernel, x, y, options
      real(c_double), value :: tol
      type(c_ptr), intent(out) :: matrix
    end function

    integer(c_int) function sixlr_evaluate(kernel, x, y, scalar, count, v, out, gradient, tol, &
                                           options) bind(c)
      import
      type(c_ptr), value :: kernel, x, y, options
      integer(c_int), value :: scalar
      integer(sixlr_index), value :: count
      type(*), dimension(*), intent(in) :: v
      type(*), dimension(*), intent(inout) :: out
      type(*), dimension(*), intent(inout), optional :: gradient
      real(c_double), value :: tol
    end function

    integer(c_int) function sixlr_factorize(matrix, tol, options, inverse) bind(c)
      import
      type(c_ptr), value :: matrix, options
      real(c_double), value :: tol
      type(c_ptr), intent(out) :: inverse
    end function

    integer(c_int) function sixlr_describe(matrix, report) bind(c)
      import
      type(c_ptr), value :: matrix
      type(sixlr_report), intent(out) :: report
    end function

    integer(c_int) function sixlr_steps(matrix) bind(c)
      import
      type(c_ptr), value :: matrix
    end function

    integer(c_int) function sixlr_describe_sized(matrix, report, size) bind(c)
      import
      type(c_ptr), value :: matrix
      type(sixlr_report), intent(out) :: report
      integer(c_size_t), value :: size
    end function

    integer(c_int) function sixlr_apply(matrix, op, scalar, count, in, out) bind(c)
      import
      type(c_ptr), value :: matrix
      integer(c_int), value :: op, scalar
      integer(sixlr_index), value :: count
      type(*), dimension(*), intent(in) :: in
      type(*), dimension(*), intent(inout) :: out
    end function

    integer(c_int) function sixlr_diagonal(matrix, scalar, out) bind(c)
      import
      type(c_ptr), value :: matrix
      integer(c_int), value :: scalar
      type(*), dimension(*), intent(inout) :: out
    end function

    integer(c_int) function sixlr_factors(block, scalar, u, v) bind(c)
      import
      type(c_ptr), value :: block
      integer(c_int), value :: scalar
      type(*), dimension(*), intent(inout) :: u, v
    end function

    integer(c_int) function sixlr_solve(matrix, scalar, count, b, x0, x, tol, options, report) &
        bind(c)
      import
      type(c_ptr), value :: matrix, options
      integer(c_int), value :: scalar
      integer(sixlr_index), value :: count
      type(*), dimension(*), intent(in) :: b
      type(*), dimension(*), intent(in), optional :: x0
      type(*), dimension(*), intent(inout) :: x
      real(c_double), value :: tol
      type(sixlr_solve_report), intent(out), optional :: report
    end function

    integer(c_int) function sixlr_solve_sized(matrix, scalar, count, b, x0, x, tol, options, &
        report, size) bind(c)
      import
      type(c_ptr), value :: matrix, options
      integer(c_int), value :: scalar
      integer(sixlr_index), value :: count
      type(*), dimension(*), intent(in) :: b
      type(*), dimension(*), intent(in), optional :: x0
      type(*), dimension(*), intent(inout) :: x
      real(c_double), value :: tol
      type(sixlr_solve_report), intent(out), optional :: report
      integer(c_size_t), value :: size
    end function

    integer(c_int) function sixlr_lstsq(matrix, scalar, count, b, x, damp, tol, options, &
        report, size) bind(c)
      import
      type(c_ptr), value :: matrix, options
      integer(c_int), value :: scalar
      integer(sixlr_index), value :: count
      type(*), dimension(*), intent(in) :: b
      type(*), dimension(*) :: x
      real(c_double), value :: damp, tol
      type(sixlr_solve_report), intent(out), optional :: report
      integer(c_size_t), value :: size
    end function

    integer(c_int) function sixlr_matrix_sparse(entries, matrix) bind(c)
      import
      type(sixlr_sparse), intent(in) :: entries
      type(c_ptr), intent(out) :: matrix
    end function

    integer(c_int) function sixlr_matrix_dense(scalar, rows, cols, entries, matrix) bind(c)
      import
      integer(c_int), value :: scalar
      integer(sixlr_index), value :: rows, cols
      type(*), dimension(*), intent(in) :: entries
      type(c_ptr), intent(out) :: matrix
    end function

    integer(c_int) function sixlr_matrix_function(product, user, scalar, rows, cols, matrix) bind(c)
      import
      type(c_funptr), value :: product
      type(c_ptr), value :: user
      integer(c_int), value :: scalar
      integer(sixlr_index), value :: rows, cols
      type(c_ptr), intent(out) :: matrix
    end function

    integer(c_int) function sixlr_matrix_transpose(matrix, op, result) bind(c)
      import
      type(c_ptr), value :: matrix
      integer(c_int), value :: op
      type(c_ptr), intent(out) :: result
    end function

    integer(c_int) function sixlr_sum(scalar, count, factors, terms, sum) bind(c)
      import
      integer(c_int), value :: scalar
      integer(sixlr_index), value :: count
      type(*), dimension(*), intent(in) :: factors
      type(c_ptr), intent(in) :: terms(*)
      type(c_ptr), intent(out) :: sum
    end function

    integer(c_int) function sixlr_block(rows, cols, blocks, matrix) bind(c)
      import
      integer(c_int), value :: rows, cols
      type(c_ptr), intent(in) :: blocks(*)
      type(c_ptr), intent(out) :: matrix
    end function

    integer(c_int) function sixlr_options_set_preconditioner(options, name, inverse) bind(c)
      import
      type(c_ptr), value :: options, inverse
      character(kind=c_char), intent(in), optional :: name(*)
    end function

    integer(c_int) function sixlr_options_set_callback(options, callback, user) bind(c)
      import
      type(c_ptr), value :: options, user
      type(c_funptr), value :: callback
    end function

    integer(c_int) function sixlr_slogdet(inverse, scalar, sign, logarithm) bind(c)
      import
      type(c_ptr), value :: inverse
      integer(c_int), value :: scalar
      type(*), intent(inout) :: sign
      real(c_double), intent(out) :: logarithm
    end function

    integer(c_int) function sixlr_save(path, matrix) bind(c)
      import
      character(kind=c_char), dimension(*), intent(in) :: path
      type(c_ptr), value :: matrix
    end function

    integer(c_int) function sixlr_load(path, kernel, matrix) bind(c)
      import
      character(kind=c_char), dimension(*), intent(in) :: path
      type(c_ptr), value :: kernel
      type(c_ptr), intent(out) :: matrix
    end function

    subroutine sixlr_matrix_free(matrix) bind(c)
      import
      type(c_ptr), value :: matrix
    end subroutine

    integer(c_int) function sixlr_compressor_create(kernel, x, y, base, tol, options, compressor) &
        bind(c)
      import
      type(c_ptr), value :: kernel, x, y, options
      integer(c_int), value :: base
      real(c_double), value :: tol
      type(c_ptr), intent(out) :: compressor
    end function

    subroutine sixlr_compressor_free(compressor) bind(c)
      import
      type(c_ptr), value :: compressor
    end subroutine

    integer(c_int) function sixlr_compress(compressor, m, rows, n, cols, &
        rank, block, max_rank) bind(c)
      import
      type(c_ptr), value :: compressor
      integer(sixlr_index), value :: m, n
      integer(sixlr_index), dimension(*), intent(in) :: rows, cols
      integer(sixlr_index), intent(out) :: rank
      type(c_ptr), intent(out) :: block
      integer(sixlr_index), intent(in), optional :: max_rank
    end function

    integer(c_int) function sixlr_compress32(compressor, m, rows, n, cols, &
        rank, block, max_rank) bind(c)
      import
      type(c_ptr), value :: compressor
      integer(c_int32_t), value :: m, n
      integer(c_int32_t), dimension(*), intent(in) :: rows, cols
      integer(c_int32_t), intent(out) :: rank
      type(c_ptr), intent(out) :: block
      integer(c_int32_t), intent(in), optional :: max_rank
    end function

    integer(c_int) function sixlr_compress_range(compressor, m, first_row, n, first_col, &
        rank, block, max_rank) bind(c)
      import
      type(c_ptr), value :: compressor
      integer(sixlr_index), value :: m, first_row, n, first_col
      integer(sixlr_index), intent(out) :: rank
      type(c_ptr), intent(out) :: block
      integer(sixlr_index), intent(in), optional :: max_rank
    end function

    integer(c_int) function sixlr_compressed_factors(block, scalar, u, v) bind(c)
      import
      type(c_ptr), value :: block
      integer(c_int), value :: scalar
      type(*), dimension(*), intent(inout) :: u, v
    end function

    integer(c_int) function sixlr_compressed_entries(block, scalar, out) bind(c)
      import
      type(c_ptr), value :: block
      integer(c_int), value :: scalar
      type(*), dimension(*), intent(inout) :: out
    end function

    integer(c_int) function sixlr_compressed_describe(block, report, size) bind(c)
      import
      type(c_ptr), value :: block
      type(sixlr_report), intent(out) :: report
      integer(c_size_t), value :: size
    end function

    subroutine sixlr_compressed_free(block) bind(c)
      import
      type(c_ptr), value :: block
    end subroutine
  end interface

contains

  ! The length is an expression, which each caller works out for itself. gfortran would keep a
  ! deferred length in a static variable, which threads share.
  function sixlr_message() result(message)
    character(sixlr_c_length(sixlr_c_message())) :: message
    character(kind=c_char), pointer :: letters(:)

    call c_f_pointer(sixlr_c_message(), letters, [len(message)])
    if (size(letters) > 0) message = transfer(letters, message)
  end function
end module
