// Converts a track's description between FFmpeg's structures and the stored message.
#pragma once

#include "absl/status/status.h"
#include "server/media/codec/libav.h"
#include "server/media/codec/stored_track.h"

namespace ropewalk::media {

inline AVRational RationalOf(const internal::v1::Fraction& fraction) {
  return {fraction.numerator(), fraction.denominator()};
}

// Returns the track's codec, or AV_CODEC_ID_NONE if this FFmpeg does not know it.
AVCodecID CodecIdOf(const StoredTrack& track);

// Returns everything about `stream` but its packets and where they lie.
StoredTrack DescribeStream(AVFormatContext& input, AVStream& stream);

// Fails with DATA_LOSS unless the track's description is safe to give to a muxer or a decoder.
absl::Status CheckCodec(const StoredTrack& track);

// Sets up a new `stream` from a track that has passed CheckCodec. It reverses DescribeStream.
void ConfigureStream(const StoredTrack& track, AVStream& stream);

}  // namespace ropewalk::media
