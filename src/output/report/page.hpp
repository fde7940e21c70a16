#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace backheat::report {

/// Text that stays text in HTML or SVG, also within an attribute.
std::string escaped(std::string_view text);
/// With an ellipsis in the middle, if it has more than `most` characters.
std::string shortened(const std::string& text, std::size_t most);

/// The widths of panels, in CSS pixels: one, two or three to a row.
enum Width { full = 1000, half = 490, third = 320 };

/// One SVG picture.
struct Panel {
  int width = full;
  std::string svg;
};
using Panels = std::vector<Panel>;
using Rows = std::vector<std::vector<std::string>>;

/// An HTML page in the making. Every argument is plain text, but for the panels. It stays small
/// whatever it is given, and says what it leaves out.
class Page {
 public:
  enum class Tone { good, doubtful, bad };

  void verdict(Tone tone, const std::string& headline, const std::string& detail,
               const std::vector<std::string>& warnings);
  /// Rows of a caption and a figure.
  void key_figures(const Rows& figures);

  /// Its heading appears once it has some content.
  void section(const std::string& title);
  void paragraph(const std::string& text);
  void list(const std::vector<std::string>& items);
  /// The first row holds the headings. With `bars`, each other row ends in a bar from -1 to 1.
  void table(const Rows& rows, const std::vector<double>& bars = {});
  /// `name` is the figure's id, by which tools/figure finds it.
  void figure(const std::string& name, const std::string& caption, const Panels& panels);
  void listing(const std::string& summary, const std::string& text);

  std::string html(const std::string& title, const std::string& subtitle) const;

 private:
  void add(const std::string& markup);

  std::string top_;
  std::string body_;
  std::string contents_;
  std::string pending_heading_;
  int sections_ = 0;
  std::vector<std::string> names_;
  int dropped_figures_ = 0;
};

}  // namespace backheat::report
