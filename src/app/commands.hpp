#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "case/case.hpp"
#include "parallel/communicator.hpp"
#include "parallel/log.hpp"

// The commands, each in the file of its name. They are collective, and throw Error.
namespace backheat {

struct CaseRequest {
  std::filesystem::path file;
  std::vector<std::string> overrides;
};

/// Reads the case on every rank, and passes on its warnings.
Case load_case(const CaseRequest& request, Communicator comm, Log& log);

struct RunRequest {
  CaseRequest source;
  std::filesystem::path folder;  ///< empty for results/<case name>
};
void run(const RunRequest& request, Communicator comm, Log& log);

struct CheckRequest {
  CaseRequest source;
  bool gradient = false;
};
void check_case(const CheckRequest& request, Communicator comm, Log& log);

void inspect(const std::filesystem::path& file, bool json, Communicator comm, Log& log);

}  // namespace backheat
