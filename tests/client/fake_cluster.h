// A real DistributionAgent on a modelled loop, with a fake mediator and a fake storage agent.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "client/transfer/distribution_agent.h"
#include "common/rpc/router.h"
#include "tests/support/status_matchers.h"

namespace ropewalk {

// The job that the fake mediator opens, whichever kind is asked for.
inline constexpr uint64_t kFakeJobId = 7;

// Admits every job, and plans it by a rule that a test can do in its head.
//
// A plan starts in 1 s unless it is asked to keep a start, and has a buffer of three stripes. It
// has a visit for each stripe, whose slot begins 0.5 s before its deadline. A read's deadline is
// when its first byte is used, and a write's is 2 s after its last byte is made.
class FakeMediator {
 public:
  FakeMediator();

  rpc::Channel& channel() { return router_; }

  ObjectLayout object;  // What every job is told to use.
  // Sent with every renewal. Its lists of jobs are cleared once they have been sent.
  wire::RenewResponse news;
  absl::Status outage;                         // Unless OK, the answer to every call.
  std::map<std::string, absl::Status> errors;  // By path, the answers to some calls.
  bool resumes_jobs = true;
  std::vector<v1::Strand> moved_strands;  // The new slots in the answer to a follow.

  // The calls that were not met by `outage`.
  std::vector<wire::RenewRequest> renewals;
  std::vector<wire::ReplanRequest> replans;
  std::vector<wire::FollowRequest> follows;
  std::vector<wire::ResumeRequest> resumes;
  std::vector<wire::SealRequest> seals;
  std::vector<wire::CloseRequest> closes;

 private:
  template <typename Request, typename Response, typename Handler>
  void Serve(rpc::Method<Request, Response> method, std::vector<Request>* log, Handler handler);
  wire::OpenedJob Open(const wire::ClientJob& job);
  v1::TransferPlan PlanFor(const wire::Demand& demand, uint64_t sequence, double start) const;

  rpc::Router router_;
  bool writes_ = false;
};

// Keeps one object's blocks in memory for every disk, and answers at once unless told otherwise.
class FakeDisks {
 public:
  // A read, write or append, and when it came in seconds on the modelled clock.
  struct Request {
    wire::StrandRequest strand;
    double seconds = 0;
  };

  // `clock` outlives it.
  explicit FakeDisks(const Clock& clock);

  rpc::Channel& channel() { return router_; }

  // From now on the disk keeps its strands unanswered, until they are withdrawn or it recovers.
  void Hang(uint64_t disk) { hung_.insert(disk); }
  void Recover(uint64_t disk);

  std::map<uint64_t, std::string> blocks;   // By number.
  std::map<uint64_t, absl::Status> faults;  // By disk, the answer to its strands and syncs.

  std::vector<Request> requests;
  std::vector<wire::WithdrawRequest> withdrawals;
  std::vector<wire::SyncRequest> syncs;

 private:
  struct Queued {
    wire::StrandRequest strand;
    std::string data;  // Empty for a read.
    rpc::Reply reply;
  };

  void Answer(const Queued& queued);
  void Withdraw(const wire::WithdrawRequest& request);

  rpc::Router router_;
  std::set<uint64_t> hung_;
  std::vector<Queued> queued_;
};

// The fixture. Modelled time begins at zero, and leases are renewed every 0.5 s.
class FakeCluster : public testing::Test {
 protected:
  FakeCluster();
  ~FakeCluster() override { loop.Stop(); }

  // Has the mediator hand out an object on disks 1, 2 and so on, with blocks of one piece.
  void UseLayout(Redundancy redundancy);
  uint64_t stripe() const { return mediator.object.stripe_bytes(); }
  ByteRate StripeASecond() const { return ByteRate::BytesPerSecond(static_cast<double>(stripe())); }

  // Bytes that differ from place to place, and are the same in every run.
  static std::string Noise(uint64_t length);

  double seconds() const { return absl::ToDoubleSeconds(loop.Now() - absl::UnixEpoch()); }
  static absl::Time At(double seconds) { return absl::UnixEpoch() + absl::Seconds(seconds); }
  void RunTo(double seconds) { loop.RunFor(At(seconds) - loop.Now()); }

  // Starts `task`, and returns where its result will appear.
  template <typename T>
  std::shared_ptr<std::optional<T>> Start(Task<T> task) {
    auto result = std::make_shared<std::optional<T>>();
    Spawn(loop, Store(std::move(task), result));
    return result;
  }

  // Runs the loop until `task` has returned. Throws if that takes over a modelled minute.
  template <typename T>
  T Await(Task<T> task) {
    const auto result = Start(std::move(task));
    loop.RunUntil([&] { return result->has_value(); }, absl::Minutes(1));
    return std::move(*result).value();
  }

  // Returns a flag that is set when `signal` is next notified.
  std::shared_ptr<std::optional<bool>> WatchFor(Signal& signal);

  ModelledLoop loop;
  FakeMediator mediator;
  FakeDisks disks{loop};
  rpc::Directory directory;
  int misses = 0;
  int replans_counted = 0;
  int reconstructions = 0;
  DistributionAgent agent;
  const std::shared_ptr<Signal> wake = std::make_shared<Signal>();

 private:
  template <typename T>
  static Task<> Store(Task<T> task, std::shared_ptr<std::optional<T>> result) {
    *result = co_await std::move(task);
  }
};

}  // namespace ropewalk
