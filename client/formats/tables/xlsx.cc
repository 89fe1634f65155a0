#include "client/formats/tables/xlsx.h"

#include <re2/re2.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <map>
#include <set>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/strip.h"
#include "absl/time/civil_time.h"
#include "client/formats/common/decode.h"
#include "client/formats/common/scanner.h"
#include "client/formats/common/xml.h"
#include "client/formats/tables/names.h"
#include "client/formats/tables/numerals.h"
#include "proto/cpp/status_macros.h"

namespace wpmm::formats {
namespace {

constexpr int64_t kMostSheetRows = 1 << 20;
constexpr int64_t kMostSheetColumns = 1 << 14;
// The memory that a cell takes beside its text.
constexpr int64_t kSheetCellBytes = 96;

// Whether a number format shows days or hours, outside its quotes and brackets.
// "[h]:mm" and the like show a duration, which is a number of days.
bool ShowsTime(std::string code) {
  if (RE2::PartialMatch(code, R"((?i)\[(h+|m+|s+)\])")) return false;
  RE2::GlobalReplace(&code, R"("[^"]*"|\[[^\]]*\]|[\\_*].)", "");
  return code.find_first_of("ymdhsYMDHS") != std::string::npos;
}

using SheetPlace = std::pair<int64_t, int64_t>;

// The row, from 1, and the column, from 0, of a reference such as "AB12".
SheetPlace PlaceOfReference(absl::string_view reference) {
  int64_t column = 0;
  for (int k = 0;
       k < 4 && !reference.empty() && absl::ascii_isalpha(reference[0]);
       ++k, reference.remove_prefix(1))
    column = 26 * column + absl::ascii_toupper(reference[0]) - 'A' + 1;
  return {ParseInteger(reference).value_or(0), column - 1};
}

// A workbook writes the characters that XML cannot hold as "_x000D_".
std::string CsvQuoted(absl::string_view text) {
  std::string plain;
  for (; !text.empty(); text.remove_prefix(1)) {
    uint16_t code = 0;
    if (text.size() >= 7 && absl::StartsWith(text, "_x") && text[6] == '_' &&
        std::from_chars(&text[2], &text[6], code, 16).ptr == &text[6] &&
        AppendCharacter(plain, code)) {
      text.remove_prefix(6);
    } else {
      plain += text[0];
    }
  }
  absl::StrReplaceAll({{"\"", "\"\""}, {"\r\n", " "}, {"\n", " "}, {"\r", " "}},
                      &plain);
  return '"' + plain + '"';
}

struct SheetCells {
  std::map<SheetPlace, std::string> cells;  // Those that are filled, as CSV.
  int64_t bytes = 0;
  int64_t numbers = 0;
  bool decimal_comma = false;  // In some number that was entered as text.
};

class Workbook {
 public:
  struct Sheet {
    std::string name;
    std::string part;
    bool hidden;
  };

  Workbook(const Input& input, ZipMembers parts, int64_t limit)
      : input_(input), parts_(std::move(parts)), limit_(limit) {}

  absl::Status Open() {
    WPMM_RETURN_IF_ERROR(ReadSheetList());
    WPMM_RETURN_IF_ERROR(ReadStyles());
    const auto open = [&](const XmlElement& element) {
      if (element.name == "si") strings_.emplace_back();
    };
    const auto close = [&](absl::string_view name, absl::string_view text) {
      if (name == "t" && !strings_.empty())
        strings_.back() += std::string(text);
      return absl::OkStatus();
    };
    return Walk(parts_by_role_["sharedStrings"], open, close);
  }

  const std::vector<Sheet>& sheets() const { return sheets_; }

