! A host with its own blocks, which several threads compress at once.
module blocks
  use support
  implicit none
  private
  public :: test_blocks

  ! The clusters' bounds. Their sizes differ, so that most blocks are not square.
  integer, parameter :: starts(6) = [1, 71, 161, 271, 351, count + 1]
  real(c_double), parameter :: tol = 1d-6

contains

  ! Not symmetric.
  pure function true_block(rows, cols)
    integer, intent(in) :: rows(:), cols(:)
    real(c_double) :: true_block(size(rows), size(cols))
    integer :: i, j

    do concurrent(i=1:size(rows), j=1:size(cols))
      true_block(i, j) = (2 + sin(rows(i) / 30d0)) &
                         / (0.01d0 + norm2(place(rows(i)) - place(cols(j))))
    end do
  end function

  integer(c_int) function entries(user, m, rows, n, cols, out) bind(c)
    type(c_ptr), value :: user
    integer(c_int32_t), value :: m, n
    integer(c_int32_t), intent(in) :: rows(m), cols(n)
    real(c_double), intent(inout) :: out(m, n)

    out = out + true_block(rows, cols)
    entries = merge(1, 0, c_associated(user))
  end function

  ! Names the block between two clusters in one of the three ways, and checks what it would store.
  subroutine check_block(compressor, a, b, way)
    type(c_ptr), intent(in) :: compressor
    integer, intent(in) :: a, b, way
    integer :: rows(starts(a + 1) - starts(a)), cols(starts(b + 1) - starts(b)), i, rank
    integer(sixlr_index) :: m, n, wide_rank
    real(c_double), allocatable :: u(:, :), v(:, :), found(:, :), exact(:, :)
    type(c_ptr) :: block
    type(sixlr_report) :: report

    m = size(rows)
    n = size(cols)
    rows = [(i, i=starts(a), starts(a + 1) - 1)]
    cols = [(i, i=starts(b), starts(b + 1) - 1)]
    if (way == 0) then
      call ok(sixlr_compress_range(compressor, m, one * rows(1), n, one * cols(1), wide_rank, &
                                   block))
      rank = int(wide_rank)
    else if (way == 1) then
      rows = rows(m:1:-1)
      call ok(sixlr_compress(compressor, m, one * rows, n, one * cols, wide_rank, block))
      rank = int(wide_rank)
    else
      cols = cols(n:1:-1)
      call ok(sixlr_compress32(compressor, size(rows), rows, size(cols), cols, rank, block))
    end if
    if ((rank == SIXLR_DENSE) .neqv. (a == b)) error stop "only diagonal blocks should be dense"
    allocate (found(m, n), exact(m, n))
    if (rank == SIXLR_DENSE) then
      call ok(sixlr_compressed_entries(block, SIXLR_REAL, found))
    else
      allocate (u(m, rank), v(n, rank))
      call ok(sixlr_compressed_factors(block, SIXLR_REAL, u, v))
      found(:, :) = matmul(u, transpose(v))
    end if
    call ok(sixlr_compressed_describe(block, report, c_sizeof(report)))
    call sixlr_compressed_free(block)
    if (any([report%rows, report%cols, report%rank] /= [m, n, one * rank])) &
      error stop "a block's report is wrong"
    exact(:, :) = true_block(rows, cols)
    if (.not. norm2(found - exact) <= tol * norm2(exact)) error stop "a block misses its tolerance"
  end subroutine

  subroutine test_blocks()
    type(c_ptr) :: side, kernel, compressor, block
    integer :: step, i, rank

    side = helix()
    call ok(sixlr_kernel_entries32(c_funloc(entries), c_null_ptr, SIXLR_REAL, 1, SIXLR_CONCURRENT, &
                                   0d0, kernel))
    call ok(sixlr_compressor_create(kernel, side, side, 1, tol, c_null_ptr, compressor))
    call sixlr_kernel_free(kernel)
    call sixlr_side_free(side)
    !$omp parallel do num_threads(4) schedule(dynamic)
    do step = 0, 299
      call check_block(compressor, 1 + mod(step, 5), 1 + mod(step / 5, 5), mod(step, 3))
    end do
    call ok(sixlr_compress32(compressor, 70, [(i, i=1, 70)], 80, [(i, i=401, 480)], rank, block, &
                             max_rank=2))
    call sixlr_compressed_free(block)
    if (rank /= SIXLR_DENSE) error stop "max_rank was ignored"
    call refused(sixlr_compress32(compressor, 2, [0, 1], 1, [5], rank, block), "base = 1")
    call sixlr_compressor_free(compressor)
  end subroutine
end module
