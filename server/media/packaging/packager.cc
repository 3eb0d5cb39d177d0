#include "server/media/packaging/packager.h"

#include "absl/strings/str_cat.h"
#include "common/check.h"
#include "common/values.h"
#include "server/media/packaging/container.h"
#include "server/media/packaging/fetch_plan.h"
#include "server/media/packaging/passthrough.h"
#include "server/media/packaging/remuxer.h"

namespace ropewalk {

namespace {

absl::StatusOr<media::Container> CheckRequest(const MediaIndex* index,
                                              const PackageRequest& request) {
  if (request.from < absl::ZeroDuration()) {
    return absl::InvalidArgumentError("the start must not be negative");
  }
  if (request.to <= request.from) {
    return absl::InvalidArgumentError("the end must come after the start");
  }
  if (request.from >= index->duration()) {
    return absl::OutOfRangeError(absl::StrCat(FormatTime(request.from),
                                              " is past the end of the title, which lasts ",
                                              FormatTime(index->duration())));
  }
  return media::ChooseContainer(*index, request);
}

}  // namespace

v1::Format DefaultFormat(const MediaIndex& index) {
  return media::ChooseContainer(index, {})->stream;
}

absl::StatusOr<std::unique_ptr<OpenPackager>> OpenPackager::Create(
    std::shared_ptr<const MediaIndex> index, const PackageRequest& request, bool sparse) {
  ASSIGN_OR_RETURN(const media::Container container, CheckRequest(index.get(), request));
  return media::NewRemuxer(
      std::move(index), container,
      {request.from, request.to, /*open_ended=*/true, sparse, request.excerpt});
}

absl::StatusOr<std::vector<Fetch>> Packager::FetchesOfExcerpt(const MediaIndex& index,
                                                              const PackageRequest& request) {
  ASSIGN_OR_RETURN(const media::Container container, CheckRequest(&index, request));
  ASSIGN_OR_RETURN(
      const media::Selection selection,
      media::SelectExcerpt(index, container,
                           {.from = request.from, .to = request.to, .excerpt = request.excerpt}));
  return media::PlanFetches(selection).fetches;
}

absl::StatusOr<std::unique_ptr<Packager>> Packager::Create(std::shared_ptr<const MediaIndex> index,
                                                           const PackageRequest& request) {
  ASSIGN_OR_RETURN(const media::Container container, CheckRequest(index.get(), request));
  // No byte of a transport stream ends all its tracks cleanly, so an early end is remuxed.
  if (container.family == media::Container::Family::kTs && !index->program_tables().empty() &&
      request.to >= index->duration() && (!request.excerpt || request.excerpt->tracks.empty())) {
    return media::NewPassthrough(*index, container.stream, request.from,
                                 request.excerpt ? request.excerpt->offset : 0);
  }
  return media::NewRemuxer(std::move(index), container,
                           {.from = request.from, .to = request.to, .excerpt = request.excerpt});
}

}  // namespace ropewalk