  absl::StatusOr<SheetCells> Read(const Sheet& sheet) {
    if (!parts_.contains(sheet.part))
      return input_.Error(0, "the sheet ", Quoted(sheet.name),
                          " is missing from the archive");
    SheetCells content;
    RawCell cell;
    std::vector<std::string> merged;
    const auto open = [&](const XmlElement& element) {
      const int64_t row = std::clamp<int64_t>(cell.row, 0, kMaxIndex);
      if (element.name == "row")
        cell = {ParseInteger(element["r"]).value_or(row + 1)};
      if (element.name == "mergeCell") merged.emplace_back(element["ref"]);
      if (element.name != "c") return;
      cell = {row,
              element["r"].empty() ? cell.column + 1
                                   : PlaceOfReference(element["r"]).second,
              std::string(element["t"]),
              ParseInteger(element["s"]).value_or(0)};
    };
    const auto close = [&](absl::string_view name, absl::string_view text) {
      if (name == "v" || name == "t") absl::StrAppend(&cell.value, text);
      if (name == "f") cell.formula = absl::StrCat("=", text);
      return name == "c" ? AddCell(cell, content) : absl::OkStatus();
    };
    WPMM_RETURN_IF_ERROR(Walk(sheet.part, open, close));
    for (const std::string& range : merged)
      WPMM_RETURN_IF_ERROR(FillMerged(range, content));
    return content;
  }

  absl::Status TooLarge() const {
    return input_.Error(0, "the sheet comes to more than the limit of ", limit_,
                        " bytes");
  }

 private:
  struct RawCell {
    int64_t row = 0;  // From 1.
    int64_t column = -1;
    std::string type;
    int64_t style = 0;
    std::string value;
    std::string formula;
  };

  // Uses the part up. One that is absent is empty. Passes over the text of
  // phonetic runs, which only say how a name is read.
  absl::Status Walk(const std::string& part,
                    const std::function<void(const XmlElement&)>& open,
                    const decltype(XmlVisitor::close)& close = nullptr) {
    auto member = parts_.extract(part);
    if (!member) return absl::OkStatus();
    bool phonetic = false;
    return WalkXml({.name = absl::StrCat(input_.name, ", ", Printable(part)),
                    .bytes = std::move(member.mapped())},
                   {[&](const XmlElement& element) {
                      phonetic |= element.name == "rPh";
                      open(element);
                      return absl::OkStatus();
                    },
                    [&](absl::string_view name, absl::string_view text) {
                      phonetic &= name != "rPh";
                      return close && !phonetic ? close(name, text)
                                                : absl::OkStatus();
                    }});
  }

  // Learns the names of the parts that `part` refers to, by their roles and
  // ids.
  absl::Status ReadRelations(const std::string& part) {
    const std::string folder = part.substr(0, part.rfind('/') + 1);
    return Walk(
        absl::StrCat(folder, "_rels/", part.substr(folder.size()), ".rels"),
        [&](const XmlElement& element) {
          absl::string_view target = element["Target"];
          const bool absolute = absl::ConsumePrefix(&target, "/");
          const absl::string_view type = element["Type"];
          parts_by_role_[std::string(type.substr(type.rfind('/') + 1))] =
              parts_by_id_[std::string(element["Id"])] =
                  absl::StrCat(absolute ? "" : folder, target);
        });
  }

  absl::Status ReadSheetList() {
    WPMM_RETURN_IF_ERROR(ReadRelations(""));
    const std::string workbook = parts_by_role_["officeDocument"];
    WPMM_RETURN_IF_ERROR(ReadRelations(workbook));
    return Walk(workbook, [&](const XmlElement& element) {
      if (element.name == "calcPr")
        uncalculated_ = IsOneOf(element["fullCalcOnLoad"], {"1", "true"});
      if (element.name == "workbookPr")
        from_1904_ = IsOneOf(element["date1904"], {"1", "true"});
      if (element.name == "sheet")
        sheets_.push_back(
            {std::string(element["name"]),
             parts_by_id_[std::string(element["id"])],
             absl::EndsWithIgnoreCase(element["state"], "hidden")});
    });
  }

