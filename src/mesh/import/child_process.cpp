#include "mesh/import/child_process.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstdlib>
#include <cstring>
#include <fstream>

namespace backheat::meshing {
namespace {

constexpr int script_called_exit = 64;

/// One end of a pipe that carries strings and vectors.
class PipeEnd {
 public:
  PipeEnd(int descriptor, bool writes) : descriptor_(descriptor), writes_(writes) {}
  PipeEnd(const PipeEnd&) = delete;
  PipeEnd& operator=(const PipeEnd&) = delete;
  ~PipeEnd() { close(descriptor_); }

  template <class List>
  void carry(List& list) {
    std::size_t count = list.size();
    carry_bytes(&count, sizeof count);
    list.resize(whole_ ? count : 0);
    carry_bytes(list.data(), list.size() * sizeof(typename List::value_type));
  }
  bool is_whole() const { return whole_; }

 private:
  void carry_bytes(void* data, std::size_t count) {
    for (auto* at = static_cast<char*>(data); whole_ && count > 0;) {
      const ssize_t done = writes_ ? write(descriptor_, at, count) : read(descriptor_, at, count);
      if (done < 0 && errno == EINTR) continue;
      whole_ = done > 0;
      at += done;
      count -= done;
    }
  }

  int descriptor_;
  bool writes_;
  bool whole_ = true;
};

void carry_arrays(PipeEnd& pipe, RawMesh& mesh) {
  pipe.carry(mesh.node_ids);
  pipe.carry(mesh.points);
  for (ElementSet& set : mesh.sets) {
    pipe.carry(set.ids);
    pipe.carry(set.nodes);
  }
}

void confine(const Allowance& allowance) {
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  const int nothing = open("/dev/null", O_RDWR);
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) dup2(nothing, stream);
  for (const int signal : {SIGSEGV, SIGBUS, SIGFPE, SIGABRT, SIGXCPU}) std::signal(signal, SIG_DFL);
  // A batch system's warning is for the run alone.
  std::signal(SIGUSR1, SIG_IGN);
  // The last handler runs first, so those of the run never do.
  std::atexit([] { _exit(script_called_exit); });

  const auto lower = [](auto resource, double value) {
    rlimit limit{};
    getrlimit(resource, &limit);
    limit.rlim_cur = std::min(limit.rlim_cur, static_cast<rlim_t>(value));
    setrlimit(resource, &limit);
  };
  lower(RLIMIT_CORE, 0);
  if (allowance.seconds > 0) lower(RLIMIT_CPU, allowance.seconds);
  double pages = 0.0;
  if (allowance.bytes > 0 && std::ifstream("/proc/self/statm") >> pages) {
    lower(RLIMIT_AS, pages * static_cast<double>(sysconf(_SC_PAGESIZE)) + allowance.bytes);
  }
}

[[noreturn]] void be_child(const std::function<RawMesh()>& work, int descriptor) {
  RawMesh mesh;
  std::string error;
  try {
    mesh = work();
  } catch (const Error& failure) {
    error = failure.what();
  } catch (const std::bad_alloc&) {
    error = "Gmsh ran out of memory; the file is damaged, or the mesh is too fine";
  } catch (const std::exception& failure) {
    error = fmt::format("Gmsh failed ({}); the file may be damaged", failure.what());
  } catch (const std::string& failure) {
    error = "Gmsh says: " + failure;
  } catch (...) {
    error = "Gmsh failed; the file may be damaged";
  }
  PipeEnd pipe(descriptor, true);
  std::string header = header_of(mesh);
  pipe.carry(error);
  if (error.empty()) {
    pipe.carry(header);
    carry_arrays(pipe, mesh);
  }
  _exit(0);
}

std::string cause_of_death(int status) {
  if (WIFEXITED(status) && WEXITSTATUS(status) == script_called_exit) {
    return "the script ends Gmsh before its mesh can be read; remove its Exit command";
  }
  const int signal = WIFSIGNALED(status) ? WTERMSIG(status) : 0;
  if (signal == SIGXCPU) return "Gmsh did not finish reading it; the file is damaged";
  if (signal == SIGKILL) return "Gmsh was killed, probably for lack of memory; use a coarser mesh";
  return fmt::format("Gmsh crashed on it ({}); the file is damaged, or its geometry is faulty",
                     signal == 0 ? "no signal" : strsignal(signal));
}

}  // namespace

RawMesh run_apart(const std::function<RawMesh()>& work, const Allowance& allowance) {
  std::array<int, 2> ends{};
  const pid_t child = pipe2(ends.data(), O_CLOEXEC) == 0 ? fork() : -1;
  if (child < 0) throw Error(fmt::format("cannot start Gmsh: {}", std::strerror(errno)));
  if (child == 0) {
    close(ends[0]);
    confine(allowance);
    be_child(work, ends[1]);
  }
  close(ends[1]);
  PipeEnd pipe(ends[0], false);
  RawMesh mesh;
  std::string error;
  std::string header;
  pipe.carry(error);
  if (error.empty()) pipe.carry(header);
  if (!header.empty() && pipe.is_whole()) {
    mesh = from_header(header);
    carry_arrays(pipe, mesh);
  }
  int status = 0;
  while (waitpid(child, &status, 0) < 0 && errno == EINTR) {
  }
  if (!pipe.is_whole()) throw InputError(cause_of_death(status));
  if (!error.empty()) throw InputError(error);
  return mesh;
}

}  // namespace backheat::meshing
