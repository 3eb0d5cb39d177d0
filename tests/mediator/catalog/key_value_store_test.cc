// The contract of KeyValueStore. It is the same for every implementation.
#include "mediator/catalog/key_value_store.h"

#include <thread>

#include "tests/mediator/etcd/etcd_server.h"
#include "tests/mediator/memory_store.h"
#include "tests/support/scratch_directory.h"
#include "tests/support/status_matchers.h"

namespace ropewalk {
namespace {

class KeyValueContract : public testing::TestWithParam<std::string> {
 protected:
  void Reopen() {
    store.reset();
    if (GetParam() == "Sqlite") {
      store = Must(OpenSqliteStore(scratch.File("store")));
      return;
    }
    if (GetParam() == "Memory") {
      store = std::make_unique<MemoryStore>(memory);
      return;
    }
    if (!etcd) etcd.emplace();
    store = candidate.emplace(*etcd, "here").OpenStore();
  }
  void SetUp() override { Reopen(); }

  KeyValue Put(const std::string& key, const std::string& value) {
    EXPECT_OK(store->Commit({.changes = {{key, value}}}));
    return Must(store->Get(key));
  }

  std::string Keys(const std::string& prefix, const std::string& after, size_t limit) {
    std::string keys;
    for (const KeyValue& entry : Must(store->List(prefix, after, limit))) keys += entry.key + " ";
    return keys;
  }

  ScratchDirectory scratch;
  MemoryStore::Contents memory;
  std::optional<EtcdServer> etcd;
  std::optional<Candidate> candidate;
  std::unique_ptr<KeyValueStore> store;
};

TEST_P(KeyValueContract, MissingKeyHasRevisionZeroAndAnEmptyValueDoesNot) {
  EXPECT_EQ(Must(store->Get("a")).key, "a");
  EXPECT_EQ(Must(store->Get("a")).revision, 0);
  EXPECT_GT(Put("a", "").revision, 0);
}

TEST_P(KeyValueContract, AnyBytesSurviveReopening) {
  const std::string bytes("\0\xff'a", 4);
  const KeyValue written = Put(bytes, bytes);
  Reopen();
  EXPECT_EQ(Must(store->Get(bytes)).value, bytes);
  EXPECT_EQ(Must(store->Get(bytes)).revision, written.revision);
}

TEST_P(KeyValueContract, RevisionIsNotReusedAfterErasingAndReopening) {
  const KeyValue old = Put("a", "1");
  ASSERT_OK(store->Commit({.changes = {{"a", std::nullopt}}}));
  EXPECT_EQ(Must(store->Get("a")).revision, 0);
  Reopen();
  EXPECT_GT(Put("a", "1").revision, old.revision);
}

TEST_P(KeyValueContract, FailedConditionChangesNothing) {
  const KeyValue stale = Put("a", "1");
  Put("a", "2");
  for (const KeyValue& read : {stale, KeyValue{"a"}}) {
    Transaction transaction;
    transaction.Require(read);
    transaction.Erase("a");
    transaction.Put("b", "3");
    EXPECT_TRUE(absl::IsAborted(store->Commit(transaction)));
    EXPECT_EQ(Keys("", "", 10), "a ");
  }
}

TEST_P(KeyValueContract, ListPagesThroughAPrefixInByteOrder) {
  for (const char* key : {"t/é", "t/a", "t/B", "t/", "t0", "s"}) Put(key, "");
  EXPECT_EQ(Keys("t/", "", 10), "t/ t/B t/a t/é ");
  EXPECT_EQ(Keys("t/", "t/", 2), "t/B t/a ");
  EXPECT_EQ(Keys("t/", "t/é", 2), "");
}

TEST_P(KeyValueContract, RacingWritersLoseNoUpdate) {
  constexpr size_t kEach = 10;
  const auto append = [&] {
    for (size_t done = 0; done < kEach;) {
      const KeyValue read = Must(store->Get("a"));
      const absl::Status status =
          store->Commit({{{"a", read.revision}}, {{"a", read.value + "x"}}});
      if (!absl::IsAborted(status)) ++done;
    }
  };
  std::thread other(append);
  append();
  other.join();
  EXPECT_EQ(Must(store->Get("a")).value.size(), 2 * kEach);
}

// Far more operations and bytes than etcd takes at a time.
TEST_P(KeyValueContract, LargeTransactionIsAllOrNothing) {
  const KeyValue stale = Put("a", "1");
  Transaction transaction;
  for (int number = 0; number < 2000; ++number)
    transaction.Put("k/" + std::to_string(number), std::string(2000, 'v'));
  transaction.Require(stale);
  const KeyValue fresh = Put("a", "2");
  EXPECT_TRUE(absl::IsAborted(store->Commit(transaction)));
  Reopen();
  EXPECT_EQ(Keys("", "", 10), "a ");
  transaction.conditions = {{"a", fresh.revision}};
  ASSERT_OK(store->Commit(transaction));
  EXPECT_EQ(Must(store->List("k/", "", 3000)).size(), 2000);
}

TEST_P(KeyValueContract, ListGivesMoreThanOneMessageHolds) {
  for (int number = 0; number < 70; ++number)
    Put("k/" + std::to_string(number), std::string(1'000'000, 'v'));
  EXPECT_EQ(Must(store->List("k/", "", 100)).size(), 70);
}

INSTANTIATE_TEST_SUITE_P(Each, KeyValueContract, testing::Values("Sqlite", "Etcd", "Memory"),
                         [](const auto& store) { return store.param; });

}  // namespace
}  // namespace ropewalk
