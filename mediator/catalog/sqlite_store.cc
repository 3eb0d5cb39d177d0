#include <sqlite3.h>
#include <sys/stat.h>

#include <functional>
#include <initializer_list>
#include <map>
#include <variant>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/synchronization/mutex.h"
#include "common/check.h"
#include "mediator/catalog/key_value_store.h"

namespace ropewalk {
namespace {

constexpr int64_t kApplicationId = 0x526f7065;  // "Rope"
constexpr int64_t kSchemaVersion = 1;

absl::Status NotACatalog() {
  return absl::FailedPreconditionError("it is not a Ropewalk catalog, so it was left untouched");
}

// For one thread at a time.
class SqliteConnection {
 public:
  using Argument = std::variant<int64_t, absl::string_view>;
  using RowHandler = std::function<void(sqlite3_stmt*)>;

  SqliteConnection() = default;
  SqliteConnection(const SqliteConnection&) = delete;
  SqliteConnection& operator=(const SqliteConnection&) = delete;
  ~SqliteConnection() {
    for (const auto& [sql, statement] : statements_) sqlite3_finalize(statement);
    sqlite3_close(database_);
  }

  absl::Status Open(const std::string& path) {
    const int flags = SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX;
    RETURN_IF_ERROR(StatusOf(sqlite3_open_v2(path.c_str(), &database_, flags, nullptr)));
    return StatusOf(sqlite3_busy_timeout(database_, 5000));
  }

  absl::Status Run(const std::string& sql, std::initializer_list<Argument> arguments = {},
                   const RowHandler& on_row = nullptr) {
    sqlite3_stmt*& statement = statements_[sql];
    if (statement == nullptr) {
      RETURN_IF_ERROR(
          StatusOf(sqlite3_prepare_v2(database_, sql.c_str(), -1, &statement, nullptr)));
    }
    int result = SQLITE_OK;
    for (int index = 1; const Argument& argument : arguments) {
      if (result == SQLITE_OK) result = Bind(statement, index++, argument);
    }
    while (result == SQLITE_OK || result == SQLITE_ROW) {
      result = sqlite3_step(statement);
      if (result == SQLITE_ROW && on_row) on_row(statement);
    }
    absl::Status status = StatusOf(result);
    sqlite3_reset(statement);
    return status;
  }

  // Returns zero if there is no row.
  absl::StatusOr<int64_t> Number(const std::string& sql,
                                 std::initializer_list<Argument> arguments = {}) {
    int64_t number = 0;
    RETURN_IF_ERROR(
        Run(sql, arguments, [&](sqlite3_stmt* row) { number = sqlite3_column_int64(row, 0); }));
    return number;
  }

  absl::Status InTransaction(const std::function<absl::Status()>& work) {
    RETURN_IF_ERROR(Run("BEGIN IMMEDIATE"));
    absl::Status status = work();
    if (status.ok()) status = Run("COMMIT");
    // Some errors have rolled back already, and then this one fails harmlessly.
    if (!status.ok()) Run("ROLLBACK").IgnoreError();
    return status;
  }

 private:
  static int Bind(sqlite3_stmt* statement, int index, const Argument& argument) {
    if (const auto* number = std::get_if<int64_t>(&argument)) {
      return sqlite3_bind_int64(statement, index, *number);
    }
    const auto bytes = std::get<absl::string_view>(argument);
    return sqlite3_bind_blob64(statement, index, bytes.empty() ? "" : bytes.data(), bytes.size(),
                               SQLITE_STATIC);
  }

  absl::Status StatusOf(int result) const {
    if (result == SQLITE_OK || result == SQLITE_DONE) return absl::OkStatus();
    if (result == SQLITE_NOTADB) return NotACatalog();
    if (result == SQLITE_CORRUPT)
      return absl::InternalError("the catalog is damaged; rebuild it with `ropewalkd recover`");
    return {
        result == SQLITE_FULL ? absl::StatusCode::kResourceExhausted : absl::StatusCode::kInternal,
        absl::StrCat("the catalog: ", sqlite3_errmsg(database_))};
  }