  absl::Status ReadStyles() {
    std::map<int64_t, bool> custom;
    bool of_cells = false;
    int64_t style = 0;
    return Walk(parts_by_role_["styles"], [&](const XmlElement& element) {
      const int64_t id = ParseInteger(element["numFmtId"]).value_or(0);
      if (element.name == "numFmt")
        custom[id] = ShowsTime(std::string(element["formatCode"]));
      if (element.name == "cellXfs" || element.name == "cellStyleXfs")
        of_cells = element.name == "cellXfs";
      const bool built_in = (id >= 14 && id <= 22) || (id >= 27 && id <= 36) ||
                            id == 45 || id == 47 || (id >= 50 && id <= 58);
      if (element.name != "xf" || !of_cells) return;
      if (custom.contains(id) ? custom[id] : built_in)
        styles_of_times_.insert(style);
      ++style;
    });
  }

  // A cell that is merged with those below it, as in "A2:A5", speaks for them
  // all.
  absl::Status FillMerged(absl::string_view range, SheetCells& content) const {
    const auto top =
        content.cells.find(PlaceOfReference(range.substr(0, range.find(':'))));
    auto [row, column] = PlaceOfReference(range.substr(range.find(':') + 1));
    if (top == content.cells.end() || top->first.second != column)
      return absl::OkStatus();
    for (row = std::min(row, content.cells.rbegin()->first.first);
         row > top->first.first; --row) {
      content.cells.try_emplace({row, column}, top->second);
      content.bytes += kSheetCellBytes + std::ssize(top->second);
      if (content.bytes > limit_) return TooLarge();
    }
    return absl::OkStatus();
  }

