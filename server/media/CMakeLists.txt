ropewalk_library(ropewalk_media
  SOURCES codec.cc framing.cc indexer.cc libav.cc media_index.cc packager.cc packet_table.cc sniff.cc
          indexing/child.cc indexing/demuxer.cc indexing/link.cc indexing/locator.cc indexing/program_tables.cc
          indexing/sandbox.cc indexing/scan.cc indexing/timestamps.cc indexing/title_reader.cc
          indexing/track_builder.cc
          packaging/carriage.cc packaging/container.cc packaging/fetch_plan.cc packaging/mp4_boxes.cc
          packaging/muxer.cc packaging/output.cc packaging/passthrough.cc packaging/remuxer.cc packaging/selection.cc
  PUBLIC ropewalk_common ropewalk_media_proto
  PRIVATE PkgConfig::libav PkgConfig::seccomp)
