#include "client/formats/tables/totals.h"

#include <array>
#include <cmath>
#include <map>
#include <numeric>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "proto/cpp/status_macros.h"

namespace wpmm::formats {
namespace {

// How unlikely a match by chance must be for a total that has no name, and for
// one in a list, where any word may be an id.
constexpr double kUnnamedChance = 1e-5;
constexpr double kListedChance = 0.05;
constexpr const char* kDoubtfulTotal =
    " may be a total or mean of the others, or data; pass --margins drop or "
    "--margins keep";

enum Statistic {
  kSum,
  kMean,
  kMedian,
  kLeast,
  kGreatest,
  kCount,
  kVariance,
  kDeviation,
  kWholeDeviation,
  kStatistics
};
using Statistics = std::array<double, kStatistics>;
// Those of the parts that a total stands for, at each of its places.
using PartsAt = std::function<Statistics(size_t place)>;

Statistics StatisticsOf(std::vector<double> parts) {
  std::erase_if(parts, [](double value) { return !std::isfinite(value); });
  if (parts.empty()) return {0, NAN, NAN, NAN, NAN, 0, NAN, NAN, NAN};
  std::ranges::sort(parts);
  const auto n = static_cast<double>(parts.size());
  const double sum = std::accumulate(parts.begin(), parts.end(), 0.0);
  const double median =
      (parts[parts.size() / 2] + parts[(parts.size() - 1) / 2]) / 2;
  double squares = 0;
  for (const double value : parts) squares += std::pow(value - sum / n, 2);
  const double variance = squares / (n - 1);
  return {sum,
          sum / n,
          median,
          parts.front(),
          parts.back(),
          n,
          variance,
          std::sqrt(variance),
          std::sqrt(squares / n)};
}

// The last decimal place that the values use; 0 if they seem unrounded.
double RoundingUnit(const std::vector<double>& values) {
  double scale = 1;
  for (const double value : values) {
    while (scale <= 1e8 && std::abs(std::remainder(value * scale, 1)) >
                               1e-13 * std::abs(value * scale))
      scale *= 10;
  }
  return scale <= 1e8 ? 1 / scale : 0;
}

// Nothing unless the values are this statistic of their parts, to rounding, at
// each place that has one. Else about how often chance would make them so.
std::optional<double> Match(const std::vector<double>& values, double unit,
                            int kind, const PartsAt& parts_at) {
  size_t matched = 0;
  double chance = 1;
  double last_spread = 0;
  for (size_t k = 0; k < values.size(); ++k) {
    const double value = values[k];
    if (std::isnan(value)) continue;
    const Statistics parts = parts_at(k);
    const double slack =
        unit / 2 * (1 + (kind == kSum ? std::sqrt(parts[kCount]) : 0));
    const double error = std::abs(value - parts[kind]);
    // Spreadsheets print six digits or more.
    if (!(error <= slack + 1e-6 * std::abs(value))) return std::nullopt;
    matched += value != 0;
    // Whole numbers add up exactly. And a match says nothing among equal cells,
    // or at a place that is a multiple of the last, as in a matrix of rank one.
    if (unit == 1 && kind == kSum && error > 0) chance = INFINITY;
    const double spread = parts[kDeviation] / std::abs(value);
    if (value == parts[kLeast] || value == parts[kGreatest] ||
        !(std::abs(spread - std::exchange(last_spread, spread)) > 1e-6))
      continue;
    const double range =
        std::max(value, parts[kGreatest]) - std::min(value, parts[kLeast]);
    chance *= std::min(1.0, (kind != kSum ? 3 * unit
                             : unit == 1  ? 1
                                          : 2 * slack) /
                                range);
  }
  if (matched == 0 || matched < std::min<size_t>(2, values.size()))
    return std::nullopt;
  return chance;
}

bool IsStatistic(const std::vector<double>& values, const PartsAt& parts_at) {
  const double unit = RoundingUnit(values);
  for (int kind = 0; kind < kStatistics; ++kind) {
    if (Match(values, unit, kind, parts_at)) return true;
  }
  return false;
}

// Whether the values are sums or means, and seldom would be so by chance.
bool SumsUp(const std::vector<double>& values, const PartsAt& parts_at,
            double chance) {
  const double unit = RoundingUnit(values);
  return Match(values, unit, kSum, parts_at).value_or(1) < chance ||
         Match(values, unit, kMean, parts_at).value_or(1) < chance;
}

enum class Verdict { kData, kTotal, kDoubt };

// A matrix seen as its rows or as its columns, which are both called slices.
// A slice is compared with the others at each of its places.
class Slices {
 public:
  // Where a `crossing` slice is a total, there is no place.
  Slices(const v1::DenseArray& dense, bool rows,
         const std::vector<bool>& crossing)
      : dense_(dense), rows_(rows) {
    for (int k = 0; k < std::ssize(crossing); ++k) {
      if (!crossing[k]) places_.push_back(k);
    }
  }

