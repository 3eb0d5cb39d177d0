#include "server/broker/playback/hls_sessions.h"

#include <algorithm>
#include <utility>

#include "absl/strings/ascii.h"
#include "common/values.h"

namespace ropewalk {
namespace {

// A session's id is a random number and then the version of its title, each of this many digits.
constexpr size_t kHexIdLength = 16;
constexpr absl::Duration kLapseCheckPeriod = absl::Milliseconds(500);

}  // namespace

HlsSessions::HlsSessions(Loop& loop, TitleFinder& titles, ReadOpener& reads,
                         CheckTakesJobs check_takes_jobs, std::function<void(size_t)> report_count)
    : loop_(loop),
      titles_(titles),
      reads_(reads),
      check_takes_jobs_(std::move(check_takes_jobs)),
      report_count_(std::move(report_count)) {
  Spawn(loop, EndLapsedSessions());
}

Task<absl::StatusOr<HlsFile>> HlsSessions::Get(HlsRequest request) {
  const bool is_kept = !request.only_asks || !request.session.empty();
  ASSIGN_OR_CO_RETURN(const std::shared_ptr<HlsSession> session, co_await FindOrAdmit(request));
  if (!is_kept) sessions_.erase(request.session);
  co_return co_await session->Get(request.file, request.query_for(request.session),
                                  request.for_libav);
}

Task<absl::StatusOr<std::shared_ptr<HlsSession>>> HlsSessions::FindOrAdmit(HlsRequest& request) {
  const auto known = sessions_.find(request.session);
  if (known == sessions_.end()) co_return co_await Admit(request);
  const std::shared_ptr<HlsSession> session = known->second;
  // A viewer whom an operator has cancelled must not get back in by asking again.
  if (absl::IsCancelled(session->status())) {
    session->Touch();
    co_return session->status();
  }
  if (!session->status().ok()) co_return co_await Admit(request);
  if (!session->IsFor(request.title, request.terms, request.token))
    co_return absl::InvalidArgumentError("the session is for another title, token or format");
  session->Touch();
  co_return session;
}

Task<absl::StatusOr<std::shared_ptr<HlsSession>>> HlsSessions::Admit(HlsRequest& request) {
  CO_RETURN_IF_ERROR(check_takes_jobs_());
  ASSIGN_OR_CO_RETURN(PlayableTitle title, co_await titles_.FindForViewer(request.title));
  const std::string version = HexId(title.record.object_id());
  std::string& id = request.session;
  if (id.empty()) id = HexId(RandomId()) + version;
  if (id.size() != 2 * kHexIdLength || !std::ranges::all_of(id, absl::ascii_isxdigit))
    co_return absl::InvalidArgumentError("the session is not one from index.m3u8");
  if (id.substr(kHexIdLength) != version)
    co_return absl::NotFoundError(Quoted(request.title) +
                                  " has been replaced; load index.m3u8 again");
  ASSIGN_OR_CO_RETURN(const std::shared_ptr<HlsSession> session,
                      co_await HlsSession::Open(loop_, reads_, std::move(title), request.terms,
                                                request.file, request.token));
  sessions_[id] = session;
  co_return session;
}

void HlsSessions::End(const std::string& id, uint64_t token) {
  const auto known = sessions_.find(id);
  if (known != sessions_.end() && known->second->token() == token) sessions_.erase(known);
}

Task<> HlsSessions::EndLapsedSessions() {
  for (;; co_await Sleep(kLapseCheckPeriod)) {
    std::erase_if(sessions_, [](const auto& entry) { return entry.second->HasLapsed(); });
    report_count_(sessions_.size());
  }
}

}  // namespace ropewalk
