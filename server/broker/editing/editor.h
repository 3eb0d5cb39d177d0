#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "ropewalk/v1/editing.pb.h"
#include "server/broker/editing/patcher.h"
#include "server/broker/titles/index_cache.h"
#include "server/broker/titles/title_finder.h"

namespace ropewalk {

// Whoever is waiting for an edit to be made.
struct EditObserver {
  // Called if the edit opens a job in order to encode frames. Ending the seat cancels the edit.
  std::function<void(const std::shared_ptr<Seat>&)> on_job;
  // Called as the edit advances; the last report has the finished title. An error cancels the edit.
  std::function<Task<absl::Status>(const v1::EditResponse&)> on_progress;
};

// Makes edits: it cuts their clips, joins them, and publishes the result. Used on the broker's
// loop.
class Editor {
 public:
  // The references outlive it. `background` is for finishing long indexes.
  Editor(DistributionAgent& agent, TitleFinder& titles, IndexCache& indexes, RecoderPool& recoders,
         Workers& background)
      : agent_(agent),
        titles_(titles),
        indexes_(indexes),
        recoders_(recoders),
        background_(background) {}

  // Makes one edit for the holder of `token`. If it fails before it is published, nothing is left.
  // Several may be under way at once.
  Task<absl::Status> Edit(v1::EditRequest request, uint64_t token, EditObserver observer);

 private:
  // Stores the patches and the timeline's index, and names the result. `patcher` may be null.
  Task<absl::StatusOr<v1::Title>> Publish(const v1::EditRequest& edit,
                                          std::shared_ptr<media::Timeline> timeline,
                                          std::vector<std::string> warnings, Patcher* patcher);

  DistributionAgent& agent_;
  TitleFinder& titles_;
  IndexCache& indexes_;
  RecoderPool& recoders_;
  Workers& background_;
};

}  // namespace ropewalk
