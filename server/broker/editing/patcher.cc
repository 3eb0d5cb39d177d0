#include "server/broker/editing/patcher.h"

#include <algorithm>
#include <vector>

namespace ropewalk {

Task<absl::StatusOr<bool>> Patcher::IsIdr(const media::ClipSource& source, size_t packet) {
  wire::RecodeRequest read;
  const media::PacketRange one{packet, packet + 1};
  CO_RETURN_IF_ERROR(co_await frames_->Read(source, one, read));
  co_return media::IsIdr(read.frames(0).data());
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
    // Decoding begins in the group before, to see what the frames after the joint should look like.
    packets = {media::NeededFor(track, {std::min(frames.first, frames.last), frames.last}).begin,
               std::max(packets.end, joint->end)};
    request.set_joint(joint->begin - packets.begin);
  }
  CO_RETURN_IF_ERROR(co_await frames_->Read(source, packets, request));
  if (recoder_ == nullptr) {
    ASSIGN_OR_CO_RETURN(recoder_, co_await recoders_.Start());
  }
  ASSIGN_OR_CO_RETURN(wire::RecodeResponse response, co_await recoder_->Recode(request));
  if (response.frames().empty()) co_return response.joins();
  if (writer_ == nullptr) {
    ASSIGN_OR_CO_RETURN(
        writer_, co_await JobWriter::Open(agent_, ObjectWrite(name_, std::nullopt, ByteRate())));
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
  recoder_.reset();
  if (writer_ != nullptr) CO_RETURN_IF_ERROR(co_await writer_->Seal());
  co_return seat()->status();
}

}  // namespace ropewalk
