// Which columns of a grid are data, and which label its rows.

#include "absl/container/flat_hash_set.h"
#include "absl/strings/ascii.h"
#include "client/formats/tables/grid.h"
#include "client/formats/tables/numerals.h"
#include "proto/cpp/status_macros.h"

namespace wpmm::formats {
namespace {

constexpr const char* kMayBeTimes = "may hold dates or times";

// Why a column may not be data; `sure` if it is not.
struct Suspicion {
  const char* reason = nullptr;
  bool sure = false;
};

// Text that stands for numbers, such as "2.5 kg", "<5" or "TRUE". Whole numbers
// with different ends, such as "1A" and "2B", are labels.
bool MayEncodeNumbers(const Column& column) {
  const auto truth = [](auto cell) {
    return IsOneOf(cell, {"true", "false", "yes", "no"});
  };
  if (std::ranges::all_of(column.cells, truth)) return true;
  absl::flat_hash_set<std::string> units;
  bool measured = false;
  for (const absl::string_view cell : column.cells) {
    const Numeral numeral(cell);
    std::string digits(numeral.digits);
    std::ranges::replace(digits, ',', '.');
    if (!ParseNumber(digits) ||
        !IsOneOf(numeral.before,
                 {"", "<", ">", "<=", ">=", "≤", "≥", "~", "≈"}))
      return false;
    if (!numeral.after.empty()) units.insert(numeral.after);
    measured |= !numeral.before.empty() || digits.find('.') < digits.size() - 1;
  }
  return measured || units.size() == 1;
}

class ColumnJudge {
 public:
  explicit ColumnJudge(const Body& body)
      : trends_are_data_(body.table.options().use == Use::kRegressors) {
    for (const Column* column : body.Open()) {
      if (column->texts > 0) continue;
      calendar_columns_ += column->Is(Meaning::kCalendar) && column->counts();
      if (column->dated()) continue;
      const Series& series = column->numbers;
      around_.Add(series);
      if (first_ == nullptr && !series.packed()) first_ = column;
      last_ = column;
      if (!RunsThroughACalendar(series))
        largest_ = std::max({largest_.value_or(0), -series.low, series.high});
    }
  }

  Suspicion Suspect(const Column& column) const {
    if (column.dating == Dating::kSure) return {"holds dates or times", true};
    if (column.mostly_text() && !column.name.empty() &&
        column.Is(Meaning::kId, Meaning::kRowNumber, Meaning::kRemark))
      return {"holds names or remarks", true};
    // Numbers among text show a broken column, which is named cell by cell.
    if (column.empty() ||
        (column.texts > 0 && column.texts < column.cells.size()))
      return {};
    if (column.texts > 0 && column.cells[0][0] == '=')
      return {"holds formulas with no saved values",
              column.Is(Meaning::kSummary)};
    if (column.texts > 0) return {"holds text, not numbers"};
    if (column.dating == Dating::kLikely) return {kMayBeTimes};
    const Suspicion named = ByName(column);
    return named.reason != nullptr || trends_are_data_ ? named
                                                       : ByValues(column);
  }

 private:
  Suspicion ByName(const Column& column) const {
    const Series& series = column.numbers;
    const bool once_each = column.counts() && !series.repeats();
    const bool rising = series.monotone && series.size() >= 5;
    if (column.Is(Meaning::kRowNumber) && once_each &&
        (series.packed() || !column.name.empty()))
      return {"numbers the rows", series.packed()};
    if (column.Is(Meaning::kId) && series.fractions == 0)
      return {series.repeats() ? "may hold ids" : "holds ids",
              !series.repeats()};
    if (column.Is(Meaning::kMaybeId) && once_each) {
      if (series.step == 1 && series.size() >= 3)
        return {"numbers the rows", true};
      if (series.size() >= 5) return {"may hold ids"};
    }
    if (trends_are_data_) return {};
    const bool calendar = column.Is(Meaning::kCalendar) && column.counts();
    if (calendar && series.step && series.size() >= 3)
      return {"holds dates or times", true};
    if ((calendar && (calendar_columns_ > 1 || (rising && AreYears(series)))) ||
        ((calendar || column.Is(Meaning::kMaybeTime)) && rising &&
         !series.repeats()))
      return {kMayBeTimes};
    return {};
  }

  Suspicion ByValues(const Column& column) const {
    const Series& series = column.numbers;
    if (CountsOff(series, around_)) return {"may only number the rows"};
    // Ids and dates stand beside the data. Amid them, a column that is merely
    // in order is the one that the rows were sorted by.
    const bool at_an_edge =
        first_ == nullptr || &column <= first_ || &column == last_;
    const bool rising = series.monotone && series.size() >= 8;
    const auto dwarfs = [&](double times) {
      return largest_ && times * *largest_ < series.low;
    };
    if ((column.dated() && series.size() >= 3 && dwarfs(100) &&
         (rising || series.high < 1.1 * series.low)) ||
        (at_an_edge && around_.count > 0 && dwarfs(10) &&
         RunsThroughACalendar(series)))
      return {kMayBeTimes};
    // Whole numbers, once each, among fractions: with leading zeros, or rising
    // within a narrow band.
    const auto padded = [](absl::string_view cell) {
      return cell.size() > 1 && cell[0] == '0' && absl::ascii_isdigit(cell[1]);
    };
    if (column.counts() && !series.repeats() && series.size() >= 8 &&
        2 * around_.fractions > around_.count &&
        ((at_an_edge && rising && series.high < 1.5 * series.low) ||
         std::ranges::any_of(column.cells, padded)))
      return {"may hold ids or dates"};
    return {};
  }

