#include "output/archives.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <deque>
#include <unordered_map>
#include <utility>

#include "algebra/random.hpp"
#include "output/hdf5.hpp"
#include "parallel/error.hpp"

namespace backheat {
namespace {

constexpr int checkpoint_format = 1;

class Saver final : public Archive {
 public:
  explicit Saver(Communicator comm) : comm_(comm) {}

  bool is_loading() const override { return false; }
  void shared(const std::string& name, std::vector<double>& values) override {
    add(name, 1, comm_.is_root() ? values : std::vector<double>());
  }
  void keyed(const std::string& name, std::span<const std::int64_t> keys,
             std::vector<double>& values) override {
    std::vector<double> pairs;
    for (std::size_t i = 0; i < keys.size(); ++i) {
      pairs.insert(pairs.end(), {static_cast<double>(keys[i]), values[i]});
    }
    add(name, 2, std::move(pairs));
  }
  void rows(const std::string& name, std::size_t width, std::vector<double>& values) override {
    add(name, width, values);
  }

  void write(const std::filesystem::path& file) const {
    const std::vector<Hdf5Attribute> attributes{{"format", checkpoint_format},
                                                {"content", "backheat checkpoint"}};
    write_hdf5(comm_, file, attributes, datasets_, true);
  }

 private:
  void add(const std::string& name, std::size_t width, std::vector<double> values) {
    const std::span<const double> kept = copies_.emplace_back(std::move(values));
    datasets_.push_back({"/" + name, static_cast<int>(width), kept});
  }

  Communicator comm_;
  std::deque<std::vector<double>> copies_;
  std::vector<Hdf5Dataset> datasets_;
};

class Loader final : public Archive {
 public:
  Loader(Communicator comm, std::filesystem::path file) : comm_(comm), file_(std::move(file)) {
    comm_.on_root([&] {
      const int format = read_hdf5_format(file_);
      if (format == checkpoint_format) return;
      Origin{file_.string()}.fail(
          fmt::format("this checkpoint is in format {}, but this release reads only format {}; use "
                      "a later backheat",
                      format, checkpoint_format));
    });
  }

  bool is_loading() const override { return true; }
  bool lacks(const std::string& name) override {
    bool is_lacking = false;
    comm_.on_root([&] { is_lacking = !hdf5_has(file_, "/" + name); });
    return comm_.any(is_lacking);
  }
  void shared(const std::string& name, std::vector<double>& values) override {
    comm_.on_root([&] { values = read_hdf5_share(file_, "/" + name, 0, 1); });
    comm_.broadcast(values);
  }
  void rows(const std::string& name, std::size_t /*width*/, std::vector<double>& values) override {
    comm_.together(
        [&] { values = read_hdf5_share(file_, "/" + name, comm_.rank(), comm_.size()); });
  }

  // The pairs and the requests for them meet on the rank that their key picks.
  void keyed(const std::string& name, std::span<const std::int64_t> keys,
             std::vector<double>& values) override {
    const auto meeting = [&](std::int64_t key) { return scramble(key) % comm_.size(); };
    std::vector<double> pairs;
    rows(name, 2, pairs);
    std::vector<std::vector<double>> offers(comm_.size());
    for (std::size_t i = 0; i + 1 < pairs.size(); i += 2) {
      auto& offer = offers[meeting(static_cast<std::int64_t>(pairs[i]))];
      offer.insert(offer.end(), {pairs[i], pairs[i + 1]});
    }
    std::unordered_map<std::int64_t, double> known;
    for (const auto& offer : comm_.exchange(offers)) {
      for (std::size_t i = 0; i < offer.size(); i += 2)
        known[static_cast<std::int64_t>(offer[i])] = offer[i + 1];
    }
    std::vector<std::vector<std::int64_t>> requests(comm_.size());
    for (const std::int64_t key : keys) requests[meeting(key)].push_back(key);
    requests = comm_.exchange(requests);
    std::vector<std::vector<double>> answers(comm_.size());
    comm_.together([&] {
      for (int rank = 0; rank < comm_.size(); ++rank) {
        for (const std::int64_t key : requests[rank]) {
          if (!known.contains(key)) {
            Origin{file_.string()}.fail(
                "does not fit this case's mesh or data; run without --resume");
          }
          answers[rank].push_back(known[key]);
        }
      }
    });
    answers = comm_.exchange(answers);
    std::vector<std::size_t> taken(comm_.size());
    values.clear();
    for (const std::int64_t key : keys)
      values.push_back(answers[meeting(key)][taken[meeting(key)]++]);
  }

