#include "client/formats/programs/sedumi.h"

#include <algorithm>
#include <cmath>
#include <complex>
#include <map>
#include <set>

#include "absl/strings/match.h"
#include "client/formats/common/arrays.h"
#include "client/formats/common/scanner.h"
#include "client/formats/programs/sdp_terms.h"
#include "proto/cpp/status_macros.h"

namespace wpmm::formats {
namespace {

using Complex = std::complex<double>;

// The nonzero cells of a matrix, whether it was stored dense or sparse.
struct SedumiMatrix {
  struct Cell {
    int32_t row;
    int32_t column;
    Complex value;
  };

  int64_t rows = 0;
  int64_t columns = 0;
  std::vector<Cell> cells;
};

// A cone, and where it starts in SeDuMi's x.
struct SedumiBlock {
  int64_t start;
  int32_t size;
  v1::Cone cone;
  bool hermitian = false;
};

class SedumiReader {
 public:
  SedumiReader(Input& input, const MatArrays& arrays)
      : input_(input), arrays_(arrays) {}

  absl::StatusOr<v1::SdpProblem> Read() {
    const bool cones = std::ranges::any_of(arrays_, [](const auto& array) {
      return absl::StartsWith(array.first, "K");
    });
    if (!cones && !arrays_.contains("c") && arrays_.contains("b"))
      return input_.Error(0,
                          "has neither K nor c, so it may be in the layout of "
                          "SDPT3 and SDPNAL ",
                          "(blk, At, C and b), which is not read; save it for "
                          "SeDuMi or as SDPA");
    const char* name = FirstPresent({"A", "At", "AT"});
    WPMM_ASSIGN_OR_RETURN(SedumiMatrix a, Matrix(name));
    WPMM_ASSIGN_OR_RETURN(const SedumiMatrix b, Vector("b"));
    WPMM_ASSIGN_OR_RETURN(const SedumiMatrix c,
                          Vector(FirstPresent({"c", "C"})));
    WPMM_RETURN_IF_ERROR(ReadCones(cones ? 0 : c.rows));
    WPMM_RETURN_IF_ERROR(Orient(name, a));
    WPMM_RETURN_IF_ERROR(CheckLength("c", c, variables_, "K has", "variables"));
    WPMM_RETURN_IF_ERROR(CheckLength("b", b, a.columns, "there are", "rows"));
    WPMM_RETURN_IF_ERROR(
        CheckBacked(input_, 0, "constraints", a.columns,
                    std::ssize(a.cells) + std::ssize(b.cells)));
    WPMM_RETURN_IF_ERROR(PlaceImaginaryParts());
    WPMM_RETURN_IF_ERROR(SetRightHandSide(b, a.columns));
    for (const auto& cell : c.cells)
      AddTerm(SdpTerms::kObjective, cell.row, cell.value);
    for (const auto& cell : a.cells) {
      AddTerm(cell.column, cell.row, cell.value);
      // Im(a'x) = Re((ia)'x).
      if (const auto twin = imaginary_rows_.find(cell.column);
          twin != imaginary_rows_.end())
        AddTerm(twin->second, cell.row, Complex(0, 1) * cell.value);
    }
    if (lost_imaginary_part_)
      input_.Note(
          "some complex data meets variables that K.xcomplex and K.scomplex "
          "leave real");
    terms_.MoveTo(problem_);
    return std::move(problem_);
  }

 private:
  const char* FirstPresent(std::initializer_list<const char*> names) const {
    for (const char* name : names) {
      if (arrays_.contains(name)) return name;
    }
    return *names.begin();
  }

  absl::StatusOr<SedumiMatrix> Matrix(const std::string& name) const {
    const auto found = arrays_.find(name);
    if (found == arrays_.end())
      return input_.Error(0, "has no numeric array ", name,
                          "; a SeDuMi file holds A or At, b, c and K");
    const MatArray& array = found->second;
    const v1::SparseMatrix& sparse = array.real.sparse();
    const v1::DenseArray& dense = array.real.dense();
    const bool listed = array.real.has_sparse();
    if (!listed && dense.shape_size() != 2)
      return input_.Error(0, name, " has ", dense.shape_size(), " axes, not 2");
    SedumiMatrix matrix{listed ? sparse.rows() : dense.shape(0),
                        listed ? sparse.columns() : dense.shape(1)};
    const auto& values = listed ? sparse.values() : dense.values();
    for (int k = 0; k < values.size(); ++k) {
      const Complex value(values[k],
                          array.imaginary.empty() ? 0 : array.imaginary[k]);
      if (value == 0.0) continue;
      const int32_t i = listed ? sparse.row_indices(k) : k / dense.shape(1);
      const int32_t j = listed ? sparse.column_indices(k) : k % dense.shape(1);
      if (!std::isfinite(value.real()) || !std::isfinite(value.imag()))
        return input_.Error(0, name, "(", i + 1, ",", j + 1, ") is not finite");
      matrix.cells.push_back({i, j, value});
    }
    return matrix;
  }

