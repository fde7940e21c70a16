#include "parallel/communicator.hpp"

#include <algorithm>
#include <new>

#include "parallel/error.hpp"

// MPI's default error handler ends the job, so its return codes need no check.
namespace backheat {
namespace {

// MPI counts are ints, so longer messages go in pieces.
constexpr std::size_t longest_message = std::size_t{1} << 30;
constexpr int exchange_tag = 4101;

int piece(std::size_t bytes, std::size_t start) {
  return static_cast<int>(std::min(longest_message, bytes - start));
}

}  // namespace

Communicator::Communicator(MPI_Comm comm) : comm_(comm) {
  if (comm == MPI_COMM_NULL) return;  // a lone process that has not started MPI
  MPI_Comm_rank(comm, &rank_);
  MPI_Comm_size(comm, &size_);
}

void Communicator::barrier() const { MPI_Barrier(comm_); }

void Communicator::together(const std::function<void()>& work) const {
  ExitCode code = ExitCode::done;
  std::string message;
  try {
    work();
  } catch (const Error& error) {
    code = error.code();
    message = error.what();
  } catch (const std::bad_alloc&) {
    code = ExitCode::failure;
    message = "out of memory; use a coarser mesh or more nodes";
  } catch (const std::exception& error) {
    code = ExitCode::failure;
    message = error.what();
  }
  const int first = min(code == ExitCode::done ? size_ : rank_);
  if (first == size_) return;
  broadcast_bytes(&code, sizeof code, first);
  broadcast(message, first);
  if (code == ExitCode::bad_input) throw InputError(message);
  if (code == ExitCode::not_converged) throw NotConverged(message);
  throw Error(message, code);
}

void Communicator::on_root(const std::function<void()>& work) const {
  together([&] {
    if (is_root()) work();
  });
}

std::int64_t Communicator::offset(std::int64_t count) const {
  std::int64_t before = 0;
  MPI_Exscan(&count, &before, 1, MPI_INT64_T, MPI_SUM, comm_);
  return is_root() ? 0 : before;
}

void Communicator::reduce(void* values, std::size_t count, MPI_Datatype type,
                          MPI_Op operation) const {
  if (size_ == 1 || count == 0) return;
  MPI_Allreduce(MPI_IN_PLACE, values, static_cast<int>(count), type, operation, comm_);
}

void Communicator::broadcast_bytes(void* data, std::size_t bytes, int root) const {
  if (size_ == 1) return;
  for (std::size_t start = 0; start < bytes; start += longest_message) {
    MPI_Bcast(static_cast<std::byte*>(data) + start, piece(bytes, start), MPI_BYTE, root, comm_);
  }
}

void Communicator::exchange_bytes(const std::vector<std::span<const std::byte>>& outgoing,
                                  const std::function<void*(int, std::size_t)>& buffer_for) const {
  std::vector<std::uint64_t> sent(size_);
  std::vector<std::uint64_t> received(size_);
  for (int other = 0; other < size_; ++other) sent[other] = outgoing[other].size();
  MPI_Alltoall(sent.data(), 1, MPI_UINT64_T, received.data(), 1, MPI_UINT64_T, comm_);

  std::vector<MPI_Request> requests;
  for (int other = 0; other < size_; ++other) {
    auto* buffer = static_cast<std::byte*>(buffer_for(other, received[other]));
    for (std::size_t start = 0; start < received[other]; start += longest_message) {
      MPI_Irecv(buffer + start, piece(received[other], start), MPI_BYTE, other, exchange_tag, comm_,
                &requests.emplace_back());
    }
    for (std::size_t start = 0; start < sent[other]; start += longest_message) {
      MPI_Isend(outgoing[other].data() + start, piece(sent[other], start), MPI_BYTE, other,
                exchange_tag, comm_, &requests.emplace_back());
    }
  }
  MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE);
}

}  // namespace backheat
