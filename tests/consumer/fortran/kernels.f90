! Radial kernels and their arithmetic, complex wavenumbers, transposed solves and diagonals.
module kernels
  use support
  implicit none
  private
  public :: test_arithmetic, test_solves

  complex(c_double_complex), parameter :: k = (2, 0.5d0)

contains

  integer(c_int) function inverse_power(user, t, out) bind(c)
    type(c_ptr), value :: user
    real(c_double), value :: t
    real(c_double), intent(out) :: out
    real(c_double), pointer :: power

    call c_f_pointer(user, power)
    out = t**(-power)
    inverse_power = 0
  end function

  pure real(c_double) function distance(i, j)
    integer, intent(in) :: i, j
    distance = norm2(place(i) - place(j))
  end function

  subroutine expect_close(found, exact, what)
    complex(c_double_complex), intent(in) :: found(:), exact(:)
    character(*), intent(in) :: what
    if (.not. norm2(abs(found - exact)) < 1d-7 * norm2(abs(exact))) error stop what//" is wrong"
  end subroutine

  ! f (i Helmholtz3D(k) + 3 f), where f = (r / 2)**-0.5, and 7 at 0.
  subroutine test_arithmetic()
    real(c_double), target :: power
    type(c_ptr) :: side, terms(2), total, kernel, matrix
    complex(c_double_complex) :: x(count), found(count), exact(count)
    real(c_double) :: r
    integer :: i, j

    power = 0.5d0
    side = helix()
    call ok(sixlr_kernel_built_in("Helmholtz3D"//c_null_char, SIXLR_COMPLEX, 1, [k], terms(1)))
    call ok(sixlr_kernel_radial(c_funloc(inverse_power), c_loc(power), SIXLR_REAL, 1, [2d0], 7d0, &
                                terms(2)))
    call ok(sixlr_kernel_sum(SIXLR_COMPLEX, 2 * one, [imaginary, (3d0, 0d0)], terms, total))
    call ok(sixlr_kernel_product(terms(2), total, kernel))
    call ok(sixlr_hierarchical(kernel, side, side, 1d-9, c_null_ptr, matrix))
    x = [(exp(imaginary * i), i=1, count)]
    exact = 3 * 7**2 * x
    do j = 1, count
      do i = 1, count
        r = distance(i, j)
        if (i /= j) exact(i) = exact(i) + x(j) * sqrt(2 / r) &
            * (imaginary * exp(imaginary * k * r) / (16 * atan(1d0) * r) + 3 * sqrt(2 / r))
      end do
    end do
    call ok(sixlr_apply(matrix, SIXLR_PLAIN, SIXLR_COMPLEX, one, x, found))
    call expect_close(found, exact, "a product of kernels")
    call sixlr_matrix_free(matrix)
    call sixlr_kernel_free(kernel)
    call refused(sixlr_kernel_radial(c_funloc(inverse_power), c_loc(power), SIXLR_REAL, 1, [0d0], &
                                     kernel=kernel), "length")
    call refused(sixlr_kernel_product(total, c_null_ptr, kernel), "b is NULL")
    call sixlr_kernel_free(total)
    call sixlr_kernel_free(terms(1))
    call sixlr_kernel_free(terms(2))
    call sixlr_side_free(side)
  end subroutine

  ! Neither symmetric nor Hermitian.
  pure complex(c_double_complex) function wave(i, j)
    integer, intent(in) :: i, j
    wave = 300 + imaginary * i
    if (i /= j) wave = exp(imaginary * (k * distance(i, j) + i / 50d0)) / distance(i, j)
  end function

  integer(c_int) function wave_entries(user, m, rows, n, cols, out) bind(c)
    type(c_ptr), value :: user
    integer(c_int32_t), value :: m, n
    integer(c_int32_t), intent(in) :: rows(m), cols(n)
    complex(c_double_complex), intent(out) :: out(m, n)
    integer :: i, j

    out = reshape([((wave(rows(i), cols(j)), i=1, m), j=1, n)], [m, n])
    wave_entries = merge(1, 0, c_associated(user))
  end function

  subroutine test_solves()
    type(c_ptr) :: side, plain, kernel, options, matrix, inverse
    complex(c_double_complex) :: x(count), b(count), found(count), column(count)
    integer :: i, j, op

    side = helix()
    call ok(sixlr_kernel_entries32(c_funloc(wave_entries), c_null_ptr, SIXLR_COMPLEX, 1, 0, 0d0, &
                                   plain))
    call ok(sixlr_kernel_with_wavenumber(plain, k%re, k%im, kernel))
    call ok(sixlr_hierarchical(kernel, side, side, 1d-9, c_null_ptr, matrix))
    call ok(sixlr_factorize(matrix, 0d0, c_null_ptr, inverse))
    call ok(sixlr_options_create(options))
    x = [(exp(imaginary * i), i=1, count)]
    do op = SIXLR_TRANSPOSE, SIXLR_ADJOINT
      do j = 1, count
        column = [(wave(i, j), i=1, count)]
        b(j) = sum(merge(conjg(column), column, op == SIXLR_ADJOINT) * x)
      end do
      call ok(sixlr_options_set(options, "op"//c_null_char, real(op, c_double)))
      call ok(sixlr_solve(matrix, SIXLR_COMPLEX, one, b, x=found, tol=1d-10, options=options))
      call expect_close(found, x, "a transposed solve")
      found = 0
      call ok(sixlr_apply(inverse, op, SIXLR_COMPLEX, one, b, found))
      call expect_close(found, x, "a transposed solve by factors")
    end do
    call ok(sixlr_diagonal(matrix, SIXLR_COMPLEX, found))
    call expect_close(found, [(wave(i, i), i=1, count)], "the diagonal")
    call refused(sixlr_diagonal(matrix, SIXLR_REAL, found), "complex")
    call sixlr_options_free(options)
    call sixlr_matrix_free(inverse)
    call sixlr_matrix_free(matrix)
    call sixlr_kernel_free(kernel)
    call sixlr_kernel_free(plain)
    call sixlr_side_free(side)
  end subroutine
end module
