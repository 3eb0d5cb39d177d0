#include "server/broker/playback/stream_opener.h"

#include <optional>

#include "common/values.h"
#include "server/broker/playback/bookmark.h"

namespace ropewalk {
namespace {

// Returns the terms that `open` states, without the title.
absl::StatusOr<StreamTerms> StreamTermsOf(const v1::Open& open, std::string file_extension) {
  if (!v1::Format_IsValid(open.format()))
    return absl::InvalidArgumentError("the format is unknown");
  StreamTerms terms;
  RunRequest& request = terms.request;
  request = {{.format = open.format(), .file_extension = std::move(file_extension)},
             open.speed() == 0 ? 1 : open.speed()};
  ASSIGN_OR_RETURN(request.package.from, SecondsFromWire(open.from_seconds(), "from"));
  if (open.has_to_seconds()) {
    ASSIGN_OR_RETURN((request.speed < 0 ? terms.rewind_end : terms.forward_end),
                     SecondsFromWire(open.to_seconds(), "to"));
  }
  request.package.to = terms.EndAt(request.speed);
  return terms;
}

// Makes `terms` begin at the bookmark, and returns the job whose seat the stream may take over.
absl::StatusOr<JobId> BeginAtBookmark(const std::string& bytes, StreamTerms& terms) {
  std::optional<Bookmark> bookmark = DecodeBookmark(bytes);
  if (!bookmark || terms.request.speed != 1)
    return absl::InvalidArgumentError("the bookmark is damaged, or is not for normal speed");
  if (Raw(bookmark->object) != terms.title.record.object_id())
    return absl::FailedPreconditionError("the title has been replaced since the bookmark was made");
  PackageRequest& package = terms.request.package;
  package.from = bookmark->rest.start;
  package.format = bookmark->format;
  package.excerpt = std::move(bookmark->rest);
  return bookmark->job;
}

// A stream begins at the title's end if it asks for the live edge, or rewinds from no given place.
absl::Status BeginAtEndIfAsked(const v1::Open& open, StreamTerms& terms) {
  const bool rewinds = terms.request.speed < 0;
  if (open.live() && terms.title.live == nullptr && !rewinds)
    return absl::FailedPreconditionError(Quoted(open.name()) +
                                         " is not being recorded, and has no live edge");
  if (open.live() || (rewinds && open.from_seconds() == 0))
    terms.request.package.from = terms.title.index->duration() - absl::Microseconds(1);
  return absl::OkStatus();
}

}  // namespace

Task<absl::StatusOr<StreamOpener::Prepared>> StreamOpener::Prepare(std::string file_extension,
                                                                   v1::Open open, uint64_t token) {
  ASSIGN_OR_CO_RETURN(StreamTerms terms, StreamTermsOf(open, std::move(file_extension)));
  // A viewer who has lost a broker is better served late than refused.
  const bool may_refuse = terms.paced() && open.bookmark().empty();
  auto finding =
      may_refuse ? titles_.FindForViewer(open.name()) : titles_.FindPlayable(open.name());
  ASSIGN_OR_CO_RETURN(terms.title, co_await std::move(finding));
  wire::OpenReadRequest read =
      ReadRequestFor(terms.title, terms.paced() ? ReadTime::kReserved : ReadTime::kSpare, token);
  if (terms.paced() && open.preview()) read.mutable_job()->set_request_class(v1::R_DN);
  if (open.bookmark().empty()) {
    CO_RETURN_IF_ERROR(BeginAtEndIfAsked(open, terms));
  } else {
    ASSIGN_OR_CO_RETURN(const JobId replaced, BeginAtBookmark(open.bookmark(), terms));
    read.set_replaced_job_id(Raw(replaced));
  }

  // What can be read at another speed depends on the seat, so such a run is only tried here, and
  // is planned once there is one.
  const TrickPlayCost unknown_cost;
  PlannedRun planned;
  if (terms.request.speed == 1) {
    ASSIGN_OR_CO_RETURN(planned, co_await planner_.Plan(terms.title, terms.request, unknown_cost));
  } else {
    ASSIGN_OR_CO_RETURN(planned.run, PlaybackRun::Create(terms.title, terms.request, unknown_cost));
  }
  *read.mutable_job()->mutable_demand() = std::move(planned.demand);
  // Later runs keep to the container of the first.
  terms.request.package.format = planned.run->outline().format;
  co_return Prepared{std::move(terms), std::move(planned.run), std::move(read)};
}

Task<StreamOpener::Result> StreamOpener::OpenAs(std::string file_extension, v1::Open open,
                                                uint64_t token) {
  ASSIGN_OR_CO_RETURN(Prepared prepared,
                      co_await Prepare(std::move(file_extension), std::move(open), token));
  const auto wake = std::make_shared<Signal>();
  ASSIGN_OR_CO_RETURN(OpenedRead read, co_await OpenTitleRead(reads_, prepared.terms.title,
                                                              std::move(prepared.read), wake));
  const bool is_planned = prepared.terms.request.speed == 1;
  const absl::Duration from = prepared.terms.request.package.from;
  auto stream = std::make_unique<MediaStream>(clock_, planner_, std::move(prepared.terms),
                                              std::move(prepared.run), std::move(read), wake);
  if (!is_planned) CO_RETURN_IF_ERROR(co_await stream->Seek(from));
  co_return stream;
}

Task<absl::StatusOr<v1::PlanResponse>> StreamOpener::Plan(v1::Open open, uint64_t token) {
  ASSIGN_OR_CO_RETURN(Prepared prepared, co_await Prepare("", std::move(open), token));
  ASSIGN_OR_CO_RETURN(wire::OpenedJob opened, co_await DryRunTitleRead(reads_, prepared.terms.title,
                                                                       std::move(prepared.read)));
  v1::PlanResponse response;
  response.mutable_plan()->Swap(opened.mutable_plan());
  response.set_fits(!opened.has_refusal());
  if (opened.has_refusal()) *response.mutable_refusal() = opened.refusal();
  response.set_reason(opened.reason());
  co_return response;
}

}  // namespace ropewalk
