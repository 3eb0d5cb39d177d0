#pragma once

#include <memory>
#include <string>

#include "server/broker/ingest/feeds.h"
#include "server/broker/titles/live_titles.h"

namespace ropewalk {

// Admits recordings, lists them as live titles, and connects them to their feeds. Used on the
// broker's loop.
class RecorderOpener {
 public:
  // The references outlive it and its recorders. `own_address` is where other brokers reach this
  // one.
  RecorderOpener(DistributionAgent& agent, const ChildLauncher& children,
                 TitleIndexer& title_indexer, LiveTitles& live_titles,
                 const std::string& own_address)
      : agent_(agent),
        children_(children),
        title_indexer_(title_indexer),
        live_titles_(live_titles),
        own_address_(own_address) {}

  // Returns a recorder that is being fed, which the caller must Run, or the mediator's refusal.
  // `client` is what a client pushes; it is null for a booking that the broker carries out itself.
  Task<absl::StatusOr<std::shared_ptr<Recorder>>> Open(wire::OpenRecordingRequest request,
                                                       PushedFeed client);

 private:
  DistributionAgent& agent_;
  const ChildLauncher& children_;
  TitleIndexer& title_indexer_;
  LiveTitles& live_titles_;
  const std::string& own_address_;
};

}  // namespace ropewalk
