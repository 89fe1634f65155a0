#include <re2/re2.h>

#include <algorithm>
#include <map>
#include <numbers>

#include "absl/strings/match.h"
#include "client/formats/common/arrays.h"
#include "client/formats/common/scanner.h"
#include "client/formats/programs/cbf_model.h"
#include "client/formats/programs/program_formats.h"
#include "proto/cpp/status_macros.h"

namespace wpmm::formats {
namespace {

// The API holds a number for each variable and row, and a psd constraint has a
// row for each cell of its triangle. This many take 1 GiB.
constexpr int64_t kMostCbfRows = int64_t{1} << 27;

int64_t TriangleCells(int64_t order) { return order * (order + 1) / 2; }

class CbfParser {
 public:
  explicit CbfParser(Input& input) : input_(input), scanner_(input, "#") {}

  absl::StatusOr<CbfModel> Parse() {
    while (scanner_.NextLine()) {
      const absl::string_view keyword = scanner_.Word();
      if (keyword == "CHANGE") {
        input_.Note("only the first problem was read; line ",
                    scanner_.line_number(), " starts a changed one");
        break;
      }
      ReadSection(keyword);
    }
    WPMM_RETURN_IF_ERROR(scanner_.status());
    if (!sections_.contains("OBJSENSE"))
      return input_.Error(0, "has no OBJSENSE");
    if (model_.variables == 0 && model_.matrix_sizes.empty())
      return input_.Error(0, "has no variables: neither VAR nor PSDVAR");
    WPMM_RETURN_IF_ERROR(PlaceMatrixRows());
    return std::move(model_);
  }

 private:
  void ReadSection(absl::string_view keyword) {
    const auto [earlier, added] =
        sections_.try_emplace(keyword, scanner_.line_number());
    if (!added)
      scanner_.Fail(Quoted(keyword), " was given on line ", earlier->second);
    if (!sections_.contains("VER"))
      scanner_.Fail("expected VER, found ", Quoted(keyword));
    keyword_ = keyword;
    if (keyword == "VER") {
      NextLine();
      scanner_.Integer("the version", 1, 4);
    } else if (keyword == "OBJSENSE") {
      NextLine();
      const absl::string_view sense = scanner_.Word();
      model_.maximize = sense == "MAX";
      if (sense != "MAX" && sense != "MIN")
        scanner_.Fail("expected MIN or MAX, found ", Quoted(sense));
    } else if (keyword == "VAR") {
      model_.variables = ReadCones(model_.variable_cones);
    } else if (keyword == "CON") {
      model_.rows = ReadCones(model_.row_cones);
    } else if (keyword == "PSDVAR" || keyword == "PSDCON") {
      auto& sizes =
          keyword == "PSDVAR" ? model_.matrix_sizes : constraint_sizes_;
      ReadList([&] {
        sizes.push_back(scanner_.Integer("a matrix's size", 1, kMaxIndex));
      });
    } else if (keyword == "INT") {
      ReadList([&] {
        scanner_.Fail("INT asks for integer variables, which wpmm does not ",
                      "solve for; delete the section to solve the relaxation");
      });
    } else if (keyword == "POWCONES" || keyword == "POW*CONES") {
      ReadPowers(keyword == "POWCONES" ? powers_ : dual_powers_);
    } else if (keyword == "OBJBCOORD") {
      NextLine();
      model_.terms.push_back({CbfModel::kObjective, CbfModel::kConstant,
                              scanner_.FiniteNumber("a value")});
    } else {
      ReadCoordinates();
    }
    scanner_.ExpectLineEnd();
  }

  void NextLine() {
    scanner_.ExpectLineEnd();
    if (!scanner_.NextLine()) scanner_.Fail("the file ends in ", keyword_);
  }

  template <typename ReadOne>
  void ReadItems(int32_t count, ReadOne read_one) {
    for (int32_t k = 0; k < count && scanner_.status().ok(); ++k) {
      scanner_.ExpectLineEnd();
      if (!scanner_.NextLine())
        scanner_.Fail(keyword_, " states ", count,
                      " entries, but the file ends after ", k);
      read_one();
    }
  }

  template <typename ReadOne>
  void ReadList(ReadOne read_one) {
    NextLine();
    ReadItems(scanner_.Integer("the number of entries", 0, kMaxIndex),
              read_one);
  }

