#pragma once

#include <filesystem>
#include <functional>
#include <memory>

#include "output/table.hpp"
#include "parallel/archive.hpp"

// Archives as HDF5 files. Every call is collective.
namespace backheat {

/// Replaces the file, whole or not at all, with what `save` puts in an archive.
void save_archive(Communicator comm, const std::filesystem::path& file,
                  const std::function<void(Archive&)>& save);

/// Throws InputError if the file is damaged, or of a later format.
std::unique_ptr<Archive> open_archive(Communicator comm, const std::filesystem::path& file);

/// A table's rows come back spread over the ranks, or all on the root.
void archive_table(Archive& archive, const std::string& name, Table& table, Communicator comm,
                   bool on_root);

}  // namespace backheat
