#include "output/report/page.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "input/text.hpp"

namespace backheat::report {
namespace {

constexpr std::size_t most_rows = 40;
constexpr std::size_t most_listing_characters = 60'000;
constexpr std::size_t most_figure_bytes = 3'000'000;

constexpr std::string_view style = R"(
body{margin:0;background:#f3f4f6;color:#1c2430;
font:15px/1.5 system-ui,-apple-system,"Segoe UI",Roboto,Helvetica,Arial,sans-serif}
main{max-width:1000px;margin:0 auto;padding:36px 44px;background:#fff;overflow-wrap:anywhere}
h1{font-size:28px;line-height:1.2;margin:0}
h2{font-size:20px;margin:40px 0 14px;padding-bottom:6px;border-bottom:1px solid #d9dde3}
header p,figcaption,footer,.note,dt{color:#5b6573;font-size:13px}
header p{margin:6px 0 20px}
.verdict{padding:14px 20px;border-left:6px solid;border-radius:4px}
.verdict strong{font-size:18px}.verdict p,.verdict ul{margin:4px 0 0}
.good{border-color:#1a7f4b;background:#ebf7f0}
.doubtful{border-color:#c77c02;background:#fdf5e3}
.bad{border-color:#c0302b;background:#fcecea}
dl{display:flex;flex-wrap:wrap;gap:12px;margin:16px 0}
dl div{flex:auto;padding:10px 14px;border:1px solid #d9dde3;border-radius:4px}
dd{margin:0;font-size:18px;font-weight:600}
nav{display:flex;flex-wrap:wrap;gap:4px 20px;font-size:14px}a{color:#0b62a4;text-decoration:none}
section,.panels{display:flex;flex-wrap:wrap;gap:20px;align-items:flex-start}
section>:not(figure){width:100%;margin:0;box-sizing:border-box}
figure{margin:0;max-width:100%;break-inside:avoid}.panels{row-gap:6px}
figcaption{margin-top:4px}
svg{max-width:100%;height:auto;font-size:12px;fill:#39424e}
svg .title{font-size:13px;font-weight:600;fill:#1c2430}
svg .grid{stroke:#e7eaee}svg .frame{stroke:#8a93a0;fill:none}
svg .cells{image-rendering:pixelated}
.table{overflow-x:auto}
table{border-collapse:collapse;min-width:49%;font-size:14px;font-variant-numeric:tabular-nums}
th,td{padding:5px 0 5px 28px;text-align:right;border-bottom:1px solid #e7eaee;white-space:nowrap}
th{color:#5b6573;font-weight:600;border-color:#8a93a0}
th:first-child,td:first-child{padding-left:0;text-align:left}
td i{display:block;height:12px}td.bar{width:360px}
summary{cursor:pointer;color:#0b62a4}
pre{margin:8px 0 0;padding:14px;background:#f6f7f9;font-size:12px;white-space:pre-wrap;
columns:2 400px}
footer{margin-top:40px}
@media(max-width:700px){main{padding:16px}}
@media print{body{background:none;print-color-adjust:exact}main{padding:0;zoom:.68}
nav{display:none}h2{break-after:avoid}}
)";

std::string list_of(const std::vector<std::string>& items) {
  if (items.empty()) return "";
  std::string markup = "<ul>";
  for (std::size_t i = 0; i < std::min(items.size(), most_rows); ++i) {
    markup += "<li>" + escaped(shortened(items[i], 2000)) + "</li>";
  }
  if (items.size() > most_rows) {
    markup += fmt::format("<li>{} more are in summary.json.</li>", items.size() - most_rows);
  }
  return markup + "</ul>";
}

std::string bar_of(double share) {
  share = std::isfinite(share) ? std::clamp(share, -1.0, 1.0) : 0.0;
  return fmt::format(
      R"(<td class="bar"><i style="margin-left:{:.1f}%;width:{:.1f}%;background:{}"></i></td>)",
      50.0 + 50.0 * std::min(share, 0.0), 50.0 * std::abs(share),
      share > 0.0 ? "#d6604d" : "#4393c3");
}

}  // namespace

std::string escaped(std::string_view text) {
  std::string safe;
  for (const char c : text) {
    if (std::string_view("&<>\"'").find(c) != std::string_view::npos) {
      safe += fmt::format("&#{};", int{c});
    } else {
      safe += static_cast<unsigned char>(c) < ' ' && c != '\n' ? ' ' : c;
    }
  }
  return safe;
}

std::string shortened(const std::string& text, std::size_t most) {
  std::vector<std::size_t> starts;  // of the UTF-8 characters
  for (std::size_t i = 0; i < text.size(); ++i) {
    if ((text[i] & 0xc0) != 0x80) starts.push_back(i);
  }
  if (starts.size() <= most) return text;
  return text.substr(0, starts[(most - 1) / 2]) + "…" +
         text.substr(starts[starts.size() - most / 2]);
}

void Page::verdict(Tone tone, const std::string& headline, const std::string& detail,
                   const std::vector<std::string>& warnings) {
  constexpr std::array classes{"good", "doubtful", "bad"};
  top_ += fmt::format(
      R"(<div id="verdict" class="verdict {}"><strong>{}</strong><p>{}</p>{}</div>)",
      classes.at(static_cast<int>(tone)), escaped(headline), escaped(detail), list_of(warnings));
}

void Page::key_figures(const Rows& figures) {
  top_ += "\n<dl>";
  for (const auto& figure : figures) {
    top_ += fmt::format("<div><dt>{}</dt><dd>{}</dd></div>", escaped(figure.at(0)),
                        escaped(figure.at(1)));
  }
  top_ += "</dl>\n";
}

void Page::section(const std::string& title) { pending_heading_ = title; }

void Page::add(const std::string& markup) {
  if (!pending_heading_.empty()) {
    if (sections_++ > 0) body_ += "</section>\n";
    const std::string title = escaped(pending_heading_);
    contents_ += fmt::format(R"(<a href="#section-{}">{}</a>)", sections_, title);
    body_ += fmt::format("<h2 id=\"section-{}\">{}</h2>\n<section>\n", sections_, title);
    pending_heading_.clear();
  }
  body_ += markup + "\n";
}

void Page::paragraph(const std::string& text) { add("<p>" + escaped(text) + "</p>"); }

void Page::list(const std::vector<std::string>& items) {
  if (!items.empty()) add(list_of(items));
}

void Page::table(const Rows& rows, const std::vector<double>& bars) {
  if (rows.size() < 2) return;
  std::string markup = R"(<div class="table"><table>)";
  for (std::size_t r = 0; r < std::min(rows.size(), most_rows + 1); ++r) {
    markup += "<tr>";
    for (const std::string& cell : rows[r]) {
      markup += fmt::format("<{0}>{1}</{0}>", r == 0 ? "th" : "td", escaped(shortened(cell, 80)));
    }
    if (!bars.empty()) markup += r == 0 ? "<th></th>" : bar_of(bars.at(r - 1));
    markup += "</tr>";
  }
  markup += "</table>";
  if (rows.size() > most_rows + 1) {
    markup += fmt::format(R"(<p class="note">{} more rows are in the result files.</p>)",
                          rows.size() - most_rows - 1);
  }
  add(markup + "</div>");
}

void Page::figure(const std::string& name, const std::string& caption, const Panels& panels) {
  std::string pictures;
  for (const Panel& panel : panels) pictures += panel.svg;
  if (pictures.empty()) return;
  if (body_.size() + pictures.size() > most_figure_bytes) {
    ++dropped_figures_;
    return;
  }
  const auto earlier = std::ranges::count(names_, name);
  names_.push_back(name);
  const std::string id = earlier == 0 ? name : fmt::format("{}-{}", name, earlier + 1);
  add(fmt::format(R"(<figure id="{}" style="width:{}px"><div class="panels">{}</div>)"
                  "<figcaption>{}</figcaption></figure>",
                  escaped(replace_all(id, " ", "_")),
                  panels.size() == 1 ? panels[0].width : int{full}, pictures, escaped(caption)));
}

void Page::listing(const std::string& summary, const std::string& text) {
  add(fmt::format("<details><summary>{}</summary><pre>{}</pre></details>", escaped(summary),
                  escaped(shortened(text, most_listing_characters))));
}

std::string Page::html(const std::string& title, const std::string& subtitle) const {
  const std::string dropped =
      dropped_figures_ == 0 ? ""
                            : fmt::format("{} more figures were left out to keep this file small. ",
                                          dropped_figures_);
  return fmt::format(
      R"(<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{0}</title>
<style>{2}</style></head>
<body><main><header><h1>{0}</h1><p>{1}</p></header>
{3}<nav>{4}</nav>
{5}{6}<footer>{7}The numbers behind these pictures are in summary.json and the CSV files of the
same run, and the fields are in fields.xdmf.</footer></main></body></html>
)",
      escaped(shortened(title, 300)), escaped(subtitle), style, top_, contents_, body_,
      sections_ > 0 ? "</section>" : "", dropped);
}

}  // namespace backheat::report
