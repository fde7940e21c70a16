#include "output/result_folder.hpp"

#include <dlfcn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <functional>

#include "folder_listing.hpp"
#include "parallel/error.hpp"
#include "support/catch.hpp"
#include "support/files.hpp"

namespace {

int changes_until_kill = 0;  // 0: never

template <class Function>
Function* counted(const char* name) {
  if (changes_until_kill > 0 && --changes_until_kill == 0) raise(SIGKILL);
  return reinterpret_cast<Function*>(dlsym(RTLD_NEXT, name));
}

}  // namespace

// These stand in front of the C library's, so that a process can die before each change in turn.
extern "C" int rename(const char* from, const char* to) noexcept {
  return counted<int(const char*, const char*)>("rename")(from, to);
}
extern "C" int remove(const char* path) noexcept {
  return counted<int(const char*)>("remove")(path);
}
extern "C" int rmdir(const char* path) noexcept { return counted<int(const char*)>("rmdir")(path); }

namespace backheat {
namespace {

namespace fs = std::filesystem;
using test::Listing;

const Listing first_result{{"summary.json", "1"},     {"sensors.csv", "1"},
                           {"sensors/line.csv", "1"}, {"unknowns/a.csv", "1"},
                           {"fields.xdmf", "1"},      {"fields-000000.h5", "1"},
                           {"fields-000001.h5", "1"}, {"fields-mesh-000000.h5", "1"}};
const Listing second_result{{"summary.json", "2"},
                            {"sensors/camera.csv", "2"},
                            {"sensors.csv", "2"},
                            {"fields.xdmf", "2"},
                            {"fields-000000.h5", "2"}};
const Listing own_files{{"notes.txt", "mine"},
                        {"sensors/plot.csv", "mine"},
                        {"fields-best.h5", "mine"},
                        {"checkpoint.h5", "kept"}};

void write_result(const ResultFolder& folder, const Listing& files, Communicator comm) {
  for (const auto& file : files) {
    if (file.first.starts_with("fields")) {
      comm.on_root([&] { write_whole(folder.working() / file.first, file.second); });
    } else {
      folder.write(file.first, file.second);
    }
  }
}

void run(const fs::path& path, const Listing& files, Communicator comm) {
  ResultFolder folder(comm, path);
  write_result(folder, files, comm);
  folder.publish();
}

void add_own_files(const fs::path& path, Communicator comm) {
  comm.on_root([&] {
    fs::create_directories(path / "sensors");
    for (const auto& file : own_files) write_whole(path / file.first, file.second);
  });
}

Listing with_own_files(Listing files) {
  files.insert(own_files.begin(), own_files.end());
  return files;
}

// What a user sees, apart from the subfolders of a run that has not finished.
Listing visible(const fs::path& path, Communicator comm) {
  comm.barrier();
  Listing files = test::listing(path);
  comm.barrier();
  std::erase_if(files, [](const auto& file) {
    return file.first.starts_with('.') || file.first.starts_with("backheat-");
  });
  return files;
}

// Runs `work` in a process that is killed before its n-th change. False if it ends before that.
bool killed_at(int n, const std::function<void()>& work) {
  const pid_t child = fork();
  if (child == 0) {
    changes_until_kill = n;
    work();
    _exit(0);
  }
  int status = 0;
  REQUIRE(waitpid(child, &status, 0) == child);
  REQUIRE((status == 0 || (WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL)));
  return status != 0;
}

TEST_CASE("a first run writes in place, and is finished only when published", "[parallel]") {
  const Communicator comm = Communicator::world();
  const test::Scratch scratch;
  const fs::path path = scratch.path() / "results" / "case";
  ResultFolder folder(comm, path);
  CHECK(folder.working() == path);
  write_result(folder, first_result, comm);
  CHECK(visible(path, comm).contains("fields.xdmf"));
  CHECK_FALSE(visible(path, comm).contains("summary.json"));
  folder.publish();
  CHECK(visible(path, comm) == first_result);
}

TEST_CASE("a second run replaces the results and nothing else", "[parallel]") {
  const Communicator comm = Communicator::world();
  const test::Scratch scratch;
  run(scratch.path(), first_result, comm);
  add_own_files(scratch.path(), comm);
  {
    ResultFolder folder(comm, scratch.path());
    write_result(folder, second_result, comm);
    CHECK(visible(scratch.path(), comm) == with_own_files(first_result));
    folder.publish();
    CHECK(folder.working() == scratch.path());
  }
  CHECK(visible(scratch.path(), comm) == with_own_files(second_result));
  CHECK(test::listing(scratch.path()).size() == with_own_files(second_result).size() + 1);
}

TEST_CASE("a run that writes nothing leaves nothing", "[parallel]") {
  const Communicator comm = Communicator::world();
  const test::Scratch scratch;
  { const ResultFolder folder(comm, scratch.path() / "results" / "case/"); }
  comm.barrier();
  CHECK(test::listing(scratch.path()).empty());
  comm.barrier();

  run(scratch.path(), first_result, comm);
  comm.barrier();
  const Listing before = test::listing(scratch.path());
  comm.barrier();
  { const ResultFolder folder(comm, scratch.path()); }
  comm.barrier();
  CHECK(test::listing(scratch.path()) == before);
}

TEST_CASE("an interrupted run's files are kept only to resume", "[parallel]") {
  const Communicator comm = Communicator::world();
  const test::Scratch scratch;
  if (GENERATE(false, true)) run(scratch.path(), second_result, comm);
  add_own_files(scratch.path(), comm);
  write_result(ResultFolder(comm, scratch.path()), first_result, comm);

  if (GENERATE(false, true)) {
    ResultFolder folder(comm, scratch.path(), Interrupted::resume);
    folder.write("summary.json", "1");
    folder.publish();
    CHECK(visible(scratch.path(), comm) == with_own_files(first_result));
  } else {
    const Listing summary{{"summary.json", "3"}};
    run(scratch.path(), summary, comm);
    CHECK(visible(scratch.path(), comm) == with_own_files(summary));
  }
}

TEST_CASE("a folder that is in use or cannot be used is bad input", "[parallel]") {
  const Communicator comm = Communicator::world();
  const test::Scratch scratch;
  const auto refuses = [&](const fs::path& path, const std::string& words) {
    CHECK_THROWS_AS(ResultFolder(comm, path), InputError);
    CHECK_THROWS_WITH(ResultFolder(comm, path), Contains(words));
  };
  {
    const ResultFolder first(comm, scratch.path());
    refuses(scratch.path(), "another run is writing");
    CHECK_THROWS_WITH(first.write("../outside.csv", ""), Contains("no name for a result file"));
  }
  CHECK_NOTHROW(ResultFolder(comm, scratch.path()));
  refuses(scratch.write("file", "") / "results", "Not a directory");
  scratch.write(".backheat-files", "backheat result files, format 2\n");
  refuses(scratch.path(), "format");
}

TEST_CASE("a kill before any change to the folder leaves one whole result") {
  const Communicator comm = Communicator::self();
  const Listing earlier = with_own_files(first_result);
  const Listing later = with_own_files(second_result);
  std::map<Listing, int> outcomes;
  for (int n = 1;; ++n) {
    CAPTURE(n);
    const test::Scratch scratch(comm);
    run(scratch.path(), first_result, comm);
    add_own_files(scratch.path(), comm);
    if (!killed_at(n, [&] { run(scratch.path(), second_result, comm); })) break;

    const Listing left = visible(scratch.path(), comm);
    if (left.contains("summary.json")) CHECK((left == earlier || left == later));
    // The run that puts it right may be killed too.
    killed_at(1 + n % 7, [&] { const ResultFolder next(comm, scratch.path()); });
    { const ResultFolder next(comm, scratch.path()); }
    ++outcomes[visible(scratch.path(), comm)];
  }
  CHECK(outcomes[earlier] > 5);
  CHECK(outcomes[later] > 5);
  CHECK(outcomes.size() == 2);
}

}  // namespace
}  // namespace backheat
