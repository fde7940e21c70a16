#include "output/result_folder.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <set>
#include <sstream>
#include <vector>

#include "output/fields_files.hpp"
#include "output/whole_file.hpp"
#include "parallel/error.hpp"

namespace backheat {
namespace {

namespace fs = std::filesystem;

constexpr const char* summary_name = "summary.json";
constexpr const char* lock_name = ".backheat-lock";
// The list of a folder's result files. A file is listed before it is written.
constexpr const char* list_name = ".backheat-files";
constexpr std::string_view list_header = "backheat result files, format 1";

// The subfolder of a run that must spare an earlier result. Its name records how far `publish`
// has come, so that the next run can go on from there.
constexpr const char* being_written = "backheat-in-progress";
constexpr const char* complete = "backheat-complete";  // the earlier result is being removed
constexpr const char* moving = "backheat-moving";      // that is done; the new one is moving up

// Until `publish`, a summary would pass an unfinished result off as finished.
fs::path waiting_summary(const fs::path& folder) { return partial_name(folder / summary_name); }

bool stays_inside(const fs::path& relative) {
  return relative.is_relative() && relative.has_filename() &&
         relative.native().find('\n') == std::string::npos &&
         std::find(relative.begin(), relative.end(), "..") == relative.end();
}

std::set<fs::path> listed_files(const fs::path& folder) {
  std::istringstream lines(read_if_present(folder / list_name));
  std::string line;
  if (std::getline(lines, line) && line != list_header) {
    throw InputError(fmt::format(
        "{} holds results in a format that this version does not know; choose another folder "
        "with -o",
        folder.string()));
  }
  std::set<fs::path> files;
  while (std::getline(lines, line)) {
    if (stays_inside(line)) files.insert(line);
  }
  return files;
}

void add_to_list(const fs::path& folder, const fs::path& relative) {
  std::set<fs::path> files = listed_files(folder);
  if (!files.insert(relative).second) return;
  std::string text = std::string(list_header) + '\n';
  for (const fs::path& file : files) text += file.string() + '\n';
  write_whole(folder / list_name, text);
}

std::vector<fs::path> entries(const fs::path& folder) {
  return {fs::directory_iterator(folder), fs::directory_iterator()};
}

void remove_if_empty(const fs::path& folder) { rmdir(folder.c_str()); }

void remove_partial_files(const fs::path& folder) {
  for (const fs::path& file : listed_files(folder)) fs::remove(partial_name(folder / file));
  for (const fs::path& file : entries(folder)) {
    if (is_partial_name(file)) fs::remove(file);
  }
}

// Each file goes before those that it vouches for.
void remove_results(const fs::path& folder) {
  if (!fs::is_directory(folder)) return;
  const std::set<fs::path> listed = listed_files(folder);
  fs::remove(folder / summary_name);
  fs::remove(folder / fields_index_name);
  remove_partial_files(folder);
  for (const fs::path& file : entries(folder)) {
    if (step_of_file(file)) fs::remove(file);
  }
  for (const fs::path& file : listed) {
    fs::remove(folder / file);
    for (fs::path up = file.parent_path(); !up.empty(); up = up.parent_path()) {
      remove_if_empty(folder / up);
    }
  }
  fs::remove(folder / list_name);
}

// Merges folders, and replaces files. The index and the summary arrive last.
void move_content(const fs::path& from, const fs::path& to) {
  std::vector<fs::path> content = entries(from);
  const auto turn = [](const fs::path& path) {
    return path.filename() == summary_name ? 2 : path.filename() == fields_index_name ? 1 : 0;
  };
  std::sort(content.begin(), content.end(),
            [&](const fs::path& a, const fs::path& b) { return turn(a) < turn(b); });
  for (const fs::path& entry : content) {
    const fs::path target = to / entry.filename();
    if (fs::is_directory(fs::symlink_status(entry)) && fs::is_directory(target)) {
      move_content(entry, target);
    } else {
      fs::rename(entry, target);
    }
  }
  fs::remove(from);
}

// Safe to repeat after a kill at any point.
void finish_swap(const fs::path& folder) {
  if (fs::exists(folder / complete)) {
    remove_results(folder);
    fs::rename(folder / complete, folder / moving);
  }
  if (fs::exists(folder / moving)) move_content(folder / moving, folder);
}

}  // namespace

// Makes the folder and holds it for this process; the kernel lets go if the process is killed.
// It leaves nothing behind, not even the folders that it made if they are still empty.
class ResultFolder::Lock {
 public:
  explicit Lock(const fs::path& folder) : path_(folder / lock_name) {
    std::error_code error;
    for (fs::path up = folder; up.has_relative_path() && !fs::exists(up, error);
         up = up.parent_path()) {
      made_.push_back(up);
    }
    while (!acquire(folder)) {
    }
  }
  Lock(const Lock&) = delete;
  Lock& operator=(const Lock&) = delete;
  ~Lock() {
    remove_if_empty(path_.parent_path() / being_written);
    unlink(path_.c_str());
    close(file_);
    for (const fs::path& folder : made_) remove_if_empty(folder);
  }

