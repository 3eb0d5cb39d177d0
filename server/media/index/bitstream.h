// Normalises packets, so that those from several sources can follow one another in a track. H.264
// and HEVC get start codes, and every key frame its own parameter sets, so that nothing depends on
// a container's header.
//
// A track's "forms" (StoredTrack::Form) say how the packets from each source are stored. A track
// with no forms has one source, and its packets go out as they are.
#pragma once

#include <span>
#include <string>

#include "absl/strings/string_view.h"
#include "server/media/index/packet_table.h"

namespace ropewalk::media {

// Whether the codec lets packets carry new parameters for the decoder: H.264, HEVC, MPEG-1 and 2.
bool HasInBandParameters(const StoredTrack& track);
// Whether the codec is H.264 or HEVC.
bool HasNalUnits(const StoredTrack& track);
// Whether the track's packets lie whole in the title, exactly as an MP4 holds them, and its
// extradata describes them in full. A muxer then learns nothing from their bytes. Other tracks
// bring their parameter sets, or like AC-3 their whole description, in the packets.
bool IsStoredAsInMp4(const StoredTrack& track);

// Returns the form of the track's packets while `extradata` describes them. The extradata may be an
// avcC or hvcC record, or parameter sets with start codes.
StoredTrack::Form FormOf(const StoredTrack& track, absl::string_view extradata);

// Whether the packet must go through NormalizePacket before it is muxed or decoded.
bool NeedsNormalizing(const StoredTrack& track, const Packet& packet);
// Returns `bytes`, the packet's data, with start codes and any parameter sets that it lacks.
// NeedsNormalizing must be true of the packet.
std::string NormalizePacket(const StoredTrack& track, const Packet& packet,
                            absl::string_view bytes);

// Whether an H.264 picture with start codes is an IDR picture, after which no frame refers to an
// earlier one. A key frame need not be.
bool IsIdr(absl::string_view bytes);

// If the track's extradata changes on the way, which muxers cannot follow, gives the track a form
// for each version and each packet the form that it needs. The track must have passed the checks of
// MediaIndex.
void AssignForms(StoredTrack& track, std::span<Packet> packets);

}  // namespace ropewalk::media
