#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "app/commands.hpp"
#include "input/text.hpp"
#include "study/study.hpp"

namespace backheat {
namespace {

namespace fs = std::filesystem;

// Below this many nodes a rank mostly waits for the others.
constexpr std::int64_t nodes_per_rank = 100'000;
constexpr double memory_margin = 1.5;
constexpr double bytes_per_rank = 150e6;

bool is_plain(char c) {
  return is_letter(c) || is_digit(c) || std::string_view("_-.:,").find(c) != std::string_view::npos;
}

std::string for_shell(const std::string& word) {
  return "'" + replace_all(word, "'", R"('\'')") + "'";
}

// An #SBATCH line has no quoting that can be relied on.
std::string directive(const std::string& option, const std::string& value) {
  if (!std::ranges::all_of(value, is_plain)) {
    throw InputError(
        fmt::format("--{} {} may hold only letters, digits and _-.:,", option, in_quotes(value)));
  }
  return value.empty() ? "" : fmt::format("#SBATCH --{}={}\n", option, value);
}

}  // namespace

void print_job(const JobRequest& request, Communicator comm, Log& log) {
  const CaseSource& source = request.run.source;
  Study study(source, comm, {.uses_cache = true});
  const std::int64_t fitting =
      std::max<std::int64_t>({1, request.nodes, study.node_count() / nodes_per_rank});
  const std::int64_t ranks = request.ranks > 0 ? request.ranks : fitting;
  if (request.nodes > ranks) throw InputError("--nodes is more than --ranks");
  const double bytes =
      memory_margin * study.memory_estimate() / static_cast<double>(ranks) + bytes_per_rank;

  std::string name = source.file.stem().string();
  std::ranges::replace_if(
      name, [](char c) { return !is_plain(c); }, '_');
  std::string command = fmt::format(
      "{} run {} \\\n  -o {} --resume", for_shell(fs::read_symlink("/proc/self/exe")),
      for_shell(fs::absolute(source.file)), for_shell(fs::absolute(request.run.result_folder())));
  for (const std::string& assignment : source.overrides)
    command += " \\\n  --set " + for_shell(assignment);
  if (!request.petsc_options.empty()) command += " \\\n  --";
  for (const std::string& word : request.petsc_options) command += " " + for_shell(word);
  log.say(fmt::format(
      R"(#!/bin/bash
{}{}{}{}{}{}#SBATCH --mem-per-cpu={:.0f}M
#SBATCH --signal=USR1@{}
#SBATCH --requeue
#SBATCH --open-mode=append

# Load here the modules that backheat was built with.

cd {} || exit 1
srun --mpi={} {}
status=$?

# 75 means that it stopped at a checkpoint.
if ((status == 75)); then
  scontrol requeue "$SLURM_JOB_ID"
fi
exit $status)",
      directive("job-name", name), directive("partition", request.partition),
      directive("account", request.account),
      directive("nodes", request.nodes > 0 ? std::to_string(request.nodes) : ""),
      directive("ntasks", std::to_string(ranks)), directive("time", request.time),
      std::ceil(bytes / 1e7) * 10, request.notice, for_shell(fs::current_path()),
      for_shell(request.mpi), command));
}

}  // namespace backheat
