#pragma once

#include <string>
#include <vector>

#include "client/transfer/mediator_client.h"
#include "server/broker/titles/index_cache.h"
#include "server/broker/titles/live_titles.h"
#include "server/broker/titles/title_finder.h"

namespace ropewalk {

// The cluster's titles, as the mediator's catalog lists them. Used on the broker's loop.
class TitleLibrary final : public TitleFinder {
 public:
  // The references outlive it.
  TitleLibrary(const Clock& clock, MediatorClient mediator, IndexCache& indexes,
               LiveTitles& live_titles)
      : clock_(clock), mediator_(mediator), indexes_(indexes), live_titles_(live_titles) {}

  Task<absl::StatusOr<wire::FoundTitle>> Find(std::string name) override;
  Task<absl::StatusOr<PlayableTitle>> FindPlayable(std::string name) override;
  Task<absl::StatusOr<PlayableTitle>> FindForViewer(std::string name) override;

  // Returns the name of every title that can be played.
  Task<absl::StatusOr<std::vector<std::string>>> MediaTitleNames();

  // Removes a title from the catalog, and its index from memory. Its viewers play on to its end.
  Task<absl::StatusOr<v1::RemoveResponse>> Remove(v1::RemoveRequest request);

 private:
  // `patience` is as for IndexCache::Get.
  Task<absl::StatusOr<PlayableTitle>> FindWithIndex(std::string name, absl::Duration patience);

  const Clock& clock_;
  const MediatorClient mediator_;
  IndexCache& indexes_;
  LiveTitles& live_titles_;
};

}  // namespace ropewalk