 private:
  Communicator comm_;
  std::filesystem::path file_;
};

// The words that a column holds on any rank, each followed by a line break.
std::string vocabulary_of(const Column& column, Communicator comm) {
  std::vector<std::string> words = column.words;
  std::ranges::sort(words);
  words.erase(std::unique(words.begin(), words.end()), words.end());
  std::vector<char> own;
  for (const std::string& word : words) fmt::format_to(std::back_inserter(own), "{}\n", word);
  const std::vector<char> all = comm.all_gather(own);
  return "\n" + std::string(all.begin(), all.end());
}

}  // namespace

void save_archive(Communicator comm, const std::filesystem::path& file,
                  const std::function<void(Archive&)>& save) {
  Saver saver(comm);
  save(saver);
  saver.write(file);
}

std::unique_ptr<Archive> open_archive(Communicator comm, const std::filesystem::path& file) {
  return std::make_unique<Loader>(comm, file);
}

// A row is its key and then its cells. A word is its place in its column's vocabulary.
void archive_table(Archive& archive, const std::string& name, Table& table, Communicator comm,
                   bool on_root) {
  archive.length(name, table.columns);
  const std::size_t width = 1 + table.columns.size();
  std::vector<double> cells(width * table.keys.size(), NAN);
  for (std::size_t row = 0; row < table.keys.size(); ++row)
    cells[row * width] = static_cast<double>(table.keys[row]);
  std::vector<std::string> vocabularies;
  std::string headings;
  std::vector<double> kinds;
  for (std::size_t c = 1; c < width; ++c) {
    const Column& column = table.columns[c - 1];
    const std::string& words =
        vocabularies.emplace_back(column.unit.empty() ? vocabulary_of(column, comm) : "");
    headings += column.name + '\0' + column.unit + '\0' + words + '\0';
    kinds.push_back(static_cast<double>(column.kind));
    for (std::size_t row = 0; row < table.keys.size(); ++row) {
      double& cell = cells[row * width + c];
      if (row < column.numbers.size()) cell = column.numbers[row];
      if (row < column.words.size())
        cell = static_cast<double>(words.find("\n" + column.words[row] + "\n"));
    }
  }
  archive.text(name + "/headings", headings);
  archive.shared(name + "/kinds", kinds);
  archive.rows(name + "/cells", width, cells);
  if (!archive.is_loading()) return;

  if (on_root) cells = comm.gather(cells);
  table.keys.clear();
  for (std::size_t i = 0; i < cells.size(); i += width)
    table.keys.push_back(static_cast<std::int64_t>(cells[i]));
  std::size_t read = 0;
  const auto next_heading = [&] {
    const std::size_t end = headings.find('\0', read);
    const std::size_t start = std::exchange(read, end + 1);
    return headings.substr(start, end - start);
  };
  for (std::size_t c = 1; c < width; ++c) {
    Column& column = table.columns[c - 1];
    column = {next_heading(), next_heading(), static_cast<Column::Kind>(kinds.at(c - 1))};
    const std::string words = next_heading();
    for (std::size_t i = c; i < cells.size(); i += width) {
      if (words.size() <= 1) {
        column.numbers.push_back(cells[i]);
      } else {
        const auto start = static_cast<std::size_t>(cells[i]) + 1;
        column.words.push_back(words.substr(start, words.find('\n', start) - start));
      }
    }
  }
}

}  // namespace backheat
