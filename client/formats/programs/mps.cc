#include <array>
#include <cmath>
#include <map>
#include <optional>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "client/formats/common/arrays.h"
#include "client/formats/common/scanner.h"
#include "client/formats/programs/program_formats.h"
#include "proto/cpp/status_macros.h"

namespace wpmm::formats {
namespace {

// Writers have no word for infinity but a large number.
constexpr double kInfiniteLimit = 1e20;
constexpr double kUnlimited = INFINITY;
constexpr const char* kAsksForIntegers =
    " asks for integer variables, which wpmm does not solve for";

// In the fixed layout a field has its columns, and a name may hold spaces.
// Empty if there is text between the fields.
std::vector<absl::string_view> FixedFields(absl::string_view line) {
  // Where each starts, from 0, and its width. Cards had numbers after them.
  constexpr std::array<std::pair<size_t, size_t>, 6> kFields = {
      {{1, 2}, {4, 8}, {14, 8}, {24, 12}, {39, 8}, {49, 12}}};
  std::vector<absl::string_view> fields;
  size_t end = 0;
  for (const auto& [start, width] : kFields) {
    if (line.find_first_not_of(' ', end) < start) return {};
    end = start + width;
    fields.push_back(
        absl::StripAsciiWhitespace(absl::ClippedSubstr(line, start, width)));
  }
  if (line.size() > end && line[end] != ' ') return {};
  std::erase(fields, "");
  return fields;
}

class MpsParser {
 public:
  // Adds its notes to `input`.
  MpsParser(Input& input, bool fixed)
      : input_(input), scanner_(input, ""), fixed_(fixed) {}

  absl::StatusOr<ProgramData> Parse() {
    while (scanner_.NextLine()) {
      if (scanner_.line()[0] != '*') ReadLine();
    }
    if (section_ != "ENDATA") scanner_.Fail("the file ends without ENDATA");
    WPMM_RETURN_IF_ERROR(scanner_.status());
    if (columns_.all.empty()) return input_.Error(0, "has no COLUMNS");
    WPMM_RETURN_IF_ERROR(RefuseRepeats(input_, keys_, lines_));
    WPMM_RETURN_IF_ERROR(SetObjective());
    WPMM_RETURN_IF_ERROR(SetLimits());
    AddRows(v1::CONE_ZERO);
    AddRows(v1::CONE_NONNEGATIVE);
    return std::move(data_);
  }

  int64_t line() const { return scanner_.line_number(); }

 private:
  using Fields = absl::Span<const absl::string_view>;

  // A sum of terms between two limits: a row, or a variable alone.
  struct Limited {
    absl::string_view name;
    char type = 0;  // N, E, L or G for a row.
    int32_t number = 0;
    std::vector<std::pair<int32_t, double>> terms;
    std::optional<double> side, range, lower;
    double upper = kUnlimited;
  };

  struct Named {
    const char* section;
    std::vector<Limited> all;
    absl::flat_hash_map<absl::string_view, int32_t> numbers;
  };

  void Expected(const char* what) {
    scanner_.Fail("expected ", what, ", found ",
                  Quoted(absl::StripAsciiWhitespace(scanner_.line())));
  }

  static Limited& FindOrAdd(Named& named, absl::string_view name) {
    const auto [entry, added] =
        named.numbers.try_emplace(name, static_cast<int32_t>(named.all.size()));
    if (added) named.all.push_back({.name = name, .number = entry->second});
    return named.all[entry->second];
  }

  Limited& Find(Named& named, absl::string_view name) {
    if (!named.numbers.contains(name))
      scanner_.Fail(Quoted(name), " is not in ", named.section);
    return FindOrAdd(named, name);
  }

  double Number(absl::string_view word, bool finite) {
    const double value = ParseNumber(word).value_or(NAN);
    if (finite ? !std::isfinite(value) : std::isnan(value))
      scanner_.Fail("expected a ", finite ? "finite " : "", "number, found ",
                    Quoted(word));
    return finite || std::abs(value) < kInfiniteLimit ? value
                                                      : value * kUnlimited;
  }

