// Whether the top rows of a grid are its header, and the names that they give.

#include <cmath>

#include "client/formats/common/arrays.h"
#include "client/formats/tables/grid.h"
#include "client/formats/tables/numerals.h"
#include "proto/cpp/status_macros.h"

namespace wpmm::formats {
namespace {

// Enough to know what the cells below the top are like.
constexpr size_t kComparedRows = 32;

// Whether the cells count up by one from `first`. Alone, a short run proves
// nothing.
bool CountsFrom(Table::Row cells, int64_t first, size_t fewest = 3) {
  return cells.size() >= fewest && std::ranges::all_of(cells, [&](auto cell) {
           return ParseInteger(cell) == first++;
         });
}

class HeaderFinder {
 public:
  explicit HeaderFinder(Body& body) : body_(body) {
    for (size_t i = body.begin + 1; i < body.end; ++i) {
      if (table_.filled(i).size() > body.left)
        first_column_.push_back(Cells(i)[0]);
    }
    named_rows_ = table_.IsMostlyText(first_column_);
  }

  absl::Status Take() {
    std::vector<size_t> rows;
    for (size_t i = 0; i < body_.begin; ++i) {
      if (table_.filled(i).size() > body_.left + 1 &&
          table_.row(i).size() >= body_.right)
        rows.push_back(i);
    }
    if (options_.header_rows) {
      if (body_.begin == 0) return absl::OkStatus();
      return SetNames(rows.empty() ? std::vector{body_.begin - 1} : rows);
    }
    if (Cells(body_.begin).empty()) return absl::OkStatus();
    WPMM_ASSIGN_OR_RETURN(bool more, TopIsHeader());
    if (!more) return absl::OkStatus();
    while (more) {
      table_.Note(rows.emplace_back(body_.begin++), "read as the header");
      WPMM_ASSIGN_OR_RETURN(more, ContinuesHeader(rows));
    }
    return SetNames(rows);
  }

 private:
  Table::Row Cells(size_t i) const {
    return table_.cells(i, body_.left, body_.right);
  }
  // Without its label.
  Table::Row Data(size_t i) const {
    return table_.cells(i, body_.left + (named_rows_ ? 1 : 0), body_.right);
  }

  Series NumbersOf(Table::Row cells) const {
    std::vector<double> values;
    for (const absl::string_view cell : cells)
      values.push_back(table_.Number(cell).value_or(NAN));
    return Series(std::move(values));
  }

  // Whether a row of numbers is unlike those below it, in the ways of a header.
  bool NumbersMayBeNames(size_t i) const {
    const Series top = NumbersOf(Data(i));
    if (top.size() < 2 || top.size() + 1 < Data(i).size() ||
        options_.use == Use::kPoints)
      return false;
    Surroundings around;
    size_t alike = 0;
    size_t cells = 0;
    double largest = 0;
    for (size_t k = i + 1; k < std::min(body_.end, i + 1 + kComparedRows);
         ++k) {
      const Series row = NumbersOf(Data(k));
      around.Add(row);
      cells += row.size();
      largest = std::max({largest, -row.low, row.high});
      for (const double value : row.values)
        alike += value > 0.9 * top.low && value < 1.1 * top.high;
    }
    const bool apart =
        cells >= 4 && (alike == 0 || (20 * alike < cells && top.size() > 3) ||
                       (top.step && top.size() > 2 && 2 * alike < cells));
    const bool times = AreYears(top) || AreCompactDates(top) ||
                       MayBeDates(top) ||
                       (MayBeTimestamps(top) && top.size() > 2);
    if (apart && times && (top.monotone || top.size() > 3) &&
        (top.distinct > 1 || i > 0))
      return true;
    if (options_.use == Use::kRegressors) return false;
    // Wavelengths, doses or codes rise at any pace, and are of another kind.
    const bool rises = !top.repeats() && std::ranges::is_sorted(top.values) &&
                       2 * around.count > cells;
    const bool whole =
        top.fractions == 0 && 10 * around.fractions > 8 * around.count;
    const bool unlike = top.size() > 3 ? whole || top.low > 1.5 * largest
                                       : top.low > 3 * largest;
    return CountsOff(top, around) ||
           (top.size() > 2 && around.count >= 12 &&
            ((rises && unlike) || (top.step && whole)));
  }

  // Such as "5%, 50%, 95%" or "(1), (2)" above plain numbers.
  bool OnlyTheTopIsMarked() const {
    const auto marked = [](absl::string_view cell) {
      return Numeral(cell).percent || Numeral(cell).bracketed;
    };
    bool only = Data(body_.begin).size() > 1 &&
                std::ranges::all_of(Data(body_.begin), marked);
    for (size_t i = body_.begin + 1;
         only && i < std::min(body_.end, body_.begin + kComparedRows); ++i)
      only = std::ranges::none_of(Data(i), marked);
    return only;
  }

