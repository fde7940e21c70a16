#pragma once

#include <functional>
#include <string>
#include <string_view>

#include "parallel/error.hpp"

namespace backheat {

/// An element as it opens. Names have lost their prefixes, so that `x:row` is `row`.
struct XmlElement {
  /// Empty if there is none.
  std::string_view attribute(std::string_view wanted) const;

  std::string_view name;
  std::string_view parent;
  const char** attributes = nullptr;  ///< names and values in turn, and then null
};

struct XmlHandlers {
  std::function<void(const XmlElement&)> open;
  /// With the element's name, and its text if it has no elements within it. May be absent.
  std::function<void(std::string_view name, std::string_view text)> close;
};

using TakePiece = std::function<void(std::string_view)>;

/// Parses what `feed` gives to its argument, and keeps none of it. Throws InputError, and whatever
/// the handlers throw.
void parse_xml(const std::function<void(const TakePiece&)>& feed, const XmlHandlers& handlers,
               const Origin& file);

}  // namespace backheat
