#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <algorithm>
#include <cstdio>
#include <functional>
#include <thread>

#include "app/checkpoints.hpp"
#include "app/commands.hpp"
#include "parallel/runtime.hpp"

namespace backheat {
namespace {

void add_case_options(CLI::App& command, CaseRequest& request) {
  command.add_option("CASE", request.file, "The case file")->required()->type_name("");
  command
      .add_option("--set", request.overrides,
                  "Overrides a key; KEY is a dotted path, VALUE is TOML")
      ->type_name("KEY=VALUE")
      ->allow_extra_args(false);
}

void add_run_options(CLI::App& command, RunRequest& request) {
  add_case_options(command, request.source);
  command
      .add_option("-o,--output", request.folder, "Where results go; results/<case name> by default")
      ->type_name("DIR");
}

void add_job_options(CLI::App& command, JobRequest& request) {
  add_run_options(command, request.run);
  command
      .add_option("-n,--ranks", request.ranks,
                  "By default, one for every 100,000 nodes of the mesh")
      ->check(CLI::PositiveNumber);
  command.add_option("-N,--nodes", request.nodes, "By default, as SLURM sees fit")
      ->check(CLI::PositiveNumber);
  command.add_option("-t,--time", request.time, "The limit of each part of the job")
      ->capture_default_str();
  command
      .add_option("--notice", request.notice, "Seconds before that limit at which to checkpoint")
      ->capture_default_str()
      ->check(CLI::Range(1, 65535));
  command.add_option("-p,--partition", request.partition, "SLURM's partition");
  command.add_option("-A,--account", request.account, "SLURM's account");
  command.add_option("--mpi", request.mpi, "The value of srun's --mpi")->capture_default_str();
}

void dispatch(std::vector<std::string> words, Communicator comm) {
  Log log(comm);
  CLI::App app("backheat: heat transfer, forwards and backwards", "backheat");
  app.require_subcommand(1);
  app.footer(
      "Options after -- go to PETSc. For several ranks: mpirun -n 4 backheat run CASE\n"
      "Exit codes: 0 done, 2 bad input, 3 not converged, 75 stopped at a checkpoint, 1 other");

  RunRequest running;
  CLI::App* command =
      app.add_subcommand("run", "Simulate a case, or find its unknowns if it has any");
  add_run_options(*command, running);
  command->add_flag("--resume", running.resume,
                    "Go on from the checkpoint in DIR, if there is one");
  command->callback([&] { run(running, comm, log); });

  CheckRequest checking;
  command = app.add_subcommand("check", "Validate a case without solving it, and print its sizes");
  add_case_options(*command, checking.source);
  command->add_flag("--gradient", checking.gradient,
                    "Run the Taylor test; fail if its order is not 2");
  command->callback([&] { check_case(checking, comm, log); });

  std::filesystem::path file;
  bool json = false;
  command = app.add_subcommand("inspect", "Say what is read in a mesh, an image or a log");
  command->add_option("FILE", file, "The file")->required()->type_name("");
  command->add_flag("--json", json, "Print JSON");
  command->callback([&] { inspect(file, json, comm, log); });

  CaseRequest preparing;
  command =
      app.add_subcommand("prepare", "Write a case's mesh so that each rank reads its own part");
  add_case_options(*command, preparing);
  command->add_option("-o,--output", file, "By default, <case name>.mesh.h5 beside the case")
      ->type_name("FILE");
  command->callback([&] { prepare(preparing, file, comm, log); });

  JobRequest job;
  command = app.add_subcommand("job", "Print a SLURM script that runs a case, and requeues itself");
  add_job_options(*command, job);
  command->callback([&] { print_job(job, comm, log); });

  const bool is_bare = words.empty();
  std::ranges::reverse(words);
  try {
    app.parse(words);
  } catch (const CLI::CallForVersion& version) {
    log.say(version.what());
  } catch (const CLI::Success&) {
    log.say(app.help());
  } catch (const CLI::ParseError& error) {
    if (is_bare) log.say(app.help());
    throw InputError(std::string(error.what()) + "; see backheat --help");
  }
}

// An error that reached only some ranks would leave the others waiting for ever, so the job is
// ended unless all arrive here soon.
int report(const std::string& message, ExitCode code, MPI_Comm meeting) {
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Ibarrier(meeting, &request);
  int all_arrived = 0;
  for (const Stopwatch watch; all_arrived == 0 && watch.seconds() < 20.0;) {
    MPI_Test(&request, &all_arrived, MPI_STATUS_IGNORE);
    std::this_thread::yield();
  }
  if (all_arrived == 0 || Communicator(meeting).is_root()) {
    fmt::print(stderr, "{}{}\n", code == ExitCode::checkpoint ? "" : "error: ", message);
  }
  std::fflush(stderr);
  if (all_arrived == 0) MPI_Abort(MPI_COMM_WORLD, static_cast<int>(code));
  return static_cast<int>(code);
}

}  // namespace
}  // namespace backheat

int main(int argc, char** argv) try {
  using namespace backheat;
  char** const end = argv + argc;
  char** const dashes = std::find(argv + 1, end, std::string("--"));
  listen_for_stop(false);
  const Runtime runtime({std::min(dashes + 1, end), end});
  MPI_Comm meeting = MPI_COMM_NULL;
  MPI_Comm_dup(MPI_COMM_WORLD, &meeting);
  try {
    dispatch({argv + 1, dashes}, Communicator::world());
    return 0;
  } catch (const Error& error) {
    return report(error.what(), error.code(), meeting);
  } catch (const std::bad_alloc&) {
    return report("out of memory; use a coarser mesh or more nodes", ExitCode::failure, meeting);
  } catch (const std::exception& error) {
    return report(error.what(), ExitCode::failure, meeting);
  }
} catch (const std::exception& error) {
  std::fprintf(stderr, "error: %s\n", error.what());
  return 1;
}