  void ReadLine() {
    std::vector<absl::string_view> words;
    while (!scanner_.AtLineEnd()) words.push_back(scanner_.Word());
    // Some writers of the free layout indent nothing.
    const bool heading =
        !absl::ascii_isspace(scanner_.line()[0]) &&
        (words.size() == 1 ||
         IsOneOf(words[0], {"name", "objsense", "objname", "qsection",
                            "qcmatrix", "csection"}));
    if (fixed_ && !heading && !FixedFields(scanner_.line()).empty())
      words = FixedFields(scanner_.line());
    Fields fields = words;
    // The value of these two may stand unindented on a line of its own.
    const bool awaited = (section_ == "OBJSENSE" && !maximize_) ||
                         (section_ == "OBJNAME" && objective_.empty());
    if (heading && !awaited) {
      StartSection(fields);
      fields.remove_prefix(1);
      if (fields.empty() || !absl::StartsWith(section_, "OBJ")) return;
    }
    // A dollar in place of a row's name starts a remark.
    for (size_t k = 2; k < fields.size(); ++k) {
      if (fields[k][0] == '$' && !rows_.numbers.contains(fields[k]) &&
          !columns_.numbers.contains(fields[k]))
        fields = fields.first(k);
    }
    if (section_ == "COLUMNS") return ReadColumn(fields);
    if (section_ == "ROWS") return ReadRow(fields);
    if (section_ == "RHS") return ReadSides(fields, &Limited::side);
    if (section_ == "RANGES") return ReadSides(fields, &Limited::range);
    if (section_ == "BOUNDS") return ReadBound(fields);
    if (section_ == "OBJSENSE") return ReadSense(fields);
    if (absl::StartsWith(section_, "Q")) return ReadQuadratic(fields);
    if (section_ == "SOS" || section_ == "INDICATORS")
      scanner_.Fail(
          section_ == "SOS" ? "a special ordered set" : "an indicator",
          kAsksForIntegers);
    if (section_ != "OBJNAME") Expected("the name of a section");
    objective_ = fields[0];
  }

  void StartSection(Fields fields) {
    section_ = absl::AsciiStrToUpper(fields[0]);
    set_name_ = {};
    if (section_ == "QCMATRIX" || section_ == "CSECTION" ||
        (section_ == "QSECTION" && fields.size() > 1 &&
         fields[1] != objective_))
      scanner_.Fail(
          section_, " states a constraint that is not linear, and those are ",
          "not read from MPS; save the model as CBF, or state it in CVXPY");
    if (!IsOneOf(section_, {"name", "objsense", "objname", "rows", "columns",
                            "rhs", "ranges", "bounds", "quadobj", "qmatrix",
                            "qsection", "sos", "indicators", "endata"}))
      Expected("the name of a section");
  }

  void ReadSense(Fields fields) {
    maximize_ = IsOneOf(fields[0], {"max", "maximize", "maximise"});
    if (fields.size() > 1 ||
        !(*maximize_ || IsOneOf(fields[0], {"min", "minimize", "minimise"})))
      Expected("MIN or MAX");
  }

  void ReadRow(Fields fields) {
    if (fields.size() != 2 || !IsOneOf(fields[0], {"n", "e", "l", "g"}))
      return Expected("N, E, L or G, and a row's name");
    Limited& row = FindOrAdd(rows_, fields[1]);
    if (std::exchange(row.type, absl::ascii_toupper(fields[0][0])) != 0)
      scanner_.Fail("the row ", Quoted(row.name), " is on line ",
                    input_.LineOf(row.name), " too");
    if (row.type == 'N' && objective_.empty()) objective_ = row.name;
  }

  // Notes a cell of A or of P, so that a repeat of it is found.
  void AddKey(int32_t first, int32_t second) {
    keys_.push_back(PairKey(first, second));
    lines_.push_back(line());
  }

  void ReadColumn(Fields fields) {
    if (fields.size() == 3 && fields[1] == "'MARKER'") {
      integer_ = fields[2] == "'INTORG'";
      if (!integer_ && fields[2] != "'INTEND'")
        scanner_.Fail(Quoted(fields[2]), kAsksForIntegers);
      return;
    }
    if (integer_)
      scanner_.Fail("the marker INTORG before ", Quoted(fields[0]),
                    kAsksForIntegers);
    if (fields.size() != 3 && fields.size() != 5)
      return Expected("a column's name, and one or two rows with their values");
    const int32_t column = FindOrAdd(columns_, fields[0]).number;
    for (size_t k = 1; k < fields.size(); k += 2) {
      Limited& row = Find(rows_, fields[k]);
      row.terms.emplace_back(column, Number(fields[k + 1], /*finite=*/true));
      AddKey(column, row.number);
    }
  }

