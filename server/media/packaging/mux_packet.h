// Prepares single packets for libavformat. Muxer is the only caller.
#pragma once

#include <string>

#include "server/media/codec/libav.h"
#include "server/media/index/media_index.h"
#include "server/media/packaging/container.h"

namespace ropewalk::media {

// Removes the ADTS header from an AAC packet, if it has one.
void StripAdtsHeader(AVPacket& packet);

// Attaches to `packet` what the index holds beside the bytes of the track's packet `number`: the
// samples to drop from its end, and any new extradata.
void AddSideData(const Container& container, const Track& track, size_t number, AVPacket& packet);

// Returns an MP4 sample that holds only an end-of-sequence unit, and so decodes to no picture.
// Returns an empty string unless the codec is H.264 or HEVC and `extradata` an avcC or hvcC record.
std::string EndOfSequenceSample(AVCodecID codec, const std::string& extradata);

}  // namespace ropewalk::media
