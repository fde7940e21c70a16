#include <fmt/format.h>

#include <CLI/CLI.hpp>
#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <functional>
#include <thread>

#include "app/commands.hpp"
#include "app/console.hpp"
#include "app/manual.hpp"
#include "input/text.hpp"
#include "parallel/runtime.hpp"
#include "study/checkpoints.hpp"

namespace backheat {
namespace {

constexpr const char* notes = R"(Examples:
  backheat new                      list the examples
  backheat new heat-sink sink       copy one into the folder sink
  backheat run sink/heat-sink.toml  solve it; see results/heat-sink/report.html
  mpirun -n 4 backheat run CASE     solve on four ranks
  backheat run CASE -- -log_view    options after -- go to PETSc
  backheat run --help               the options of a command

Exit status:
  0   done
  2   bad input
  3   not converged; the best result so far is written
  75  stopped at a checkpoint
  1   any other failure)";

CommandHelp help_of(const CLI::App& command) {
  CommandHelp help{command.get_name(), command.get_description()};
  for (const CLI::Option* option : command.get_options()) {
    if (option == command.get_help_ptr()) continue;
    std::vector<std::string> flags;
    for (const std::string& name : option->get_snames()) flags.push_back("-" + name);
    for (const std::string& name : option->get_lnames()) flags.push_back("--" + name);
    const std::string value = option->get_expected_min() > 0 ? option->get_type_name() : "";
    help.options.push_back({flags,
                            flags.empty() ? option->get_name() : value.substr(0, value.find(':')),
                            option->get_description(), option->get_required()});
  }
  return help;
}

// The commands that describe the program itself.
void add_descriptions(CLI::App& app, Log& log) {
  app.set_version_flag("--version", version_text, "Print our version and those of the libraries");
  app.add_subcommand("schema", "Print the JSON schema of case files, for editors")
      ->callback([&log] { log.say(case_schema()); });
  const auto whole = [&app] {
    ProgramHelp help{help_of(app), {}, notes};
    for (const CLI::App* command : app.get_subcommands({})) {
      help.commands.push_back(help_of(*command));
    }
    return help;
  };
  app.add_subcommand("completion", "Print the completion script for bash")->callback([&log, whole] {
    log.say(bash_completion(whole()));
  });
  app.add_subcommand("manual", "Print the man page")->callback([&log, whole] {
    log.say(man_page(whole()));
  });
}

// Starting MPI takes a while, and some login nodes forbid it. Ranks still need it to speak once.
bool needs_mpi(const std::vector<std::string>& words) {
  if (is_launched()) return true;
  if (words.empty()) return false;
  if (words.size() <= 2 && (words.back() == "--help" || words.back() == "-h")) return false;
  const std::vector<std::string> alone{"--version", "new", "schema", "completion", "manual"};
  return std::ranges::count(alone, words.front()) == 0;
}

void add_case_options(CLI::App& command, CaseSource& request) {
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

void dispatch(std::vector<std::string> words, const std::vector<std::string>& petsc_options,
              Communicator comm) {
  Console console;
  Log log(comm, &console);
  CLI::App app(
      "backheat simulates heat transfer, and finds what is unknown in a model from\n"
      "measured temperatures. A case is a TOML file: `backheat new` gives one to edit.",
      "backheat");
  app.require_subcommand(0, 1);
  app.get_formatter()->column_width(24);

  RunRequest running;
  CLI::App* command =
      app.add_subcommand("run", "Simulate a case, or find its unknowns if it has any");
  add_run_options(*command, running);
  command->add_flag("--resume", running.resume,
                    "Go on from the checkpoint in DIR, if there is one");
  command->callback([&] { run(running, comm, console); });

  CaseSource checking;
  bool with_gradient = false;
  command = app.add_subcommand("check", "Validate a case without solving it, and print its sizes");
  add_case_options(*command, checking);
  command->add_flag("--gradient", with_gradient, "Run the Taylor test; fail if its order is not 2");
  command->callback([&] { check_case(checking, with_gradient, comm, console); });

  CaseSource placing;
  command = app.add_subcommand("place", "Choose the sensors that most reduce the uncertainty");
  add_case_options(*command, placing);
  command->callback([&] { place(placing, comm, console); });

  std::filesystem::path file;
  bool json = false;
  command = app.add_subcommand("inspect", "Say what is read in a mesh, an image or a log");
  command->add_option("FILE", file, "The file")->required()->type_name("");
  command->add_flag("--json", json, "Print JSON");
  command->callback([&] { inspect(file, json, comm, log); });

  CaseSource preparing;
  command =
      app.add_subcommand("prepare", "Write a case's mesh so that each rank reads its own part");
  add_case_options(*command, preparing);
  command->add_option("-o,--output", file, "By default, <case name>.mesh.h5 beside the case")
      ->type_name("FILE");
  command->callback([&] { prepare(preparing, file, comm, console); });

  JobRequest job{.petsc_options = petsc_options};
  command = app.add_subcommand("job", "Print a SLURM script that runs a case, and requeues itself");
  add_job_options(*command, job);
  command->callback([&] { print_job(job, comm, log); });

  NewRequest copying;
  command = app.add_subcommand("new", "Copy an example with its mesh and data, or list them");
  command->add_option("EXAMPLE", copying.example, "Its name; leave it out for the list")
      ->type_name("");
  command->add_option("DIR", copying.folder, "Where it goes; a folder of its name by default")
      ->type_name("");
  command->callback([&] { new_case(copying, comm, log); });

  add_descriptions(app, log);
  app.footer(notes);
  if (words.empty()) {
    log.say(app.help());
    throw InputError("name a command");
  }
  if (!words[0].starts_with('-')) {
    std::vector<std::string> known;
    for (const CLI::App* each : app.get_subcommands({})) known.push_back(each->get_name());
    if (std::ranges::count(known, words[0]) == 0) {
      throw InputError(fmt::format("there is no command {}.{} The commands are {}",
                                   in_quotes(words[0]), suggestion(words[0], known),
                                   list_in_words(known, "and")));
    }
  }
  std::ranges::reverse(words);
  try {
    app.parse(words);
  } catch (const CLI::CallForVersion& version) {
    log.say(version.what());
  } catch (const CLI::Success&) {
    log.say(app.help());
  } catch (const CLI::ParseError& error) {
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
  const std::vector<std::string> petsc_options(std::min(dashes + 1, end), end);
  listen_for_stop(false);
  if (!needs_mpi({argv + 1, dashes})) {
    dispatch({argv + 1, dashes}, petsc_options, Communicator(MPI_COMM_NULL));
    return 0;
  }
  const Runtime runtime(petsc_options);
  MPI_Comm meeting = MPI_COMM_NULL;
  MPI_Comm_dup(MPI_COMM_WORLD, &meeting);
  try {
    dispatch({argv + 1, dashes}, petsc_options, Communicator::world());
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
  const auto* ours = dynamic_cast<const backheat::Error*>(&error);
  return ours != nullptr ? static_cast<int>(ours->code()) : 1;
}