 private:
  // False if the last holder removed the file between our opening and our locking it.
  bool acquire(const fs::path& folder) {
    std::error_code error;
    fs::create_directories(folder, error);
    file_ = open(path_.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666);
    if (file_ < 0) {
      throw InputError(fmt::format("cannot write results to {}: {}; choose another folder with -o",
                                   folder.string(),
                                   error ? error.message() : std::strerror(errno)));
    }
    // Any other failure means a file system without locks, which must still be usable.
    if (flock(file_, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
      close(file_);
      throw InputError(
          fmt::format("another run is writing to {}; wait for it, or choose another folder with -o",
                      folder.string()));
    }
    struct stat held {};
    struct stat named {};
    fstat(file_, &held);
    if (stat(path_.c_str(), &named) == 0 && named.st_ino == held.st_ino) return true;
    close(file_);
    return false;
  }

  fs::path path_;
  std::vector<fs::path> made_;  // innermost first
  int file_ = -1;
};

ResultFolder::ResultFolder(Communicator comm, const fs::path& folder, Interrupted interrupted)
    : comm_(comm), folder_(folder.empty() ? "." : folder) {
  const fs::path subfolder = folder_ / being_written;
  bool aside = false;
  comm_.on_root([&] {
    lock_ = std::make_unique<Lock>(folder_);
    finish_swap(folder_);
    listed_files(folder_);  // refuses an unknown format now, and not after the solve
    const bool finished = fs::exists(folder_ / summary_name);
    if (interrupted == Interrupted::discard) {
      remove_results(subfolder);
      if (!finished) remove_results(folder_);
    }
    remove_if_empty(subfolder);
    aside = finished || (interrupted == Interrupted::resume && fs::exists(subfolder));
    if (aside) fs::create_directory(subfolder);
    remove_partial_files(aside ? subfolder : folder_);
  });
  working_ = comm_.any(aside) ? subfolder : folder_;
}

ResultFolder::~ResultFolder() = default;

fs::path ResultFolder::claim(const fs::path& relative) const {
  comm_.on_root([&] {
    if (!stays_inside(relative)) {
      throw Error(fmt::format("'{}' is no name for a result file", relative.string()));
    }
    add_to_list(working_, relative);
    fs::create_directories((working_ / relative).parent_path());
  });
  return working_ / relative;
}

void ResultFolder::write(const fs::path& relative, const std::string& text) const {
  const fs::path path = claim(relative);
  comm_.on_root([&] {
    const bool waits = relative == summary_name && !fs::exists(path);
    write_whole(waits ? waiting_summary(working_) : path, text);
  });
}

// The new result must outlive a power cut before the earlier one is given up.
void ResultFolder::flush() const {
  comm_.barrier();
  comm_.on_root([&] {
    if (working_ == folder_) return;
    for (const fs::directory_entry& entry : fs::recursive_directory_iterator(working_)) {
      if (entry.is_regular_file()) flush_to_disk(entry.path());
    }
  });
}

void ResultFolder::publish() {
  flush();
  comm_.on_root([&] {
    if (fs::exists(waiting_summary(working_))) {
      fs::rename(waiting_summary(working_), working_ / summary_name);
    }
    remove_partial_files(working_);
    if (working_ == folder_) return;
    fs::rename(working_, folder_ / complete);
    finish_swap(folder_);
  });
  working_ = folder_;
}

void refuse_to_overwrite(Communicator comm, const fs::path& folder,
                         std::span<const std::string> names) {
  comm.on_root([&] {
    std::error_code ignored;
    const auto has = [&](const fs::path& name) { return fs::exists(folder / name, ignored); };
    // Results that were copied without their hidden list, or whose move was cut short.
    if ((has(summary_name) && !has(list_name)) || has(moving)) return;
    const std::set<fs::path> listed = has(list_name) ? listed_files(folder) : std::set<fs::path>();
    for (const std::string& name : names) {
      if (!has(name) || listed.contains(name)) continue;
      throw InputError(fmt::format(
          "{} is not an earlier result, and this run could overwrite it; rename it, or choose "
          "another folder with -o",
          (folder / name).string()));
    }
  });
}

}  // namespace backheat