  // Readers differ on whether a second set joins the first or is an
  // alternative.
  void TakeSetName(Fields& fields) {
    if (set_name_.empty()) set_name_ = fields[0];
    if (fields[0] != set_name_)
      scanner_.Fail(section_, " has the sets ", Quoted(set_name_), " and ",
                    Quoted(fields[0]), "; keep one, or give both one name");
    fields.remove_prefix(1);
  }

  void ReadSides(Fields fields, std::optional<double> Limited::*member) {
    if (fields.size() < 2 || fields.size() > 5)
      return Expected("a set's name, and one or two rows with their values");
    if (fields.size() % 2 == 1) TakeSetName(fields);
    for (size_t k = 0; k < fields.size(); k += 2) {
      Limited& row = Find(rows_, fields[k]);
      if (row.*member)
        scanner_.Fail(section_, " gives the row ", Quoted(row.name), " twice");
      row.*member = Number(fields[k + 1], /*finite=*/row.name == objective_);
    }
  }

  void ReadBound(Fields fields) {
    const std::string type = absl::AsciiStrToUpper(fields[0]);
    if (IsOneOf(type, {"bv", "li", "ui", "si"}))
      scanner_.Fail("the bound ", type, kAsksForIntegers);
    if (type == "SC")
      scanner_.Fail("the bound SC asks for a semi-continuous variable, which ",
                    "is not convex");
    const bool valued = IsOneOf(type, {"lo", "up", "fx"});
    if (!valued && !IsOneOf(type, {"fr", "mi", "pl"}))
      Expected("one of the bounds LO, UP, FX, FR, MI and PL");
    fields.remove_prefix(1);
    // Some writers give the other types a value too, which means nothing.
    if (!valued && fields.size() == 3) fields.remove_suffix(1);
    const size_t needed = valued ? 2 : 1;
    if (fields.size() == needed + 1) TakeSetName(fields);
    if (fields.size() != needed)
      return Expected("a bound's type, a set's name, a column and any value");
    Limited& column = Find(columns_, fields[0]);
    const double value = valued ? Number(fields[1], /*finite=*/false) : 0;
    if (type == "LO" || type == "FX") column.lower = value;
    if (type == "UP" || type == "FX") column.upper = value;
    if (type == "MI" || type == "FR") column.lower = -kUnlimited;
    if (type == "PL" || type == "FR") column.upper = kUnlimited;
    if (column.lower == kUnlimited || column.upper == -kUnlimited)
      scanner_.Fail("no number meets this bound on ", Quoted(column.name));
  }

  // QMATRIX lists all of P, and the other sections one triangle.
  void ReadQuadratic(Fields fields) {
    if (fields.size() != 3 && fields.size() != 5)
      return Expected("two columns' names and a value");
    const bool whole = section_ == "QMATRIX";
    const int32_t i = Find(columns_, fields[0]).number;
    for (size_t k = 1; k < fields.size(); k += 2) {
      const int32_t j = Find(columns_, fields[k]).number;
      const double value = Number(fields[k + 1], /*finite=*/true);
      const std::pair<int32_t, int32_t> cell = std::minmax(i, j);
      quadratic_[cell] += whole && i != j ? value / 2 : value;
      // A's keys are not negative.
      whole ? AddKey(-1 - i, j) : AddKey(-1 - cell.first, cell.second);
    }
  }

  absl::Status SetObjective() {
    const Limited none;
    const Limited& row =
        objective_.empty() ? none : FindOrAdd(rows_, objective_);
    if (!objective_.empty() && row.type != 'N')
      return input_.Error(input_.LineOf(objective_), "OBJNAME names ",
                          Quoted(objective_), ", which is no row of type N");
    if (std::ranges::count(rows_.all, 'N', &Limited::type) > 1)
      input_.Note("the objective is ", Quoted(objective_),
                  "; the other rows of type N bind nothing");
    // PuLP states the sense in a comment alone.
    if (!maximize_ && absl::StartsWith(input_.bytes, "*SENSE:Maximize")) {
      maximize_ = true;
      input_.Note("read as a maximum, as the comment on line 1 says");
    }
    const auto size = static_cast<int32_t>(columns_.all.size());
    problem_.set_maximize(maximize_.value_or(false));
    problem_.set_constant(-row.side.value_or(0));
    problem_.mutable_cost()->Resize(size, 0);
    for (const auto& [j, value] : row.terms) problem_.set_cost(j, value);
    for (const auto& [cell, value] : quadratic_) {
      problem_.mutable_quadratic()->set_rows(size);
      problem_.mutable_quadratic()->set_columns(size);
      AddCell(*problem_.mutable_quadratic(), cell.first, cell.second, value);
    }
    return absl::OkStatus();
  }

