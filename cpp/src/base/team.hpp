// OpenMP ends the process if it cannot start a thread, so a team is tried out before it is used.
#pragma once

namespace sixlr::detail {

/// The threads that this thread's next parallel region may have, from 1 to `wanted`. New ones take
/// at most half of what the limits on address space and on tasks leave. Only a call that wants more
/// than the last one costs time: about as much as starting them twice.
int team_size(int wanted);

/// In the child of a fork, which has none of the parent's threads.
void forget_team() noexcept;

}  // namespace sixlr::detail
