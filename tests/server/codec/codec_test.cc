#include "server/codec/codec.h"

#include <gmock/gmock.h>
#include <google/protobuf/text_format.h>

#include <string>
#include <utility>
#include <vector>

namespace wpmm::codec {
namespace {

using testing::HasSubstr;

v1::SolveRequest Parse(const std::string& problem,
                       const std::string& rest = "") {
  v1::SolveRequest request;
  EXPECT_TRUE(google::protobuf::TextFormat::ParseFromString(
      "problem {" + problem + "}" + rest, &request));
  return request;
}

std::string Refusal(const v1::SolveRequest& request,
                    const Limits& limits = {}) {
  return Validate(request, limits).status().ToString();
}

std::string Correlation(const std::string& cells) {
  return "correlation { matrix { dense { shape: [2, 2] values: [" + cells +
         "] } } }";
}

TEST(ValidateTest, NamesTheFieldOfABadProblem) {
  const std::string square = "dense { shape: [2, 2] values: [1, 0, 0, 1] }";
  for (
      const auto& [problem, cause] :
      std::vector<std::pair<std::string, std::string>>{
          {"", "problem is missing"},
          {"maxcut { vertices: 2 sources: 0 targets: 2 }", "targets[0] is 2"},
          {"maxcut { vertices: 2 sources: 0 targets: 1 weights: 1e200 }",
           "weights[0]"},
          {Correlation("1, 0, 0"), "has 3 values; it needs 4"},
          {Correlation("1, 0, nan, 1"), "row 1, column 0"},
          {Correlation("1, 0.5, 0.2, 1"), "row 0, column 1 (from 0) is 0.5"},
          {"covariance { matrix {" + square + "} l1_radius: 1 }", "trace is 0"},
          {"matrix { data { dense { shape: [1, 1] values: inf } } nuclear: 1 }",
           "finite"},
          {"matrix { nuclear: 1 data { sparse { rows: 2 columns: 2 "
           "row_indices: [1, 1] "
           "column_indices: [0, 0] values: [1, 2] } } }",
           "row 1, column 0 twice"},
          {"least_squares { matrix {" + square + "} target: [1, 2] }",
           "sets is empty"},
          {"least_squares { matrix {" + square +
               "} target: [1, 2] sets { birkhoff {} } }",
           "sets[0]"},
          {"sdp { blocks { size: 2 } objective { row_indices: [0, 1] "
           "column_indices: [1, 0] "
           "values: [1, 1] } }",
           "mirror image"},
          {"sdp { blocks { size: 2 cone: CONE_FREE } objective { row_indices: "
           "0 "
           "column_indices: 1 values: 1 } }",
           "diagonal block"},
          {"composite { shape: [2, 3] regularizer { psd_cone {} } }", "square"},
          {"composite { shape: 2 regularizer { box { lower: 1 upper: 0 } } }",
           "lower 1 and upper 0"},
          {"composite { shape: [2, 3] terms { map { unfolding { mode: 2 } } "
           "regularizer { l2_ball {} } } }",
           "mode is 2"},
          {"composite { shape: 2 terms {} }", "terms[0].regularizer"}}) {
    EXPECT_THAT(Refusal(Parse(problem)),
                testing::AllOf(testing::StartsWith("INVALID_ARGUMENT"),
                               HasSubstr(cause)));
  }
}

TEST(ValidateTest, NamesTheFieldOfBadOptions) {
  for (const auto& [rest, cause] :
       std::vector<std::pair<std::string, std::string>>{
           {"options { tolerance: nan }", "options.tolerance"},
           {"options { max_rank: 0 }", "options.max_rank is 0"},
           {"options { paper { mean: true } }", "not METHOD_PAPER"},
           {"options { method: METHOD_PAPER paper { primal_step: 2 } }",
            "at most 1"},
           {"warm_start { key: 'u' value { shape: [3, 1] values: [1, 1, 1] } }",
            "warm_start[u]"}}) {
    EXPECT_THAT(Refusal(Parse(Correlation("1, 0, 0, 1"), rest)),
                testing::AllOf(testing::StartsWith("INVALID_ARGUMENT"),
                               HasSubstr(cause)));
  }
}

TEST(ValidateTest, RefusesHugeClaimsByTheirLimit) {
  const auto claim = [](const std::string& side) {
    return Parse("robust_pca { matrix { sparse { rows: " + side +
                 " columns: " + side + " } } }");
  };
  EXPECT_THAT(Refusal(claim("1000000000")), HasSubstr("--max-dimension"));
  EXPECT_THAT(Refusal(claim("30000"), {.max_memory = 1 << 30}),
              HasSubstr("--max-memory"));
  EXPECT_THAT(Refusal(claim("1000000")),
              testing::StartsWith("RESOURCE_EXHAUSTED"));
}

// The nearest correlation matrix to [[1, 3], [3, 1]] is all ones.
TEST(RunTest, MirrorsOneTriangleAndAveragesRoundingWithANote) {
  for (const auto& [cells, notes] : std::vector<std::pair<std::string, int>>{
           {"1, 3, 3, 1", 0},
           {"1, 3, 0, 1", 1},
           {"1, 0, 3, 1", 1},
           {"1, 3.000001, 2.999999, 1", 1}}) {
    const v1::SolveRequest request = Parse(Correlation(cells));
    ASSERT_TRUE(Validate(request, {}).ok());
    const absl::StatusOr<v1::Result> result = codec::Run(request, {});
    ASSERT_TRUE(result.ok());
    EXPECT_NEAR(result->objective(), 4, 8e-4);
    EXPECT_EQ(result->notes_size(), notes);
  }
}

}  // namespace
}  // namespace wpmm::codec
