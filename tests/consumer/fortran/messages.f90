! Each thread must get its own message, at its own length.
module messages
  use sixlr
  implicit none
  private
  public :: test_messages

contains

  subroutine test_messages()
    integer :: step, wrong
    integer(c_int) :: major

    call sixlr_version(major)
    wrong = merge(0, 1, major == SIXLR_VERSION_MAJOR)
    !$omp parallel do num_threads(4) schedule(static, 1) reduction(+ : wrong)
    do step = 1, 400000
      if (.not. is_right(mod(step, 2) == 0)) wrong = wrong + 1
    end do
    if (wrong > 0) error stop "a message had another thread's length"
  end subroutine

  logical function is_right(fails)
    logical, intent(in) :: fails
    type(c_ptr) :: options
    character(:), allocatable :: message
    integer :: again

    if (fails) then
      is_right = sixlr_options_set_near(c_null_ptr, c_null_ptr) == SIXLR_BAD_ARGUMENT
    else
      is_right = sixlr_options_create(options) == SIXLR_OK
      call sixlr_options_free(options)
    end if
    do again = 1, 20
      message = sixlr_message()
      if (len(message) /= merge(15, 0, fails)) is_right = .false.
    end do
    if (fails .and. message /= "entries is NULL") is_right = .false.
  end function
end module