  // Leaves in `rows_` all that binds, with the variables last.
  absl::Status SetLimits() {
    std::erase_if(rows_.all, [](const auto& row) { return row.type == 'N'; });
    for (Limited& row : rows_.all) {
      const double side = row.side.value_or(0);
      const double range = row.range.value_or(row.type == 'E' ? 0 : kUnlimited);
      const bool down = row.type == 'L' || (row.type == 'E' && range < 0);
      const double step = std::copysign(range, down ? -1 : 1);
      const double other = std::isinf(step) ? step : side + step;
      row.lower = down ? other : side;
      row.upper = down ? side : other;
      if (row.lower == kUnlimited || row.upper == -kUnlimited)
        return input_.Error(input_.LineOf(row.name), "no number meets the ",
                            "limit of the row ", Quoted(row.name));
    }
    for (bool noted = false; Limited & column : columns_.all) {
      if (!column.lower && column.upper < 0 && !std::exchange(noted, true))
        input_.Note("a variable whose only bound is a negative UP, such as ",
                    Quoted(column.name), ", has no lower bound");
      column.lower = column.lower.value_or(column.upper < 0 ? -kUnlimited : 0);
      column.terms = {{column.number, 1}};
      data_.labels.rows.emplace_back(column.name);
      rows_.all.push_back(std::move(column));
    }
    return absl::OkStatus();
  }

  // The equalities, or else the other finite limits. A row with one limit lends
  // it its name; the others are such as "R:lower", "X:upper" and "X:fixed".
  void AddRows(v1::Cone cone) {
    const int first = problem_.rhs_size();
    for (const Limited& sum : rows_.all) {
      const double lower = sum.lower.value_or(0);
      const bool equal = lower == sum.upper;
      const bool marked =
          sum.type == 0 || (!equal && std::isfinite(sum.upper - lower));
      const auto add = [&](const char* mark, double sign, double side) {
        if (std::isinf(side) || equal != (cone == v1::CONE_ZERO)) return;
        v1::SparseMatrix& matrix = *problem_.mutable_matrix();
        for (const auto& [j, value] : sum.terms) {
          if (value != 0) AddCell(matrix, problem_.rhs_size(), j, sign * value);
        }
        problem_.add_rhs(sign * side);
        matrix.set_rows(problem_.rhs_size());
        matrix.set_columns(problem_.cost_size());
        data_.labels.constraints.push_back(
            absl::StrCat(sum.name, marked ? mark : ""));
      };
      if (!equal) add(":lower", -1, lower);
      add(equal ? ":fixed" : ":upper", 1, sum.upper);
    }
    if (problem_.rhs_size() == first) return;
    v1::ConeRows& rows = *problem_.add_cones();
    rows.set_cone(cone);
    rows.set_size(problem_.rhs_size() - first);
  }

  Input& input_;
  Scanner scanner_;
  const bool fixed_;
  std::string section_;
  absl::string_view set_name_;  // Of this section.
  bool integer_ = false;        // Between the markers.
  std::optional<bool> maximize_;
  absl::string_view objective_;
  Named rows_{"ROWS"};
  Named columns_{"COLUMNS"};
  std::vector<uint64_t> keys_;
  std::vector<int64_t> lines_;
  std::map<std::pair<int32_t, int32_t>, double> quadratic_;
  ProgramData data_;
  v1::ConeProblem& problem_ = *data_.problem.mutable_cone();
};

}  // namespace

bool IsMps(const Input& input) {
  Scanner scanner(input, "*");
  return IsOneOf(input.extension, {"mps", "qps"}) ||
         (scanner.NextLine() &&
          IsOneOf(scanner.Word(), {"name", "objsense", "rows"}));
}

absl::StatusOr<ProgramData> ParseMps(Input& input) {
  MpsParser free(input, /*fixed=*/false);
  absl::StatusOr<ProgramData> as_free = free.Parse();
  if (as_free.ok()) return as_free;
  MpsParser fixed(input, /*fixed=*/true);
  absl::StatusOr<ProgramData> as_fixed = fixed.Parse();
  // A broken file is in the layout that gets further in it.
  return as_fixed.ok() || fixed.line() > free.line() ? as_fixed : as_free;
}

}  // namespace wpmm::formats
