#include "client/formats/tables/series.h"

#include <algorithm>
#include <cmath>
#include <cstdint>

namespace wpmm::formats {
namespace {

// Measurements are hardly ever evenly spaced, or packed, at these lengths.
constexpr size_t kFewestEvenlySpaced = 5;
constexpr size_t kFewestPacked = 12;
// The latter, for whole numbers among fractions or beyond the others.
constexpr size_t kFewestPackedAndUnlike = 8;

bool IsDay(int64_t year, int64_t month, int64_t day) {
  return year >= 1900 && year <= 2100 && month >= 1 && month <= 12 &&
         day >= 1 && day <= 31;
}

template <typename Test>
bool AllWhole(const Series& series, Test test) {
  return series.size() > 0 && series.fractions == 0 &&
         series.Within(0, 0x1p62) &&
         std::ranges::all_of(series.values, [&](double value) {
           return test(static_cast<int64_t>(value));
         });
}

}  // namespace

Series::Series(std::vector<double> numbers) : values(std::move(numbers)) {
  std::erase_if(values, [](double value) { return !std::isfinite(value); });
  if (values.empty()) return;
  std::vector<double> sorted = values;
  std::ranges::sort(sorted);
  monotone = sorted == values || std::is_sorted(values.rbegin(), values.rend());
  low = sorted.front();
  high = sorted.back();
  distinct = std::unique(sorted.begin(), sorted.end()) - sorted.begin();
  for (const double value : values) fractions += value != std::floor(value);
  if (!monotone || distinct < 2) return;
  const double mean_step =
      (values.back() - values.front()) / static_cast<double>(size() - 1);
  // Printed fractions are rounded.
  const double slack = fractions > 0 ? 1e-2 * std::abs(mean_step) : 0;
  const auto uneven = [&](double a, double b) {
    return !(std::abs(b - a - mean_step) <= slack);
  };
  if (std::ranges::adjacent_find(values, uneven) == values.end())
    step = mean_step;
}

bool Series::packed() const {
  return size() > 1 && fractions == 0 && !repeats() &&
         high - low < 1.5 * static_cast<double>(size());
}

void Surroundings::Add(const Series& series) {
  if (series.packed() ||
      (series.monotone && (series.size() > 3 || series.fractions == 0)))
    return;
  count += series.size();
  fractions += series.fractions;
  high = std::max(high, series.high);
}

bool CountsOff(const Series& series, const Surroundings& around) {
  const bool unlike =
      2 * around.fractions > around.count || series.high > around.high;
  return around.count > 0 &&
         ((series.step && series.size() >= kFewestEvenlySpaced) ||
          (series.packed() &&
           series.size() >= (unlike ? kFewestPackedAndUnlike : kFewestPacked)));
}

bool AreYears(const Series& series) {
  return AllWhole(series, [](int64_t year) { return IsDay(year, 1, 1); });
}

bool AreCompactDates(const Series& series) {
  int64_t scale = 1;
  while (scale < 1'000'000 && series.low > 1e9 * static_cast<double>(scale))
    scale *= 100;
  return AllWhole(series, [&](int64_t value) {
    const int64_t date = value / scale;
    return IsDay(date / 10'000, date / 100 % 100, date % 100);
  });
}

bool MayBeDates(const Series& series) {
  const auto is_month = [](int64_t value) {
    return IsDay(value / 100, value % 100, 1);
  };
  const auto ends_in_year = [](int64_t value) {
    const auto [month, day] =
        std::minmax({value / 1'000'000, value / 10'000 % 100});
    return IsDay(value % 10'000, month, day);
  };
  // From 1954 to 2064, evenly spaced or as close as working days.
  const bool days = series.Within(20'000, 60'000) && series.fractions == 0 &&
                    series.monotone && (series.step || series.packed());
  return series.distinct >= 5 &&
         (days || AllWhole(series, is_month) || AllWhole(series, ends_in_year));
}

bool RunsThroughACalendar(const Series& series) {
  if (!series.monotone || series.size() < 8 || series.distinct < 3 ||
      series.high > 1.25 * series.low)
    return false;
  const auto is_short_date = [](int64_t value) {
    return IsDay(2000, value / 100 % 100, value % 100);
  };
  // Years; years with a quarter's digit, and the days of spreadsheets; those of
  // MATLAB and of astronomers; and dates as in 240301.
  return series.Within(1900, 2100) || series.Within(19'001, 60'000) ||
         series.Within(693'000, 767'000) ||
         series.Within(2'415'000, 2'488'000) ||
         (series.Within(10'001, 999'999) && AllWhole(series, is_short_date));
}

bool MayBeTimestamps(const Series& series) {
  for (const double unit : {1.0, 1e3, 1e6, 1e9}) {
    if (!series.Within(5e8 * unit, 2.2e9 * unit)) continue;  // 1985 to 2039.
    const auto round = [&](double value) {
      return std::fmod(value, 1e5 * unit) == 0;
    };
    // Beyond 2^53 every number is whole, so that says nothing.
    const bool whole = series.fractions == 0 && series.high < 0x1p53;
    const bool close =
        series.high < 1.1 * series.low && series.high - series.low > 60 * unit;
    return !std::ranges::all_of(series.values, round) && series.distinct > 1 &&
           (whole || close || (series.monotone && series.size() >= 8));
  }
  return false;
}

}  // namespace wpmm::formats
