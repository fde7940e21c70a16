#pragma once

#include <string>
#include <string_view>

#include "parallel/error.hpp"

namespace backheat {

/// The code page that the statistics of some words suggest, by its name in iconv. Empty if none.
std::string detect_code_page(std::string_view words, const Origin& file);

}  // namespace backheat