  // MATLAB's ', which conjugates too.
  static void Transpose(SedumiMatrix& matrix) {
    std::swap(matrix.rows, matrix.columns);
    for (auto& cell : matrix.cells)
      cell = {cell.column, cell.row, std::conj(cell.value)};
  }

  // As a column.
  absl::StatusOr<SedumiMatrix> Vector(const std::string& name) const {
    WPMM_ASSIGN_OR_RETURN(SedumiMatrix vector, Matrix(name));
    if (std::min(vector.rows, vector.columns) > 1)
      return input_.Error(0, name, " must be a vector, but is ", vector.rows,
                          " x ", vector.columns);
    if (vector.columns != 1) Transpose(vector);
    return vector;
  }

  // The nonzero numbers in a field of K: SeDuMi writes 0 for "none".
  absl::StatusOr<std::vector<int32_t>> Counts(const std::string& name) const {
    std::vector<int32_t> counts;
    if (!arrays_.contains(name)) return counts;
    WPMM_ASSIGN_OR_RETURN(const SedumiMatrix field, Vector(name));
    for (const auto& cell : field.cells) {
      const double count = cell.value.real();
      // Half the range, since a complex cone doubles.
      if (cell.value != std::floor(count) || count < 0 ||
          count > kMaxIndex >> 1)
        return input_.Error(0, name, "(", cell.row + 1, ") is ", count,
                            ", but must be a whole number from 0 to ",
                            kMaxIndex >> 1);
      counts.push_back(static_cast<int32_t>(count));
    }
    return counts;
  }

  // The positions that a field of K lists, from 0.
  absl::StatusOr<std::set<int32_t>> Positions(const char* name, int64_t count,
                                              const char* things) const {
    WPMM_ASSIGN_OR_RETURN(const std::vector<int32_t> listed, Counts(name));
    std::set<int32_t> positions;
    for (const int32_t position : listed) {
      if (position > count)
        return input_.Error(0, name, " lists ", position, ", but there are ",
                            count, " ", things);
      positions.insert(position - 1);
    }
    return positions;
  }

  absl::Status RefuseOtherCones() const {
    for (const auto& [name, cone] : {std::pair("K.e", "exponential"),
                                     {"K.ep", "exponential"},
                                     {"K.ed", "dual exponential"},
                                     {"K.p", "power"}}) {
      if (const auto field = Matrix(name); field.ok() && !field->cells.empty())
        return input_.Error(0, name, " asks for ", cone,
                            " cones, which are not read from this format; save "
                            "the problem as CBF");
    }
    return absl::OkStatus();
  }

  // With no K, all of so many `plain` variables are nonnegative.
  absl::Status ReadCones(int64_t plain) {
    WPMM_RETURN_IF_ERROR(RefuseOtherCones());
    if (plain > 0)
      input_.Note(
          "there is no K, so as in SeDuMi every variable is nonnegative");
    for (const auto& [name, cone] : {std::pair("K.f", v1::CONE_FREE),
                                     {"K.l", v1::CONE_NONNEGATIVE},
                                     {"K.q", v1::CONE_SECOND_ORDER},
                                     {"K.r", v1::CONE_ROTATED_SECOND_ORDER},
                                     {"K.s", v1::CONE_SEMIDEFINITE},
                                     {"K.z", v1::CONE_SEMIDEFINITE}}) {
      WPMM_ASSIGN_OR_RETURN(std::vector<int32_t> sizes, Counts(name));
      if (plain > 0 && cone == v1::CONE_NONNEGATIVE)
        sizes = {static_cast<int32_t>(plain)};
      for (const int32_t size : sizes) {
        if (cone == v1::CONE_ROTATED_SECOND_ORDER && size < 2)
          return input_.Error(0, "K.r has a cone of size 1, but needs 2");
        blocks_.push_back(
            {variables_, size, cone, name == absl::string_view("K.z")});
        const bool matrix = cone == v1::CONE_SEMIDEFINITE;
        variables_ += matrix ? int64_t{size} * size : size;
        if (variables_ > kMaxIndex)
          return input_.Error(0, name, " brings the variables to more than ",
                              kMaxIndex);
        if (matrix) continue;
        vector_variables_ = variables_;
        vector_blocks_ = std::ssize(blocks_);
      }
    }
    if (blocks_.empty())
      return input_.Error(0, "K has no cone in f, l, q, r, s or z");
    WPMM_ASSIGN_OR_RETURN(
        const std::set<int32_t> hermitian,
        Positions("K.scomplex", std::ssize(blocks_) - vector_blocks_,
                  "blocks in K.s"));
    for (const int32_t k : hermitian)
      blocks_[vector_blocks_ + k].hermitian = true;
    for (const SedumiBlock& block : blocks_)
      AddBlock(problem_, block.hermitian ? v1::CONE_HERMITIAN : block.cone,
               block.size);
    return absl::OkStatus();
  }

