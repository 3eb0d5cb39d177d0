ropewalk_library(ropewalk_sandbox
  SOURCES
    child_main.cc
    process/child_link.cc process/child_process.cc process/child_protocol.cc process/confinement.cc
    indexer/build_index.cc indexer/demuxer.cc indexer/feed_scan.cc indexer/locator.cc
    indexer/picture_parser.cc indexer/program_tables.cc indexer/scan.cc indexer/title_reader.cc
    indexer/track_builder.cc
    recoder/patch_encoder.cc recoder/recoder.cc recoder/still.cc
    feed_remuxer/feed_remuxer.cc
  PUBLIC ropewalk_async ropewalk_media
  PRIVATE PkgConfig::seccomp)
