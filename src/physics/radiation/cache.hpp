#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <span>

#include "physics/radiation/half_matrix.hpp"

// Matrices that are kept between runs, a file for each. The cache is only ever a shortcut: nothing
// here fails, whatever the state of the folder or of its files.
namespace backheat::radiation {

/// A hash of some bytes, continued from `hash`.
std::uint64_t digest(std::span<const std::byte> bytes, std::uint64_t hash);

/// $BACKHEAT_CACHE, or else backheat in $XDG_CACHE_HOME or in ~/.cache. Empty if none is set.
std::filesystem::path default_cache_folder();

/// False unless the folder has a sound matrix of this key and size. Collective.
bool load_cached(const std::filesystem::path& folder, std::uint64_t key, HalfMatrix& matrix);

/// Also removes the longest unused files once the folder is large. Collective.
void save_cached(const std::filesystem::path& folder, std::uint64_t key, const HalfMatrix& matrix);

}  // namespace backheat::radiation
