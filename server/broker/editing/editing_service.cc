// ropewalk.v1.Editing.

#include "server/broker/editing/editor.h"
#include "server/media/lists/conform.h"

namespace ropewalk {
namespace {

Task<absl::Status> ServeEdit(Broker& broker, SharedCall call) {
  v1::EditRequest request;
  CO_RETURN_IF_ERROR(co_await call->ReadRequest(request));
  Editor editor(broker, *call, std::move(request));
  co_return co_await editor.Run();
}

Task<absl::StatusOr<std::vector<std::string>>> MediaTitleNames(Broker& broker) {
  std::vector<std::string> names;
  v1::ListRequest request;
  do {
    ASSIGN_OR_CO_RETURN(const v1::ListResponse page,
                        co_await broker.agent().mediator().Ask(rpc::mediator::kList, request));
    for (const v1::Title& title : page.titles()) {
      if (title.has_media()) names.push_back(title.name());
    }
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty());
  co_return names;
}

lists::TitleFacts FactsOf(const MediaIndex& index) {
  lists::TitleFacts facts{.start_timecode = index.info().start_timecode(),
                          .duration = index.duration()};
  const media::Track& lead = index.lead();
  if (!lead.is_video()) return facts;
  facts.frames_per_second =
      index.info().tracks(static_cast<int>(&lead - index.tracks().data())).frames_per_second();
  if (const auto frames =
          media::FramesBetween(lead, absl::ZeroDuration(), absl::InfiniteDuration()))
    facts.first_picture = lead.Time(frames->first);
  return facts;
}

Task<absl::StatusOr<v1::EditList>> ServeReadList(Broker& broker, rpc::Caller /*caller*/,
                                                 v1::ReadListRequest request) {
  ASSIGN_OR_CO_RETURN(std::vector<std::string> names, co_await MediaTitleNames(broker));
  const std::function<absl::StatusOr<lists::List>()> read =
      [request, names]() -> absl::StatusOr<lists::List> {
    ASSIGN_OR_RETURN(lists::List list, lists::ReadList(request.list()));
    RETURN_IF_ERROR(lists::MatchTitles(request, names, list));
    return list;
  };
  ASSIGN_OR_CO_RETURN(lists::List list, co_await broker.OffLoop(read));
  std::map<std::string, lists::TitleFacts> titles;
  for (const lists::Event& event : list.events) {
    if (event.shown.title().empty() || titles.contains(event.shown.title())) continue;
    ASSIGN_OR_CO_RETURN(const Footage footage, co_await FindFootage(broker, event.shown.title()));
    titles[event.shown.title()] = FactsOf(*footage.index);
  }
  const std::function<absl::StatusOr<v1::EditList>()> conform =
      [list = std::move(list), titles, rate = request.frames_per_second()] {
        return lists::Conform(list, titles, rate);
      };
  co_return co_await broker.OffLoop(conform);
}

}  // namespace

void AddEditingService(rpc::Router& router, Broker& broker) {
  AddJobRoute(router, broker, rpc::editing::kEdit.path, ServeEdit);
  AddUnaryRoute(router, broker, rpc::editing::kReadList, ServeReadList);
}

}  // namespace ropewalk
