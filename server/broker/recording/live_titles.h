#pragma once

// The growing titles that this broker records, and its copies of those that other brokers do. Used
// on the loop.

#include "server/broker/recording/live_title.h"

namespace ropewalk {

class LiveTitles {
 public:
  explicit LiveTitles(DistributionAgent& agent) : agent_(agent) {}

  // It is known for as long as anyone holds it.
  void Add(ObjectId object, const std::shared_ptr<LiveTitle>& title);
  // `title` is growing. `own_address` is this broker's.
  absl::StatusOr<std::shared_ptr<LiveTitle>> Find(const wire::TitleRecord& title,
                                                  const std::string& own_address);

  // Recorder.Watch. The tail's bytes go to `data`.
  Task<absl::StatusOr<wire::WatchResponse>> Watch(wire::WatchRequest request, absl::Cord& data);

 private:
  std::shared_ptr<LiveTitle> Known(ObjectId object);
  // Keeps a copy up to date while it is in use.
  Task<> Mirror(ObjectId object, std::string recorder, std::shared_ptr<LiveTitle> title);

  DistributionAgent& agent_;
  std::map<ObjectId, std::weak_ptr<LiveTitle>> titles_;
};

}  // namespace ropewalk