  // Adds to `places` where the model keeps each list of weights.
  void ReadPowers(std::vector<int32_t>& places) {
    NextLine();
    const int32_t count = scanner_.Integer("the number of cones", 0, kMaxIndex);
    scanner_.Integer("the number of weights", 0, kMaxIndex);
    ReadItems(count, [&] {
      places.push_back(static_cast<int32_t>(model_.powers.size()));
      std::vector<double>& weights = model_.powers.emplace_back();
      ReadItems(scanner_.Integer("the number of weights", 1, kMaxIndex), [&] {
        weights.push_back(scanner_.FiniteNumber("a weight"));
        if (weights.back() <= 0) scanner_.Fail("a weight must be above 0");
      });
    });
  }

  // Such as "@0:POW".
  CbfModel::Cone ReadPowerCone(absl::string_view word) {
    const bool dual = absl::EndsWith(word, "*");
    const std::vector<int32_t>& places = dual ? dual_powers_ : powers_;
    const int64_t k =
        ParseInteger(word.substr(1, word.find(':') - 1)).value_or(-1);
    if (k < 0 || k >= std::ssize(places)) {
      scanner_.Fail(Quoted(word), " is none of the ", places.size(),
                    " cones of a ", dual ? "POW*CONES" : "POWCONES",
                    " section before it");
      return {};
    }
    return {.cone = dual ? v1::CONE_DUAL_POWER : v1::CONE_POWER,
            .size = scanner_.Integer("the cone's size",
                                     std::ssize(model_.powers[places[k]]),
                                     kMostCbfRows),
            .powers = places[k]};
  }

  CbfModel::Cone ReadCone() {
    static const std::map<absl::string_view, v1::Cone> kCones = {
        {"F", v1::CONE_FREE},
        {"L+", v1::CONE_NONNEGATIVE},
        {"L-", v1::CONE_NONNEGATIVE},
        {"L=", v1::CONE_ZERO},
        {"Q", v1::CONE_SECOND_ORDER},
        {"QR", v1::CONE_ROTATED_SECOND_ORDER},
        {"EXP", v1::CONE_EXPONENTIAL},
        {"EXP*", v1::CONE_DUAL_EXPONENTIAL},
        {"SVECPSD", v1::CONE_SEMIDEFINITE}};
    const absl::string_view word = scanner_.Word();
    if (absl::StartsWith(word, "@") &&
        (absl::EndsWith(word, ":POW") || absl::EndsWith(word, ":POW*")))
      return ReadPowerCone(word);
    const auto known = kCones.find(word);
    if (known == kCones.end()) {
      scanner_.Fail(
          "expected one of the cones F, L+, L-, L=, Q, QR, EXP, EXP*, ",
          "POW, POW* and SVECPSD, found ", Quoted(word));
      return {};
    }
    const int32_t size =
        absl::StartsWith(word, "EXP")
            ? scanner_.Integer("the cone's size", 3, 3)
            : scanner_.Integer("the cone's size", word == "QR" ? 2 : 0,
                               kMostCbfRows);
    if (word == "SVECPSD" && TriangleCells(TriangleOrder(size)) != size)
      scanner_.Fail("no triangle has ", size, " cells");
    return {known->second, size, word == "L-"};
  }

  // Returns their total size.
  int32_t ReadCones(std::vector<CbfModel::Cone>& cones) {
    NextLine();
    const int32_t stated = scanner_.Integer("the total size", 0, kMostCbfRows);
    int64_t total = 0;
    ReadItems(scanner_.Integer("the number of cones", 0, kMaxIndex), [&] {
      const CbfModel::Cone cone = ReadCone();
      total += cone.size;
      if (cone.size > 0) cones.push_back(cone);
    });
    if (total != stated)
      scanner_.Fail(keyword_, " states a size of ", stated,
                    ", but its cones add up to ", total);
    return stated;
  }

  // One of the `count` things that `section` declares.
  int32_t Index(const char* what, const char* section, int64_t count) {
    if (count == 0)
      scanner_.Fail(keyword_, " needs a ", section, " section before it");
    return scanner_.Integer(what, 0, count - 1);
  }

