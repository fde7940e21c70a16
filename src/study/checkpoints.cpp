#include "study/checkpoints.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <fstream>
#include <map>
#include <sstream>

#include "output/archives.hpp"

namespace backheat {
namespace {

namespace fs = std::filesystem;

volatile std::sig_atomic_t stop_requested = 0;

// 64-bit FNV-1a, which unlike std::hash is the same in every build.
std::uint64_t hashed(std::string_view bytes, std::uint64_t hash = 0xcbf29ce484222325U) {
  for (const char byte : bytes) hash = (hash ^ static_cast<unsigned char>(byte)) * 0x100000001b3U;
  return hash;
}

// Changes whenever a release adds a key.
const std::string& case_keys_digest() {
  static const std::string digest = fmt::format("{:016x}", hashed(case_schema()));
  return digest;
}

std::string digest_of(const fs::path& file) {
  std::ifstream stream(file, std::ios::binary);
  std::uint64_t hash = hashed("");
  std::vector<char> buffer(1U << 16U);
  while (stream.read(buffer.data(), std::ssize(buffer)).gcount() > 0) {
    hash = hashed({buffer.data(), static_cast<std::size_t>(stream.gcount())}, hash);
  }
  return fmt::format("{} (content {:016x})", file.filename().string(), hash);
}

// So that a folder can move, and a file that is edited is noticed.
std::string with_digests(std::string text) {
  std::map<fs::path, std::string> digests;  // a thousand sensors may read one log
  for (std::size_t at = 0; (at = text.find("\"/", at)) != std::string::npos; ++at) {
    const std::size_t length = text.find('"', at + 1) - at - 1;
    const fs::path file = text.substr(at + 1, length);
    std::error_code ignored;
    if (!fs::is_regular_file(file, ignored)) continue;
    if (!digests.contains(file)) digests[file] = digest_of(file);
    text.replace(at + 1, length, digests[file]);
  }
  return text;
}

// The keys of a resolved case, less those that may change between two parts of a run.
std::map<std::string, std::string> keys_of(const std::string& resolved) {
  constexpr std::array free_keys{"title",
                                 "output.checkpoint_interval",
                                 "output.report",
                                 "inverse.max_iterations",
                                 "time.memory",
                                 "voids.limits",
                                 "voids.limits.total",
                                 "voids.limits.largest"};
  std::map<std::string, std::string> keys;
  std::istringstream lines(resolved);
  std::string section;
  for (std::string line; std::getline(lines, line);) {
    const std::size_t equals = line.find(" = ");
    if (line.starts_with('[')) section = line.substr(1, line.size() - 2) + ".";
    if (line.starts_with('[') || equals == std::string::npos) continue;
    const std::string key = section + line.substr(0, equals);
    if (std::ranges::count(free_keys, key) == 0) keys[key] = line.substr(equals + 3);
  }
  return keys;
}

// A later release fills in defaults that an earlier one did not know, which are no change.
std::vector<std::string> changes_between(const std::string& before, const std::string& now,
                                         bool is_same_release) {
  const auto shown = [](const std::string& value) {
    return fmt::format("{:.160}{}", value, value.size() > 160 ? "..." : "");
  };
  const auto extends = [](const std::string& table, const std::string& shorter) {
    return shorter.ends_with(" }") &&
           table.starts_with(shorter.substr(0, shorter.size() - 2) + ",");
  };
  const auto old_keys = keys_of(before);
  const auto new_keys = keys_of(now);
  std::vector<std::string> changes;
  for (const auto& [key, value] : old_keys) {
    const auto found = new_keys.find(key);
    if (found == new_keys.end()) {
      changes.push_back(key + " is gone");
    } else if (found->second != value && (is_same_release || !extends(found->second, value))) {
      changes.push_back(
          fmt::format("{} was {} and is now {}", key, shown(value), shown(found->second)));
    }
  }
  for (const auto& entry : new_keys) {
    if (is_same_release && !old_keys.contains(entry.first))
      changes.push_back(entry.first + " is new");
  }
  return changes;
}

}  // namespace

void listen_for_stop(bool with_terminate) {
  struct sigaction action {};
  action.sa_handler = [](int) { stop_requested = 1; };
  action.sa_flags = SA_RESTART;
  sigaction(SIGUSR1, &action, nullptr);
  if (with_terminate) sigaction(SIGTERM, &action, nullptr);
}

Checkpoints::Checkpoints(const Case& setup, std::string geometry, const fs::path& folder,
                         Communicator comm, Log& log)
    : setup_(setup),
      geometry_(std::move(geometry)),
      file_(folder / "checkpoint.h5"),
      comm_(comm),
      log_(log) {}

const std::string& Checkpoints::identity() {
  if (identity_.empty() && comm_.is_root()) {
    identity_ = fmt::format("the mesh = {}\n{}", geometry_, with_digests(setup_.resolved));
  }
  return identity_;
}

bool Checkpoints::exists() const {
  std::error_code ignored;
  return comm_.any(comm_.is_root() && fs::exists(file_, ignored));
}

void Checkpoints::remove() const {
  comm_.on_root([&] { fs::remove(file_); });
}

std::unique_ptr<Archive> Checkpoints::open() {
  std::unique_ptr<Archive> archive = open_archive(comm_, file_);
  std::string before;
  std::string release;
  archive->text("case", before);
  archive->text("case_keys", release);
  comm_.on_root([&] {
    std::vector<std::string> changes =
        changes_between(before, identity(), release == case_keys_digest());
    if (changes.empty()) return;
    if (changes.size() > 5) changes.erase(changes.begin() + 5, changes.end());
    Origin{file_.string()}.fail(fmt::format(
        "this checkpoint is of a different case: {}. Undo that, or start again without --resume",
        fmt::join(changes, "; ")));
  });
  std::string warnings;
  if (!archive->lacks("warnings")) archive->text("warnings", warnings);
  std::istringstream lines(warnings);
  for (std::string line; std::getline(lines, line);) log_.warn(line);
  return archive;
}

void Checkpoints::stop_if_asked() const {
  if (!comm_.any(stop_requested != 0)) return;
  stop_requested = 0;
  throw Error("stopped by a signal; --resume goes on from the last checkpoint, if there is one",
              ExitCode::checkpoint);
}

void Checkpoints::write(const Save& save, bool is_due) {
  const int urgency = comm_.max(stop_requested != 0 ? 2 : is_due ? 1 : 0);
  if (urgency == 0) return;
  if (urgency == 2) stop_requested = 0;
  try {
    save_archive(comm_, file_, [&](Archive& archive) {
      std::string text = identity();
      std::string release = case_keys_digest();
      archive.text("case", text);
      archive.text("case_keys", release);
      std::string warnings = fmt::format("{}", fmt::join(log_.warnings(), "\n"));
      archive.text("warnings", warnings);
      save(archive);
    });
  } catch (const Error& error) {
    if (urgency == 2) throw;
    log_.warn(fmt::format("A checkpoint was not written, and the run goes on: {}", error.what()));
  }
  since_last_ = {};
  if (urgency < 2) return;
  throw Error(fmt::format("stopped by a signal, at {}; go on with --resume", file_.string()),
              ExitCode::checkpoint);
}

}  // namespace backheat
