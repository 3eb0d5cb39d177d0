// Short names for the messages in which an index is stored. media_index.proto describes them.
#pragma once

#include "ropewalk/internal/v1/media_index.pb.h"

namespace ropewalk::media {

using internal::v1::PacketExtra;
using internal::v1::StoredCodec;
using internal::v1::StoredIndex;
using internal::v1::StoredTrack;

}  // namespace ropewalk::media
