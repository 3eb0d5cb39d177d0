#include "server/broker/editing/patcher.h"

#include "server/media/packaging/assembly.h"
#include "server/media/packaging/fetch_plan.h"

namespace ropewalk {
namespace {

constexpr uint64_t kLargestGroupBytes = 512 * kMiB;
constexpr absl::Duration kLongestRecoding = absl::Minutes(10);

std::vector<Fetch> FetchesFor(const media::ClipSource& source, media::PacketRange packets) {
  const media::Track& track = source.index->lead();
  std::vector<Fetch> wanted;
  for (size_t number = packets.begin; number < packets.end; ++number)
    wanted.push_back({track.packets[number].offset, track.packets[number].extent});
  std::ranges::sort(wanted, {}, &Fetch::offset);
  std::vector<Fetch> fetches;
  for (const Fetch& one : wanted) {
    if (fetches.empty() ||
        one.offset > fetches.back().offset + fetches.back().length + media::kNearBytes)
      fetches.push_back(one);
    fetches.back().length =
        std::max(fetches.back().length, one.offset + one.length - fetches.back().offset);
  }
  return fetches;
}

}  // namespace

wire::Demand Patcher::DemandFor(const std::vector<Fetch>& fetches,
                                const media::ClipSource& source) {
  wire::Demand demand;
  for (const Fetch& fetch : fetches) {
    wire::Span& span = *demand.add_spans();
    span.set_offset(parts_.Translate(source, fetch.offset));
    span.set_length(fetch.length);
  }
  return demand;
}

Task<absl::StatusOr<std::unique_ptr<Patcher>>> Patcher::Open(Broker& broker, std::string name,
                                                             std::vector<Reading> expected,
                                                             uint64_t token) {
  std::unique_ptr<Patcher> patcher(new Patcher(broker, name));
  wire::OpenReadRequest request = RangeRead(name, {}, 0, 0, ByteRate());
  request.mutable_job()->set_token_id(token);
  std::set<const media::ClipSource*> sources;
  for (const Reading& reading : expected) {
    sources.insert(reading.source);
    request.mutable_job()->mutable_demand()->MergeFrom(
        patcher->DemandFor(FetchesFor(*reading.source, reading.packets), *reading.source));
  }
  for (const media::ClipSource* source : sources) {
    for (const ObjectId object : source->objects) patcher->parts_.Address(object, 0);
  }
  for (const ObjectId object : patcher->parts_.objects())
    request.add_parts()->set_object_id(Raw(object));
  ASSIGN_OR_CO_RETURN(patcher->reader_,
                      co_await JobReader::Open(broker.agent(), std::move(request)));
  co_return patcher;
}

Task<absl::Status> Patcher::Read(const media::ClipSource& source, media::PacketRange packets,
                                 wire::RecodeRequest& request) {
  const std::vector<Fetch> fetches = FetchesFor(source, packets);
  uint64_t total = 0;
  for (const Fetch& fetch : fetches) total += fetch.length;
  if (total > kLargestGroupBytes)
    co_return absl::FailedPreconditionError(
        "its key frames are too far apart to cut between; --snap cuts at them");
  CO_RETURN_IF_ERROR(reader_->status());
  reader_->Seek(DemandFor(fetches, source), std::nullopt);
  media::Assembly assembly;
  for (const Fetch& fetch : fetches) {
    absl::Cord bytes;
    while (bytes.size() < fetch.length) {
      ASSIGN_OR_CO_RETURN(absl::Cord more, co_await reader_->Read(fetch.length - bytes.size()));
      bytes.Append(std::move(more));
    }
    assembly.Hold(fetch.offset, std::move(bytes), 0);
  }
  // The frames are given as they will be in the edit.
  const media::Track& track = source.index->lead();
  media::JoinedTrack joined(track);
  const media::Owned<AVPacket> bytes(av_packet_alloc());
  for (size_t number = packets.begin; number < packets.end; ++number) {
    const media::Packet packet = joined.Adopt(track, number);
    CO_RETURN_IF_ERROR(assembly.Assemble(joined.stored(), packet, *bytes));
    wire::CodedFrame& frame = *request.add_frames();
    frame.set_data(bytes->data, bytes->size);
    frame.set_pts(packet.pts);
    av_packet_unref(bytes.get());
  }
  *request.mutable_track() = std::move(joined.stored());
  co_return absl::OkStatus();
}

Task<absl::StatusOr<bool>> Patcher::IsIdr(const media::ClipSource& source, size_t packet) {
  wire::RecodeRequest read;
  const media::PacketRange one{packet, packet + 1};
  CO_RETURN_IF_ERROR(co_await Read(source, one, read));
  co_return media::IsIdr(read.frames(0).data());
}

Task<absl::StatusOr<std::string>> Patcher::Still(const media::ClipSource& source,
                                                 media::PacketRange packets, uint32_t most_pixels) {
  wire::RecodeRequest request;
  request.set_still_pixels(most_pixels);
  CO_RETURN_IF_ERROR(co_await Read(source, packets, request));
  ASSIGN_OR_CO_RETURN(const wire::RecodeResponse response, co_await Recode(request));
  if (response.frames().empty())
    co_return absl::FailedPreconditionError("its picture cannot be decoded there");
  co_return response.frames(0).data();
}

Task<absl::StatusOr<wire::RecodeResponse>> Patcher::Recode(const wire::RecodeRequest& request) {
  if (child_ == nullptr) {
    turn_ = co_await broker_.TakeRecodingTurn();
    ASSIGN_OR_CO_RETURN(
        child_, ChildLink::Start(broker_.loop(), broker_.options().child_command, kRecoderChild));
  }
  co_await child_->Send(request);
  ASSIGN_OR_CO_RETURN(const auto message,
                      co_await child_->Receive(SteadyClock().Now() + kLongestRecoding));
  wire::RecodeResponse response;
  const auto is_asked_for = [&](const wire::CodedFrame& frame) {
    return frame.pts() >= request.first_pts() && frame.pts() <= request.last_pts() &&
           !frame.data().empty() && frame.data().size() <= media::kMaxPacketBytes;
  };
  if (!message || !response.ParseFromString(message->bytes) ||
      !std::ranges::all_of(response.frames(), is_asked_for))
    co_return absl::FailedPreconditionError(
        "the encoder stopped on it: it is damaged, or needs more memory than allowed");
  co_return response;
}

Task<absl::StatusOr<bool>> Patcher::Patch(const media::ClipSource& source, media::FrameRange frames,
                                          std::optional<media::PacketRange> joint,
                                          media::Timeline& timeline) {
  const media::Track& track = source.index->lead();
  media::PacketRange packets = media::NeededFor(track, frames);
  wire::RecodeRequest request;
  request.set_first_pts(frames.first);
  request.set_last_pts(frames.last);
  if (joint) {
    // From the group before, to see what the frames after the joint should look like.
    packets = {media::NeededFor(track, {std::min(frames.first, frames.last), frames.last}).begin,
               std::max(packets.end, joint->end)};
    request.set_joint(joint->begin - packets.begin);
  }
  CO_RETURN_IF_ERROR(co_await Read(source, packets, request));
  ASSIGN_OR_CO_RETURN(wire::RecodeResponse response, co_await Recode(request));
  if (response.frames().empty()) co_return response.joins();
  if (writer_ == nullptr) {
    ASSIGN_OR_CO_RETURN(
        writer_,
        co_await JobWriter::Open(broker_.agent(), ObjectWrite(name_, std::nullopt, ByteRate())));
  }
  std::vector<media::Packet> made;
  absl::Cord bytes;
  for (wire::CodedFrame& frame : *response.mutable_frames()) {
    const auto size = static_cast<uint32_t>(frame.data().size());
    const auto duration = static_cast<uint32_t>(
        media::EndOfFrame(track, frame.pts(), absl::ZeroDuration()) - frame.pts());
    made.push_back({.pts = frame.pts(),
                    .offset = writer_->appended_bytes() + bytes.size(),
                    .duration = duration,
                    .extent = size,
                    .size = size,
                    .key = frame.key()});
    bytes.Append(std::move(*frame.mutable_data()));
  }
  timeline.AddPatch(source, writer_->layout().id, made);
  frames_made_ += made.size();
  CO_RETURN_IF_ERROR(co_await writer_->Append(std::move(bytes)));
  co_return response.joins();
}

Task<absl::Status> Patcher::Seal() {
  child_.reset();
  turn_.reset();
  if (writer_ != nullptr) CO_RETURN_IF_ERROR(co_await writer_->Seal());
  co_return reader_->status();
}

}  // namespace ropewalk