  // Gives each variable a row. As in SeDuMi the shape decides, and the name
  // only where that is square.
  absl::Status Orient(absl::string_view name, SedumiMatrix& a) const {
    if (a.rows == 0 && a.columns == 0) return absl::OkStatus();
    if (a.rows != variables_ && a.columns != variables_)
      return input_.Error(0, name, " is ", a.rows, " x ", a.columns,
                          ", but K has ", variables_, " variables");
    if (a.rows != variables_ || (a.rows == a.columns && name == "A"))
      Transpose(a);
    return absl::OkStatus();
  }

  // A single 0 stands for any number of them.
  absl::Status CheckLength(const char* name, const SedumiMatrix& vector,
                           int64_t length, const char* source,
                           const char* things) const {
    const int64_t found = vector.rows * vector.columns;
    if (found == length || (found <= 1 && vector.cells.empty()))
      return absl::OkStatus();
    return input_.Error(0, name, " has ", found, " values, but ", source, " ",
                        length, " ", things);
  }

  int32_t BlockOf(int64_t variable) const {
    const auto after = std::partition_point(
        blocks_.begin(), blocks_.end(),
        [&](const SedumiBlock& block) { return block.start <= variable; });
    return static_cast<int32_t>(after - blocks_.begin() - 1);
  }

  absl::Status PlaceImaginaryParts() {
    WPMM_ASSIGN_OR_RETURN(
        const std::set<int32_t> complex,
        Positions("K.xcomplex", vector_variables_, "variables outside K.s"));
    const int32_t free_block = problem_.blocks_size();
    for (const int32_t variable : complex) {
      int32_t block = BlockOf(variable);
      const int64_t offset = variable - blocks_[block].start;
      const v1::Cone cone = blocks_[block].cone;
      const bool under_norm =
          (cone == v1::CONE_SECOND_ORDER && offset >= 1) ||
          (cone == v1::CONE_ROTATED_SECOND_ORDER && offset >= 2);
      if (!under_norm) block = free_block;
      if (block == problem_.blocks_size()) AddBlock(problem_, v1::CONE_FREE, 0);
      const int32_t size = problem_.blocks(block).size();
      imaginary_places_[variable] = {block, size};
      problem_.mutable_blocks(block)->set_size(size + 1);
    }
    return absl::OkStatus();
  }

  absl::Status SetRightHandSide(const SedumiMatrix& b, int64_t rows) {
    WPMM_ASSIGN_OR_RETURN(std::set<int32_t> complex,
                          Positions("K.ycomplex", rows, "constraints"));
    for (const auto& cell : b.cells) {
      if (cell.value.imag() != 0) complex.insert(cell.row);
    }
    for (const int32_t row : complex)
      imaginary_rows_[row] = static_cast<int32_t>(rows++);
    problem_.mutable_rhs()->Resize(static_cast<int>(rows), 0);
    for (const auto& cell : b.cells) {
      problem_.set_rhs(cell.row, cell.value.real());
      if (cell.value.imag() != 0)
        problem_.set_rhs(imaginary_rows_[cell.row], cell.value.imag());
    }
    return absl::OkStatus();
  }

  // Re(conj(a) x) = Re a Re x + Im a Im x, for one variable x.
  void AddTerm(int32_t constraint, int32_t variable, Complex a) {
    const int32_t k = BlockOf(variable);
    const SedumiBlock& block = blocks_[k];
    const auto offset = static_cast<int32_t>(variable - block.start);
    const bool matrix = block.cone == v1::CONE_SEMIDEFINITE;
    const int32_t n = block.size;
    const int32_t i = matrix ? offset % n : offset;
    const int32_t j = matrix ? offset / n : offset;
    if (block.hermitian) return terms_.Add(constraint, k, i, j, a);
    terms_.Add(constraint, k, i, j, a.real());
    if (a.imag() == 0) return;
    if (const auto place = imaginary_places_.find(variable);
        place != imaginary_places_.end()) {
      const auto [twin_block, at] = place->second;
      terms_.Add(constraint, twin_block, at, at, a.imag());
    } else if (imaginary_rows_.empty()) {
      lost_imaginary_part_ = true;
    }
  }

  Input& input_;
  const MatArrays& arrays_;
  std::vector<SedumiBlock> blocks_;
  int64_t variables_ = 0;
  // Of what comes before K.s.
  int64_t vector_variables_ = 0;
  int64_t vector_blocks_ = 0;
  // A complex variable's block and position for its imaginary part.
  std::map<int32_t, std::pair<int32_t, int32_t>> imaginary_places_;
  // A complex constraint's number for its imaginary part.
  std::map<int32_t, int32_t> imaginary_rows_;
  bool lost_imaginary_part_ = false;
  SdpTerms terms_;
  v1::SdpProblem problem_;
};

}  // namespace

absl::StatusOr<v1::SdpProblem> ParseSedumi(Input& input) {
  WPMM_ASSIGN_OR_RETURN(
      const MatArrays arrays,
      ReadMatVariables(input, {"A", "At", "AT", "b", "c", "C", "K"}));
  return SedumiProblem(input, arrays);
}

absl::StatusOr<v1::SdpProblem> SedumiProblem(Input& input,
                                             const MatArrays& arrays) {
  return SedumiReader(input, arrays).Read();
}

}  // namespace wpmm::formats
