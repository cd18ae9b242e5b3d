! The points and the checks that the tests share.
module support
  use sixlr
  implicit none

  integer, parameter :: count = 480
  integer(sixlr_index), parameter :: one = 1
  complex(c_double_complex), parameter :: imaginary = (0, 1)

contains

  ! On a helix, so that neighbours in number are neighbours in space.
  pure function place(i)
    integer, intent(in) :: i
    real(c_double) :: place(3)
    place = [cos(i / 40d0), sin(i / 40d0), i / 60d0]
  end function

  type(c_ptr) function helix()
    integer :: i
    call ok(sixlr_side_points(3, one * count, [(place(i), i=1, count)], helix))
  end function

  subroutine ok(status)
    integer(c_int), intent(in) :: status
    if (status /= SIXLR_OK) error stop sixlr_message()
  end subroutine

  subroutine refused(status, words)
    integer(c_int), intent(in) :: status
    character(*), intent(in) :: words
    if (status /= SIXLR_BAD_ARGUMENT .or. index(sixlr_message(), words) == 0) &
      error stop "no refusal with: "//words
  end subroutine
end module
