// Clean tables pass the judging untouched. tests/client/cli/test_saved_files.py
// has those that must not.

#include <algorithm>
#include <random>

#include "tests/client/formats/testing.h"

namespace wpmm::formats {
namespace {

using NumberRows = std::vector<std::vector<double>>;

// Fractions, whole numbers of some range, or a mix of the two; perhaps sorted.
NumberRows CleanTable(std::mt19937& random) {
  const size_t height = 2 + random() % 40;
  // Three columns of whole numbers have always raised a question.
  const size_t width = std::array{1, 2, 4, 5, 6, 9}[random() % 6];
  const uint32_t range =
      std::array{2, 5, 10, 30, 100, 3000, 2000000000}[random() % 7];
  const size_t whole_columns =
      std::array<size_t, 4>{0, 1, width, width}[random() % 4];
  NumberRows rows(height, std::vector<double>(width));
  for (auto& row : rows) {
    for (size_t j = 0; j < width; ++j)
      row[j] = j < whole_columns
                   ? static_cast<double>(1 + random() % range)
                   : static_cast<double>(random() % 2000) / 8 - 100;
  }
  const auto order = random() % 4;
  if (order == 0) std::sort(rows.begin(), rows.end());
  for (auto& row : rows) {
    if (order == 1) std::sort(row.begin(), row.end());
  }
  return rows;
}

TEST(Judging, CleanTablesAreReadWhole) {
  std::mt19937 random(1);
  for (int round = 0; round < 1000; ++round) {
    const NumberRows rows = CleanTable(random);
    std::string bytes;
    for (size_t j = 0; j < rows[0].size() && round % 2 == 0; ++j)
      absl::StrAppend(&bytes, "x", j, j + 1 < rows[0].size() ? "," : "\n");
    std::string expected = absl::StrCat(rows.size(), "x", rows[0].size(), ":");
    for (const auto& row : rows) {
      const auto exactly = [](std::string* out, double value) {
        *out += std::to_string(value);
      };
      absl::StrAppend(&bytes, absl::StrJoin(row, ",", exactly), "\n");
      absl::StrAppend(&expected, " ", absl::StrJoin(row, " "));
    }
    EXPECT_EQ(ArrayOf(bytes, {.allow_missing = true}).text, expected) << bytes;
  }
}

TEST(Judging, ANameAloneDropsNoMeasurement) {
  for (const char* header : {"index of smog,NO,total", "time,year,mean radius",
                             "id,day,max", "code,weight,number"}) {
    EXPECT_EQ(ArrayOf(absl::StrCat("x,", header,
                                   "\n1,2.5,7,3\n9,1.5,7,8\n4,0.5,2,3\n"))
                  .text,
              "3x4: 1 2.5 7 3 9 1.5 7 8 4 0.5 2 3")
        << header;
  }
}

TEST(Judging, ARegularTableHasNoCounterOrTotal) {
  std::string products;
  for (int i = 1; i <= 12; ++i)
    absl::StrAppend(&products, i, ",", 2 * i, ",", 3 * i, ",", 6 * i, "\n");
  EXPECT_THAT(ArrayOf(products).text, HasSubstr("12x4: 1 2 3 6 2 4"));
}

// Eight rows of two measurements, after a first column.
std::string LedBy(const std::string& name, const std::vector<double>& first) {
  std::string bytes = name + ",a,b\n";
  for (size_t i = 0; i < first.size(); ++i)
    absl::StrAppend(&bytes, first[i], ",", i * 5 % 7, ".5,", i * 3 % 5,
                    ".25\n");
  return bytes;
}

TEST(Judging, IdsAndTimesUnderOtherNamesDoNotPassInSilence) {
  const std::vector<double> ids = {734, 128, 951, 377, 502, 846, 219, 663};
  const std::vector<double> times = {.1, .7, .9, 1.6, 2.8, 2.9, 3.3, 4.5};
  for (const char* name : {"MRN", "sku", "Permno"})
    EXPECT_THAT(ArrayOf(LedBy(name, ids)).text, HasSubstr("may hold ids"));
  for (const char* name : {"t [ms]", "elapsed_s", "JD"})
    EXPECT_THAT(ArrayOf(LedBy(name, times)).text,
                HasSubstr("may hold dates or times"));
  for (const auto& first : {ids, times}) {
    const Reading reading = ArrayOf(LedBy("q", first));
    EXPECT_THAT(reading.text, HasSubstr("8x3"));
    EXPECT_THAT(reading.notes, Contains(HasSubstr("--row-labels yes")));
  }
  EXPECT_THAT(ArrayOf(LedBy("q", {.7, .1, .9, 2.8, 1.6, 4.5, 3.3, 2.9})).notes,
              ElementsAre(HasSubstr("header")));
  EXPECT_THAT(GraphOf("0,1,2\n1,2,3\n2,3,4\n3,4,1\n4,1,3\n").notes,
              Contains(HasSubstr("--index-columns 2,3")));
}

TEST(Judging, ATableMayBeSortedByAColumnAmidTheOthers) {
  std::string bytes;
  for (int i = 0; i < 9; ++i)
    absl::StrAppend(&bytes, i * 5 % 7, ".5,", 37000 + 31 * i * i, ",",
                    i * 3 % 5, ".25\n");
  EXPECT_THAT(ArrayOf(bytes).text, HasSubstr("9x3"));
}

TEST(Judging, ARowOfCountsIsAMarginOnlyIfItCounts) {
  const std::string rows = ",a,b\nK,1,7\nL,5,NA\nM,9,2\n";
  const ReadOptions gaps{.allow_missing = true};
  EXPECT_EQ(ArrayOf(rows + "N,3,2\nMean,5,4.5\n", gaps).text,
            "3x2: 1 7 5 nan 9 2");
  EXPECT_EQ(ArrayOf(rows + "N,9,7\n", gaps).text, "4x2: 1 7 5 nan 9 2 9 7");
}

TEST(Judging, AGapAmongItsPartsDoesNotMakeATotalData) {
  const ReadOptions gaps{.allow_missing = true};
  for (const char* rows : {"x,,15,49\ny,26,3,29\nz,16,11,27\n",
                           "x,,15,49\ny,26,,29\nz,,11,27\n"}) {
    EXPECT_THAT(ArrayOf(absl::StrCat(",a,b,Total\n", rows), gaps).text,
                HasSubstr("--margins drop"));
  }
  const char* unrelated = ",a,b,Total\nx,,15,4\ny,26,3,9\nz,16,11,2\n";
  EXPECT_THAT(ArrayOf(unrelated, gaps).text, HasSubstr("--margins keep"));
  EXPECT_EQ(
      ArrayOf(unrelated, {.allow_missing = true, .drop_margins = false}).text,
      "3x3: nan 15 4 26 3 9 16 11 2");
}

TEST(Judging, ATotalThatLeavesOutTheYearsIsAskedAbout) {
  EXPECT_THAT(ArrayOf("year,a,b,Total\n1990,5,4,9\n1991,1,7,8\n1992,6,6,12\n",
                      {.use = Use::kRegressors})
                  .text,
              HasSubstr("--margins drop"));
}

TEST(Judging, OtherDigitsAmongNumbersAreNotANewName) {
  EXPECT_THAT(GraphOf("from,to\n１,2\n1,3\n2,3\n3,4\n").text,
              HasSubstr("stands among numbers"));
}

TEST(Judging, NamesThatDifferInCaseOrWidthArePointedOut) {
  for (const char* name : {"ÉVA", "éｖａ"}) {
    EXPECT_THAT(GraphOf(absl::StrCat("from,to\néva,bo\nbo,", name, "\n")).notes,
                Contains(HasSubstr("were read as different names")));
  }
}

TEST(Judging, MarksOfAGapAreNamed) {
  EXPECT_THAT(ArrayOf("1,-999\n-3,4\n").text, HasSubstr("--missing -999"));
  EXPECT_THAT(ArrayOf("1,-999\n-3,400\n").notes,
              ElementsAre(HasSubstr("-999 was read as a number")));
  EXPECT_THAT(ArrayOf("1,-999\n-730,4\n").notes, IsEmpty());
  for (const char* mark : {"-", "..", "—"}) {
    EXPECT_THAT(ArrayOf(absl::StrCat("a,b,c\n1,", mark, ",3\n4,5,6\n")).text,
                HasSubstr("write NA"));
  }
}

TEST(Judging, OtherLayoutsAreRefusedWithTheirCause) {
  EXPECT_THAT(
      ArrayOf("user,item\n1,2\n1,3\n2,2\n", {.allow_missing = true}).text,
      HasSubstr("a column of values"));
  EXPECT_EQ(ArrayOf("i,j\n1,2\n1,3\n", {.allow_missing = true}).text,
            "2x2: 1 2 1 3");
  EXPECT_THAT(ArrayOf("2 3\n1.5 2 3\n4 5 6\n").text,
              HasSubstr("states the size"));
  EXPECT_THAT(ArrayOf("   [,1] [,2]\n[1,] 1 2\n").text, HasSubstr("as R"));
  EXPECT_THAT(ArrayOf("A = [1 2;\n3 4];\n").text,
              HasSubstr("programming language"));
  EXPECT_THAT(GraphOf("a b c d\nb c\nc d\nd\n").text,
              HasSubstr("lists of neighbours"));
}

TEST(Judging, ReadsMoneyAndPercentages) {
  EXPECT_EQ(
      ArrayOf("a,b,c,d\n\"$1,250\",($5.50),12.5%,$ -\n-$3,$(4),(2%),US$7\n")
          .text,
      "2x4: 1250 -5.5 0.125 0 -3 -4 -0.02 7");
  EXPECT_EQ(ArrayOf("1.250,50 €;-7,5 %\n(3) ;EUR 2\n").text,
            "2x2: 1250.5 -0.075 -3 2");
  EXPECT_THAT(ArrayOf("a;b\n1.250 €;2 €\n").text, HasSubstr("--decimal"));
}

TEST(Judging, MarkedNumbersAreNotTakenForLabelsUnasked) {
  const auto led_by = [](const char* first, const char* second,
                         const char* third) {
    return ArrayOf(absl::StrCat("a,b,c\n", first, ",1,2\n", second, ",5,3\n",
                                third, ",4,9\n"))
        .text;
  };
  EXPECT_THAT(led_by("71 kg", "64 kg", "80 kg"), HasSubstr("--row-labels"));
  EXPECT_THAT(led_by("<5", "<5", "12"), HasSubstr("--row-labels"));
  EXPECT_EQ(led_by("–7", "–2", "–3"), "3x3: -7 1 2 -2 5 3 -3 4 9");
  EXPECT_THAT(led_by("10mg", "20mg", "50mg"), HasSubstr("--row-labels"));
  EXPECT_EQ(led_by("2B", "1A", "3A"), "3x2: 1 2 5 3 4 9");
}

TEST(Judging, DigitGroupsAreNotTakenForCellsOrDecimals) {
  EXPECT_THAT(ArrayOf("a,b\n1,250,7\n2,100,8\n1,900,3\n").text,
              HasSubstr("put quotes around"));
  EXPECT_THAT(ArrayOf("a;b\n1.250;7\n980;8\n").text, HasSubstr("--decimal"));
  EXPECT_EQ(ArrayOf("a;b\n1.250;7\n980;8\n", {.decimal_mark = ','}).text,
            "2x2: 1250 7 980 8");
  EXPECT_EQ(ArrayOf("a;b\n1.250;7.5\n980;8\n").text, "2x2: 1.25 7.5 980 8");
  EXPECT_EQ(ArrayOf("1 1.414\n1.414 2\n").text, "2x2: 1 1.414 1.414 2");
}

TEST(Judging, AWordInAListIsNoTotalUnlessItSumsUp) {
  EXPECT_EQ(ArrayOf("text,word,n\nx,all,2\nx,total,5\ny,all,1\ny,cat,3\n").text,
            "2x3: 2 5 0 1 0 3");
}

TEST(Judging, ACounterOfEdgesIsToldFromTheVerticesOfATree) {
  std::string counted;
  std::string tree;
  for (int k = 2; k < 14; ++k) {
    absl::StrAppend(&counted, k, " ", 1 + k * 5 % 7, " ", 1 + k * 3 % 8, "\n");
    absl::StrAppend(&tree, k, " ", k / 2, " ", 1 + k * 3 % 7, "\n");
  }
  EXPECT_THAT(GraphOf(counted).text, HasSubstr("--index-columns 2,3"));
  EXPECT_THAT(GraphOf(tree).text, HasSubstr("13: 1-0=7"));
}

TEST(Judging, TheSidesOfABipartiteKonectGraphStayApart) {
  const Reading reading = GraphOf("% bip unweighted\n% 3 2 2\n1 1\n1 2\n2 1\n");
  EXPECT_EQ(reading.text, "4: 0-2=1 0-3=1 1-2=1");
  EXPECT_THAT(reading.labels.rows,
              ElementsAre("left 1", "left 2", "right 1", "right 2"));
  EXPECT_THAT(GraphOf("% sym unweighted\n% 3 3 3\n1 2\n").text,
              HasSubstr("states 3 edges"));
}

TEST(Judging, BrokenGraphFilesNameTheLine) {
  const ReadOptions metis{.format = Format::kMetis};
  EXPECT_EQ(GraphOf("4 2\n2\n1 4\n\n2\n").text, "4: 0-1=1 1-3=1");
  EXPECT_EQ(GraphOf("3 2\n2 3\n1\n\n", metis).text,
            "f:2: vertex 1 lists 3, which does not list it");
  EXPECT_THAT(GraphOf("2 1 1\n2 5\n1 6\n", metis).text,
              HasSubstr("f:3: vertex 2 lists 1, which gives"));
  EXPECT_THAT(GraphOf("4 4\n2 4\n1 3\n2 4\n1 3\n").text,
              HasSubstr("--format metis"));
  EXPECT_EQ(
      GraphOf("graph [\nnode [ id 1 ]\nedge [ source 1 target 2 ] ]").text,
      "f:3: no vertex has the id \"2\"");
  EXPECT_THAT(GraphOf("graph [\nnode [ id 1 ]\n").text,
              HasSubstr("ends inside \"graph\""));
  EXPECT_THAT(GraphOf("<graphml><graph>\n<node id='a'/>").text,
              HasSubstr("f:2: the XML is damaged"));
}

}  // namespace
}  // namespace wpmm::formats
