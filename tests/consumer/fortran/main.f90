! A host in Fortran. It stops with a message at the first failure.
program host
  use blocks
  use kernels
  use messages
  implicit none

  call test_messages()
  call test_arithmetic()
  call test_solves()
  call test_blocks()
end program