  std::vector<double> Values(int slice) const {
    std::vector<double> values;
    for (const int place : places_) values.push_back(At(slice, place));
    return values;
  }

  // Most slices fail at their first place, so each is worked out when asked.
  PartsAt Parts(const std::vector<int>& slices) const {
    return [this, slices,
            known = std::map<size_t, Statistics>()](size_t k) mutable {
      if (known.contains(k)) return known[k];
      std::vector<double> parts;
      parts.reserve(slices.size());
      for (const int slice : slices) parts.push_back(At(slice, places_[k]));
      return known[k] = StatisticsOf(std::move(parts));
    };
  }

  std::vector<Verdict> Judge(const std::vector<Meaning>& meanings,
                             const ReadOptions& options) const {
    std::vector<int> plain;
    for (int k = 0; k < std::ssize(meanings); ++k) {
      if (meanings[k] < Meaning::kSummary) plain.push_back(k);
    }
    const PartsAt parts_at = Parts(plain);
    std::vector<Verdict> verdicts(meanings.size(), Verdict::kData);
    std::vector<int> data;
    std::vector<int> run;  // The plain slices just before.
    for (int k = 0; k < std::ssize(meanings); ++k) {
      const bool named = meanings[k] == Meaning::kSummary;
      // Two places can match a name such as "Max" by chance.
      if (plain.size() > 1 &&
          (named || (meanings[k] > Meaning::kSummary && places_.size() > 2))) {
        std::vector<double> values = Values(k);
        // As "% of total" follows "Total".
        const bool follows =
            k > plain.back() && verdicts[k - 1] != Verdict::kData;
        if (IsStatistic(values, parts_at)) {
          verdicts[k] = Verdict::kTotal;
        } else if (AddsUp(values, run) ||
                   (!rows_ && AddsUp(values, absl::MakeSpan(run).subspan(
                                                 run.empty() ? 0 : 1)))) {
          // A subtotal, or a total that leaves out a first column of years.
          verdicts[k] = rows_ ? Verdict::kTotal : Verdict::kDoubt;
        } else if (named ? rows_ || options.drop_margins || HasGaps(plain)
                         : follows) {
          verdicts[k] = Verdict::kDoubt;
        }
      }
      if (verdicts[k] == Verdict::kData) data.push_back(k);
      meanings[k] < Meaning::kSummary ? run.push_back(k) : run.clear();
    }
    if (options.square || options.use == Use::kRegressors || data.size() < 3 ||
        places_.size() < 3)
      return verdicts;
    // A total with a name that we do not know, or none, is the last or first.
    for (const int edge : {data.back(), data.front()}) {
      std::vector<int> others = data;
      std::erase(others, edge);
      if (!SumsUp(Values(edge), Parts(others), kUnnamedChance)) continue;
      verdicts[edge] = Verdict::kDoubt;
      break;
    }
    return verdicts;
  }

 private:
  double At(int slice, int place) const {
    return dense_.values(rows_ ? slice * dense_.shape(1) + place
                               : place * dense_.shape(1) + slice);
  }

  // A total may count parts that are missing here.
  bool HasGaps(const std::vector<int>& slices) const {
    const auto missing = [](double value) { return std::isnan(value); };
    return std::ranges::any_of(slices, [&](int slice) {
      return std::ranges::any_of(Values(slice), missing);
    });
  }

  bool AddsUp(const std::vector<double>& values,
              absl::Span<const int> slices) const {
    return slices.size() > 1 && Match(values, RoundingUnit(values), kSum,
                                      Parts({slices.begin(), slices.end()}));
  }

