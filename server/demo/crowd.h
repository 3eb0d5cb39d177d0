#pragma once

#include <memory>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "client/transfer/distribution_agent.h"
#include "server/broker/playback/stream_opener.h"
#include "server/daemon/daemon_extension.h"

namespace ropewalk::demo {

// The demo's viewers and editors. They are real jobs, whose output goes nowhere. Used on the
// broker's loop.
class Crowd {
 public:
  // It plays and copies `titles`, and must outlive the loop's tasks.
  Crowd(const BrokerAccess& broker, std::vector<std::string> titles)
      : agent_(broker.agent),
        finder_(broker.titles),
        streams_(broker.streams),
        titles_(std::move(titles)) {}

  // Has that many more viewers ask for seats, a few each second. One who is refused goes away.
  void AddViewers(int count);
  // Ends the newest viewers' streams, and turns back those who have yet to ask.
  void SendViewersAway(int count);
  // Sets how many editors copy titles in spare time, without a rest.
  void SetEditors(int count);

  int viewers() const { return static_cast<int>(viewers_.size()); }
  // How many viewers have been refused so far.
  int refused() const { return refused_; }
  int editors() const { return editors_wanted_; }

 private:
  Task<> LetIn();
  Task<> Watch(std::string title);
  Task<> Edit(int number);
  Task<absl::Status> Copy(std::string title, int number);

  DistributionAgent& agent_;
  TitleFinder& finder_;
  StreamOpener& streams_;
  const std::vector<std::string> titles_;
  std::vector<std::shared_ptr<Seat>> viewers_;
  int waiting_ = 0;  // Viewers who have yet to ask.
  bool letting_in_ = false;
  int refused_ = 0;
  int editors_wanted_ = 0;
  std::set<int> editors_;  // The numbers of those whose tasks are running.
};

}  // namespace ropewalk::demo
