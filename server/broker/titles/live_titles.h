#pragma once

#include <map>
#include <memory>
#include <string>

#include "common/rpc/directory.h"
#include "common/rpc/internal_methods.h"
#include "server/broker/titles/live_title.h"

namespace ropewalk {

// The growing titles that this broker can play: those that it records itself, and mirrors of those
// that other brokers record. Used on the broker's loop.
class LiveTitles {
 public:
  // The references outlive it. `own_address` is where other brokers reach this one.
  LiveTitles(Loop& loop, rpc::Directory& brokers, const std::string& own_address)
      : loop_(loop), brokers_(brokers), own_address_(own_address) {}

  // Lists a title that this broker records. It stays listed for as long as anyone holds it.
  void Add(ObjectId object, const std::shared_ptr<LiveTitle>& title);

  // Returns the live title of a record that the catalog says is growing. If another broker records
  // it, this starts a mirror, which is empty until that broker answers. Fails with UNAVAILABLE for
  // a recording that this broker was making before it restarted.
  absl::StatusOr<std::shared_ptr<LiveTitle>> Find(const wire::TitleRecord& title);

  // Answers another broker's mirror (the RPC Recorder.Watch) with what the title has gained since
  // the request's position, after waiting up to a second for any. The tail's bytes go to `data`.
  Task<absl::StatusOr<wire::WatchResponse>> Watch(wire::WatchRequest request, absl::Cord& data);

 private:
  // Returns null if the title is not listed.
  std::shared_ptr<LiveTitle> Known(ObjectId object);
  // Keeps `title` up to date from the broker at `recorder`, until it ends or falls out of use.
  Task<> Mirror(ObjectId object, std::string recorder, std::shared_ptr<LiveTitle> title);

  Loop& loop_;
  rpc::Directory& brokers_;
  const std::string& own_address_;
  std::map<ObjectId, std::weak_ptr<LiveTitle>> titles_;
};

}  // namespace ropewalk
