#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <string>

#include "server/broker/playback/hls_session.h"
#include "server/broker/takes_jobs.h"
#include "server/broker/titles/title_finder.h"

namespace ropewalk {

// A player's request for one HLS file.
struct HlsRequest {
  std::string title;
  std::string file;
  std::string session;  // Empty to begin a new session.
  hls::SegmentOptions terms;
  uint64_t token = 0;
  bool for_libav = false;  // See hls::FindMediaFile.
  // The caller only wants to know whether it would be admitted, so a new session is not kept.
  bool only_asks = false;
  // Returns what must follow each URI in a playlist for the player to come back to that session.
  std::function<std::string(const std::string& session)> query_for;
};

// This broker's HLS sessions, by their ids. It admits new ones, and ends those whose viewers have
// gone. Used on the broker's loop.
class HlsSessions {
 public:
  // The references outlive it, and it outlives the loop's tasks. `report_count` is told twice a
  // second how many sessions there are.
  HlsSessions(Loop& loop, TitleFinder& titles, ReadOpener& reads, CheckTakesJobs check_takes_jobs,
              std::function<void(size_t)> report_count);

  // Returns the file. A session that has lapsed, or that another broker began, is admitted afresh
  // under the same id, unless the title has been replaced since.
  Task<absl::StatusOr<HlsFile>> Get(HlsRequest request);

  // Ends a session, if it is the token's own. Its seat is freed once its open requests are over.
  void End(const std::string& id, uint64_t token);

  bool Has(const std::string& id) const { return sessions_.contains(id); }

 private:
  // Both return the request's session, and set `request.session` if that is empty.
  Task<absl::StatusOr<std::shared_ptr<HlsSession>>> FindOrAdmit(HlsRequest& request);
  Task<absl::StatusOr<std::shared_ptr<HlsSession>>> Admit(HlsRequest& request);
  Task<> EndLapsedSessions();

  Loop& loop_;
  TitleFinder& titles_;
  ReadOpener& reads_;
  const CheckTakesJobs check_takes_jobs_;
  const std::function<void(size_t)> report_count_;
  std::map<std::string, std::shared_ptr<HlsSession>> sessions_;
};

}  // namespace ropewalk
