#include "server/broker/editing/frame_reader.h"

#include <algorithm>
#include <set>
#include <utility>

#include "server/media/packaging/assembly.h"
#include "server/media/packaging/fetch_plan.h"

namespace ropewalk {
namespace {

constexpr uint64_t kLargestGroupBytes = 512 * kMiB;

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

media::ClipSource ClipSourceOf(const PlayableTitle& title) {
  media::ClipSource source{title.record.name(), title.index};
  for (const wire::PartRecord& part : title.record.parts())
    source.objects.push_back(ObjectId{part.object_id()});
  if (source.objects.empty()) source.objects.push_back(ObjectId{title.record.object_id()});
  return source;
}

wire::Demand FrameReader::DemandFor(const std::vector<Fetch>& fetches,
                                    const media::ClipSource& source) {
  wire::Demand demand;
  for (const Fetch& fetch : fetches) {
    wire::Span& span = *demand.add_spans();
    span.set_offset(parts_.Translate(source, fetch.offset));
    span.set_length(fetch.length);
  }
  return demand;
}

Task<absl::StatusOr<std::unique_ptr<FrameReader>>> FrameReader::Open(DistributionAgent& agent,
                                                                     std::string name,
                                                                     std::vector<Reading> expected,
                                                                     uint64_t token) {
  std::unique_ptr<FrameReader> frames(new FrameReader);
  wire::OpenReadRequest request = RangeRead(name, {}, 0, 0, ByteRate());
  request.mutable_job()->set_token_id(token);
  std::set<const media::ClipSource*> sources;
  for (const Reading& reading : expected) {
    sources.insert(reading.source);
    request.mutable_job()->mutable_demand()->MergeFrom(
        frames->DemandFor(FetchesFor(*reading.source, reading.packets), *reading.source));
  }
  for (const media::ClipSource* source : sources) {
    for (const ObjectId object : source->objects) frames->parts_.Address(object, 0);
  }
  for (const ObjectId object : frames->parts_.objects())
    request.add_parts()->set_object_id(Raw(object));
  ASSIGN_OR_CO_RETURN(frames->job_, co_await JobReader::Open(agent, std::move(request)));
  co_return frames;
}

Task<absl::Status> FrameReader::Read(const media::ClipSource& source, media::PacketRange packets,
                                     wire::RecodeRequest& request) {
  const std::vector<Fetch> fetches = FetchesFor(source, packets);
  uint64_t total = 0;
  for (const Fetch& fetch : fetches) total += fetch.length;
  if (total > kLargestGroupBytes)
    co_return absl::FailedPreconditionError(
        "its key frames are too far apart to cut between; --snap cuts at them");
  CO_RETURN_IF_ERROR(seat()->status());
  job_->Seek(DemandFor(fetches, source), std::nullopt);
  media::PacketAssembler assembly;
  for (const Fetch& fetch : fetches) {
    absl::Cord bytes;
    while (bytes.size() < fetch.length) {
      ASSIGN_OR_CO_RETURN(absl::Cord more, co_await job_->Read(fetch.length - bytes.size()));
      bytes.Append(std::move(more));
    }
    assembly.Hold(fetch.offset, std::move(bytes), 0);
  }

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

}  // namespace ropewalk
