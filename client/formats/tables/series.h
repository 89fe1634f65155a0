// What the numbers of one column or row say about it: whether they count things
// off or tell the time, rather than measure.

#ifndef WPMM_CLIENT_FORMATS_TABLES_SERIES_H_
#define WPMM_CLIENT_FORMATS_TABLES_SERIES_H_

#include <cmath>
#include <optional>
#include <vector>

namespace wpmm::formats {

struct Series {
  // Leaves out those that are not finite.
  explicit Series(std::vector<double> numbers = {});

  size_t size() const { return values.size(); }
  bool repeats() const { return distinct < values.size(); }
  // Whole numbers that occur once each and leave few gaps.
  bool packed() const;
  bool Within(double least, double most) const {
    return low >= least && high <= most;
  }

  std::vector<double> values;
  double low = 0;
  double high = 0;
  size_t distinct = 0;
  size_t fractions = 0;  // Values that are not whole.
  bool monotone = true;
  // Between neighbours, if it is the same throughout and not 0.
  std::optional<double> step;
};

// The irregular columns beside a suspect one, or the rows below a suspect row.
// A table that is regular all over has none, and nothing stands out in it.
struct Surroundings {
  void Add(const Series& series);

  size_t count = 0;
  size_t fractions = 0;
  double high = -INFINITY;
};

// Whether the series is too regular to be one more of its surroundings.
bool CountsOff(const Series& series, const Surroundings& around);

bool AreYears(const Series& series);
// As in 20240301, perhaps with the hour, minute and second after it.
bool AreCompactDates(const Series& series);
// Months as in 202403, dates as in 01032024, or a spreadsheet's day numbers.
bool MayBeDates(const Series& series);
// In order, and within a stretch of some count of years, quarters or days that
// programs write. Measurements may be so too.
bool RunsThroughACalendar(const Series& series);
// Seconds since 1970, or thousandths, millionths or billionths of them.
bool MayBeTimestamps(const Series& series);

}  // namespace wpmm::formats

#endif  // WPMM_CLIENT_FORMATS_TABLES_SERIES_H_
