// Decides what libavformat is told before it writes a container's header. Muxer is the only caller.
#pragma once

#include <cstdint>

#include "server/media/codec/libav.h"
#include "server/media/packaging/container.h"
#include "server/media/packaging/excerpt.h"
#include "server/media/packaging/selection.h"

namespace ropewalk::media {

// Returns what to add to the title's times to get those of the output. With edit lists, which can
// hide what comes earlier, the selection starts at zero. Without, all tracks are shifted alike so
// that no time is negative.
int64_t ShiftMicroseconds(const Container& container, const Selection& selection,
                          bool has_edit_lists);

// Gives `stream` the codec tag, time base and timecode that the container needs. ConfigureStream
// must have set it up for the run's track.
void AdaptStream(const Container& container, const TrackRun& run, const AVOutputFormat& format,
                 AVStream& stream);

// Sets the picture size in `codec` to that of `packet`, the first that the header describes.
// Returns true if it has also removed the extradata as out of date, so that the muxer must get the
// parameter sets from that packet.
bool DescribePictureAt(const Track& track, size_t packet, bool is_excerpt,
                       AVCodecParameters& codec);

// Returns the options for avformat_write_header, which the caller frees. `excerpt` is null for a
// whole stream or a file.
AVDictionary* NewHeaderOptions(const Container& container, bool has_edit_lists,
                               const Excerpt* excerpt);

}  // namespace ropewalk::media