  sqlite3* database_ = nullptr;
  std::map<std::string, sqlite3_stmt*> statements_;
};

KeyValue RowOf(sqlite3_stmt* row) {
  const auto bytes = [row](int column) {
    const auto* data = static_cast<const char*>(sqlite3_column_blob(row, column));
    return data == nullptr ? std::string() : std::string(data, sqlite3_column_bytes(row, column));
  };
  return {bytes(0), bytes(1), sqlite3_column_int64(row, 2)};
}

// Reads have their own connection, so that admitting a stream never waits for a commit's flush.
class SqliteStore final : public KeyValueStore {
 public:
  absl::Status Open(const std::string& path) {
    absl::MutexLock writing(&writer_mutex_);
    absl::MutexLock reading(&reader_mutex_);
    RETURN_IF_ERROR(writer_.Open(path));
    ASSIGN_OR_RETURN(const int64_t tables, writer_.Number("SELECT count(*) FROM sqlite_master"));
    ASSIGN_OR_RETURN(const int64_t application, writer_.Number("PRAGMA application_id"));
    RETURN_IF_ERROR(tables == 0 && application == 0 ? CreateSchema() : CheckSchema(application));
    // It holds the cluster's secret. SQLite gives its log the same mode.
    chmod(path.c_str(), S_IRUSR | S_IWUSR);
    RETURN_IF_ERROR(writer_.Run("PRAGMA journal_mode = WAL"));
    RETURN_IF_ERROR(writer_.Run("PRAGMA synchronous = FULL"));
    return reader_.Open(path);
  }

  absl::StatusOr<KeyValue> Get(const std::string& key) override {
    absl::MutexLock lock(&reader_mutex_);
    KeyValue found{key};
    RETURN_IF_ERROR(reader_.Run("SELECT key, value, revision FROM entries WHERE key = ?", {key},
                                [&](sqlite3_stmt* row) { found = RowOf(row); }));
    return found;
  }

  absl::StatusOr<std::vector<KeyValue>> List(const std::string& prefix, const std::string& after,
                                             size_t limit) override {
    absl::MutexLock lock(&reader_mutex_);
    const std::string from = std::max(prefix, after + '\0');
    std::vector<KeyValue> found;
    RETURN_IF_ERROR(
        reader_.Run("SELECT key, value, revision FROM entries WHERE key >= ? ORDER BY key LIMIT ?",
                    {from, static_cast<int64_t>(limit)}, [&](sqlite3_stmt* row) {
                      KeyValue entry = RowOf(row);
                      if (absl::StartsWith(entry.key, prefix)) found.push_back(std::move(entry));
                    }));
    return found;
  }

  absl::Status Commit(const Transaction& transaction) override {
    absl::MutexLock lock(&writer_mutex_);
    return writer_.InTransaction([&] { return Apply(transaction); });
  }

 private:
  absl::Status CreateSchema() {
    return writer_.InTransaction([&] {
      RETURN_IF_ERROR(writer_.Run(absl::StrCat("PRAGMA application_id = ", kApplicationId)));
      RETURN_IF_ERROR(writer_.Run(absl::StrCat("PRAGMA user_version = ", kSchemaVersion)));
      RETURN_IF_ERROR(
          writer_.Run("CREATE TABLE entries (key BLOB PRIMARY KEY, value BLOB NOT NULL, "
                      "revision INTEGER NOT NULL) WITHOUT ROWID"));
      return writer_.Run("CREATE TABLE clock AS SELECT 0 AS revision");
    });
  }

  absl::Status CheckSchema(int64_t application) {
    ASSIGN_OR_RETURN(const int64_t version, writer_.Number("PRAGMA user_version"));
    if (application != kApplicationId) return NotACatalog();
    if (version == kSchemaVersion) return absl::OkStatus();
    return absl::FailedPreconditionError(
        absl::StrCat("its tables have version ", version,
                     ", which this release cannot read; it was left untouched"));
  }

  absl::Status Apply(const Transaction& transaction) {
    for (const auto& [key, expected] : transaction.conditions) {
      ASSIGN_OR_RETURN(const int64_t revision,
                       writer_.Number("SELECT revision FROM entries WHERE key = ?", {key}));
      if (revision != expected)
        return absl::AbortedError("the catalog changed meanwhile; try again");
    }
    ASSIGN_OR_RETURN(const int64_t revision,
                     writer_.Number("UPDATE clock SET revision = revision + 1 RETURNING revision"));
    for (const auto& [key, value] : transaction.changes) {
      RETURN_IF_ERROR(
          value ? writer_.Run("REPLACE INTO entries VALUES (?, ?, ?)", {key, *value, revision})
                : writer_.Run("DELETE FROM entries WHERE key = ?", {key}));
    }
    return absl::OkStatus();
  }

  absl::Mutex writer_mutex_;
  SqliteConnection writer_;  // Under `writer_mutex_`.
  absl::Mutex reader_mutex_;
  SqliteConnection reader_ ABSL_GUARDED_BY(reader_mutex_);
};

}  // namespace

absl::StatusOr<std::unique_ptr<KeyValueStore>> OpenSqliteStore(const std::string& path) {
  auto store = std::make_unique<SqliteStore>();
  RETURN_IF_ERROR(store->Open(path));
  return store;
}

}  // namespace ropewalk
