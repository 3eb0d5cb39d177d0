#include <csignal>

#include "tests/mediator/etcd/etcd_server.h"
#include "tests/support/status_matchers.h"

namespace ropewalk {
namespace {

class Electing : public testing::Test {
 protected:
  // As an operator, or the end of a lease, would; the holder does not know.
  void EraseKeys(Etcd& etcd, const std::string& prefix) {
    etcd::TxnRequest request;
    auto& erase = *request.add_success()->mutable_delete_range();
    erase.set_key(prefix);
    erase.set_range_end(Etcd::EndOf(prefix));
    ASSERT_OK(etcd.Txn(request).status());
  }

  EtcdServer server;
};

TEST_F(Electing, OneLeadsUntilItLeaves) {
  std::optional<Candidate> first(std::in_place, server, "first");
  const auto leadership = first->AwaitLeadership();
  const Candidate second(server, "second");
  second.AwaitFirstRound();
  EXPECT_EQ(second.election.leadership(), nullptr);
  first.reset();
  EXPECT_FALSE(leadership->holds());
  EXPECT_TRUE(second.AwaitLeadership()->holds());
}

TEST_F(Electing, EtcdRefusesTheWritesOfOneWhoStillThinksThatItLeads) {
  Candidate candidate(server, "first");
  candidate.AwaitLeadership();
  const etcd::Entry key =
      Must(candidate.etcd.Range("/ropewalk/election/", "/ropewalk/election0", 0)).kvs(0);
  const auto deluded =
      std::make_shared<Leadership>(key.key(), key.create_revision(), absl::InfiniteFuture());
  const auto store = Must(OpenEtcdStore(candidate.etcd, deluded));
  ASSERT_OK(store->Commit({.changes = {{"a", "1"}}}));
  EraseKeys(candidate.etcd, "/ropewalk/election/");
  EXPECT_TRUE(absl::IsAborted(store->Commit({.changes = {{"a", std::nullopt}}})));
  EXPECT_EQ(Must(store->Get("a")).value, "1");
}

TEST_F(Electing, WriteOfUnknownOutcomeEndsTheLeadership) {
  Candidate candidate(server, "first");
  const auto store = candidate.OpenStore();
  const auto leadership = candidate.AwaitLeadership();
  server.Signal(SIGSTOP);
  const absl::Status status = store->Commit({.changes = {{"a", "1"}}});
  EXPECT_TRUE(absl::IsUnavailable(status)) << status;
  EXPECT_FALSE(leadership->holds());
  server.Signal(SIGCONT);
  EXPECT_NE(candidate.AwaitLeadership(), leadership);
}

TEST_F(Electing, NextLeaderFinishesALargeTransactionOnlyIfItWasCommitted) {
  Candidate candidate(server, "first");
  candidate.AwaitLeadership();
  for (const bool committed : {false, true}) {
    etcd::TxnRequest batch;
    batch.add_success()->mutable_put()->set_key("/ropewalk/catalog/a");
    etcd::TxnRequest left;
    auto* put = left.add_success()->mutable_put();
    put->set_key("/ropewalk/batch/0");
    put->set_value(batch.SerializeAsString());
    put = left.add_success()->mutable_put();
    put->set_key(committed ? "/ropewalk/intent" : "/other");
    put->set_value("1");
    ASSERT_OK(candidate.etcd.Txn(left).status());
    EXPECT_EQ(Must(candidate.OpenStore()->Get("a")).revision != 0, committed);
  }
}

}  // namespace
}  // namespace ropewalk
