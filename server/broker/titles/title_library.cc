#include "server/broker/titles/title_library.h"

#include <utility>

#include "common/values.h"

namespace ropewalk {
namespace {

constexpr absl::Duration kSettlingPatience = absl::Seconds(10);
constexpr absl::Duration kSettlingCheckPeriod = absl::Milliseconds(50);
// A new recording's feed takes a group of pictures or two to be understood.
constexpr absl::Duration kFirstPicturePatience = absl::Seconds(15);

// A recording is unsettled from when its feed ends until it has been sealed and indexed.
bool IsSettled(const wire::FoundTitle& found) {
  return !found.record().has_recording() ||
         found.record().recording().stage() == wire::RecordingRecord::DONE ||
         (found.title().growing() && found.title().job_id() != 0);
}
// With the longest start that admission allows, this still lets a viewer play within 2 s.
constexpr absl::Duration kViewersPatienceForIndex = absl::Milliseconds(400);

}  // namespace

Task<absl::StatusOr<wire::FoundTitle>> TitleLibrary::Find(std::string name) {
  CO_RETURN_IF_ERROR(CheckTitleName(name));
  v1::DescribeRequest request;
  request.set_name(std::move(name));
  const absl::Time until = clock_.Now() + kSettlingPatience;
  for (;; co_await Sleep(kSettlingCheckPeriod)) {
    ASSIGN_OR_CO_RETURN(wire::FoundTitle found,
                        co_await mediator_.Ask(rpc::mediator::kFind, request));
    if (IsSettled(found) || clock_.Now() > until) co_return found;
  }
}

Task<absl::StatusOr<PlayableTitle>> TitleLibrary::FindPlayable(std::string name) {
  return FindWithIndex(std::move(name), absl::InfiniteDuration());
}

Task<absl::StatusOr<PlayableTitle>> TitleLibrary::FindForViewer(std::string name) {
  return FindWithIndex(std::move(name), kViewersPatienceForIndex);
}

Task<absl::StatusOr<PlayableTitle>> TitleLibrary::FindWithIndex(std::string name,
                                                                absl::Duration patience) {
  ASSIGN_OR_CO_RETURN(const wire::FoundTitle found, co_await Find(name));
  PlayableTitle title{found.record()};
  if (!found.title().growing()) {
    ASSIGN_OR_CO_RETURN(title.index, co_await indexes_.Get(found.record(), patience));
    co_return title;
  }
  ASSIGN_OR_CO_RETURN(title.live, live_titles_.Find(found.record()));
  const absl::Time until = clock_.Now() + kFirstPicturePatience;
  while (!title.live->playable() && title.growing() && clock_.Now() < until)
    co_await title.live->changed().Wait(until);
  if (!title.live->playable())
    co_return absl::UnavailableError("the recording " + Quoted(name) + " has nothing to play yet");
  title.index = title.live->index();
  co_return title;
}

Task<absl::StatusOr<std::vector<std::string>>> TitleLibrary::MediaTitleNames() {
  std::vector<std::string> names;
  v1::ListRequest request;
  do {
    ASSIGN_OR_CO_RETURN(const v1::ListResponse page,
                        co_await mediator_.Ask(rpc::mediator::kList, request));
    for (const v1::Title& title : page.titles()) {
      if (title.has_media()) names.push_back(title.name());
    }
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty());
  co_return names;
}

Task<absl::StatusOr<v1::RemoveResponse>> TitleLibrary::Remove(v1::RemoveRequest request) {
  auto removed = co_await mediator_.Ask(rpc::mediator::kRemove, request);
  if (removed.ok()) indexes_.Forget(request.name());
  co_return removed;
}

}  // namespace ropewalk