  const v1::DenseArray& dense_;
  const bool rows_;
  std::vector<int> places_;
};

std::vector<Meaning> RowMeanings(const v1::DenseArray& dense,
                                 const std::vector<std::string>& labels) {
  // Deep inside a long table, only subtotals are worth the time.
  constexpr int kEdgeRows = 1000;
  std::vector<Meaning> meanings(dense.shape(0), Meaning::kNone);
  std::vector<int> plain;
  int counts = -1;
  for (int i = 0; i < std::ssize(labels); ++i) {
    if (i < kEdgeRows || i + kEdgeRows >= dense.shape(0) ||
        absl::StrContains(labels[i], "otal") ||
        absl::StrContains(labels[i], "OTAL"))
      meanings[i] = MeaningOf(labels[i]);
    if (counts < 0 && IsOneOf(labels[i], {"n", "count"})) {
      counts = i;
    } else if (meanings[i] < Meaning::kSummary) {
      plain.push_back(i);
    }
  }
  // Between plain rows, "SD" and "ALL" are likelier a state and a ticker.
  for (size_t i = 1; i + 1 < labels.size(); ++i) {
    if (meanings[i] == Meaning::kSummary && labels[i].size() <= 3 &&
        std::max(meanings[i - 1], meanings[i + 1]) < Meaning::kSummary)
      meanings[i] = Meaning::kMaybeSummary;
  }
  // "N" is also a plain name, so it counts only with the right numbers.
  const Slices rows(dense, true, std::vector<bool>(dense.shape(1)));
  if (counts >= 0 && plain.size() > 2 && dense.shape(1) > 1 &&
      Match(rows.Values(counts), 0, kCount, rows.Parts(plain)))
    meanings[counts] = Meaning::kSummary;
  return meanings;
}

std::vector<bool> TotalsAmong(const std::vector<Meaning>& meanings,
                              const std::vector<Verdict>& verdicts) {
  std::vector<bool> totals(meanings.size());
  for (size_t k = 0; k < totals.size(); ++k)
    totals[k] = meanings[k] == Meaning::kSummary ||
                (k < verdicts.size() && verdicts[k] != Verdict::kData);
  return totals;
}

template <typename List, typename Gone>
void EraseWhere(List& list, Gone gone) {
  size_t k = 0;
  list.erase(std::remove_if(list.begin(), list.end(),
                            [&](const auto&) { return gone(k++); }),
             list.end());
}

}  // namespace

bool SkipsAsTotal(const Table& table, size_t i, bool list) {
  const Table::Row cells = table.filled(i);
  const ReadOptions& options = table.options();
  if (list ? cells.size() < 3 || !cells[1].empty() ||
                 MeaningOf(cells[0]) != Meaning::kSummary
           : i < 2 || options.square || options.drop_margins == false ||
                 !NamesTotal(cells[0]))
    return false;
  table.input().layout.margin_lines.push_back(table.line(i));
  table.input().NoteOmission("line ", table.line(i),
                             " was skipped as a row of totals",
                             list ? "" : "; --margins keep keeps it");
  return true;
}

absl::Status DropGridTotals(Input& input, const std::vector<int64_t>& lines,
                            const ColumnSet& columns, ArrayData& data) {
  const ReadOptions& options = input.options;
  // A covariance of parts and their total has margins that belong to it.
  if (options.drop_margins == false || options.use == Use::kPoints ||
      (options.square && options.use != Use::kGraph))
    return absl::OkStatus();
  v1::DenseArray& dense = *data.array.mutable_dense();
  const std::vector<Meaning> of_rows = RowMeanings(dense, data.labels.rows);
  std::vector<Meaning> of_columns;
  for (const Column* column : columns) of_columns.push_back(column->meaning);
  const auto by_row =
      Slices(dense, true, TotalsAmong(of_columns, {})).Judge(of_rows, options);
  auto by_column = Slices(dense, false, TotalsAmong(of_rows, by_row))
                       .Judge(of_columns, options);
  const auto settle = [&](Verdict verdict, const std::string& subject) {
    if (verdict == Verdict::kDoubt && !options.drop_margins)
      return input.Error(0, subject, kDoubtfulTotal);
    input.NoteOmission(
        subject,
        " was left out, as it sums up others; --margins keep keeps it");
    return absl::OkStatus();
  };
  for (size_t i = 0; i < lines.size(); ++i) {
    if (by_row[i] == Verdict::kData) continue;
    WPMM_RETURN_IF_ERROR(
        settle(by_row[i], options.frame && i < data.labels.rows.size()
                              ? "the row " + Quoted(data.labels.rows[i])
                              : absl::StrCat("line ", lines[i])));
    input.layout.margin_lines.push_back(lines[i]);
  }
  for (size_t j = 0; j < columns.size(); ++j) {
    if (columns[j]->chosen && !options.drop_margins)
      by_column[j] = Verdict::kData;
    if (by_column[j] != Verdict::kData) {
      WPMM_RETURN_IF_ERROR(settle(by_column[j], columns[j]->Title()));
      input.layout.ignored_columns.push_back(columns[j]->position);
    } else if (columns[j]->Is(Meaning::kSummary)) {
      input.Note(columns[j]->Title(), " was read as data");
    }
  }
  dense.set_shape(
      0, static_cast<int32_t>(std::ranges::count(by_row, Verdict::kData)));
  dense.set_shape(
      1, static_cast<int32_t>(std::ranges::count(by_column, Verdict::kData)));
  if (dense.shape(0) * dense.shape(1) == dense.values_size())
    return absl::OkStatus();
  const auto row_goes = [&](size_t i) { return by_row[i] != Verdict::kData; };
  const auto column_goes = [&](size_t j) {
    return by_column[j] != Verdict::kData;
  };
  EraseWhere(*dense.mutable_values(), [&](size_t k) {
    return row_goes(k / columns.size()) || column_goes(k % columns.size());
  });
  EraseWhere(data.labels.rows, row_goes);
  EraseWhere(data.labels.columns, column_goes);
  EraseWhere(input.layout.value_columns, column_goes);
  return absl::OkStatus();
}

absl::Status DropListedTotals(Input& input, ListedCells& cells) {
  // A vocabulary has each such word, in many spellings, as a plain name.
  constexpr size_t kMostSummaries = 8;
  const ReadOptions& options = input.options;
  if (options.drop_margins == false || options.square) return absl::OkStatus();
  const size_t count = cells.values.size();
  // The entries under each such id of each axis, and how many each entry has.
  std::map<std::pair<size_t, absl::string_view>, std::vector<size_t>> named;
  std::vector<int> summaries(count);
  absl::flat_hash_map<absl::string_view, Meaning> meanings;
  for (size_t axis = 0; axis < cells.ids.size(); ++axis) {
    for (size_t k = 0; k < count; ++k) {
      const absl::string_view id = cells.ids[axis][k];
      if (id.size() > 16 || std::ranges::any_of(id, absl::ascii_isdigit))
        continue;
      const auto [entry, added] = meanings.try_emplace(id);
      if (added) entry->second = MeaningOf(id);
      if (entry->second != Meaning::kSummary) continue;
      named[{axis, id}].push_back(k);
      ++summaries[k];
    }
  }
  if (named.empty() || named.size() > kMostSummaries) return absl::OkStatus();
  std::vector<bool> gone(count);
  for (const auto& [key, found] : named) {
    const std::vector<size_t>& entries = found;
    // An entry stands for the plain ones in line with it, which have its other
    // ids. A total of totals stands for all, and counts only if it is alone.
    const bool grand = std::ranges::all_of(
        entries, [&](size_t k) { return summaries[k] > 1; });
    const auto line_of = [&, axis = key.first](size_t k) {
      std::vector<absl::string_view> ids;
      for (size_t other = 0; other < cells.ids.size() && !grand; ++other) {
        if (other != axis) ids.push_back(cells.ids[other][k]);
      }
      return ids;
    };
    absl::flat_hash_map<std::vector<absl::string_view>, std::vector<double>>
        parts;
    for (size_t k = 0; k < count; ++k) {
      if (summaries[k] == 0) parts[line_of(k)].push_back(cells.values[k]);
    }
    std::vector<double> values;
    values.reserve(entries.size());
    for (const size_t k : entries)
      values.push_back(grand || summaries[k] == 1 ? cells.values[k] : NAN);
    const auto parts_at = [&](size_t k) {
      return StatisticsOf(parts[line_of(entries[k])]);
    };
    const absl::string_view id = key.second;
    if (!options.drop_margins && !SumsUp(values, parts_at, kListedChance)) {
      if (!SumsUp(values, parts_at, 1) &&
          (absl::ascii_islower(id[0]) || !NamesTotal(id)))
        continue;
      return input.Error(cells.lines[entries[0]], Quoted(id), kDoubtfulTotal);
    }
    input.NoteOmission(
        "the cells of ", Quoted(id),
        " were skipped, as they sum up others; --margins keep keeps them");
    for (const size_t k : entries) {
      if (!gone[k]) input.layout.margin_lines.push_back(cells.lines[k]);
      gone[k] = true;
    }
  }
  const auto goes = [&](size_t k) -> bool { return gone[k]; };
  for (auto& ids : cells.ids) EraseWhere(ids, goes);
  EraseWhere(cells.values, goes);
  EraseWhere(cells.lines, goes);
  return cells.lines.empty() ? input.Error(0, "the file lists only totals")
                             : absl::OkStatus();
}

}  // namespace wpmm::formats
