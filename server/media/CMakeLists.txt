# Media logic: no socket, clock or RPC.
ropewalk_library(ropewalk_media
  SOURCES
    codec/h264_bits.cc codec/h264_parameter_sets.cc codec/h264_splicer.cc codec/libav.cc
    codec/nal_units.cc codec/stream_description.cc
    index/bitstream.cc index/built_index.cc index/framing.cc index/joined_track.cc
    index/media_index.cc index/packet_table.cc index/sniff.cc index/timestamps.cc
    packaging/assembly.cc packaging/container.cc packaging/fetch_plan.cc packaging/mp4_boxes.cc
    packaging/mux_header.cc packaging/mux_packet.cc packaging/mux_setup.cc packaging/muxer.cc
    packaging/output.cc packaging/packager.cc packaging/passthrough.cc packaging/remuxer.cc
    packaging/selection.cc packaging/stand_ins.cc packaging/trick_play.cc
    hls/continuity.cc hls/files.cc hls/playlists.cc hls/segmenter.cc
    editing/cut.cc editing/likeness.cc editing/timeline.cc
  PUBLIC ropewalk_common ropewalk_media_proto PkgConfig::libav)

ropewalk_library(ropewalk_lists
  SOURCES
    lists/cmx.cc lists/conform.cc lists/list.cc lists/matching.cc lists/otio.cc
  PUBLIC ropewalk_common ropewalk_proto
  PRIVATE nlohmann_json::nlohmann_json)
