#include "server/web/view.h"

#include <gmock/gmock.h>

#include "google/protobuf/text_format.h"

namespace wpmm::web {
namespace {

std::string SolutionOf(const std::string& arrays,
                       const formats::Labels& labels = {}) {
  v1::Result result;
  EXPECT_TRUE(google::protobuf::TextFormat::ParseFromString(arrays, &result));
  return SolutionJson(result, labels);
}

TEST(ViewTest, MultipliesFactorsOutAndKeepsLabelsAsText) {
  const std::string json = SolutionOf(
      R"(arrays {key: "u" value {shape: [2, 1] values: [1, 2]}}
         arrays {key: "s" value {shape: [1] values: [3]}}
         arrays {key: "v" value {shape: [3, 1] values: [1, 0, -1]}})",
      {.rows = {"</script>", "\"b\""}});
  EXPECT_THAT(json, testing::HasSubstr(R"("cells":[[3,0,-3],[6,0,-6]])"));
  EXPECT_THAT(json,
              testing::HasSubstr(R"(["\u003c/script>","\u0022b\u0022"])"));
}

TEST(ViewTest, DrawsATensorsFirstSliceAndNothingOfAMisshapenArray) {
  EXPECT_THAT(
      SolutionOf(
          R"(arrays {key: "x" value {shape: [1, 2, 2] values: [1, 2, nan, 4]}})"),
      testing::HasSubstr(R"("cells":[[1,null]])"));
  EXPECT_EQ(SolutionOf(R"(arrays {key: "x" value {shape: [9, 9] values: 1}})"),
            R"({"spectra":[]})");
}

TEST(ViewTest, DrawsAConeProgramsVariablesAndNamesEachKindOfStep) {
  EXPECT_THAT(SolutionOf(R"(arrays {key: "x" value {shape: [2] values: [1, 2]}}
                            arrays {key: "slack" value {shape: [1] values: 5}}
                            arrays {key: "dual" value {shape: [1] values: 6}})"),
              testing::HasSubstr(
                  R"("vector":{"size":2,"labels":[0,1],"values":[1,2]})"));
  v1::Progress step;
  step.set_steps(v1::STEPS_NEWTON);
  EXPECT_THAT(HistoryJson({step}), testing::HasSubstr(R"("steps":["NEWTON"])"));
}

}  // namespace
}  // namespace wpmm::web
