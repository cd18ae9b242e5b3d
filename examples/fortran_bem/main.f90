! The capacitance of the unit sphere, which is 1 in units of 4 pi epsilon_0. The charge density is
! constant on each triangle, and its potential is 1 at the centroids.
module single_layer
  use sixlr
  use surface
  implicit none

contains

  ! sixlr asks for the entries that it does not compress. `user` points to the mesh.
  integer(c_int) function near_entries(user, m, rows, n, cols, out) bind(c)
    type(c_ptr), value :: user
    integer(sixlr_index), value :: m, n
    integer(sixlr_index), intent(in) :: rows(m), cols(n)
    real(c_double), intent(out) :: out(m, n)
    type(mesh), pointer :: body
    real(c_double) :: corners(3, 3)
    integer(sixlr_index) :: i, j

    call c_f_pointer(user, body)
    do j = 1, n
      corners = body%vertices(:, body%faces(:, cols(j)))
      do i = 1, m
        out(i, j) = potential(body%centroids(:, rows(i)), corners)
      end do
    end do
    near_entries = 0
  end function

  subroutine check(status)
    integer(c_int), intent(in) :: status
    if (len(sixlr_message()) > 0) print '(a)', sixlr_message()
    if (status /= SIXLR_OK) error stop 1
  end subroutine
end module

program fortran_bem
  use single_layer
  implicit none

  type(mesh), target :: body
  type(c_ptr) :: kernel, near, points, panels, options, matrix
  type(sixlr_report) :: built
  type(sixlr_solve_report) :: solved
  real(c_double), allocatable :: ones(:), density(:)
  real(c_double) :: capacitance
  integer(sixlr_index) :: n

  body = sphere(20)
  n = size(body%areas)
  call check(sixlr_kernel_built_in("InverseDistance"//c_null_char, SIXLR_REAL, 1, [1d0], kernel))
  call check(sixlr_side_points(3, n, body%centroids, points))
  call check(sixlr_side_from_triangles(size(body%vertices, 2, sixlr_index), body%vertices, n, &
                                       body%faces, base=1, order=2, derivative=0, &
                                       basis=SIXLR_CONSTANT, side=panels))
  call check(sixlr_kernel_entries(c_funloc(near_entries), c_loc(body), SIXLR_REAL, base=1, &
                                  declared=0, wavenumber=0.0_c_double, kernel=near))
  call check(sixlr_options_create(options))
  call check(sixlr_options_set_near(options, near))
  call check(sixlr_hierarchical(kernel, points, panels, 1d-6, options, matrix))

  allocate (ones(n), density(n), source=1d0)
  call check(sixlr_solve(matrix, SIXLR_REAL, 1_sixlr_index, ones, x=density, tol=1d-8, &
                         options=c_null_ptr, report=solved))
  call check(sixlr_describe(matrix, built))
  capacitance = dot_product(body%areas, density)
  print '(a, i0)', "triangles    ", n
  print '(a, f8.6)', "capacitance  ", capacitance
  print '(a, f0.1, a)', "memory       ", built%bytes / 1d6, " MB"
  print '(a, i0)', "iterations   ", solved%iterations

  call sixlr_matrix_free(matrix)
  call sixlr_options_free(options)
  call sixlr_side_free(panels)
  call sixlr_side_free(points)
  call sixlr_kernel_free(near)
  call sixlr_kernel_free(kernel)
  deallocate (ones, density, body%vertices, body%faces, body%centroids, body%areas)
  if (.not. abs(capacitance - 1) < 0.01d0) error stop "the capacitance is more than 1% off"
end program
