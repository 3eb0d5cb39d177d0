#include "server/sandbox/recoder/recoder.h"

#include <sys/resource.h>

#include <atomic>
#include <deque>
#include <functional>
#include <thread>

#include "absl/hash/hash.h"
#include "common/check.h"
#include "ropewalk/internal/v1/media_child.pb.h"
#include "server/media/codec/h264_splicer.h"
#include "server/media/codec/stream_description.h"
#include "server/media/index/bitstream.h"
#include "server/sandbox/process/child_protocol.h"
#include "server/sandbox/process/confinement.h"
#include "server/sandbox/recoder/patch_encoder.h"
#include "server/sandbox/recoder/still.h"

extern "C" {
#include <libavutil/imgutils.h>
}

namespace ropewalk::media {
namespace {

using internal::v1::CodedFrame;
using internal::v1::RecodeRequest;
using internal::v1::RecodeResponse;

// The recoder yields the processor to the processes that serve viewers.
constexpr int kRecoderNiceness = 10;

int recoder_threads = 1;
std::atomic<int> decoder_complaints = 0;

void CountComplaint(void* /*context*/, int level, const char* /*format*/, va_list /*arguments*/) {
  if (level <= AV_LOG_ERROR) ++decoder_complaints;
}

size_t HashOf(const AVFrame& frame) {
  const auto format = static_cast<AVPixelFormat>(frame.format);
  std::string pixels(std::max(av_image_get_buffer_size(format, frame.width, frame.height, 1), 0),
                     '\0');
  av_image_copy_to_buffer(reinterpret_cast<uint8_t*>(pixels.data()),
                          static_cast<int>(pixels.size()), frame.data, frame.linesize, format,
                          frame.width, frame.height, 1);
  return absl::Hash<std::string>()(pixels);
}

// Decodes `frames`, and gives `on_picture` each picture in the order of showing. Damaged frames are
// the decoder's to hide.
absl::Status DecodeFrames(const StoredTrack& track, const std::vector<const CodedFrame*>& frames,
                          const std::function<absl::Status(AVFrame&)>& on_picture,
                          bool output_at_once = false) {
  const Owned<AVFormatContext> holder(avformat_alloc_context());
  AVStream* stream = avformat_new_stream(holder.get(), nullptr);
  ConfigureStream(track, *stream);
  const AVCodec* codec = avcodec_find_decoder(stream->codecpar->codec_id);
  const Owned<AVCodecContext> decoder(avcodec_alloc_context3(codec));
  decoder->thread_count = recoder_threads;
  // A key frame that is no IDR picture is otherwise kept back until more has followed.
  if (output_at_once) decoder->flags2 |= AV_CODEC_FLAG2_SHOW_ALL;
  if (avcodec_parameters_to_context(decoder.get(), stream->codecpar) < 0 ||
      avcodec_open2(decoder.get(), codec, nullptr) < 0)
    return absl::FailedPreconditionError("its picture cannot be decoded");
  const Owned<AVPacket> packet(av_packet_alloc());
  const Owned<AVFrame> picture(av_frame_alloc());
  for (size_t next = 0; next <= frames.size(); ++next) {
    if (next < frames.size()) {
      ROPEWALK_CHECK(av_new_packet(packet.get(), static_cast<int>(frames[next]->data().size())) ==
                     0);
      std::ranges::copy(frames[next]->data(), packet->data);
      packet->pts = frames[next]->pts();
    }
    avcodec_send_packet(decoder.get(), next < frames.size() ? packet.get() : nullptr);
    av_packet_unref(packet.get());
    while (avcodec_receive_frame(decoder.get(), picture.get()) >= 0)
      RETURN_IF_ERROR(on_picture(*picture));
  }
  return absl::OkStatus();
}

// Whether the frames from the joint on, spliced after `patch`, decode to the pictures whose hashes
// are `expected`. Some open groups depend on earlier frames in ways that no splice can mend, and
// only decoding shows which.
bool JointDecodesCleanly(const RecodeRequest& request, const RecodeResponse& patch,
                         const std::vector<size_t>& expected) {
  const int64_t joint_pts = request.frames(static_cast<int>(request.joint())).pts();
  std::vector<const CodedFrame*> frames(patch.frames().pointer_begin(),
                                        patch.frames().pointer_end());
  h264::Splicer splicer;
  std::deque<CodedFrame> spliced;
  for (int i = static_cast<int>(request.joint()); i < request.frames_size(); ++i) {
    if (request.frames(i).pts() < joint_pts) continue;
    CodedFrame& frame = spliced.emplace_back(request.frames(i));
    if (const auto rewritten = splicer.Rewrite(frame.data(), spliced.size() == 1))
      frame.set_data(*rewritten);
    frames.push_back(&frame);
  }
  if (!IsIdr(spliced.front().data())) return false;
  decoder_complaints = 0;
  int new_frames = 0;
  std::vector<size_t> seen;
  const absl::Status decoded = DecodeFrames(request.track(), frames, [&](const AVFrame& picture) {
    if (picture.pts >= joint_pts) seen.push_back(HashOf(picture));
    if (seen.empty()) ++new_frames;
    return absl::OkStatus();
  });
  return decoded.ok() && decoder_complaints == 0 && new_frames == patch.frames_size() &&
         seen == expected;
}

absl::StatusOr<RecodeResponse> Recode(const RecodeRequest& request) {
  RecodeResponse response;
  const std::vector<const CodedFrame*> frames(request.frames().pointer_begin(),
                                              request.frames().pointer_end());
  if (request.still_pixels() != 0) {
    RETURN_IF_ERROR(DecodeFrames(
        request.track(), frames,
        [&](AVFrame& picture) -> absl::Status {
          if (!response.frames().empty() || picture.pts < frames.front()->pts())
            return absl::OkStatus();
          ASSIGN_OR_RETURN(*response.add_frames()->mutable_data(),
                           EncodeStill(picture, request.track().codec(),
                                       static_cast<int>(request.still_pixels())));
          return absl::OkStatus();
        },
        /*output_at_once=*/true));
    return response;
  }
  PatchEncoder encoder(request.track(), recoder_threads, response);
  std::vector<size_t> after_joint;
  RETURN_IF_ERROR(DecodeFrames(request.track(), frames, [&](AVFrame& picture) {
    if (picture.pts > request.last_pts() && request.has_joint())
      after_joint.push_back(HashOf(picture));
    return picture.pts >= request.first_pts() && picture.pts <= request.last_pts()
               ? encoder.Add(picture)
               : absl::OkStatus();
  }));
  RETURN_IF_ERROR(encoder.Finish());
  response.set_joins(!request.has_joint() || JointDecodesCleanly(request, response, after_joint));
  return response;
}

}  // namespace

bool CanRecode(const StoredTrack& track) { return PatchEncoder::Supports(track); }

absl::Status RunRecoder() {
  setpriority(PRIO_PROCESS, 0, kRecoderNiceness);
  recoder_threads = static_cast<int>(std::clamp(std::thread::hardware_concurrency() + 1, 2U, 6U));
  av_log_set_callback(CountComplaint);
  RETURN_IF_ERROR(EnterSandbox(std::nullopt, /*with_threads=*/true));
  for (RecodeRequest request; ReceiveFromParent(request);) {
    ASSIGN_OR_RETURN(const RecodeResponse response, Recode(request));
    SendToParent(ChildMessage::kData, response.SerializeAsString());
  }
  return absl::OkStatus();
}

}  // namespace ropewalk::media
