ropewalk_library(ropewalk_media
  SOURCES bitstream.cc codec.cc framing.cc indexer.cc libav.cc media_index.cc packager.cc packet_table.cc sniff.cc
          nal_units.cc trick_play.cc
          h264/bits.cc h264/parameter_sets.cc h264/splicer.cc
          child/child.cc child/link.cc child/process.cc child/sandbox.cc child/tuner.cc
          editing/cut.cc editing/likeness.cc editing/recoder.cc editing/still.cc editing/timeline.cc
          hls/continuity.cc hls/playlists.cc hls/segmenter.cc
          indexing/demuxer.cc indexing/feed_scan.cc indexing/locator.cc indexing/picture_parser.cc
          indexing/program_tables.cc
          indexing/scan.cc indexing/timestamps.cc indexing/title_reader.cc indexing/track_builder.cc
          packaging/assembly.cc packaging/carriage.cc packaging/container.cc packaging/fetch_plan.cc
          packaging/mp4_boxes.cc packaging/muxer.cc packaging/output.cc packaging/passthrough.cc
          packaging/remuxer.cc packaging/selection.cc
  PUBLIC ropewalk_common ropewalk_media_proto PkgConfig::libav
  PRIVATE PkgConfig::seccomp)
