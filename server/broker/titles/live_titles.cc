#include "server/broker/titles/live_titles.h"

#include "common/values.h"

namespace ropewalk {
namespace {

constexpr uint64_t kMostWatchedBytes = 8 * kMiB;
constexpr absl::Duration kLongestWatch = absl::Seconds(1);
constexpr absl::Duration kUnusedMirrorLife = absl::Seconds(10);

std::vector<uint32_t> PacketCounts(const MediaIndex& index) {
  std::vector<uint32_t> counts;
  for (const media::Track& track : index.tracks()) counts.push_back(track.packets.size());
  return counts;
}

absl::Status ApplyWatchResponse(const absl::StatusOr<absl::Cord>& reply, LiveTitle& title) {
  RETURN_IF_ERROR(reply.status());
  wire::WatchResponse news;
  absl::Cord data;
  RETURN_IF_ERROR(rpc::Decode(*reply, news, &data));
  title.SetDurable(news.durable_bytes());
  title.AddToTail(news.offset(), std::move(data));
  if (!news.has_index()) return absl::OkStatus();
  if (news.index().title_bytes() > title.tail_end())
    return absl::DataLossError("the index is ahead of the bytes");
  RETURN_IF_ERROR(title.index()->Grow(std::move(*news.mutable_index())));
  news.ended() ? title.End() : title.IndexHasGrown();
  return absl::OkStatus();
}

}  // namespace

void LiveTitles::Add(ObjectId object, const std::shared_ptr<LiveTitle>& title) {
  std::erase_if(titles_, [](const auto& known) { return known.second.expired(); });
  titles_[object] = title;
}

std::shared_ptr<LiveTitle> LiveTitles::Known(ObjectId object) {
  const auto known = titles_.find(object);
  return known == titles_.end() ? nullptr : known->second.lock();
}

absl::StatusOr<std::shared_ptr<LiveTitle>> LiveTitles::Find(const wire::TitleRecord& title) {
  const ObjectId object{title.object_id()};
  if (std::shared_ptr<LiveTitle> known = Known(object)) return known;
  const std::string& recorder = title.recording().recorder();
  if (recorder == own_address_)
    return absl::UnavailableError("the recording of " + Quoted(title.name()) +
                                  " was interrupted, and is being put in order");
  auto mirror = std::make_shared<LiveTitle>(
      MediaIndex::Begin(), ByteRate::BitsPerSecond(title.recording().bits_per_second()));
  Add(object, mirror);
  Spawn(loop_, Mirror(object, recorder, mirror));
  return mirror;
}

Task<> LiveTitles::Mirror(ObjectId object, std::string recorder, std::shared_ptr<LiveTitle> title) {
  wire::WatchRequest request;
  request.set_object_id(Raw(object));
  for (absl::Time used_at = loop_.Now();
       !title->ended() && loop_.Now() < used_at + kUnusedMirrorLife;) {
    Pending<absl::StatusOr<absl::Cord>> pending(loop_);
    brokers_.To(recorder).Call(rpc::recorder::kWatch.path, rpc::Encode(request),
                               rpc::kControlTimeout, pending.callback());
    const absl::StatusOr<absl::Cord> reply = co_await pending.Get();
    if (!ApplyWatchResponse(reply, *title).ok()) break;
    const std::vector<uint32_t> counts = PacketCounts(*title->index());
    request.mutable_packet_counts()->Assign(counts.begin(), counts.end());
    request.set_end_offset(title->tail_end());
    if (title.use_count() > 1) used_at = loop_.Now();
  }
  titles_.erase(object);
  title->End();
}

Task<absl::StatusOr<wire::WatchResponse>> LiveTitles::Watch(wire::WatchRequest request,
                                                            absl::Cord& data) {
  const std::shared_ptr<LiveTitle> title = Known(ObjectId{request.object_id()});
  if (title == nullptr) co_return absl::NotFoundError("the title is not being recorded here");
  const std::vector<uint32_t> counts(request.packet_counts().begin(),
                                     request.packet_counts().end());
  if (request.has_end_offset() && !title->ended() && counts == PacketCounts(*title->index()))
    co_await title->changed().Wait(loop_.Now() + kLongestWatch);

  wire::WatchResponse response;
  const uint64_t wanted = request.has_end_offset() ? request.end_offset() : title->durable_bytes();
  response.set_offset(std::clamp(wanted, title->tail_begin(), title->tail_end()));
  response.set_durable_bytes(title->durable_bytes());
  data = title->tail().Subcord(response.offset() - title->tail_begin(), kMostWatchedBytes);
  if (response.offset() + data.size() == title->tail_end()) {
    *response.mutable_index() = title->index()->Store(title->index()->title_bytes(), counts);
    response.set_ended(title->ended());
  }
  co_return response;
}

}  // namespace ropewalk
