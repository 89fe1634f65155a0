#include <gmock/gmock.h>

#include <fstream>

#include "server/rpc/address.h"
#include "server/rpc/tokens.h"
#include "tests/server/fakes.h"

namespace wpmm::rpc {
namespace {

absl::StatusOr<std::vector<credentials::Token>> TokensIn(
    const std::string& text) {
  const fakes::Folder folder;
  std::ofstream(folder.path() + "/tokens") << text;
  return credentials::ReadTokens(folder.path() + "/tokens");
}

TEST(TokensTest, NamesTheOwnerOfAWholeTokenOnly) {
  const Tokens tokens(
      TokensIn("\xEF\xBB\xBF# staff\r\nbare\r\n\r\nlab \t s3cret\r\n").value());
  EXPECT_EQ(tokens.OwnerOfHeader("Bearer bare").value(), "");
  EXPECT_EQ(tokens.OwnerOfHeader("bearer s3cret").value(), "lab");
  const std::string pass = Tokens::PassForHeader("Bearer s3cret");
  EXPECT_EQ(tokens.OwnerOfPass(pass).value(), "lab");
  for (const std::string& header : std::vector<std::string>{
           "", "Bearer ", "s3cret", "Bearer s3cre", "Bearer s3crett",
           "Bearer lab", "Bearer " + pass}) {
    EXPECT_TRUE(absl::IsUnauthenticated(tokens.OwnerOfHeader(header).status()));
  }
}

TEST(TokensTest, ABadFileIsRefusedWithoutQuotingIt) {
  for (const char* text :
       {"", "# s3cret", "a b s3cret", "a s3cret\nb s3cret", "s3cret\xc3\xa9"}) {
    const absl::Status status = TokensIn(text).status();
    EXPECT_TRUE(absl::IsInvalidArgument(status)) << text;
    EXPECT_THAT(status.ToString(), testing::Not(testing::HasSubstr("s3cret")));
  }
}

TEST(AddressTest, TellsLoopbackFromItsLookalikes) {
  for (const char* text :
       {"127.0.0.1:1", "127.9.9.9", "[::1]:80", "LocalHost"}) {
    EXPECT_TRUE(Address::Parse(text).value().IsLoopback()) << text;
  }
  for (const char* text : {"0.0.0.0:1", "[::]:1", "127.0.0.1.example:1"}) {
    EXPECT_FALSE(Address::Parse(text).value().IsLoopback()) << text;
  }
  for (const char* text : {"", ":80", "a:b", "a:65536", "[::1", "[::1]80"}) {
    EXPECT_FALSE(Address::Parse(text).has_value()) << text;
  }
}

}  // namespace
}  // namespace wpmm::rpc
