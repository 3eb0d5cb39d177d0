// A track's description, between FFmpeg's form and the stored one.
#pragma once

#include "absl/status/status.h"
#include "server/media/codec/libav.h"
#include "server/media/codec/stored_track.h"

namespace ropewalk::media {

inline AVRational RationalOf(const internal::v1::Fraction& fraction) {
  return {fraction.numerator(), fraction.denominator()};
}

// AV_CODEC_ID_NONE if this FFmpeg does not know the codec.
AVCodecID CodecIdOf(const StoredTrack& track);

// Everything about `stream` but its packets and where they lie.
StoredTrack DescribeStream(AVFormatContext& input, AVStream& stream);

// Whether the description of a playable track is safe to give to a muxer.
absl::Status CheckCodec(const StoredTrack& track);

// The reverse of DescribeStream, for a track that has passed CheckCodec.
void ConfigureStream(const StoredTrack& track, AVStream& stream);

}  // namespace ropewalk::media
