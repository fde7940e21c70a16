#pragma once

#include <string>
#include <string_view>

#include "case/node.hpp"

namespace backheat {

/// The file in the origin of whatever an override set.
inline constexpr std::string_view override_origin = "--set";

/// Parses UTF-8 TOML. Dates and times become text. Throws InputError.
Node parse_document(const std::string& text, const std::string& file);

/// Applies one `--set KEY=VALUE`. The value `{}` removes the key. Throws InputError.
void apply_override(const std::string& assignment, Node& root);

}  // namespace backheat