  const bool trends_are_data_;
  Surroundings around_;
  std::optional<double> largest_;  // In size, of what is not a time.
  int calendar_columns_ = 0;
  // Of the columns of numbers, after any counters.
  const Column* first_ = nullptr;
  const Column* last_ = nullptr;
};

// Whether the first column labels the rows, as far as it shows at a glance.
absl::StatusOr<bool> FirstColumnLabels(const Body& body) {
  const ReadOptions& options = body.table.options();
  const std::vector<Column>& columns = body.columns;
  const Column& first = columns[0];
  if (options.row_labels || first.chosen)
    return options.row_labels.value_or(false);
  const bool by_header =
      !body.names.empty() && columns.size() > 1 &&
      IsOneOf(first.name, {"", "#", "id", "index", "row", "unnamed: 0"});
  const auto is_percent = [](const Column& column) {
    return !column.empty() && column.texts == 0 &&
           Numeral(column.cells[0]).percent;
  };
  const bool quantiles = is_percent(first) && first.numbers.monotone &&
                         !first.repeats() &&
                         std::ranges::count_if(columns, is_percent) == 1;
  // A share index is not a data frame's.
  const bool share_index = IsOneOf(first.name, {"index"}) &&
                           first.numbers.fractions > 0 &&
                           !first.numbers.monotone;
  if (!first.dropped && columns.size() > 1 &&
      (by_header ? share_index
                 : quantiles || (first.mostly_text() && !first.dated() &&
                                 MayEncodeNumbers(first))))
    return body.table.input().Error(
        0, first.Title(),
        " may label the rows or be data; pass --row-labels yes, or ",
        first.mostly_text() ? "write it as plain numbers" : "--row-labels no");
  return by_header || first.mostly_text() ||
         (options.square && columns.size() == body.end - body.begin + 1 &&
          columns.size() > 3 && first.counts() && first.numbers.step);
}

// Whether two columns run through all pairs of their values in order, as the
// levels of a data frame's index do.
bool AreIndexLevels(const Column& outer, const Column& inner) {
  const size_t size = inner.cells.size();
  const size_t period = inner.distinct;
  bool are = inner.counts() && !inner.chosen && !inner.dropped && size >= 6 &&
             period > 1 && period < size && outer.cells.size() == size &&
             outer.distinct * period == size;
  for (size_t i = 0; are && i < size; ++i)
    are = inner.cells[i] == inner.cells[i % period] &&
          outer.cells[i] == outer.cells[i - i % period];
  return are;
}

// Whether the first column may be other than data, on evidence too weak for a
// question: a table sorted by a measurement, or led by a large count, looks the
// same.
bool MayLabelRows(const ColumnSet& data, Use use) {
  const Series& first = data[0]->numbers;
  if (first.size() > 3 && first.step == 1) return true;
  bool ordered = first.monotone;
  bool large = data[0]->counts();
  for (const Column* other : absl::MakeSpan(data).subspan(1)) {
    ordered &= !other->numbers.monotone;
    large &=
        other->numbers.fractions > 0 || 10 * other->numbers.high < first.low;
  }
  return (ordered || large) && first.size() >= 8 && !first.repeats() &&
         use != Use::kRegressors && use != Use::kPoints;
}

}  // namespace

absl::StatusOr<ColumnSet> ChooseGridColumns(const Body& body) {
  Input& input = body.table.input();
  const ReadOptions& options = input.options;
  const Column& first = body.columns[0];
  WPMM_ASSIGN_OR_RETURN(const bool labelled, FirstColumnLabels(body));
  if (body.columns.size() > 3 && options.use == Use::kMeasurements &&
      AreIndexLevels(first, body.columns[1]))
    return input.Error(0, first.Title(), " and ", body.columns[1].Title(),
                       " may label the rows together; pass --drop-columns 1,2, "
                       "or list the data with --columns");
  Layout& layout = input.layout;
  if (labelled) {
    layout.index_columns = {first.position};
    input.Note("the first column was read as row labels");
  }
  const auto others = absl::MakeSpan(body.columns).subspan(labelled ? 1 : 0);
  size_t left = std::ranges::count(others, false, &Column::dropped);
  const ColumnJudge judge(body);
  ColumnSet data;
  for (const Column& column : others) {
    const bool leads = &column == &first;
    const bool settled = column.dropped || column.chosen ||
                         (leads && options.row_labels) || left == 1 ||
                         options.use == Use::kPoints ||
                         (options.square && left == body.end - body.begin);
    const auto [reason, sure] = settled ? Suspicion() : judge.Suspect(column);
    if (reason == nullptr) {
      (column.dropped ? layout.ignored_columns : layout.value_columns)
          .push_back(column.position);
      if (!column.dropped) data.push_back(&column);
      continue;
    }
    if (!sure)
      return input.Error(0, column.Title(), " ", reason, "; pass ",
                         leads ? "--row-labels yes or " : "", "--drop-columns ",
                         column.Argument(),
                         column.texts > 0 ? " to leave it out"
                         : leads          ? ", or --row-labels no if it is data"
                                 : ", or list the data with --columns");
    --left;
    input.NoteOmission(column.Title(), " is not data, as it ", reason,
                       "; --columns says which are");
    const bool labels = layout.index_columns.empty() && !column.repeats() &&
                        !column.Is(Meaning::kSummary);
    (labels ? layout.index_columns : layout.ignored_columns)
        .push_back(column.position);
  }
  if (!options.row_labels && data.size() > 1 && data[0] == &first &&
      !first.chosen && MayLabelRows(data, options.use))
    input.Note("the first column was read as data; pass --row-labels yes if ",
               "it holds ids or times");
  return data;
}

}  // namespace wpmm::formats
