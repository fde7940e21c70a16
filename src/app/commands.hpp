#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "case/case.hpp"
#include "parallel/communicator.hpp"
#include "parallel/log.hpp"

// The commands. They are collective, and throw Error.
namespace backheat {

struct RunRequest {
  CaseSource source;
  std::filesystem::path folder;  ///< empty for results/<case name>
  bool resume = false;

  std::filesystem::path result_folder() const {
    return folder.empty() ? "results" / source.file.stem() : folder;
  }
};
void run(const RunRequest& request, Communicator comm, LogSink& sink);

void check_case(const CaseSource& source, bool with_gradient, Communicator comm, LogSink& sink);
void place(const CaseSource& source, Communicator comm, LogSink& sink);
/// `file` is empty for <case name>.mesh.h5 beside the case.
void prepare(const CaseSource& source, std::filesystem::path file, Communicator comm,
             LogSink& sink);

struct JobRequest {
  RunRequest run;
  int ranks = 0;  ///< 0 to choose by the size of the case
  int nodes = 0;  ///< 0 to leave it to SLURM
  std::string time = "04:00:00";
  int notice = 120;  ///< seconds before the time limit at which the run is told to stop
  std::string partition;
  std::string account;
  std::string mpi = "pmix";
  std::vector<std::string> petsc_options;
};
void print_job(const JobRequest& request, Communicator comm, Log& log);

void inspect(const std::filesystem::path& file, bool json, Communicator comm, Log& log);

struct NewRequest {
  std::string example;           ///< empty to list them
  std::filesystem::path folder;  ///< empty for one of the example's name
};
void new_case(const NewRequest& request, Communicator comm, Log& log);

/// Ours, and those of the libraries. It needs no running MPI.
std::string version_text();

}  // namespace backheat