  absl::StatusOr<bool> TopIsHeader() const {
    if (options_.header) return *options_.header;
    const size_t i = body_.begin;
    const Table::Row top = Cells(i);
    const Table::Row rest = top.subspan(1);
    const bool labelled =
        named_rows_ && top.size() + 1 != body_.right - body_.left;
    if (table_.CountNumbers(top) == 0 && table_.HasText(labelled ? rest : top))
      return true;
    if (first_column_.empty()) return false;
    const Series numbers = NumbersOf(rest);
    // pandas leaves the corner empty, and numbers what has no name.
    const auto counts = [](Table::Row cells) {
      return CountsFrom(cells, 0) || CountsFrom(cells, 1);
    };
    if (top[0].empty() &&
        (named_rows_ || (counts(rest) && counts(first_column_)) ||
         (CountsFrom(rest, 0, 1) && CountsFrom(first_column_, 0, 2)) ||
         (options_.square && rest.size() > 2 &&
          rest == Table::Row(first_column_) && !numbers.repeats() &&
          numbers.fractions == 0)))
      return true;
    // A text cell above numbers, or above a gap, names its column.
    for (size_t j = 0; j < rest.size() && rest.size() > 1; ++j) {
      if (table_.IsText(rest[j]) && 2 * numbers.size() < rest.size() &&
          !table_.IsText(table_.cell(i + 1, body_.left + 1 + j)))
        return true;
    }
    const bool all_numbers = numbers.size() == rest.size() && rest.size() > 1;
    const bool years = all_numbers && AreYears(numbers) && !numbers.repeats() &&
                       std::ranges::is_sorted(numbers.values);
    const bool run = CountsFrom(Data(i), 0);
    const bool whole_square =
        options_.square && Data(i).size() == body_.end - i;
    if ((named_rows_
             ? years || CountsFrom(rest, 1, 4)
             : top[0].empty() && all_numbers && first_column_.size() > 4 &&
                   NumbersOf(first_column_).step) ||
        (run && (top.size() > 4 || NumbersOf(Cells(i + 1)).fractions > 0)) ||
        OnlyTheTopIsMarked() || (!whole_square && NumbersMayBeNames(i)))
      return table_.Error(i,
                          "this line may be a header of numbers or the first ",
                          "row; pass --header yes or --header no");
    if (run)
      table_.Note(i, "read as data; pass --header yes if it is a header");
    return false;
  }

  // Whether a row gives each column a name of its own.
  bool NamesEach(size_t i) const {
    const Table::Row cells = table_.cells(i, body_.left + 1, body_.right);
    return !cells.empty() && std::ranges::count(cells, "") == 0 &&
           !FindRepeat(std::vector(cells.begin(), cells.end()));
  }

  absl::StatusOr<bool> ContinuesHeader(const std::vector<size_t>& rows) const {
    const size_t i = body_.begin;
    if (i + 1 >= body_.end || Cells(i).size() < 2 ||
        table_.filled(i).size() <= body_.left)
      return false;
    const Table::Row cells = Cells(i);
    const Meaning label = MeaningOf(cells[0]);
    // pandas gives the index's name a row of its own below several of names.
    if (table_.filled(i).size() == body_.left + 1)
      return table_.IsText(cells[0]) && !IsDateText(cells[0]) &&
             rows.size() > 1 &&
             (label != Meaning::kNone || !options_.allow_missing ||
              !NamesEach(rows[0]));
    const Series numbers = NumbersOf(cells.subspan(1));
    const bool years = AreYears(numbers);
    // Whole numbers below names that span several columns.
    const bool spanned = !NamesEach(rows.back());
    const bool whole = spanned && numbers.fractions == 0;
    if (whole && numbers.size() + 1 == cells.size() &&
        ((named_rows_ && (cells[0].empty() || label == Meaning::kCalendar)) ||
         (years && NumbersMayBeNames(i))))
      return true;
    const bool above_fractions =
        whole && numbers.size() > 3 && numbers.repeats() && numbers.low > 0 &&
        NumbersOf(Data(i + 1)).fractions + 1 >= numbers.size();
    if (options_.square ||
        !(above_fractions ||
          (numbers.size() > 2 && (years || spanned) && NumbersMayBeNames(i))))
      return false;
    return table_.Error(i,
                        "this line may belong to the header or be the first ",
                        "row; pass --header-rows ", table_.line(i),
                        " or --header-rows ", table_.line(i) - 1);
  }

  // The lowest row that names each column, corner and all, or else all rows
  // joined.
  std::vector<std::string> JoinNames(const std::vector<size_t>& rows) const {
    std::vector<std::string> names;
    for (const bool with_corner : {true, false}) {
      for (auto i = rows.rbegin(); i != rows.rend(); ++i) {
        if (rows.size() > 1 &&
            (!NamesEach(*i) || (with_corner && Cells(*i)[0].empty())))
          continue;
        std::ranges::transform(Cells(*i), std::back_inserter(names),
                               Table::Label);
        return names;
      }
    }
    names.resize(body_.right - body_.left);
    for (const size_t i : rows) {
      absl::string_view spanning;
      for (size_t j = 0;
           j < names.size() && table_.filled(i).size() > body_.left + 1; ++j) {
        const absl::string_view cell = table_.cell(i, body_.left + j);
        if (!cell.empty() || j == 1) spanning = cell;
        if (!spanning.empty())
          names[j] += (names[j].empty() ? "" : " ") + Table::Label(spanning);
      }
    }
    return names;
  }

  absl::Status SetNames(const std::vector<size_t>& rows) {
    std::vector<std::string>& names = body_.names = JoinNames(rows);
    const size_t width = body_.right - body_.left;
    // R writes no header cell above its row names, which never repeat. A comma
    // inside a number also makes one cell too many.
    const bool one_short = !names.empty() && names.size() + 1 == width;
    if (one_short &&
        (options_.row_labels || named_rows_ || !FindRepeat(first_column_)))
      names.insert(names.begin(), "");
    if (names.size() == width) return absl::OkStatus();
    return table_.Error(
        rows.back(), "the header names ", names.size(),
        " columns, but the rows have ", width,
        one_short ? "; put quotes around numbers that have a comma, or pass "
                    "--row-labels yes if the first column labels the rows"
                  : "");
  }

  Body& body_;
  const Table& table_ = body_.table;
  const ReadOptions& options_ = table_.options();
  std::vector<absl::string_view> first_column_;  // Below the top row.
  bool named_rows_ = false;
};

}  // namespace

absl::Status TakeHeader(Body& body) { return HeaderFinder(body).Take(); }

}  // namespace wpmm::formats
