# The MPI calls are all in a header, so any install of sixlr works with the host's own MPI.
if(NOT TARGET sixlr::mpi)
  add_library(sixlr_mpi INTERFACE)
  add_library(sixlr::mpi ALIAS sixlr_mpi)
  target_link_libraries(sixlr_mpi INTERFACE sixlr::sixlr MPI::MPI_CXX)
endif()
