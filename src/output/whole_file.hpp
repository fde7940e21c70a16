#pragma once

#include <filesystem>
#include <string>
#include <string_view>

// Files that appear whole or not at all: each is written under another name and then renamed.
// Nothing here communicates. Failures are Errors that name the file and the cause.
namespace backheat {

/// The name that `path` has until it is whole.
std::filesystem::path partial_name(const std::filesystem::path& path);
bool is_partial_name(const std::filesystem::path& path);

/// Replaces the file with `text`.
void write_whole(const std::filesystem::path& path, std::string_view text);
/// Writes `text` from byte `offset` on, leaving the rest of the file as it is.
void write_at(const std::filesystem::path& path, std::size_t offset, std::string_view text);
/// Waits until the file would outlive a power cut.
void flush_to_disk(const std::filesystem::path& path);
/// The file's text, or nothing if there is no such file.
std::string read_if_present(const std::filesystem::path& path);

/// Throws the Error for a file that could not be written.
[[noreturn]] void fail_to_write(const std::filesystem::path& path, const std::string& cause);

}  // namespace backheat
