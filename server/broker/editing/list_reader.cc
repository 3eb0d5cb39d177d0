#include "server/broker/editing/list_reader.h"

#include <functional>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "common/async/off_loop.h"
#include "server/media/editing/cut.h"
#include "server/media/lists/conform.h"

namespace ropewalk {
namespace {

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

}  // namespace

Task<absl::StatusOr<v1::EditList>> ListReader::Read(v1::ReadListRequest request) {
  ASSIGN_OR_CO_RETURN(std::vector<std::string> names, co_await titles_.MediaTitleNames());
  const std::function<absl::StatusOr<lists::List>()> read =
      [request, names]() -> absl::StatusOr<lists::List> {
    ASSIGN_OR_RETURN(lists::List list, lists::ReadList(request.list()));
    RETURN_IF_ERROR(lists::MatchTitles(request, names, list));
    return list;
  };
  ASSIGN_OR_CO_RETURN(lists::List list, co_await RunOffLoop(loop_, background_, read));
  std::map<std::string, lists::TitleFacts> titles;
  for (const lists::Event& event : list.events) {
    if (event.shown.title().empty() || titles.contains(event.shown.title())) continue;
    ASSIGN_OR_CO_RETURN(const PlayableTitle title,
                        co_await titles_.FindPlayable(event.shown.title()));
    titles[event.shown.title()] = FactsOf(*title.index);
  }
  const std::function<absl::StatusOr<v1::EditList>()> conform =
      [list = std::move(list), titles, rate = request.frames_per_second()] {
        return lists::Conform(list, titles, rate);
      };
  co_return co_await RunOffLoop(loop_, background_, conform);
}

}  // namespace ropewalk