  // One line of OBJACOORD, ACOORD, BCOORD, OBJFCOORD, FCOORD, HCOORD or DCOORD.
  // Returns what no other line may have.
  std::pair<uint64_t, uint64_t> ReadTerm() {
    const char kind = keyword_[keyword_.find("COORD") - 1];
    const bool constraint = kind == 'H' || kind == 'D';
    const std::vector<int32_t>& sizes =
        constraint ? constraint_sizes_ : model_.matrix_sizes;
    const int32_t row =
        constraint ? Index("the matrix constraint", "PSDCON", std::ssize(sizes))
        : keyword_[0] == 'O' ? CbfModel::kObjective
                             : Index("the constraint", "CON", model_.rows);
    const int32_t variable =
        kind == 'F' ? Index("the matrix variable", "PSDVAR", std::ssize(sizes))
        : kind == 'B' || kind == 'D'
            ? CbfModel::kConstant
            : Index("the variable", "VAR", model_.variables);
    if (kind == 'A' || kind == 'B') {
      model_.terms.push_back({row, variable, scanner_.FiniteNumber("a value")});
      return {PairKey(row, variable), 0};
    }
    const int32_t last =
        scanner_.status().ok() ? sizes[constraint ? row : variable] - 1 : 0;
    const auto [j, i] =
        std::minmax({scanner_.Integer("the matrix's row", 0, last),
                     scanner_.Integer("the matrix's column", 0, last)});
    (constraint ? cells_ : model_.matrix_terms)
        .push_back({row, variable, i, j, scanner_.FiniteNumber("a value")});
    return {PairKey(row, variable), PairKey(i, j)};
  }

  void ReadCoordinates() {
    static const LazyRE2 kKeyword = {"(OBJ[AF]|[ABFHD])COORD"};
    if (!RE2::FullMatch(std::string(keyword_), *kKeyword))
      scanner_.Fail("expected a keyword, found ", Quoted(keyword_),
                    ParseNumber(keyword_)
                        ? "; the section above has more entries than it states"
                        : "");
    std::vector<std::pair<uint64_t, uint64_t>> keys;
    std::vector<int64_t> lines;
    ReadList([&] {
      keys.push_back(ReadTerm());
      lines.push_back(scanner_.line_number());
    });
    scanner_.Check(RefuseRepeats(input_, keys, lines));
  }

  // Checks the stated sizes, and puts the psd constraints below the other rows.
  absl::Status PlaceMatrixRows() {
    const auto entries = static_cast<int64_t>(
        model_.terms.size() + model_.matrix_terms.size() + cells_.size());
    WPMM_RETURN_IF_ERROR(CheckBacked(input_, sections_["VAR"], "variables",
                                     model_.variables, entries));
    WPMM_RETURN_IF_ERROR(CheckBacked(input_, sections_["CON"], "constraints",
                                     model_.rows, entries));
    std::vector<int32_t> starts;
    int64_t orders = 0;
    for (const int32_t size : constraint_sizes_) {
      starts.push_back(model_.rows);
      if (model_.rows + TriangleCells(size) > kMostCbfRows)
        return input_.Error(sections_["PSDCON"], "PSDCON has more than ",
                            kMostCbfRows, " cells in its triangles");
      const auto cells = static_cast<int32_t>(TriangleCells(size));
      model_.row_cones.push_back({v1::CONE_SEMIDEFINITE, cells});
      model_.rows += cells;
      orders += size;
    }
    // A sparse matrix is in earnest if its entries could reach all of its rows.
    if (orders > 2 * std::ssize(cells_))
      WPMM_RETURN_IF_ERROR(CheckBacked(input_, sections_["PSDCON"],
                                       "matrix cells", model_.rows - starts[0],
                                       std::ssize(cells_)));
    for (const auto& [k, variable, i, j, value] : cells_) {
      const int64_t size = constraint_sizes_[k];
      const int64_t offset =
          TriangleCells(size) - TriangleCells(size - j) + i - j;
      model_.terms.push_back({static_cast<int32_t>(starts[k] + offset),
                              variable,
                              i == j ? value : std::numbers::sqrt2 * value});
    }
    return absl::OkStatus();
  }

  Input& input_;
  Scanner scanner_;
  std::map<absl::string_view, int64_t> sections_;  // Their lines.
  absl::string_view keyword_;
  std::vector<int32_t> powers_;
  std::vector<int32_t> dual_powers_;
  std::vector<int32_t> constraint_sizes_;
  // Of the psd constraints. Each has its constraint's number for a row, until
  // all rows are known.
  std::vector<CbfModel::MatrixTerm> cells_;
  CbfModel model_;
};

}  // namespace

bool IsCbf(const Input& input) {
  Scanner scanner(input, "#");
  return input.extension == "cbf" ||
         (scanner.NextLine() && scanner.Word() == "VER");
}

absl::StatusOr<ProgramData> ParseCbf(Input& input) {
  WPMM_ASSIGN_OR_RETURN(CbfModel model, CbfParser(input).Parse());
  return ProgramData{CbfProblem(std::move(model))};
}

}  // namespace wpmm::formats
