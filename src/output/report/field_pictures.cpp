#include <fmt/format.h>

#include <algorithm>

#include "output/report/body_view.hpp"
#include "output/report/chart.hpp"
#include "output/report/parts.hpp"

// The pictures of fields on the mesh: the temperature, and the estimated ones.
namespace backheat::report {
namespace {

/// One field at some times, or in some experiments.
struct Sequence {
  std::vector<std::string> titles;
  std::vector<Layer> layers;

  void add(std::string title, const Field& field, bool is_nodal) {
    titles.push_back(std::move(title));
    layers.push_back({field.values, is_nodal});
  }
  Sequence only(std::size_t k) const { return {{""}, {layers.at(k)}}; }
};

std::string title_of(const FieldSet& snapshot) {
  return snapshot.time ? time_text(*snapshot.time) : "";
}

// A positive estimate that spans decades gets a logarithmic scale.
Colouring colouring_of(const BodyView& body, const Sequence& sequence, const Quantity& quantity,
                       Palette palette) {
  Colouring colouring{quantity, {}, palette};
  for (const Layer& layer : sequence.layers) {
    const Extent own = body.extent_of(layer);
    colouring.extent.add(std::array{own.low, own.high});
  }
  const auto [low, high] = colouring.extent;
  if (palette != Palette::heat && high > 50.0 * low && high < 1e6 * low) {
    colouring.spacing = Axis::Spacing::logarithmic;
  }
  return colouring;
}

// A panel for each view and layer, on one scale of colours.
Panels maps_of(const BodyView& body, std::span<const View> views, const Sequence& sequence,
               const Quantity& quantity, Palette palette) {
  const Colouring colouring = colouring_of(body, sequence, quantity, palette);
  Panels panels;
  for (const View& view : views) {
    Width width = view.window.natural_width();
    if (sequence.layers.size() > 1) width = width == full ? half : third;
    if (views.size() > 1) width = views.size() == 3 ? third : half;
    const std::vector<Raster> rasters =
        body.paint(view, sequence.layers, width, palette == Palette::heat);
    for (std::size_t k = 0; k < rasters.size(); ++k) {
      std::string title = sequence.titles[k].empty() ? view.title : sequence.titles[k];
      if (view.window.is_stretched()) title += title.empty() ? "Not to scale" : ", not to scale";
      panels.push_back(draw_map(title, rasters[k], view.window, colouring, width));
    }
  }
  return panels;
}

Panel chart_along(const BodyView& body, const View& view, const Sequence& values,
                  const Sequence& deviations, const Quantity& quantity) {
  std::vector<Layer> layers = values.layers;
  layers.insert(layers.end(), deviations.layers.begin(), deviations.layers.end());
  const std::vector<Raster> rasters = body.paint(view, layers, full, false);
  if (rasters.empty()) return {};
  Chart chart{"", view.window.across, quantity};
  const auto [first, last] = view.window.across_extent;
  for (std::size_t k = 0; k < values.layers.size(); ++k) {
    Curve& curve = chart.curves.emplace_back(Curve{values.titles[k]});
    for (int i = 0; i < rasters[k].width; ++i) {
      curve.add(std::lerp(first, last, (i + 0.5) / rasters[k].width), rasters[k].values[i],
                deviations.layers.empty() ? NAN : rasters[values.layers.size() + k].values[i]);
    }
  }
  return draw(chart, full);
}

std::string size_in_words(const Mesh& mesh) {
  Extent longest;
  for (int d = 0; d < 3; ++d) longest.add(mesh.upper[d] - mesh.lower[d]);
  const Quantity length = Quantity{"", "m"}.suited_to(longest.high);
  const auto side = [&](int d) { return number_text(length.shown(mesh.upper[d] - mesh.lower[d])); };
  return fmt::format(" The body measures {} × {} × {} {}.", side(0), side(1), side(2),
                     length.symbol());
}

void add_liquid_fraction(Report& report, const BodyView& body, const View& view) {
  Sequence fractions;
  for (const FieldSet& snapshot : report.results.snapshots.snapshots()) {
    for (const Field& field : snapshot.body.fields) fractions.add(title_of(snapshot), field, false);
  }
  const auto melts = [&](const Layer& layer) { return body.extent_of(layer).high > 0.0; };
  if (std::ranges::none_of(fractions.layers, melts)) return;
  const Quantity quantity{"liquid fraction"};
  report.page.figure("liquid-fraction", "The share of each cell that has melted.",
                     view.kind == View::Kind::line
                         ? Panels{chart_along(body, view, fractions, {}, quantity)}
                         : maps_of(body, {&view, 1}, fractions, quantity, Palette::viridis));
}

}  // namespace

void add_temperature(Report& report) {
  report.page.section("Temperature");
  const Snapshots& snapshots = report.results.snapshots;
  if (snapshots.snapshots().empty() || snapshots.snapshots().back().nodal.empty()) return;
  const FieldSet& last = snapshots.snapshots().back();
  const BodyView body(snapshots.mesh(), last.body.blocks);
  const std::vector<View> views = body.outer_views();
  if (views.empty()) return;
  const Quantity quantity{"temperature", last.nodal[0].unit};

  Sequence all;
  const bool is_over_time = snapshots.snapshots().size() > 1;
  if (is_over_time) {
    for (const FieldSet& snapshot : snapshots.snapshots()) {
      all.add(title_of(snapshot), snapshot.nodal.at(0), true);
    }
  } else {
    const std::span<const Case> experiments = experiments_of(report.setup);
    for (std::size_t k = 0; k < std::min(last.nodal.size(), experiments.size()); ++k) {
      all.add(experiments[k].experiment, last.nodal[k], true);
    }
  }
  if (views[0].kind == View::Kind::line) {
    report.page.figure("temperature", "The temperature along the body.",
                       {chart_along(body, views[0], all, {}, quantity)});
    add_liquid_fraction(report, body, views[0]);
    return;
  }

  const Sequence main = all.only(is_over_time ? all.layers.size() - 1 : 0);
  std::string when = last.time ? " at " + title_of(last) : "";
  if (!report.setup.experiments.empty()) when += " in " + report.setup.experiments[0].experiment;
  report.page.figure("temperature",
                     "The temperature" + when + "." +
                         (body.dimension() == 3 ? size_in_words(snapshots.mesh()) : ""),
                     maps_of(body, views, main, quantity, Palette::heat));
  // Only solids are cut, and not the thin walls round them.
  std::vector<int> solids = last.body.blocks;
  const bool has_walls =
      std::erase_if(solids, [&](int block) {
        return snapshots.mesh().blocks[block].reference().dimension < body.dimension();
      }) > 0;
  std::optional<BodyView> without_walls;
  const BodyView& solid = has_walls ? without_walls.emplace(snapshots.mesh(), solids) : body;
  const std::vector<View> sections = solid.sections(main.layers[0], true);
  if (!sections.empty()) {
    report.page.figure("temperature.section",
                       "A cut through the solid's hottest point" + when + ".",
                       maps_of(solid, {sections.data(), 1}, main, quantity, Palette::heat));
  }
  if (all.layers.size() > 1) {
    report.page.figure(is_over_time ? "temperature.times" : "temperature.experiments",
                       is_over_time ? "The temperature as time passes, on one scale."
                                    : "The temperature by experiment, on one scale.",
                       maps_of(body, {views.data(), 1}, all, quantity, Palette::heat));
  }
  add_liquid_fraction(report, body, sections.empty() ? views[0] : sections[0]);
}

void add_outlines(Report& report, const VoidReport& voids) {
  const Snapshots& snapshots = report.results.snapshots;
  if (snapshots.snapshots().empty()) return;
  const std::vector<Patch>& patches = snapshots.snapshots().front().patches;
  const auto patch = std::ranges::find(patches, voids.path, &Patch::name);
  if (patch == patches.end()) return;
  const BodyView body(snapshots.mesh(), patch->blocks);
  std::vector<View> views = body.outer_views();
  if (views.empty() || views[0].kind == View::Kind::line) return;
  for (View& view : views) {
    const auto seen = [&](const Point& at) {
      return std::array{dot(view.axes[0], at), dot(view.axes[1], at)};
    };
    for (const Void& one : voids.voids) {
      Window::Outline& outline = view.window.outlines.emplace_back();
      outline.label = std::to_string(view.window.outlines.size());
      outline.centre = seen(one.centre);
      for (const std::vector<Point>& line : one.outline)
        std::ranges::transform(line, std::back_inserter(outline.lines.emplace_back()), seen);
    }
  }
  Sequence values;
  values.add("", patch->fields.at(0), false);
  report.page.figure("voids." + voids.path,
                     "The outlines of the voids, over the smooth map of " + voids.path + ".",
                     maps_of(body, views, values, quantity_of(voids.path, patch->fields[0].unit),
                             Palette::viridis));
}

void add_maps(Report& report, const UnknownResult& unknown) {
  const Snapshots& snapshots = report.results.snapshots;
  const bool is_over_time = unknown.table.find("time") != nullptr;
  const Patch* patch = nullptr;
  Sequence values;
  Sequence deviations;
  for (const FieldSet& snapshot : snapshots.snapshots()) {
    const auto found = std::ranges::find(snapshot.patches, unknown.path, &Patch::name);
    if (found == snapshot.patches.end() || (patch != nullptr && !is_over_time)) continue;
    patch = &*found;
    const std::string title = is_over_time ? title_of(snapshot) : "";
    values.add(title, patch->fields.at(0), false);
    if (patch->fields.size() > 1) deviations.add(title, patch->fields[1], false);
  }
  if (patch == nullptr) return;
  if (deviations.layers.size() != values.layers.size()) deviations = {};

  const BodyView body(snapshots.mesh(), patch->blocks);
  const auto strongest = std::ranges::max(
      values.layers, {}, [&](const Layer& layer) { return body.extent_of(layer).length(); });
  std::vector<View> views =
      body.dimension() == 3 ? body.sections(strongest, false) : body.outer_views();
  if (views.empty()) return;
  const Quantity quantity = quantity_of(unknown.path, patch->fields[0].unit);
  std::string caption = "The values found for " + unknown.path;
  if (views[0].kind == View::Kind::line) {
    caption += deviations.layers.empty() ? "." : ", with its " + report.confidence() + " interval.";
    report.page.figure(unknown.path, caption,
                       {chart_along(body, views[0], values, deviations, quantity)});
    return;
  }
  if (body.dimension() == 3) caption += ", cut where it stands out most";
  if (values.layers.size() > 1) {
    views = {body.dimension() == 3 ? views.back() : views.front()};
    if (body.dimension() == 3) caption += ". " + views[0].title;
  }
  // Sections through one feature miss the others.
  std::vector<View> with_projection = views;
  if (body.dimension() == 3 && values.layers.size() == 1) {
    const View& plan = views.back();
    with_projection = {{View::Kind::projection, "Farthest from the mean, at any depth", plan.axes,
                        body.mean_of(strongest), plan.window},
                       plan,
                       views[0],
                       views[1]};
  }
  report.page.figure(unknown.path, caption + ".",
                     maps_of(body, with_projection, values, quantity, Palette::viridis));
  if (deviations.layers.empty()) return;
  report.page.figure(unknown.path + ".std", "The standard deviation of " + unknown.path + ".",
                     maps_of(body, views, deviations, quantity.difference("standard deviation"),
                             Palette::cividis));
}

}  // namespace backheat::report