  std::string DateText(double days) const {
    const absl::CivilSecond time =
        (from_1904_ ? absl::CivilSecond(1904, 1, 1)
                    : absl::CivilSecond(1899, 12, 30)) +
        std::llround(days * 86'400);
    const std::string text = absl::FormatCivilTime(time);
    const size_t clock = text.find('T');
    return days < 1                   ? text.substr(clock + 1)
           : days == std::floor(days) ? text.substr(0, clock)
                                      : text;
  }

  absl::Status AddCell(const RawCell& cell, SheetCells& content) const {
    const auto number = ParseNumber(cell.value);
    std::string text;
    // A writer that calculates nothing saves 0 for each formula.
    if (cell.value.empty() ||
        (uncalculated_ && !cell.formula.empty() && cell.value == "0")) {
      // A formula may come to an empty string.
      if (cell.formula.empty() || cell.type == "str") return absl::OkStatus();
      text = CsvQuoted(cell.formula);
    } else if (cell.type == "s") {
      const int64_t index = ParseInteger(cell.value).value_or(-1);
      if (index < 0 || index >= std::ssize(strings_))
        return input_.Error(cell.row, "the workbook lacks a cell's text");
      text = CsvQuoted(strings_[index]);
    } else if (number >= 0 && number < 3e6 &&
               styles_of_times_.contains(cell.style)) {
      text = DateText(*number);
    } else {
      text = number ? cell.value : CsvQuoted(cell.value);
    }
    if (cell.row < 1 || cell.row > kMostSheetRows || cell.column < 0 ||
        cell.column >= kMostSheetColumns ||
        !content.cells.try_emplace({cell.row, cell.column}, text).second)
      return input_.Error(cell.row, "a cell is given twice or off the sheet");
    if (text[0] == '"' && absl::StrContains(text, ',')) {
      const Numeral numeral(absl::string_view(text).substr(1, text.size() - 2));
      content.decimal_comma |= numeral.Value(',') && !numeral.Value('.');
    }
    content.numbers += (number && cell.type != "s") ? 1 : 0;
    content.bytes += std::ssize(text);
    return content.bytes > limit_ ? TooLarge() : absl::OkStatus();
  }

  const Input& input_;
  ZipMembers parts_;
  int64_t limit_;
  std::vector<Sheet> sheets_;
  std::vector<std::string> strings_;
  std::set<int64_t> styles_of_times_;
  std::map<std::string, std::string> parts_by_role_;
  std::map<std::string, std::string> parts_by_id_;
  bool from_1904_ = false;
  bool uncalculated_ = false;
};

absl::StatusOr<SheetCells> ChooseSheet(Input& input, Workbook& workbook) {
  const std::string& wanted = input.options.sheet;
  const auto& sheets = workbook.sheets();
  const std::string names = absl::StrJoin(
      sheets, ", ",
      [](std::string* out, const auto& sheet) { *out += Quoted(sheet.name); });
  if (!wanted.empty()) {
    for (const auto& sheet : sheets) {
      if (absl::EqualsIgnoreCase(Composed(sheet.name), Composed(wanted)))
        return workbook.Read(sheet);
    }
    const int64_t number = ParseInteger(wanted).value_or(0);
    if (number >= 1 && number <= std::ssize(sheets))
      return workbook.Read(sheets[number - 1]);
    return input.Error(0, "--sheet ", Quoted(wanted), " is none of ", names);
  }
  // A sheet with numbers beats one with text, which beats an empty one.
  const auto worth = [](const SheetCells& content) {
    return content.numbers > 1 ? 2 : content.cells.empty() ? 0 : 1;
  };
  SheetCells best;
  const Workbook::Sheet* chosen = nullptr;
  bool tied = false;
  for (const auto& sheet : sheets) {
    if (sheet.hidden) continue;
    WPMM_ASSIGN_OR_RETURN(SheetCells content, workbook.Read(sheet));
    // More text than a few remarks may be the data, such as named edges.
    const bool rivals = worth(content) == worth(best) ||
                        std::min(content.cells.size(), best.cells.size()) > 20;
    tied |= rivals && chosen != nullptr;
    if (worth(content) <= worth(best)) continue;
    best = std::move(content);
    chosen = &sheet;
  }
  if (chosen == nullptr) return input.Error(0, "the workbook holds no data");
  if (tied)
    return input.Error(0, "has the sheets ", names,
                       "; name one of them with --sheet");
  if (sheets.size() > 1)
    input.Note("the sheet ", Quoted(chosen->name),
               " was read; --sheet names another");
  return best;
}

}  // namespace

absl::StatusOr<std::string> SheetAsCsv(Input& input, ZipMembers workbook,
                                       int64_t limit) {
  Workbook book(input, std::move(workbook), limit);
  WPMM_RETURN_IF_ERROR(book.Open());
  WPMM_ASSIGN_OR_RETURN(const SheetCells content, ChooseSheet(input, book));
  if (content.cells.empty()) return input.Error(0, "the sheet is empty");
  const auto column_of = [](const auto& cell) { return cell.first.second; };
  const auto [left, right] =
      std::ranges::minmax_element(content.cells, {}, column_of);
  const int64_t width = column_of(*right) - column_of(*left) + 1;
  const int64_t last_row = content.cells.rbegin()->first.first;
  // A stray cell in a far corner would ask for billions of empty ones.
  if (width * last_row >
      std::min<int64_t>(limit, 1 << 24) + 256 * std::ssize(content.cells))
    return input.Error(0, "the sheet spans ", last_row, " rows and ", width,
                       " columns, but fills only ", content.cells.size(),
                       " cells; clear the stray ones, or list the cells");
  // A table has one decimal mark, so true numbers take that of those in text.
  const bool comma = input.options.decimal_mark.value_or(
                         content.decimal_comma ? ',' : '.') == ',';
  auto cell = content.cells.begin();
  std::string text(cell->first.first - 1, '\n');
  for (int64_t row = cell->first.first; row <= last_row; ++row) {
    for (int64_t j = column_of(*left); j <= column_of(*right); ++j) {
      if (cell != content.cells.end() && cell->first == std::pair(row, j)) {
        const std::string& piece = cell++->second;
        text += comma && piece[0] != '"'
                    ? CsvQuoted(absl::StrReplaceAll(piece, {{".", ","}}))
                    : piece;
      }
      text += j < column_of(*right) ? ',' : '\n';
      if (std::ssize(text) > limit) return book.TooLarge();
    }
  }
  return text;
}

}  // namespace wpmm::formats
