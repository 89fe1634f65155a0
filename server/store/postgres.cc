// The PostgreSQL driver of database.h.

#include <libpq-fe.h>

#include <algorithm>
#include <array>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "proto/cpp/status_macros.h"
#include "server/store/database.h"

namespace wpmm::store {
namespace {

// The built-in types' ids, which PostgreSQL never changes.
constexpr Oid kBytea = 17;
constexpr Oid kBigint = 20;
constexpr Oid kInteger = 23;
constexpr Oid kText = 25;
constexpr int kBinary = 1;

using PgResult = std::unique_ptr<PGresult, decltype(&PQclear)>;

std::string ToPostgres(const std::string& sql) {
  return absl::StrReplaceAll(
      sql, {{"{blob}", "BYTEA"},
            {"{now}",
             "CAST(EXTRACT(EPOCH FROM clock_timestamp()) * 1000000 AS BIGINT)"},
            {"{position}", "strpos"},
            {"{hold}", "FOR KEY SHARE"},
            {"{take}", "FOR NO KEY UPDATE SKIP LOCKED"}});
}

Cell ReadCell(const PGresult* result, int row, int column) {
  Cell cell;
  cell.bytes.assign(PQgetvalue(result, row, column),
                    PQgetlength(result, row, column));
  if (const Oid type = PQftype(result, column);
      type == kBigint || type == kInteger) {
    uint64_t bits = 0;  // Big-endian. The 4-byte ones are never negative here.
    for (const char byte : cell.bytes) {
      bits = bits << 8U | static_cast<unsigned char>(byte);
    }
    return {.number = static_cast<int64_t>(bits)};
  }
  return cell;
}

class PostgresConnection final : public Connection {
 public:
  ~PostgresConnection() override { PQfinish(handle_); }

  absl::Status Open(const std::string& url, double lease_seconds) {
    // The URL comes last, so its own settings win. A vanished host is noticed
    // in seconds, not in the hours that TCP would take.
    const std::array<const char*, 8> keys = {"connect_timeout",
                                             "keepalives_idle",
                                             "keepalives_interval",
                                             "tcp_user_timeout",
                                             "application_name",
                                             "client_encoding",
                                             "dbname",
                                             nullptr};
    const std::array<const char*, 8> values = {
        "5", "5", "2", "15000", "wpmm-server", "UTF8", url.c_str(), nullptr};
    handle_ = PQconnectdbParams(keys.data(), values.data(), 1);
    if (PQstatus(handle_) != CONNECTION_OK) return Failure(nullptr);
    // Its notices would go to stderr, among the structured logs.
    PQsetNoticeProcessor(
        handle_, [](void*, const char*) {}, nullptr);
    const auto stall_ms =
        static_cast<int64_t>(1000 * std::max(lease_seconds, 2.0));
    return Command(
        absl::StrCat("SET idle_in_transaction_session_timeout = ", stall_ms));
  }

  absl::Status Begin(Access access) override {
    if (access == Access::kRead) {
      return Command("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY");
    }
    // The number is "wpmm" in ASCII.
    return Command(access == Access::kMigrate
                       ? "BEGIN ISOLATION LEVEL READ COMMITTED;"
                         "SELECT pg_advisory_xact_lock(2003856749)"
                       : "BEGIN ISOLATION LEVEL READ COMMITTED");
  }

  absl::StatusOr<Rows> Query(
      const std::string& sql,
      const std::vector<Parameter>& parameters) override {
    const size_t count = parameters.size();
    std::vector<std::string> numbers(count);
    std::vector<Oid> types(count, kText);
    std::vector<const char*> values(count);
    std::vector<int> lengths(count);
    std::vector<int> formats(count, kBinary);
    for (size_t i = 0; i < count; ++i) {
      const std::string* bytes = std::get_if<std::string>(&parameters[i]);
      if (const auto* number = std::get_if<int64_t>(&parameters[i])) {
        bytes = &(numbers[i] = std::to_string(*number));
        types[i] = kBigint;
        formats[i] = 0;
      } else if (bytes == nullptr) {
        bytes = &std::get<Blob>(parameters[i]).bytes;
        types[i] = kBytea;
      }
      values[i] = bytes->c_str();
      lengths[i] = static_cast<int>(bytes->size());
    }
    const PgResult result(
        PQexecParams(handle_, ToPostgres(sql).c_str(), static_cast<int>(count),
                     types.data(), values.data(), lengths.data(),
                     formats.data(), kBinary),
        PQclear);
    WPMM_RETURN_IF_ERROR(Check(result.get()));
    Rows rows(PQntuples(result.get()));
    for (int row = 0; row < std::ssize(rows); ++row) {
      for (int column = 0; column < PQnfields(result.get()); ++column) {
        rows[row].push_back(ReadCell(result.get(), row, column));
      }
    }
    return rows;
  }

 private:
  absl::Status Command(const std::string& sql) {
    return Check(PgResult(PQexec(handle_, sql.c_str()), PQclear).get());
  }

  absl::Status Check(const PGresult* result) const {
    const ExecStatusType status = PQresultStatus(result);
    if (status == PGRES_COMMAND_OK || status == PGRES_TUPLES_OK) {
      return absl::OkStatus();
    }
    return Failure(PQresultErrorField(result, PG_DIAG_SQLSTATE));
  }

  absl::Status Failure(const char* sql_state) const {
    const std::string state = sql_state == nullptr ? "08" : sql_state;
    if (state == "53100") {
      return absl::ResourceExhaustedError(
          "the disk of the job store (--store) is full; nothing was changed");
    }
    // The classes of: connection, transaction state (a standby, a stall),
    // rollback, resources, locks, and shutdown.
    bool passing = false;
    for (const char* kind : {"08", "25", "40", "53", "55", "57"}) {
      passing = passing || absl::StartsWith(state, kind);
    }
    const std::string message = PQerrorMessage(handle_);
    return {
        passing ? absl::StatusCode::kUnavailable : absl::StatusCode::kInternal,
        absl::StrCat("the job store: ", message.substr(0, message.find('\n')))};
  }

  PGconn* handle_ = nullptr;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Database>> OpenPostgres(const std::string& url,
                                                       double lease_seconds) {
  // libpq's own complaint would quote the URL, password and all.
  PQconninfoOption* parsed = PQconninfoParse(url.c_str(), nullptr);
  if (parsed == nullptr) {
    return absl::InvalidArgumentError("--store is not a valid PostgreSQL URL");
  }
  PQconninfoFree(parsed);
  return std::make_unique<Database>(
      [url, lease_seconds]() -> absl::StatusOr<std::unique_ptr<Connection>> {
        auto connection = std::make_unique<PostgresConnection>();
        WPMM_RETURN_IF_ERROR(connection->Open(url, lease_seconds));
        return connection;
      },
      /*shared=*/true);
}

}  // namespace wpmm::store
